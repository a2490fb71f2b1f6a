"""The book's reference pages name all that the package has."""

import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from skfda import FDataGrid

ROOT = Path(__file__).parents[2]
MODULES = ("", ".plotting", ".theory", ".criteria", ".datasets", ".simulation")


def page(name):
    return (ROOT / "book" / "reference" / f"{name}.md").read_text("utf-8")


def code_words(text):
    return set(re.findall(r"`(\w+)(?:\(.*?\))?`", text))


def test_the_table_of_names_is_the_public_interface():
    modules = [import_module(f"skfda_rank{suffix}") for suffix in MODULES]
    public = {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    public -= {"skfda_rank.__version__", *(module.__name__ for module in modules)}
    assert set(re.findall(r"`~(skfda_rank\S+?)`", page("api"))) == public


@pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")
def test_every_part_of_a_result_is_described(a1, values):
    cells = values[:, :24] * np.r_[30, np.ones(149)][:, None]
    loud = FDataGrid(cells.reshape(150, 4, 3, 2), [range(4), range(3)])
    results = [
        a1.rank_test(method="paper", n_reps=39, random_state=0).result_,
        a1.rank_test(tolerance=0.02).result_,
        loud.rank_test(method="multiscale", max_rank=1, random_state=0).result_,
    ]
    names = {name for result in results for name in (*result.variables, *result.attrs)}
    assert {"curve_weight", "close_rank", "coordinate"} <= names <= code_words(page("result"))

    old = xr.load_dataset(ROOT / "tests" / "released" / "result-bootstrap.nc")
    assert set(results[0].attrs) - set(old.attrs) <= code_words(
        page("result").split("## Earlier formats")[1]
    )
