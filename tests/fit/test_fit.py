"""The off-diagonal fit reaches the minimum."""

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skfda_rank import RankTestWarning, offdiagonal_fit, offdiagonal_scree, simulation
from skfda_rank._fit import newton, solve


def test_tecator_matches_reference_values(tecator):
    expected = [6.203272e-2, 6.779664e-3, 8.804449e-4, 2.641681e-6, 1.125425e-8]
    scree = tecator.offdiagonal_scree(max_rank=7)
    np.testing.assert_allclose(scree.sel(q=[1, 2, 3, 4, 7]), expected, rtol=1e-6)


def test_medfly_matches_reference_values(medfly):
    expected = [43850575.42, 8753540.41, 2279251.36, 832936.68, 520887.49, 137507.31]
    scree = medfly.offdiagonal_scree(max_rank=7)
    np.testing.assert_allclose(scree.sel(q=[0, 1, 2, 3, 4, 7]), expected, rtol=1e-6)


def test_ill_conditioned_fits_converge_and_keep_falling(tecator):
    scree = offdiagonal_scree(tecator)
    assert scree.q.values.tolist() == list(range(50))
    assert scree.converged.all()
    assert (np.diff(scree) < 0).all()
    assert 0 < scree[-1] < 1e-19 * scree[0]


@pytest.mark.parametrize(
    ("model", "n", "n_points", "rank"),
    [("A1", 150, 25, 2), ("A1", 150, 25, 3), ("S1-het", 150, 25, 6), ("A3", 20, 60, 3)],
)
def test_agrees_with_a_second_solver(model, n, n_points, rank):
    values = simulation.make_curves(model, n, n_points, random_state=1).data_matrix[..., 0]
    matrix = oracles.covariance(values)
    fit = offdiagonal_fit(values, rank)
    expected = oracles.fit_by_rows(matrix, oracles.leading_factor(matrix, rank))
    assert fit.statistic == pytest.approx(expected, rel=1e-7)
    assert fit.statistic == pytest.approx(oracles.misfit(matrix, fit.factor), rel=1e-10)
    np.testing.assert_allclose(fit.noise_variance, np.diag(matrix - fit.covariance), rtol=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_above_the_true_rank_random_starts_find_nothing_better(seed):
    values = simulation.make_curves("A1", 150, 15, random_state=seed).data_matrix[..., 0]
    matrix, rng = oracles.covariance(values), np.random.default_rng(seed)
    rivals = [oracles.fit_by_rows(matrix, rng.normal(size=(15, 4)), 100) for _ in range(8)]
    assert offdiagonal_fit(values, 4).statistic <= min(rivals) * (1 + 1e-6)


@given(st.integers(4, 30), st.integers(4, 16), st.integers(0, 4), st.integers(0, 999))
def test_scree_starts_at_the_off_diagonal_norm_and_never_rises(n, n_points, rank, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n, rank)) @ rng.normal(size=(rank, n_points))
    values += rng.uniform(0.1, 1, n_points) * rng.normal(size=(n, n_points))
    scree = offdiagonal_scree(values).values
    assert len(scree) == 1 + min((n_points - 1) // 2, n - 3)
    assert scree[0] == pytest.approx((oracles.off(oracles.covariance(values)) ** 2).sum())
    assert (np.diff(scree) <= 0).all()


@given(st.integers(1, 4), st.integers(0, 999))
def test_population_fit_separates_signal_from_noise(rank, seed):
    rng = np.random.default_rng(seed)
    factor, noise = rng.normal(size=(14, rank)), rng.uniform(0.1, 3, 14)
    fit = offdiagonal_fit(factor @ factor.T + np.diag(noise), rank, covariance=True)
    assert fit.statistic == 0
    np.testing.assert_allclose(fit.covariance, factor @ factor.T, atol=1e-7)
    np.testing.assert_allclose(fit.noise_variance, noise, atol=1e-7)


def test_heywood_case_is_reported():
    loadings = np.array([1.2, 0.6, 0.6, 0.6, 0.6])
    fit = offdiagonal_fit(oracles.off(np.outer(loadings, loadings)) + np.eye(5), 1, covariance=True)
    assert fit.heywood.tolist() == [True, False, False, False, False]
    np.testing.assert_allclose(fit.noise_variance, [0, 0.64, 0.64, 0.64, 0.64])


def test_non_convergence_is_reported(tecator, monkeypatch):
    monkeypatch.setattr(solve, "step_budget", lambda n_points: 1)
    monkeypatch.setattr(newton, "_MAX_STEPS", 0)
    with pytest.warns(RankTestWarning, match="did not converge at rank 3"):
        assert not offdiagonal_fit(tecator, 3).converged


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.ones((4, 5)), "square"),
        (np.triu(np.ones((5, 5))), "symmetric"),
        (2 * np.eye(5) - 0.9, "not a covariance"),
    ],
)
def test_bad_covariance_is_refused(matrix, message):
    with pytest.raises(ValueError, match=message):
        offdiagonal_scree(matrix, covariance=True)
