"""The two theorems, against finite differences, closed forms and simulation."""

import pickle
from dataclasses import replace

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

from skfda_rank import offdiagonal_fit, simulation, theory

problems = st.tuples(st.integers(1, 3), st.integers(0, 999))


def random_problem(rank, seed, n_points=9):
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(n_points, n_points))
    return rng.normal(size=(n_points, rank)), rng.uniform(0.2, 3, n_points), z + z.T


def projector(factor):
    """Return the projector on {E symmetric: EC = 0, diag E = 0}, acting on E.ravel()."""
    size = len(factor)
    units = np.eye(size**2).reshape(-1, size, size)
    rules = [np.r_[(e - e.T).ravel(), (e @ factor).ravel(), np.diag(e)] for e in units]
    space = linalg.null_space(np.transpose(rules))
    return space @ space.T


@given(problems)
def test_derivatives_match_finite_differences(problem):
    factor, _, matrix = random_problem(*problem)
    steps = 1e-5 * np.eye(factor.size).reshape(-1, *factor.shape[::-1]).mT

    def slopes(function):
        return np.array(
            [function(factor + h, matrix) - function(factor - h, matrix) for h in steps]
        )

    assert theory.psi(factor, matrix) == pytest.approx(oracles.misfit(matrix, factor))
    gradient, hessian = theory.psi_gradient(factor, matrix), theory.psi_hessian(factor, matrix)
    np.testing.assert_allclose(slopes(theory.psi) / 2e-5, gradient.ravel("F"), atol=1e-6)
    np.testing.assert_allclose(
        slopes(theory.psi_gradient).mT.reshape(hessian.shape) / 2e-5, hessian, atol=1e-6
    )


@given(problems)
def test_the_formula_with_the_pseudo_inverse_is_a_projection(problem):
    factor, _, z = random_problem(*problem)
    rank, hessian = factor.shape[1], theory.psi_hessian(factor, factor @ factor.T)
    slope = (oracles.off(z) @ factor).ravel("F")
    formula = (oracles.off(z) ** 2).sum() - 8 * slope @ np.linalg.pinv(hessian, 1e-10) @ slope
    assert formula == pytest.approx(((projector(factor) @ z.ravel()) ** 2).sum())
    assert len(hessian) - np.linalg.matrix_rank(hessian) == rank * (rank - 1) // 2


@given(problems)
def test_weights_are_the_eigenvalues_of_the_projected_covariance(problem):
    factor, noise, _ = random_problem(*problem)
    total, project = factor @ factor.T + np.diag(noise), projector(factor)
    expected = np.linalg.eigvalsh(project @ (2 * np.kron(total, total)) @ project)[::-1]
    law = theory.limit_law(factor, noise)
    assert law.degrees_of_freedom == round(np.trace(project))
    np.testing.assert_allclose(law.weights, expected[: law.degrees_of_freedom], rtol=1e-7)
    assert law.mean() == pytest.approx(expected.sum())
    assert law.var() == pytest.approx(2 * (expected**2).sum())


@pytest.mark.parametrize("n_points", [7, 20, 120])
def test_equal_noise_gives_a_scaled_chi_square(n_points):
    law = theory.limit_law(random_problem(3, 0, n_points)[0], 1.5)
    truth = stats.chi2(((n_points - 3) ** 2 - (n_points + 3)) / 2, scale=2 * 1.5**2)
    tails = np.array([1e-12, 0.05, 0.5, 0.99])
    x = truth.isf(tails)
    for name, points in [("pdf", x), ("cdf", x), ("sf", x), ("ppf", tails), ("isf", tails)]:
        np.testing.assert_allclose(getattr(law, name)(points), getattr(truth, name)(points), 1e-6)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(law)).stats("mvsk"), truth.stats("mvsk"))
    assert law.rvs((2, 3), 0).shape == (2, 3)
    assert (law.cdf(-1), law.sf(np.inf), law.ppf(0)) == (0, 0, 0)


@pytest.mark.parametrize("model", ["A3", "A4-het"])
@pytest.mark.slow
def test_simulated_statistics_follow_the_law(model):
    model = simulation.get_model(model)
    if model.name.endswith("het"):
        model = replace(model, noise=lambda t: 0.3 + 3 * t)
    law, rng = (
        theory.limit_law(model.factor(10), model.noise_variance(10)),
        np.random.default_rng(0),
    )
    scaled = [4000 * offdiagonal_fit(model.sample(4000, 10, rng), 3).statistic for _ in range(400)]
    assert stats.kstest(scaled, law.cdf).pvalue > 1e-3
    assert stats.kstest(law.rvs(400, random_state=rng), law.cdf).pvalue > 1e-3


def test_asymptotic_pvalue_is_the_gamma_tail_with_the_laws_moments(a1):
    fit = offdiagonal_fit(a1, 3)
    law = theory.limit_law(fit.factor, fit.noise_variance)
    gamma = stats.gamma(law.mean() ** 2 / law.var(), scale=law.var() / law.mean())
    found = a1.rank_test(method="asymptotic").result_.pvalue.sel(q=3).item()
    assert found == pytest.approx(gamma.sf((150 - 1 - 3) * fit.statistic))


@given(problems, st.integers(0, 5))
def test_minors_recover_the_diagonal(problem, spare):
    factor, noise, _ = random_problem(*problem, n_points=2 * problem[0] + 1 + spare)
    recovered = theory.recover_diagonal(factor @ factor.T + np.diag(noise), problem[0])
    np.testing.assert_allclose(recovered, (factor**2).sum(axis=1), rtol=1e-6, atol=1e-9)


LOCAL = np.column_stack([np.ones(7), [1, 2, 0, 0, 0, 0, 0]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.recover_diagonal(LOCAL @ LOCAL.T, 2), "do not identify"),
        (lambda: theory.recover_diagonal(np.ones((4, 4)), 2), r"2 q \+ 1 grid points"),
        (lambda: theory.recover_diagonal(random_problem(1, 0)[2], 2), "minors disagree"),
        (lambda: theory.limit_law(LOCAL, 1), "does not identify"),
        (lambda: theory.limit_law(np.ones((9, 2)), 1), "span only 1"),
        (lambda: theory.limit_law(np.ones(3), 1), "no degrees of freedom"),
        (lambda: theory.limit_law(np.ones(9), -1), "positive"),
        (lambda: theory.limit_law(np.ones(99), 1).weights, "at most 80"),
    ],
)
def test_what_the_theorems_do_not_cover_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
