"""The routes that form no L x L matrix, against the whole matrices."""

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skfda_rank import offdiagonal_fit, simulation
from skfda_rank._calibration import asymptotic
from skfda_rank._fit import FitPath, Mask, Residual, Sample, from_roots, path, projection

seeds = st.integers(0, 999)


def draw(n, n_points, seed=0, model="A1"):
    return simulation.make_curves(model, n, n_points, random_state=seed).data_matrix[..., 0]


@given(seeds, st.sampled_from([(60,), (6, 5)]), st.integers(0, 3), st.sampled_from([8, 50]))
def test_the_residual_and_the_misfit_under_any_mask(seed, shape, band, n):
    rng = np.random.default_rng(seed)
    places = rng.permutation(np.indices(shape).reshape(len(shape), -1).T).repeat(2, axis=0)
    kept = np.sort(rng.permutation(len(places))[:45])
    positions, coordinate = places[kept], kept % 2
    steps = np.abs(positions[:, None] - positions).max(axis=2)
    mask, factor = Mask(positions, coordinate, band), rng.normal(size=(45, 2)) / 9
    sample = Sample(rng.normal(size=(n, 45)), mask=mask)
    expected = (oracles.covariance(sample.values) - factor @ factor.T) * (steps > band)

    np.testing.assert_allclose(Residual(sample, factor).times(np.eye(45)), expected, atol=1e-14)
    assert sample.misfit(factor.T[None])[0] == pytest.approx((expected**2).sum(), rel=1e-11)
    np.testing.assert_array_equal(mask.pairs[:2], np.nonzero(np.triu(steps <= band)))
    assert (mask.n_entries, mask.width) == (len(mask.pairs[0]), (steps <= band).sum(axis=1).max())
    outside = np.triu(steps > band) & (coordinate[:, None] == coordinate)
    nearest = outside & (steps == steps[outside].min())
    np.testing.assert_array_equal(mask.beyond(), np.nonzero(nearest))


@given(seeds)
def test_roots_with_a_diagonal_are_the_whole_matrix(seed):
    rng = np.random.default_rng(seed)
    root, extra, factor = rng.normal(size=(5, 30)), rng.random(30), rng.normal(size=(30, 2))
    stack, matrix = from_roots(root[None], extra), root.T @ root + np.diag(extra)
    np.testing.assert_allclose(stack.matrix(0), matrix, atol=1e-13)
    np.testing.assert_allclose(stack.times(factor.T[None])[0], factor.T @ matrix, atol=1e-12)
    assert stack.squared_norm()[0] == pytest.approx((matrix**2).sum())
    assert stack.misfit(factor.T[None])[0] == pytest.approx(oracles.misfit(matrix, factor))


@pytest.mark.parametrize("noise", [1e-2, 1e-5, 0])
def test_the_misfit_keeps_its_digits_near_an_exact_fit(noise):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(20, 3)) @ rng.normal(size=(3, 300))
    values += noise * rng.normal(size=values.shape)
    fit = offdiagonal_fit(values, 3)
    # At noise 1e-5 the misfit is 1e-22 of T_0, and K itself has only five digits to spare.
    exact = oracles.misfit(oracles.covariance(values.astype(np.longdouble)), fit.factor)
    assert fit.statistic == pytest.approx(float(exact) * (noise > 0), rel=1e-4, abs=0)


def test_a_variance_that_runs_away_costs_no_digits(monkeypatch):
    rng, sizes = np.random.default_rng(0), np.ones(260)
    sizes[rng.choice(260, 4)] = [12, 15, 25, 40]
    values = rng.normal(size=(40, 260)) * sizes + draw(40, 260)
    matrix, fit = oracles.covariance(values), offdiagonal_fit(values, 2)
    assert fit.converged
    assert (np.diag(fit.covariance) / np.diag(matrix)).max() > 1e4
    assert fit.statistic == pytest.approx(oracles.misfit(matrix, fit.factor), rel=1e-9)
    monkeypatch.setattr("skfda_rank._fit.solve._SHORT_GRID", 260)
    assert fit.statistic == pytest.approx(offdiagonal_fit(values, 2).statistic, rel=1e-6)


@pytest.mark.parametrize("spike", [0, 3, 300])
def test_woodburys_identity_inverts_the_squared_projector(spike, monkeypatch):
    monkeypatch.setattr(projection, "_CHUNK", 500)
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.normal(size=(120, 4)) + spike * 4 * np.eye(120, 4))[0]
    squared, noise = (np.eye(120) - basis @ basis.T) ** 2, rng.normal(size=(3, 120))
    found = projection._by_products(basis, Mask.diagonal(120))(noise @ squared)
    np.testing.assert_allclose(found @ squared, noise @ squared, atol=1e-9)
    np.testing.assert_allclose(found[:, 4:], noise[:, 4:], atol=1e-6)


@pytest.mark.parametrize(("rank", "spike"), [(3, 0), (40, 0), (5, 100)])
def test_the_limits_moments_need_only_diagonals_on_a_long_grid(rank, spike, monkeypatch):
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.normal(size=(501, rank)) + spike * np.eye(501, rank))[0]
    noise = rng.uniform(0.2, 3, 501)
    mean, variance = asymptotic.limit_moments(basis, noise)
    monkeypatch.setattr(asymptotic, "_LONG_GRID", 501)
    exact_mean, exact_variance = asymptotic.limit_moments(basis, noise)
    assert abs(mean - exact_mean) < 1e-3 * exact_variance**0.5
    assert variance == pytest.approx(exact_variance, rel=1e-4)


@pytest.mark.parametrize("model", ["A1", "S1-het", "I1"])
def test_an_unrivalled_start_ends_where_the_best_of_eight_does(model, monkeypatch):
    sample = Sample(draw(60, 130, model=model))
    quick = FitPath(sample).scree(6)
    monkeypatch.setattr(path, "_unrivalled", lambda *given: False)
    np.testing.assert_allclose(quick, FitPath(sample).scree(6), rtol=1e-7)


def test_a_draft_is_an_upper_bound_until_it_is_polished():
    sample = Sample(draw(100, 40, model="I1"))
    fits, best = FitPath(sample), FitPath(sample)[8].statistic
    assert fits.draft(8).draft
    assert best < fits.draft(8).statistic < 1.05 * best
    assert fits[8].statistic == pytest.approx(best, rel=1e-7)
    assert fits.draft(8) is fits[8]
