"""The fast solver: conjugate gradients on the factor, for a whole stack of covariances at once.

With R = off(K - CC'), the misfit is |R|² and its gradient in C is -4RC. We call C'R the *slope*.
Steps along the gradient crawl when the eigenvalues are far apart, as those of curves are, so each
is replaced by the Gauss-Newton step. Successive steps are combined by the rule of Polak and
Ribière. The misfit is a quartic along any line, so the line search needs no trial fits. A step
costs one product with K, and no decomposition of an L x L matrix.
"""

import numpy as np

from .._support.types import Bools, Floats
from .covariances import CANCELLATION, CovarianceStack, inner, product_diagonal, rounding_floor

_TINY = 1e-150
_TIGHTEST_TOLERANCE = 1e-9
_STEP_LENGTHS = np.concatenate([[0.0], 2.0 ** np.arange(-12, 8, 0.25)])
_STEP_POWERS = _STEP_LENGTHS ** np.arange(1, 5)[:, None]


def diagonal_coupling(basis: Floats) -> Floats | None:
    """Return the inverse of Q∘Q scaled to a unit diagonal, for an orthonormal U of shape (L, q).

    Q = I - UU' projects off the components, and ∘ multiplies entry by entry. Q∘Q says how a change
    of the noise variance at one grid point shows at the others. Its inverse is the costly part of a
    Gauss-Newton step, but changes little between replicates, so they share one. ``None`` stands for
    the identity, which is close enough on a grid much longer than the rank.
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
    """Minimise |off(K - CC')|² from each start.

    Args:
        stack: The covariances: one for each start, or one for all.
        start: The first factors, of shape (stack, q, L).
        coupling: What :func:`diagonal_coupling` gives for components near the solutions'.
        tolerance: A problem has converged when a Gauss-Newton step promises to lower its misfit
            by less than this fraction. It then leaves the stack.
        max_steps: The most steps to take.
        wary: Whether a problem whose misfit has proved flat goes on for longer, as it may be
            passing a saddle.

    Returns:
        The factors, their misfits, and whether each converged.
    """
    solutions, promised = start.copy(), np.full(len(start), np.inf)
    active, remaining = np.arange(len(start)), stack
    factors, product = start.copy(), stack.times(start)
    total = stack.squared_norm()
    misfit, reached = _rough_misfit(stack, total, start, product), np.zeros(len(start))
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
            reached[active[done]] = misfit[done]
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

    # The running misfit is a difference of sums, so that of a close or unfinished fit is redone.
    if not (reached > CANCELLATION * total).all():
        reached = stack.misfit(solutions)
    return solutions, reached, promised <= 2 * tolerance * reached + rounding_floor(stack.diagonal)


def _tightened(tolerance: float, flatness: Floats) -> Floats:
    """Return each problem's tolerance, given the most that a step has outdone its promise.

    Gauss-Newton takes the curvature to be that of an exact fit. Where the last component
    has a close rival, the true curvature is far less, or negative, and a small promise can
    precede a long descent. Steps that gain more than they promised give that away. The
    fourth power is empirical: it costs a fifth more steps there, and none on a clear fit.
    """
    tightened: Floats = np.maximum(tolerance * flatness**-4, min(tolerance, _TIGHTEST_TOLERANCE))
    return tightened


def _rough_misfit(
    stack: CovarianceStack, total: Floats, factors: Floats, product: Floats
) -> Floats:
    """Return the misfit from |K|² and C'K, by expanding its square, unless most digits cancel."""
    gram = factors @ factors.mT.copy()
    noise = stack.diagonal - product_diagonal(factors, factors)
    misfit = total - 2 * inner(product, factors) + inner(gram, gram) - np.vecdot(noise, noise)
    return misfit if (misfit > 1e-9 * total).all() else stack.misfit(factors)


def _gauss_newton_step(
    factors: Floats, columns: Floats, gram: Floats, slope: Floats, coupling: Floats | None
) -> Floats:
    """Return the change E of the factor for which CE' + EC' best fits R off the diagonal.

    If the diagonal counted too, the least-squares solution for a target X would be
    E = (I - P/2) X C (C'C)⁻¹, where P projects on the span of C. As it does not count, the target
    is R plus the diagonal matrix Δ that suits the fit best, and Δ solves (Q∘Q) Δ = diag(CE' + EC')
    for the E of R alone, with Q = I - P.

    ``factors`` and ``slope`` have shape (stack, q, L). ``columns`` is C laid out as (stack, L, q),
    and ``gram`` is C'C.
    """
    inverse = np.linalg.inv(gram + (1e-12 * gram + _TINY) * np.eye(gram.shape[1]))
    dual = inverse @ factors

    def tangent(target: Floats) -> Floats:
        return target - (0.5 * (target @ columns)) @ dual

    step = tangent(inverse @ slope)
    # The diagonal of Q is one less each grid point's leverage.
    free = np.maximum(1 - product_diagonal(factors, dual), 1e-8)
    diagonal = 2 * product_diagonal(factors, step) / free
    if coupling is not None:
        diagonal = diagonal @ coupling
    step += tangent(dual * (diagonal / free)[:, None])
    return step


def _line_search(
    factors: Floats, gram: Floats, noise: Floats, slope: Floats, direction: Floats, moved: Floats
) -> tuple[Floats, Floats]:
    """Return the best of a fixed geometric grid of step lengths, and the misfit's change there."""
    inside = noise, 2 * product_diagonal(factors, direction), product_diagonal(direction, direction)
    changes = quartic_along(direction, factors, gram, slope, moved, inside) @ _STEP_POWERS
    return _STEP_LENGTHS[changes.argmin(axis=1)], changes.min(axis=1)


def quartic_along(
    direction: Floats,
    factors: Floats,
    gram: Floats,
    slope: Floats,
    moved: Floats,
    inside: tuple[Floats, Floats, Floats],
) -> Floats:
    """Return the coefficients of t, t², t³ and t⁴ in the misfit of C + tE, of shape (stack, 4).

    The residual there is R - t (CE' + EC') - t² EE', outside the mask. A sum over all pairs of grid
    points needs only q x q products and ``moved``, which is E'K. The mask's part is subtracted:
    ``inside`` has K - CC', CE' + EC' and EE' inside the mask. ``gram`` is C'C.
    """
    columns = direction.mT.copy()
    cross, square = factors @ columns, direction @ columns
    noise, linear, squared = inside
    curvature = inner(moved, direction) - inner(cross, cross) - inner(noise, squared)
    first_order = inner(gram, square) + inner(cross, cross.mT) - inner(linear, linear) / 2
    coefficients = [
        -4 * inner(slope, direction),
        2 * (first_order - curvature),
        4 * inner(cross, square) - 2 * inner(linear, squared),
        inner(square, square) - inner(squared, squared),
    ]
    return np.array(coefficients).T
