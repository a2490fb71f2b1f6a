"""The rule that chooses between the two solvers, and the starts that they take.

Every problem goes to the fast solver. One that it has not finished within a fixed
number of steps, as happens in Heywood cases, goes on to the sure solver.
"""

from dataclasses import dataclass

import numpy as np

from .._support.types import Bools, Floats
from .covariances import CovarianceStack, product_diagonal, rounding_floor
from .descent import descend, diagonal_coupling
from .newton import solve_by_diagonal

REPLICATE_TOLERANCE = 3e-6


@dataclass
class Solutions:
    """Factors of shape (stack, q, L), with the misfit and noise variances of each."""

    factors: Floats
    misfit: Floats
    noise: Floats
    converged: Bools


def step_budget(n_points: int) -> int:
    """Return the fast solver's allowance, larger where the sure solver costs more."""
    return max(40, n_points // 2)


def start_from(stack: CovarianceStack, bases: Floats, noise: Floats) -> Floats:
    """Return starting factors near the span of the orthonormal rows of ``bases``.

    This is a Nyström approximation of K - diag(noise). Its triangular form keeps
    strong and weak components in separate rows, so neither swamps the other.
    """
    product = stack.times(bases)
    ridge = 1e-15 * stack.diagonal.sum(axis=1)[:, None, None] * np.eye(bases.shape[1])
    triangle = np.linalg.cholesky(product @ bases.mT + ridge)
    return np.linalg.inv(triangle) @ (product - bases * noise)


def solve(
    stack: CovarianceStack, start: Floats, coupling: Floats | None, tolerance: float
) -> Solutions:
    """Minimise |off(K - CC')|^2 for each covariance, to a relative ``tolerance``."""
    budget = step_budget(start.shape[2])
    factors, misfit, converged = descend(stack, start, coupling, tolerance, budget, wary=True)
    if not converged.all():
        for index in np.flatnonzero(~converged).tolist():
            factors[index], converged[index] = solve_by_diagonal(
                stack.matrix(index), factors[index], tolerance
            )
        misfit = stack.misfit(factors)
    misfit[misfit <= rounding_floor(stack.diagonal)] = 0
    noise = np.maximum(stack.diagonal - product_diagonal(factors, factors), 0)
    return Solutions(factors, misfit, noise, converged)


class Refitter:
    """Solves stacks of covariances that lie near one with a known fit."""

    def __init__(self, basis: Floats, noise: Floats) -> None:
        self._bases = np.ascontiguousarray(basis.T)[None]
        self._noise = noise
        self._coupling = diagonal_coupling(basis) if basis.size else None

    def __call__(self, stack: CovarianceStack) -> Solutions:
        """Return the best fit, of the known fit's rank, to each covariance."""
        size, n_points = stack.diagonal.shape
        if not self._bases.size:
            empty = np.zeros((size, 0, n_points))
            return Solutions(empty, stack.misfit(empty), stack.diagonal, np.ones(size, bool))
        start = start_from(stack, self._bases, self._noise)
        return solve(stack, start, self._coupling, REPLICATE_TOLERANCE)
