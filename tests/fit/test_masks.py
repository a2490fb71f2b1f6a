"""The masked fit and Theorem 2's projection, against plain linear algebra."""

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skfda_rank import offdiagonal_fit, offdiagonal_scree, simulation
from skfda_rank._calibration import contributions
from skfda_rank._calibration.contributions import Contributions, independent_sums
from skfda_rank._fit import FitPath, Mask, Sample, projection


def draw(model="A3", n=40, n_points=14, seed=0):
    return simulation.make_curves(model, n, n_points, random_state=seed).data_matrix[..., 0]


def projected(sample, fit):
    """Return each curve's P(ww'), in rows."""
    squares = np.array([np.outer(row, row).ravel() for row in sample.values])
    return squares @ oracles.projection(fit.factor, sample.mask.inside)


@given(st.integers(0, 3), st.integers(1, 3), st.integers(0, 999))
def test_the_fit_outside_a_band_is_a_second_solvers(band, rank, seed):
    values = draw(n=200, n_points=20, seed=seed)
    matrix, inside = oracles.covariance(values), oracles.band_mask(20, band)
    expected = oracles.fit_outside(matrix, inside, oracles.leading_factor(matrix, rank))
    fit = offdiagonal_fit(values, rank, band=band)
    assert fit.statistic == pytest.approx(((matrix - fit.covariance)[~inside] ** 2).sum())
    assert fit.statistic == pytest.approx(expected, rel=1e-5)


def test_a_band_recovers_the_population_under_correlated_noise():
    signal = simulation.get_model("A3").covariance(20)
    noisy = signal + 2 * np.eye(20) + np.eye(20, k=1) + np.eye(20, k=-1)
    fit = offdiagonal_fit(noisy, 3, covariance=True, band=1)
    np.testing.assert_allclose(fit.covariance, signal, atol=1e-5)
    assert offdiagonal_scree(noisy, 3, covariance=True)[3] > 10


def test_masks_of_surfaces_and_of_coordinates():
    surface = Mask(np.indices((3, 4)).reshape(2, -1).T, np.zeros(12, int), band=1)
    expected = np.kron(oracles.band_mask(3, 1), oracles.band_mask(4, 1))
    np.testing.assert_array_equal(surface.inside, expected)
    pair = Mask(np.repeat(np.arange(5), 2)[:, None], np.tile([0, 1], 5))
    np.testing.assert_array_equal(pair.inside, np.kron(np.eye(5), np.ones((2, 2))))
    assert (surface.width, pair.width) == (9, 2)


@pytest.mark.parametrize(
    "solver", ["_by_entries", "_by_tangent", "_iteratively_by_entries", "_iteratively_by_tangent"]
)
@pytest.mark.parametrize("band", [0, 2])
def test_each_route_gives_the_projection(solver, band):
    rng, mask = np.random.default_rng(0), Mask.diagonal(14).with_band(band)
    basis, root = np.linalg.qr(rng.normal(size=(14, 2)))[0], rng.normal(size=(14, 14))
    matrix, free = root @ root.T, np.eye(14) - basis @ basis.T
    solve = getattr(projection, solver)(basis, mask)
    noise = mask.matrix(solve(mask.entries(free @ matrix @ free)[None])[0])
    expected = oracles.projection(basis, mask.inside) @ matrix.ravel()
    np.testing.assert_allclose((free @ (matrix - noise) @ free).ravel(), expected, atol=1e-4)


@pytest.mark.parametrize("band", [0, 1])
def test_the_misfit_is_a_sum_over_pairs_of_curves(band):
    sample = Sample(draw()).with_band(band)
    fit = FitPath(sample)[2]
    rows = projected(sample, fit)
    gram = rows @ rows.T
    assert gram.sum() == pytest.approx(40**2 * fit.statistic, rel=1e-6)

    design = np.column_stack([np.ones(40), sample.values @ fit.factor])
    maker, lengths = np.eye(40) - design @ np.linalg.pinv(design), np.sqrt(np.diag(gram))
    expected = gram.sum() - lengths @ np.linalg.solve(maker**2, lengths)
    assert independent_sums(Contributions(sample, fit)).statistic == pytest.approx(
        expected, rel=1e-6
    )


def test_views_and_lags_are_those_of_the_projection():
    sample = Sample(draw()).with_band(1)
    fit = FitPath(sample)[2]
    found, matrices = Contributions(sample, fit), projected(sample, fit).reshape(-1, 14, 14)
    directions = found.project(np.random.default_rng(0).normal(size=(3, 14)))
    views = directions @ matrices @ directions.T
    np.testing.assert_allclose(found.seen_from(directions), views, atol=1e-7)
    np.testing.assert_allclose(found.beyond_mask(), matrices.trace(2, 1, 2), atol=1e-7)


def test_blocks_of_curves_keep_the_statistic_and_its_spread(monkeypatch):
    sample = Sample(draw(n=700))
    fit = FitPath(sample)[3]
    blocked = independent_sums(Contributions(sample, fit))
    monkeypatch.setattr(contributions, "_MANY_UNITS", 700)
    whole = independent_sums(Contributions(sample, fit))
    assert len(blocked.matrix) < len(whole.matrix) == 700
    assert blocked.statistic == pytest.approx(whole.statistic, rel=1e-6)
    assert np.linalg.norm(blocked.matrix) == pytest.approx(np.linalg.norm(whole.matrix), rel=0.03)
