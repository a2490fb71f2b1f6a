"""A true rank is rejected as often as alpha says, and a false one nearly always.

These are small versions of the stored level study, on other seeds. A count must lie in the
central 99.9% range of its binomial distribution.
"""

from functools import cache

import numpy as np
import pytest
from oracles import binomial_range

from skfda_rank import simulation
from skfda_rank._calibration import CALIBRATIONS, Hypothesis
from skfda_rank._fit import Sample, fit_path
from skfda_rank.simulation._level import SPIKY, WIDE

pytestmark = pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")


def pvalues(model, n, n_points, n_runs, rank=3, **settings):
    rng = np.random.default_rng(2024)
    settings |= {"min_rank": rank, "max_rank": rank, "n_reps": 39, "random_state": rng}
    samples = (simulation.make_curves(model, n, n_points, random_state=rng) for _ in range(n_runs))
    return np.array([fd.rank_test(**settings).result_.pvalue.item() for fd in samples])


def bare_pvalues(model, n, n_points, n_runs, method, band=0):
    """Return p-values of rank 3 from the calibration alone, without the estimator's checks."""
    rng, found = np.random.default_rng(2024), []
    for _ in range(n_runs):
        values = simulation.make_curves(model, n, n_points, random_state=rng).data_matrix[..., 0]
        path = fit_path(Sample(values).with_band(band))
        hypothesis = Hypothesis(path.completed(3), path[3], path[3], homoskedastic=False)
        found.append(CALIBRATIONS[method](hypothesis, lambda r: r.replicate(rng, 39)).pvalue)
    return np.array(found)


def test_the_bootstraps_pvalues_are_uniform_on_small_samples():
    found = bare_pvalues("A1", 100, 16, 100, "bootstrap")
    for alpha in (0.05, 0.25):
        low, high = binomial_range(100, alpha)
        assert low <= (found <= alpha).sum() <= high


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "n", "n_points", "settings"),
    [
        ("A1", 150, 25, {}),
        ("A1", 150, 50, {"method": "bootstrap"}),
        ("A1", 40, 100, {"method": "bootstrap"}),
        ("A1", 150, 25, {"homoskedastic": True}),
        ("A1", 150, 50, {"homoskedastic": True}),
        ("A4-het", 150, 25, {"method": "asymptotic"}),
        ("poisson", 150, 25, {"method": "wild"}),
        ("curve-scaled", 150, 50, {"method": "wild"}),
        (WIDE, 150, 25, {"method": "bootstrap"}),
        (SPIKY, 50, 25, {"method": "bootstrap"}),
    ],
)
def test_pvalues_of_the_true_rank_are_uniform(model, n, n_points, settings):
    found = pvalues(model, n, n_points, 300, **settings)
    for alpha in (0.05, 0.25):
        low, high = binomial_range(300, alpha)
        assert low <= (found <= alpha).sum() <= high


def assert_level(found):
    """Sign flips may be a little cautious, so the lower bound is that of a rate of 15%."""
    n_runs = len(found)
    assert (found <= 0.05).sum() <= binomial_range(n_runs, 0.05)[1]
    low, high = binomial_range(n_runs, 0.15)[0], binomial_range(n_runs, 0.25)[1]
    assert low <= (found <= 0.25).sum() <= high


def test_sign_flips_hold_the_level_over_small_samples_of_several_kinds():
    """Together the 400 samples admit a rate of 8.8% at most."""
    cases = [
        ("poisson", 100, 16, 130, "multiplier"),
        ("curve-scaled", 40, 42, 130, "multiplier"),
        ("A1", 100, 16, 130, "multiscale"),
        ("ma1-missing-30", 100, 20, 10, "multiplier", 1),
    ]
    assert_level(np.concatenate([bare_pvalues(*case) for case in cases]))


SIGN_FLIP_CASES = [
    ("poisson", 150, 25, {}),
    ("outlier", 150, 25, {}),
    ("scaled-0.5", 40, 100, {}),
    ("curve-scaled", 600, 15, {"method": "multiplier"}),
    ("A1", 150, 25, {"method": "multiscale"}),
    ("missing-30", 100, 20, {"method": "multiscale"}),
    ("ma1", 100, 20, {"band": 1}),
    ("pair", 100, 10, {}),
    ("ma1-missing-30", 100, 20, {"band": 1}),
]


@cache
def sign_flip_pvalues(index):
    model, n, n_points, settings = SIGN_FLIP_CASES[index]
    return pvalues(model, n, n_points, 200, **settings)


@pytest.mark.slow
@pytest.mark.parametrize("index", range(len(SIGN_FLIP_CASES)), ids=lambda i: SIGN_FLIP_CASES[i][0])
def test_sign_flips_hold_the_level(index):
    assert_level(sign_flip_pvalues(index))


@pytest.mark.slow
def test_sign_flips_hold_the_level_over_all_cases():
    """Together the 1,800 samples admit a rate from 1.8% to 6.8%."""
    found = np.concatenate([sign_flip_pvalues(index) for index in range(len(SIGN_FLIP_CASES))])
    assert_level(found)
    assert (found <= 0.05).sum() >= binomial_range(len(found), 0.03)[0]


@pytest.mark.parametrize("n_runs", [3, pytest.param(30, marks=pytest.mark.slow)])
@pytest.mark.parametrize("method", ["bootstrap", "multiplier", "multiscale", "wild", "asymptotic"])
def test_a_rank_too_low_is_rejected(method, n_runs):
    assert (pvalues("A1", 150, 50, n_runs, rank=2, method=method) <= 0.05).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("A1", {"method": "paper", "noise_rank": 10}),
        ("curve-scaled", {"method": "bootstrap"}),
        ("outlier", {"method": "bootstrap"}),
        ("ar1", {}),
    ],
)
def test_documented_failures_do_fail(model, settings):
    assert (pvalues(model, 150, 50, 20, **settings) <= 0.05).mean() >= 0.7
