"""The spline model's shortcuts, against each curve's covariance matrix written out in full."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.integrate import simpson

from skfda_rank._splines.basis import Basis
from skfda_rank._splines.efficient_score import _smoothest_directions, efficient_score
from skfda_rank._splines.fit import Fit, maximise
from skfda_rank._splines.likelihood import (
    Bases,
    Evaluation,
    Likelihood,
    Observations,
    Parameters,
)
from skfda_rank._splines.sign_flips import flip_signs


def drawn(seed, rank, n=12):
    """Return a model at random parameters, for curves with 0 to 7 values and a covariate."""
    rng = np.random.default_rng(seed)
    counts = np.append(rng.integers(0, 8, n - 1), 7)
    times = rng.random(counts.sum()).round(2)
    regressors = np.column_stack([np.ones(n), rng.standard_normal(n)])
    data = Observations(times, rng.standard_normal(len(times)), counts, regressors)
    bases = Bases(*(Basis.at_quantiles(np.linspace(0, 1, 9), size) for size in (7, 5, 4)))
    shapes = [(2, 7), (rank, 5), 4]
    parameters = Parameters(*(rng.standard_normal(shape) / 2 for shape in shapes))
    return Evaluation(Likelihood(data, bases), parameters)


def curves_in_full(at):
    """Yield each curve's rows, its residuals off the mean, and its covariance."""
    data, bases, (mean, factor, _) = at.likelihood.data, at.likelihood.bases, at.parameters
    for k in np.flatnonzero(data.counts):
        rows = data.curve == k
        loadings = bases.components(data.times[rows]) @ factor.T
        residuals = data.values[rows] - bases.mean(data.times[rows]) @ (data.regressors[k] @ mean)
        yield rows, residuals, loadings @ loadings.T + np.diag(at.noise[rows])


@given(st.integers(0, 1000), st.integers(0, 3))
def test_the_likelihood_is_the_gaussian_density(seed, rank):
    at = drawn(seed, rank)
    expected = sum(stats.multivariate_normal.logpdf(r, cov=v) for _, r, v in curves_in_full(at))
    assert at.log_likelihood == pytest.approx(expected)
    for rows, residuals, covariance in curves_in_full(at):
        np.testing.assert_allclose(covariance @ at.solved_residuals[rows], residuals, atol=1e-9)


@pytest.mark.parametrize("rank", [0, 2])
def test_the_gradient_matches_finite_differences(rank):
    at = drawn(0, rank)

    def value(flat):
        return Evaluation(at.likelihood, at.parameters.with_values(flat)).log_likelihood

    expected = optimize.approx_fprime(at.parameters.flat(), value)
    np.testing.assert_allclose(at.gradient(), expected, atol=1e-4)
    np.testing.assert_allclose(at.curve_gradients().sum(axis=0), at.gradient(), atol=1e-9)


def test_the_fit_reaches_the_maximum_that_scipy_does():
    at = drawn(1, 1, n=60)
    fit = maximise(Fit.start(at.likelihood, at.parameters), 1e-8)

    def cost(flat):
        return -fit.objective(Evaluation(at.likelihood, at.parameters.with_values(flat)))

    assert fit.converged
    assert fit.objective() == pytest.approx(-optimize.minimize(cost, at.parameters.flat()).fun)


def test_the_efficient_score_is_the_residual_of_a_weighted_regression():
    at = drawn(2, 2, n=80)
    fit, data = Fit.start(at.likelihood, at.parameters), at.likelihood.data
    splines = fit.bases.mean(data.times)
    tested = splines @ _smoothest_directions(fit, fit.bases.mean)
    of_mean = fit.covariance[:14, :14]
    nuisance, wanted, response = [], [], []
    for rows, residuals, covariance in curves_in_full(at):
        root = np.linalg.inv(np.linalg.cholesky(covariance))
        design, f, b = at.likelihood.mean_design[rows], tested[rows].T, splines[rows].T
        moves = [np.outer(c, s) + np.outer(s, c) for c in at.components[rows].T for s in b]
        moves += [np.diag(at.noise[rows] * s) for s in b]
        excess = np.outer(residuals, residuals) + design @ of_mean @ design.T - covariance
        for found, matrices in [
            (nuisance, moves),
            (wanted, [np.outer(one, other) for one in f for other in f]),
            (response, [excess]),
        ]:
            found.append(np.array([(root @ m @ root.T).ravel() for m in matrices]).T)
    nuisance, wanted, response = map(np.vstack, (nuisance, wanted, response))
    outside = wanted - nuisance @ np.linalg.lstsq(nuisance, wanted, rcond=1e-9)[0]
    score = efficient_score(fit, fit.bases.mean)
    np.testing.assert_allclose(score.terms.sum(axis=0).ravel(), response[:, 0] @ outside, atol=1e-3)


def test_sign_flips_are_exact_for_symmetric_terms():
    rng = np.random.default_rng(0)
    terms = rng.standard_t(3, (400, 20, 3, 3))
    pvalues = [flip_signs(t + t.mT, np.eye(3), 1.0, 39, rng).pvalue for t in terms]
    assert stats.chisquare(np.histogram(pvalues, np.linspace(0.01, 1.01, 6))[0]).pvalue > 0.001


def test_the_gram_matrix_integrates_and_a_line_is_not_penalised():
    basis, times = Basis.at_quantiles(np.geomspace(1, 9, 30), 8), np.linspace(1, 9, 2001)
    values = basis(times)
    expected = simpson(values[:, :, None] * values[:, None], x=times, axis=0)
    np.testing.assert_allclose(basis.gram(), expected, atol=1e-8)
    line = np.linalg.lstsq(values, 2 - 3 * times)[0]
    np.testing.assert_allclose(basis.differences(2) @ line, 0, atol=1e-9)
