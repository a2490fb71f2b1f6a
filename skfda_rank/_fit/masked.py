"""The solver for masks wider than the diagonal: conjugate gradients on the whole residual matrix.

Given the other rows, a row of C is a least-squares fit to that grid point's covariances outside
the mask. Those small systems precondition the gradient, and the misfit is a quartic along any
line. As in the other solvers, factors are stacked and transposed, with shape (stack, q, L).
"""

from typing import Protocol

import numpy as np

from .._support.types import Bools, Floats
from .covariances import inner, rounding_floor

_TINY = 1e-150
_STEP_LENGTHS = np.concatenate([[0.0], 2.0 ** np.arange(-12, 8, 0.125)])
_STEP_POWERS = _STEP_LENGTHS ** np.arange(1, 5)[:, None]
# The preconditioner costs more than a step and changes little, so it serves this many.
_REFRESH = 4


class _Mask(Protocol):
    @property
    def inside(self) -> Bools: ...


def masked_misfit(matrix: Floats, mask: _Mask, factors: Floats) -> Floats:
    """Return each factor's sum of squares of K - CC' outside the mask."""
    residuals = (matrix - factors.mT.copy() @ factors) * ~mask.inside
    return inner(residuals, residuals)


def descend_masked(
    matrix: Floats, inside: Bools, start: Floats, tolerance: float, max_steps: int
) -> tuple[Floats, Floats, Bools]:
    """Minimise the misfit from each start; return the factors, misfits and whether each converged.

    ``matrix`` is K and ``inside`` marks the mask, both of shape (L, L). A problem has converged
    when a step promises to lower its misfit by less than the fraction ``tolerance``.
    """
    outside, floor = (~inside).astype(float), rounding_floor(np.diag(matrix))
    factors = start.copy()
    direction = last_slope = np.zeros_like(start)
    last_gain = np.full(len(start), np.inf)
    for turn in range(max_steps + 1):
        columns = factors.mT.copy()
        residuals = (matrix - columns @ factors) * outside
        misfit, slope = inner(residuals, residuals), factors @ residuals
        if turn % _REFRESH == 0:
            by_row, overall = _inverse_grams(columns, outside)
            anchor, dual = columns, overall @ factors
        step = (by_row @ slope.mT[..., None])[..., 0].mT - (overall @ slope @ anchor) @ dual / 2
        gain = inner(step, slope)
        converged = 2 * gain <= tolerance * misfit + floor
        if converged.all() or turn == max_steps:
            break
        momentum = np.maximum(gain - inner(step, last_slope), 0) / last_gain
        direction = step + momentum[:, None, None] * direction
        length = _line_search(columns, direction, residuals, outside)
        factors += length[:, None, None] * direction
        last_slope, last_gain = slope, np.maximum(gain, _TINY)
    return factors, misfit, converged


def _inverse_grams(columns: Floats, outside: Floats) -> tuple[Floats, Floats]:
    """Return the inverse of Σ c_j c_j' over each row's unmasked j, and over all j."""
    size, n_points, rank = columns.shape
    squares = (columns[..., None] * columns[..., None, :]).reshape(size, n_points, -1)
    overall = squares.sum(axis=1).reshape(size, rank, rank)
    ridge = (1e-9 * overall + _TINY) * np.eye(rank)
    by_row = (outside @ squares).reshape(size, n_points, rank, rank) + ridge[:, None]
    return np.linalg.inv(by_row), np.linalg.inv(overall + ridge)


def _line_search(columns: Floats, direction: Floats, residuals: Floats, outside: Floats) -> Floats:
    """Return the step length that minimises the misfit, a quartic, along ``direction``."""
    linear = columns @ direction
    linear = (linear + linear.mT) * outside
    square = (direction.mT.copy() @ direction) * outside
    quartic = np.column_stack(
        [
            -2 * inner(residuals, linear),
            inner(linear, linear) - 2 * inner(residuals, square),
            2 * inner(linear, square),
            inner(square, square),
        ]
    )
    return _STEP_LENGTHS[(quartic @ _STEP_POWERS).argmin(axis=1)]
