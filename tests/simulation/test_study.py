"""A study is repeatable, and resumes with nothing lost."""

import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from skfda_rank import simulation
from skfda_rank.simulation import _design, _faults, _stored, _study, _tasks
from skfda_rank.simulation.__main__ import main
from skfda_rank.simulation._cases import CountPlan
from skfda_rank.simulation._checkpoint import Checkpoint


def small(models=("SF3", "I1"), methods=("bootstrap", "bic_m"), **settings):
    return simulation.run_study(models, 60, 16, methods, **{"n_runs": 4, "n_reps": 19} | settings)


@pytest.fixture
def samples_run(monkeypatch):
    """A list that grows with each sample run. Ctrl-C comes during the fourth."""
    calls, run_sample = [], _tasks._run_sample

    def counted(*arguments):
        calls.append(arguments)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return run_sample(*arguments)

    monkeypatch.setattr(_tasks, "_run_sample", counted)
    return calls


@pytest.mark.slow
def test_labels_workers_and_single_cells():
    study = small()
    assert study.selected_rank.dims == ("model", "n_samples", "n_points", "selector", "run")
    assert study.true_rank.values.tolist() == [6, float("inf")]
    xr.testing.assert_identical(study, small(n_jobs=2))
    xr.testing.assert_equal(study.sel(model=["I1"], selector=["bic_m"]), small("I1", "bic_m"))


def test_an_interrupted_study_resumes(samples_run, tmp_path):
    path = tmp_path / "study.jsonl"
    with pytest.raises(KeyboardInterrupt):
        small(checkpoint=path)
    path.write_text(path.read_text() + '{"cut short by a cra')
    resumed = small(checkpoint=path)
    assert len(samples_run) == 8 + 1
    xr.testing.assert_identical(resumed, small(checkpoint=path))
    assert len(samples_run) == 8 + 1
    xr.testing.assert_identical(resumed, small())


def test_a_checkpoint_never_serves_other_work(tmp_path):
    path, louder = tmp_path / "study.jsonl", replace(simulation.get_model("SF3"), noise=300)
    first = small("SF3", checkpoint=path)
    for model, settings in [(louder, {}), ("SF3", {"alpha": 0.9})]:
        found = small(model, checkpoint=path, **settings)
        xr.testing.assert_identical(found, small(model, **settings))
        assert not found.equals(first)


def test_a_released_checkpoint_serves_only_the_selectors_that_have_not_changed(
    samples_run, tmp_path
):
    path = shutil.copy(Path(__file__).parents[1] / "released" / "checkpoint.jsonl", tmp_path)
    selectors = ["bootstrap", "asymptotic", "aic_yao", "aic_m", "parallel"]
    simulation.run_study("A3", 60, 12, selectors, n_runs=3, n_reps=19, checkpoint=path)
    assert [list(keys) for _, keys in samples_run] == 3 * [["bootstrap", "aic_yao"]]


def test_another_file_is_never_overwritten(tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(ValueError, match="not a study's checkpoint"):
        small(checkpoint=tmp_path / "thesis.txt")
    assert (tmp_path / "thesis.txt").read_text() == "mine"


def test_bad_settings_are_refused_before_any_sample(samples_run):
    with pytest.raises(ValueError, match="methods must be among"):
        small(methods="bic")
    with pytest.raises(ValueError, match="n_reps of at least 99"):
        small(alpha=0.01)
    assert not samples_run


def test_ranks_survive_the_csv_form(tmp_path):
    study = small(checkpoint=tmp_path / "study.jsonl")
    plan = _study.plan_study(["SF3", "I1"], 60, 16, ["bootstrap", "bic_m"], 4, n_reps=19)
    plan.table(Checkpoint(tmp_path / "study.jsonl")).to_csv(tmp_path / "study.csv", index=False)
    loaded = _stored.read_ranks(tmp_path / "study.csv")
    xr.testing.assert_equal(loaded.selected_rank, study.selected_rank)


@pytest.mark.slow
def test_one_search_settles_multiscale_at_both_levels():
    both, alone = (
        simulation.run_study("SF3", 60, 25, methods, n_runs=12)
        for methods in (["multiscale", "multiscale-1%"], "multiscale-1%")
    )
    xr.testing.assert_equal(both.sel(selector=["multiscale-1%"]), alone)
    assert (both.selected_rank.diff("selector") < 0).any()


def run_command(monkeypatch, folder, *arguments):
    options = ["--jobs", "1", "--checkpoint", str(folder / "study.jsonl")]
    monkeypatch.setattr("sys.argv", ["study", str(folder), *arguments, *options])
    main()


def test_the_command_writes_a_file_once_all_its_parts_are_run(monkeypatch, tmp_path, capsys):
    cases = _faults.CASES["pair"] + _faults.CASES["band"][:1]
    parts = {
        name: _design.Part("counts.csv", [CountPlan("faults", [case], 2)])
        for name, case in zip(("pair", "band"), cases, strict=True)
    }
    monkeypatch.setattr("skfda_rank.simulation.__main__.design", lambda: parts)
    run_command(monkeypatch, tmp_path, "pair")
    assert "it also needs band" in capsys.readouterr().out
    assert not (tmp_path / "counts.csv").exists()
    run_command(monkeypatch, tmp_path, "band")
    table = pd.read_csv(tmp_path / "counts.csv")
    assert table[["model", "settings", "n_runs", "mean_band"]].to_numpy().tolist() == [
        ["pair", "default", 2, 0],
        ["ma1", "band=1", 2, 1],
    ]


@pytest.mark.parametrize(
    ("arguments", "message"), [(["gap"], "there is no part 'gap'"), (["--max-runs=0"], "least 1")]
)
def test_the_command_refuses_bad_arguments(monkeypatch, tmp_path, capsys, arguments, message):
    with pytest.raises(SystemExit):
        run_command(monkeypatch, tmp_path, *arguments)
    assert message in capsys.readouterr().err
