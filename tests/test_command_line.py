"""``python -m skfda_rank FILE`` gives what Python gives, and plain errors."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot as plt

from skfda_rank import OffDiagonalRankTest, Summary, read_curves
from skfda_rank.__main__ import main


@pytest.fixture
def long(values):
    wide = pd.DataFrame(values[:60, ::2].round(4)).rename_axis(index="id", columns="day")
    return wide.stack().rename("y").reset_index()


@pytest.fixture
def file(long, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    long.to_csv("curves.csv", sep=";", decimal=",", index=False)
    return tmp_path / "curves.csv"


def refusal(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    printed = capsys.readouterr()
    assert (stop.value.code, printed.out) == (2, "")
    return " ".join(printed.err.split())


def test_the_summary_the_result_and_the_picture_are_pythons(file, capsys):
    main(["curves.csv", "--alpha", "0.1", "--seed", "7", "--save", "r.nc", "--plot", "r.png"])
    test = OffDiagonalRankTest(alpha=0.1, random_state=7).fit(read_curves(file))
    assert capsys.readouterr().out == f"{test.summary()}\n"
    saved = xr.load_dataset("r.nc")
    xr.testing.assert_equal(saved.pvalue, test.result_.pvalue)
    assert str(Summary(saved)) == str(test.summary())
    assert np.ptp(plt.imread("r.png")[..., 0]) == 1


def test_groups_and_covariates_are_named_columns(file, long, capsys):
    long.assign(pen=long.id // 2, diet=long.id % 3, age=long.id / 7).to_csv(file, index=False)
    main(["curves.csv", "--groups", "pen", "--covariates", "age", "--classes", "diet"])
    cow = np.arange(60)
    covariates = pd.DataFrame({"age": cow / 7, "diet": np.array(["hay", "oats", "rye"])[cow % 3]})
    test = OffDiagonalRankTest(random_state=0)
    test.fit(read_curves(file), groups=cow // 2, covariates=covariates)
    assert capsys.readouterr().out == f"{test.summary()}\n"
    assert "'y' is not among those: ['id', 'pen'," in refusal(capsys, "curves.csv", "--groups", "y")


def test_a_file_of_curves_on_their_own_times(file, capsys):
    rng = np.random.default_rng(0)
    subject, time = np.arange(600) // 6, rng.random(600)
    value = rng.normal(size=100)[subject] * (1 + time) + 0.3 * rng.normal(size=600)
    pd.DataFrame({"id": subject, "time": time, "value": value}).to_csv(file, index=False)
    main(["curves.csv"])
    printed = " ".join(capsys.readouterr().out.split())
    assert "100 curves, 600 values at 600 times, method spline" in printed


def test_an_error_names_the_option_that_settles_it(file, long, capsys):
    long.assign(z=long.y.astype(object).mask(long.index == 5, "lost")).to_csv(file, index=False)
    assert "--value may be 'y', 'z'" in refusal(capsys, "curves.csv")
    message = refusal(capsys, "curves.csv", "--value", "z")
    assert "line 7, column 4" in message
    assert "pass --missing 'lost'." in message
    main(["curves.csv", "--value", "z", "--missing", "lost", "-999"])
    assert "60 curves" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "absent.csv: No such file"),
        (["."], "error: .:"),
        (["curves.csv", "--alpha", "5"], "alpha"),
        (["curves.csv", "--seed", "-1"], "seed"),
        (["curves.csv", "--band", "wide"], "band"),
        (["curves.csv", "--id", "cow"], "--id 'cow' must name one column"),
        (["curves.csv", "--header", "top"], "counting from 1"),
        (["curves.csv", "--plot", "r.doc"], "must end in .png"),
        (["curves.csv", "--save", "absent/r.nc"], "folder that exists"),
        (["curves.csv", "--save", "r.png", "--plot", "r.png"], "would overwrite"),
        (["--alpha", "0.1"], "need a FILE"),
    ],
)
def test_bad_input_is_explained(file, capsys, arguments, message):
    assert message in refusal(capsys, *arguments)


@pytest.mark.parametrize("option", ["--save", "--plot"])
def test_the_input_is_never_overwritten(file, capsys, option):
    before = file.read_bytes()
    os.link(file, "same.png")
    for name in ("curves.csv", str(file), "same.png"):
        assert "would overwrite" in refusal(capsys, "curves.csv", option, name)
    assert file.read_bytes() == before


def test_help(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["--help"])
    assert stop.value.code == 0
    assert "--plot PICTURE" in capsys.readouterr().out


@pytest.mark.slow
def test_a_real_process_shows_no_traceback(file):
    file.write_text("id,day,y\n1,1,2\n")
    command = [sys.executable, "-m", "skfda_rank", file]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (run.returncode, run.stdout) == (2, "")
    assert run.stderr.startswith("error: ")
    assert "Traceback" not in run.stderr
