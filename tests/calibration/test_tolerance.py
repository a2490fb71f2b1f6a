"""The relative error, its interval and its test, against the population's own values."""

from dataclasses import replace

import numpy as np
import oracles
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from skfda_rank import (
    OffDiagonalRankTest,
    RankTestWarning,
    offdiagonal_error,
    offdiagonal_scree,
    simulation,
)

BROWNIAN = replace(simulation.get_model("I1"), noise=0.1)


def true_errors(n_points, last):
    matrix = BROWNIAN.covariance(n_points)
    starts = (oracles.leading_factor(matrix, rank) for rank in range(1, last + 1))
    misfits = np.array([oracles.fit_by_rows(matrix, start) for start in starts])
    return np.sqrt(misfits / (oracles.off(matrix) ** 2).sum())


def draw(n, seed, missing=0.0, model=BROWNIAN):
    rng = np.random.default_rng(seed)
    values = model.sample(n, 20, rng).data_matrix[..., 0]
    return np.where(rng.random(values.shape) < missing, np.nan, values)


@pytest.mark.parametrize(("missing", "within"), [(0, 0.08), (0.3, 0.15)])
def test_many_curves_give_the_true_error(missing, within):
    found = offdiagonal_error(draw(6000, 0, missing), 3)
    np.testing.assert_allclose(found.error, true_errors(20, 3), rtol=within)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "missing", "n_runs"), [(40, 0, 150), (150, 0, 150), (150, 0.3, 60)])
def test_level_at_the_boundary_and_coverage(n, missing, n_runs):
    found = xr.concat([offdiagonal_error(draw(n, s, missing), 2) for s in range(n_runs)], "run")
    truth = true_errors(20, 2)
    rejected, low = found.lower.values > truth, found.upper.values < truth
    assert rejected.sum(axis=0).max() <= oracles.binomial_range(n_runs, 0.05)[1]
    assert (rejected | low).sum(axis=0).max() <= oracles.binomial_range(n_runs, 0.15)[1]
    assert (found.upper / found.error).median() < 2.5


@pytest.mark.slow
def test_gaps_do_not_turn_noise_into_error():
    a1 = simulation.get_model("A1")
    lower = [offdiagonal_error(draw(150, seed, 0.3, a1), 3).lower[-1] for seed in range(20)]
    assert np.count_nonzero(lower) <= oracles.binomial_range(20, 0.05)[1]


def test_the_scree_of_curves_with_gaps_is_near_that_of_whole_ones():
    whole, holed = (offdiagonal_scree(draw(3000, 0, missing), 2) for missing in (0, 0.3))
    np.testing.assert_allclose(holed, whole, rtol=0.25)


@given(st.integers(0, 999), st.sampled_from([0.03, 0.05, 0.1, 0.3]))
def test_the_test_selects_the_first_interval_that_reaches_the_tolerance(seed, tolerance):
    values = draw(100, seed)
    errors = offdiagonal_error(values, 6)
    test = OffDiagonalRankTest(tolerance=tolerance, max_rank=6).fit(values)
    assert test.rank_ == errors.q[errors.lower < tolerance][0]
    xr.testing.assert_equal(test.result_.upper, errors.upper.sel(q=test.result_.q))
    assert ((errors.lower <= errors.error) & (errors.error <= errors.upper)).all()
    assert errors.upper.all()


def test_the_error_has_no_units_and_noise_does_not_inflate_it():
    values = draw(3000, 1)
    plain = offdiagonal_error(values, 2)
    xr.testing.assert_allclose(offdiagonal_error(1e6 * values + 5, 2), plain)
    noisy = values + np.random.default_rng(0).normal(0, 0.7, values.shape)
    np.testing.assert_allclose(offdiagonal_error(noisy, 2).error, plain.error, rtol=0.15)


def test_doubts_about_the_error_are_pointed_out(values):
    assert "The interval is wide" in OffDiagonalRankTest(tolerance=0.001).fit(values).result_.notes
    values[:, [3, 9, 20]] += np.random.default_rng(0).normal(0, 20, (150, 3))
    notes = OffDiagonalRankTest(tolerance=0.05).fit(values).result_.notes
    assert "Test again without these: 3, 9, 20." in notes


def test_loud_curves_that_act_as_components_are_named():
    curves = simulation.make_curves("loud-10", random_state=0)
    with pytest.warns(RankTestWarning, match=r"rank 3 is not rejected.*curve (0|100), curve"):
        assert curves.rank_test(tolerance=0.02).rank_ > 3
    assert curves[1:100].rank_test(tolerance=0.02).rank_ == 3


def test_noise_free_curves_have_no_error_at_their_rank():
    errors = simulation.make_curves("A1", noisy=False, random_state=0).offdiagonal_error(3)
    assert errors.lower.sel(q=2) > errors.upper.sel(q=3) == 0
