"""The fast solver: conjugate gradients on the factor, for a whole stack at once.

Directions are Gauss-Newton steps, which makes progress independent of how far the
eigenvalues are spread. The misfit is a quartic along any line, so the line search
is exact. A step costs one product with K and no L x L decomposition.
"""

import numpy as np

from .._support.types import Bools, Floats
from .covariances import CovarianceStack, inner, product_diagonal, rounding_floor

_TINY = 1e-150
_TIGHTEST_TOLERANCE = 1e-9
_STEP_LENGTHS = np.concatenate([[0.0], 2.0 ** np.arange(-12, 8, 0.25)])
_STEP_POWERS = _STEP_LENGTHS ** np.arange(1, 5)[:, None]


def diagonal_coupling(basis: Floats) -> Floats | None:
    """Return the inverse of Q∘Q scaled to a unit diagonal, Q projecting off ``basis``.

    This is the costly part of a Gauss-Newton step. It changes little between
    replicates, so they share one. ``None`` stands for the identity, which is close
    enough on a grid much longer than the rank.
    """
    n_points, rank = basis.shape
    if n_points > 30 * rank:
        return None
    squared = (np.eye(n_points) - basis @ basis.T) ** 2
    scale = np.sqrt(np.diag(squared)) + 1e-12
    return np.asarray(np.linalg.inv(squared / np.outer(scale, scale) + 1e-4 * np.eye(n_points)))


def descend(
    stack: CovarianceStack,
    start: Floats,
    coupling: Floats | None,
    tolerance: float,
    max_steps: int,
    *,
    wary: bool = False,
) -> tuple[Floats, Floats, Bools]:
    """Minimise the misfit from each start; return factors, misfits and convergence.

    A problem has converged when a Gauss-Newton step promises to lower its misfit
    by less than the fraction ``tolerance``. If ``wary``, one whose misfit has proved
    flat goes on for longer, as it may be passing a saddle. Finished problems leave the stack.
    """
    solutions, promised = start.copy(), np.full(len(start), np.inf)
    active, remaining = np.arange(len(start)), stack
    factors, product = start.copy(), stack.times(start)
    misfit = _rough_misfit(stack, start, product)
    direction = last_slope = np.zeros_like(start)
    last_gain = np.full(len(start), np.inf)
    flatness = np.ones(len(start))

    for _ in range(max_steps):
        columns = factors.mT.copy()
        gram = factors @ columns
        noise = remaining.diagonal - product_diagonal(factors, factors)
        slope = product - gram @ factors - noise[:, None] * factors
        step = _gauss_newton_step(factors, columns, gram, slope, coupling)
        gain = inner(step, slope)
        momentum = np.maximum(gain - inner(step, last_slope), 0) / last_gain
        direction = step + momentum[:, None, None] * direction

        negligible = _tightened(tolerance, flatness) * np.abs(misfit)
        done = 2 * gain <= negligible + rounding_floor(remaining.diagonal)
        # Copying the stack costs about a step, so wait until it shrinks by a third.
        if 3 * done.sum() >= len(done):
            solutions[active[done]], promised[active[done]] = factors[done], 2 * gain[done]
            if done.all():
                break
            remaining = remaining.select(~done)
            active, flatness = active[~done], flatness[~done]
            factors, product, misfit, gram, noise, slope, gain, direction = (
                array[~done]
                for array in (factors, product, misfit, gram, noise, slope, gain, direction)
            )

        moved = remaining.times(direction)
        length, change = _line_search(factors, gram, noise, slope, direction, moved)
        factors += length[:, None, None] * direction
        product += length[:, None, None] * moved
        misfit = misfit + change
        last_slope, last_gain = slope, np.maximum(gain, _TINY)
        if wary:
            flatness = np.maximum(flatness, -change / (2 * last_gain))
    else:
        solutions[active], promised[active] = factors, 2 * gain

    # The running misfit is a difference of sums, good enough for stopping only.
    misfit = stack.misfit(solutions)
    return solutions, misfit, promised <= 2 * tolerance * misfit + rounding_floor(stack.diagonal)


def _tightened(tolerance: float, flatness: Floats) -> Floats:
    """Return each problem's tolerance, given the most that a step has outdone its promise.

    Gauss-Newton takes the curvature to be that of an exact fit. Where the last component
    has a close rival, the true curvature is far less, or negative, and a small promise can
    precede a long descent. Steps that gain more than they promised give that away. The
    fourth power is empirical: it costs a fifth more steps there, and none on a clear fit.
    """
    tightened: Floats = np.maximum(tolerance * flatness**-4, min(tolerance, _TIGHTEST_TOLERANCE))
    return tightened


def _rough_misfit(stack: CovarianceStack, factors: Floats, product: Floats) -> Floats:
    """Return the misfit by expanding its square, unless that would cancel most digits."""
    gram, total = factors @ factors.mT.copy(), stack.squared_norm()
    noise = stack.diagonal - product_diagonal(factors, factors)
    misfit = total - 2 * inner(product, factors) + inner(gram, gram) - np.vecdot(noise, noise)
    return misfit if (misfit > 1e-9 * total).all() else stack.misfit(factors)


def _gauss_newton_step(
    factors: Floats, columns: Floats, gram: Floats, slope: Floats, coupling: Floats | None
) -> Floats:
    """Return the E for which CE' + EC' best fits the off-diagonal residual R.

    ``columns`` is C laid out as (L, q), and ``slope`` is C'R. The step first fits R with
    its zero diagonal, then frees the diagonal by solving a system in Q∘Q.
    """
    inverse = np.linalg.inv(gram + (1e-12 * gram + _TINY) * np.eye(gram.shape[1]))
    dual = inverse @ factors

    def tangent(target: Floats) -> Floats:
        return target - (0.5 * (target @ columns)) @ dual

    step = tangent(inverse @ slope)
    slack = np.maximum(1 - product_diagonal(factors, dual), 1e-8)
    diagonal = 2 * product_diagonal(factors, step) / slack
    if coupling is not None:
        diagonal = diagonal @ coupling
    step += tangent(dual * (diagonal / slack)[:, None])
    return step


def _line_search(
    factors: Floats, gram: Floats, noise: Floats, slope: Floats, direction: Floats, moved: Floats
) -> tuple[Floats, Floats]:
    """Return the best step length along E, and the misfit's change; ``moved`` is E'K."""
    columns = direction.mT.copy()
    cross, square = factors @ columns, direction @ columns
    mixed, squared = product_diagonal(factors, direction), product_diagonal(direction, direction)
    curvature = inner(moved, direction) - inner(cross, cross) - np.vecdot(noise, squared)
    first_order = inner(gram, square) + inner(cross, cross.mT) - 2 * np.vecdot(mixed, mixed)
    quartic = np.column_stack(
        [
            -4 * inner(slope, direction),
            2 * (first_order - curvature),
            4 * (inner(cross, square) - np.vecdot(mixed, squared)),
            inner(square, square) - np.vecdot(squared, squared),
        ]
    )
    changes = quartic @ _STEP_POWERS
    return _STEP_LENGTHS[changes.argmin(axis=1)], changes.min(axis=1)
