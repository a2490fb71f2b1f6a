"""The paper's fit from a given start, by the fast solver or, if need be, the sure one.

Every problem goes to the fast solver in ``descent``. One that it has not finished within a fixed
number of steps, as happens in Heywood cases, goes on to the sure solver in ``newton``.
"""

from dataclasses import dataclass

import numpy as np

from .._support.types import Bools, Floats
from .covariances import CovarianceStack, product_diagonal, rounding_floor
from .descent import descend, diagonal_coupling
from .newton import solve_by_diagonal, solve_in_subspace

REPLICATE_TOLERANCE = 3e-6
# Up to this many grid points, or a few times the rank, the sure solver takes the whole matrix.
_SHORT_GRID = 200
_MAX_ROUNDS = 30


@dataclass
class Solutions:
    """Factors of shape (stack, q, L), with the misfit and noise variances of each."""

    factors: Floats
    misfit: Floats
    noise: Floats
    converged: Bools


def step_budget(n_points: int) -> int:
    """Return the fast solver's allowance, larger where the sure solver costs more."""
    return max(40, min(n_points, _SHORT_GRID) // 2)


def start_from(stack: CovarianceStack, bases: Floats, noise: Floats) -> Floats:
    """Return starting factors, of shape (stack, q, L), from orthonormal rows U' of that shape.

    The start is C = (K - D) U (U'KU)^-½, where D has the noise variances ``noise``, of shape (L,).
    With D = 0, CC' is Nyström's approximation of K, which is exact if K has rank q. The root is
    triangular, which keeps strong and weak components in separate rows, so that neither swamps the
    other.
    """
    product = stack.times(bases)
    ridge = 1e-15 * stack.diagonal.sum(axis=1)[:, None, None] * np.eye(bases.shape[1])
    triangle = np.linalg.cholesky(product @ bases.mT + ridge)
    return np.linalg.inv(triangle) @ (product - bases * noise)


def solve(
    stack: CovarianceStack, start: Floats, coupling: Floats | None, tolerance: float
) -> Solutions:
    """Minimise |off(K - CC')|² for each covariance, to a relative ``tolerance``.

    ``start`` has shape (stack, q, L), and ``coupling`` is as in :func:`descend`.
    """
    budget = step_budget(start.shape[2])
    factors, misfit, converged = descend(stack, start, coupling, tolerance, budget, wary=True)
    if not converged.all():
        for index in np.flatnonzero(~converged).tolist():
            factors[index], converged[index] = _surely(stack.one(index), factors[index], tolerance)
        misfit = stack.misfit(factors)
    misfit[misfit <= rounding_floor(stack.diagonal)] = 0
    noise = np.maximum(stack.diagonal - product_diagonal(factors, factors), 0)
    return Solutions(factors, misfit, noise, converged)


def _surely(covariance: CovarianceStack, factor: Floats, tolerance: float) -> tuple[Floats, bool]:
    """Return the factor, (q, L), that the sure solver leads to, and whether it converged.

    On a long grid it takes turns with the fast solver, until a round of both gains too little.
    """
    rank, n_points = factor.shape
    if n_points <= max(_SHORT_GRID, 6 * rank):
        return solve_by_diagonal(covariance.matrix(0), factor, tolerance)
    last = covariance.misfit(factor[None])[0]
    for _ in range(_MAX_ROUNDS):
        found = solve_in_subspace(covariance, factor, tolerance)[None]
        # Once a variance has run far away, the fast solver's steps are lost in rounding.
        if (product_diagonal(found, found) < 100 * covariance.diagonal).all():
            found = descend(covariance, found, None, tolerance, 20, wary=True)[0]
        candidates = np.array([factor, found[0]])
        misfits = covariance.misfit(candidates)
        factor, misfit = candidates[misfits.argmin()], misfits.min()
        if last - misfit <= 10 * tolerance * misfit + rounding_floor(covariance.diagonal[0]):
            return factor, True
        last = misfit
    return factor, False


class Refitter:
    """Fits bootstrap replicates, each from one start at the fit to the data.

    Args:
        basis: The orthonormal components of the fit to the data, of shape (L, q).
        noise: Its noise variances, of shape (L,).
    """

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
