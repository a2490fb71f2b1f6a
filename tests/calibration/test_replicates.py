"""Replicates follow their stated law, and each is solved."""

import numpy as np
import oracles
import pytest
from scipy import stats

from skfda_rank import simulation
from skfda_rank._calibration import Hypothesis
from skfda_rank._calibration.bootstrap import RerankingBootstrap
from skfda_rank._calibration.paper import PrintedBootstrap
from skfda_rank._calibration.wild import WildBootstrap
from skfda_rank._fit import FitPath, Refitter, Sample, from_roots
from skfda_rank._fit.newton import solve_by_diagonal


def hypothesis_for(fd, rank):
    sample = Sample(fd.data_matrix[..., 0])
    fit = FitPath(sample)[rank]
    return Hypothesis(sample, fit, fit, homoskedastic=False)


def assert_solved(resampler, size):
    roots = resampler.draw(np.random.default_rng(0), size).astype(float)
    replicates = resampler.replicate(np.random.default_rng(0), size)
    rank = resampler.hypothesis.fit.rank
    tight = [oracles.fit_by_diagonal(root.T @ root, rank, resampler.noise) for root in roots]
    assert replicates.converged.all()
    np.testing.assert_allclose(replicates.statistic, tight, rtol=1e-4)


@pytest.mark.parametrize("scheme", [RerankingBootstrap, WildBootstrap, PrintedBootstrap])
@pytest.mark.parametrize(("model", "n", "n_points"), [("A1", 150, 50), ("A3", 25, 60)])
def test_replicates_match_a_tight_fit_on_easy_data(scheme, model, n, n_points):
    curves = simulation.make_curves(model, n, n_points, random_state=0)
    assert_solved(scheme(hypothesis_for(curves, 3)), 15)


@pytest.mark.parametrize("scheme", [RerankingBootstrap, WildBootstrap])
@pytest.mark.parametrize("rank", [2, 7, 20, pytest.param(45, marks=pytest.mark.slow)])
def test_replicates_match_a_tight_fit_on_ill_conditioned_data(scheme, rank, tecator):
    assert_solved(scheme(hypothesis_for(tecator, rank)), 3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_replicate_does_not_stop_beside_a_saddle(seed):
    """Two rivals for one component: between their minima, the slope all but vanishes."""
    rivals = simulation.Model("rivals", (1, 1), simulation.get_model("A1").functions[1:])
    roots = np.array([rivals.sample(100, 12, 400 * seed + k).data_matrix for k in range(400)])
    stack = from_roots(roots[..., 0] / 10)
    found = Refitter(rivals.factor(12)[:, :1] / np.sqrt(12), np.ones(12))(stack)
    tight = [solve_by_diagonal(stack.matrix(k), found.factors[k], 1e-11)[0] for k in range(400)]
    np.testing.assert_allclose(found.misfit, stack.misfit(np.array(tight)), rtol=1e-4)


@pytest.mark.parametrize(("n", "n_points"), [(40, 8), (10, 16)])
def test_wishart_shortcut_has_the_law_of_drawing_every_curve(n, n_points):
    claim = hypothesis_for(simulation.make_curves("A4-het", n, n_points, random_state=0), 2)
    data, factor, rng = claim.sample.values, claim.fit.factor, np.random.default_rng(1)
    scores = data @ np.linalg.pinv(oracles.covariance(data), rtol=1e-10) @ factor
    variances, axes = np.linalg.eigh(scores.T @ scores / n)
    drawn = (scores @ axes / np.sqrt(np.maximum(variances, 1)))[rng.integers(n, size=(4000, n))]
    drawn += np.sqrt(np.maximum(1 - variances, 0)) * rng.normal(size=drawn.shape)
    noise = claim.fit.noise * n / (n - 3)
    curves = drawn @ (factor @ axes).T + np.sqrt(noise) * rng.normal(size=(4000, n, n_points))
    plain = np.array([oracles.covariance(one) for one in curves])

    roots = RerankingBootstrap(claim).draw(rng, 4000)
    for view in (
        lambda k: k[:, 0, 0],
        lambda k: k[:, 1, -1],
        lambda k: np.linalg.eigvalsh(k)[:, -1],
        lambda k: np.linalg.eigvalsh(k)[:, -4],
    ):
        assert stats.ks_2samp(view(plain), view(roots.mT @ roots)).pvalue > 1e-3


def test_wild_pivot_is_the_misfit_over_the_residuals_fourth_moments(a1, values):
    result = a1.rank_test(method="wild", min_rank=3, random_state=0).result_.sel(q=3)
    centred = values - values.mean(axis=0)
    basis = hypothesis_for(a1, 3).fit.basis
    squares = (centred - centred @ basis @ basis.T) ** 2
    expected = result.statistic / oracles.off(squares.T @ squares).sum()
    assert float(result["pivot"]) == pytest.approx(float(expected), rel=1e-8)
