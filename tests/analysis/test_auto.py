"""What ``method="auto"`` chooses, loud curves, and the advice that ends a search."""

import re

import numpy as np
import pytest
import xarray as xr

from skfda_rank import OffDiagonalRankTest, simulation
from skfda_rank._analysis.diagnosis import curve_noise_score
from skfda_rank._fit import FitPath, Sample


def fitted(data, **settings):
    return OffDiagonalRankTest(**{"n_reps": 99, "random_state": 0} | settings).fit(data)


@pytest.mark.parametrize(
    ("model", "settings", "method", "reason"),
    [
        ("A1", {}, "bootstrap", "noise looks independent"),
        ("A1", {"homoskedastic": True}, "bootstrap", "homoskedastic=True"),
        ("scaled-0.2", {"downweight": False}, "multiplier", "differ in size"),
        ("outlier", {}, "multiplier", "unusually noisy"),
        ("missing-10", {}, "multiplier", "missing cells"),
        ("pair", {}, "multiplier", "vector-valued"),
        ("ma1", {"band": 1}, "multiplier", "a band"),
    ],
)
def test_auto_gives_the_result_of_the_method_that_it_names(model, settings, method, reason):
    curves = simulation.make_curves(model, 150, 25, random_state=0)
    test = fitted(curves, **settings)
    assert (test.method, test.result_.attrs["method"]) == ("auto", method)
    assert re.search(f'method="auto" chose {method}, as .*{reason}', str(test.summary()))
    xr.testing.assert_equal(test.result_, fitted(curves, method=method, **settings).result_)


def test_auto_leaves_the_bootstrap_where_it_is_slow():
    assert (
        "slow"
        in fitted(simulation.make_curves("A1", 150, 300, random_state=0)).result_.method_reason
    )


def test_a_handful_of_curves_get_the_bootstrap(values):
    assert fitted(values[:5], max_rank=1).result_.attrs["method"] == "bootstrap"
    with pytest.raises(ValueError, match=r'5 curves are too few.*method="bootstrap"'):
        fitted(values[:5], method="multiplier")


@pytest.mark.parametrize(("n", "n_points"), [(150, 25), (40, 100)])
def test_the_noise_score_is_about_standard_normal(n, n_points):
    def score(seed):
        curves = simulation.make_curves("A3", n, n_points, random_state=seed)
        sample = Sample(curves.data_matrix[..., 0])
        return curve_noise_score(sample, FitPath(sample)[3])

    scores = np.array([score(seed) for seed in range(60)])
    assert abs(scores.mean()) < 0.5
    assert 0.7 < scores.std() < 1.5


def test_a_loud_curve_is_scaled_down_named_and_kept(a1):
    a1.sample_names = [f"run {k}" for k in range(150)]
    a1.data_matrix[7] *= 10
    given = a1.data_matrix.copy()
    test = fitted(a1)
    assert (test.rank_, fitted(a1, downweight=False, method="bootstrap", max_rank=3).rank_) == (
        3,
        4,
    )
    assert test.result_.curve_weight.idxmin() == 7
    assert "Noisiest first, counting from 0: curve 7 ('run 7')" in test.result_.notes
    np.testing.assert_array_equal(a1.data_matrix, given)


@pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")
@pytest.mark.parametrize("method", ["auto", "bootstrap", "multiplier", "wild", "asymptotic"])
def test_the_verdict_says_what_ran_out(method):
    short = fitted(simulation.make_curves("A5", 150, 9, random_state=0), method=method)
    assert "Too few grid points are left" in short.result_.verdict
    few = simulation.make_curves("A5", 8, 30, random_state=0)
    last = 2 if method == "multiplier" else 5
    assert "Too few curves are left" in fitted(few, method=method, min_rank=last).result_.verdict
