"""The solver for masks wider than the diagonal: conjugate gradients on the factor.

Given the other rows, a row of C is a least-squares fit to that grid point's covariances outside
the mask. Those small systems precondition the gradient, and the misfit is a quartic along any
line. Each sum over the pairs outside the mask is taken as the sum over all pairs, which needs only
products with K, less the sum inside, which ``tiles`` holds. As in the other solvers, factors are
stacked and transposed, with shape (stack, q, L).
"""

import numpy as np

from .._support.types import Bools, Floats
from .covariances import CovarianceStack, inner, rounding_floor
from .descent import quartic_along
from .tiles import Tiles

_TINY = 1e-150
_STEP_LENGTHS = np.concatenate([[0.0], 2.0 ** np.arange(-12, 8, 0.125)])
_STEP_POWERS = _STEP_LENGTHS ** np.arange(1, 5)[:, None]
# The preconditioner costs more than a step and changes little, so it serves this many.
_REFRESH = 4


def descend_masked(
    covariance: CovarianceStack,
    tiles: Tiles,
    start: Floats,
    misfit: Floats,
    tolerance: float,
    max_steps: int,
) -> tuple[Floats, Bools]:
    """Lower the misfit from each start; return the factors, and whether each converged.

    ``covariance`` is one K, and ``misfit`` has the starts' misfits. A problem has converged when a
    step promises to lower its misfit by less than the fraction ``tolerance``.
    """
    masked, floor = tiles.of(covariance), rounding_floor(covariance.diagonal)
    factors, product = start.copy(), covariance.times(start)
    direction = last_slope = np.zeros_like(start)
    last_gain = np.full(len(start), np.inf)
    for turn in range(max_steps + 1):
        columns = factors.mT.copy()
        gram, noise = factors @ columns, masked - tiles.products(factors, factors)
        slope = product - gram @ factors - tiles.times(factors, noise)
        if turn % _REFRESH == 0:
            by_row, overall = inverse_grams(columns, tiles)
            anchor, dual = columns, overall @ factors
        step = (by_row @ slope.mT[..., None])[..., 0].mT - (overall @ slope @ anchor) @ dual / 2
        gain = inner(step, slope)
        converged = 2 * gain <= tolerance * np.abs(misfit) + floor
        if converged.all() or turn == max_steps:
            break
        momentum = np.maximum(gain - inner(step, last_slope), 0) / last_gain
        direction = step + momentum[:, None, None] * direction

        moved = covariance.times(direction)
        linear = tiles.symmetric_products(factors, direction)
        inside = noise, linear, tiles.products(direction, direction)
        changes = quartic_along(direction, factors, gram, slope, moved, inside) @ _STEP_POWERS
        length = _STEP_LENGTHS[changes.argmin(axis=1), None, None]
        factors += length * direction
        product += length * moved
        misfit = misfit + changes.min(axis=1)
        last_slope, last_gain = slope, np.maximum(gain, _TINY)
    return factors, converged


def inverse_grams(columns: Floats, tiles: Tiles) -> tuple[Floats, Floats]:
    """Return the inverse of Σ c_j c_j' over each row's unmasked j, and over all j.

    ``columns`` is C, of shape (stack, L, q). The results have shapes (stack, L, q, q) and
    (stack, q, q).
    """
    size, n_points, rank = columns.shape
    squares = (columns[..., None] * columns[..., None, :]).reshape(size, n_points, -1)
    overall = columns.mT @ columns
    overall += (1e-9 * overall + _TINY) * np.eye(rank)
    by_row = overall[:, None] - tiles.sums(squares).reshape(size, n_points, rank, rank)
    return np.asarray(np.linalg.inv(by_row)), np.asarray(np.linalg.inv(overall))
