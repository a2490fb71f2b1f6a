"""A true rank is rejected as often as alpha says, and a false one nearly always.

These are small versions of the stored level study, on other seeds. A count must lie in the
central 99.9% range of its binomial law.
"""

import numpy as np
import pytest
from oracles import binomial_range

from skfda_rank import simulation
from skfda_rank.simulation._level import SPIKY, WIDE

pytestmark = pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")


def pvalues(model, n, n_points, n_runs, rank=3, **settings):
    rng = np.random.default_rng(2024)
    settings |= {"min_rank": rank, "max_rank": rank, "n_reps": 39, "random_state": rng}
    samples = (simulation.make_curves(model, n, n_points, random_state=rng) for _ in range(n_runs))
    return np.array([fd.rank_test(**settings).result_.pvalue.item() for fd in samples])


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


@pytest.mark.parametrize(
    ("model", "n", "n_points", "settings"),
    [
        ("poisson", 150, 25, {}),
        ("outlier", 150, 25, {}),
        ("scaled-0.5", 40, 100, {}),
        ("curve-scaled", 600, 15, {"method": "multiplier"}),
        ("A1", 150, 25, {"method": "multiscale"}),
        ("missing-30", 100, 20, {"method": "multiscale"}),
        ("ma1", 100, 20, {"band": 1}),
        ("pair", 100, 10, {}),
    ],
)
def test_sign_flips_hold_the_level(model, n, n_points, settings):
    """They may be a little cautious, so the lower bound is that of a rate of 15%."""
    found = pvalues(model, n, n_points, 120, **settings)
    assert (found <= 0.05).sum() <= binomial_range(120, 0.05)[1]
    assert binomial_range(120, 0.15)[0] <= (found <= 0.25).sum() <= binomial_range(120, 0.25)[1]


@pytest.mark.parametrize("method", ["bootstrap", "multiplier", "multiscale", "wild", "asymptotic"])
def test_a_rank_too_low_is_rejected(method):
    assert (pvalues("A1", 150, 50, 30, rank=2, method=method) <= 0.05).all()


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
