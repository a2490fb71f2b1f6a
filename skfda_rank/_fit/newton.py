"""The sure solver: Newton's method on the noise variances, for one covariance.

Given a diagonal matrix Δ, the best fit of rank q to the whole of K - Δ keeps its q largest positive
eigenvalues (Eckart and Young), and its misfit is the sum of squares of the others. The least of
that over Δ is T_q. This is a smooth problem in L unknowns, on which Newton's method takes few
steps, at the price of an eigendecomposition for each.

It is needed in *Heywood cases*, where the best fit gives a grid point more variance than it has,
and gradient methods crawl. The trouble lies in the few grid points of high leverage. So on a long
grid only their variances are unknowns, and the components are sought in a small subspace.
"""

from typing import NamedTuple

import numpy as np

from .._support.types import Floats
from .covariances import CovarianceStack, rounding_floor

_MAX_STEPS = 200
_MAX_HALVINGS = 20
_HIGH_LEVERAGE = 0.1


class _Split(NamedTuple):
    """The eigenpairs of K - Δ, split into those that the fit keeps and the rest."""

    kept: Floats
    kept_vectors: Floats
    rest: Floats
    rest_vectors: Floats

    @property
    def misfit(self) -> float:
        return float(self.rest @ self.rest)


def _split(matrix: Floats, noise: Floats, rank: int) -> _Split:
    values, vectors = np.linalg.eigh(matrix - np.diag(np.pad(noise, (0, len(matrix) - len(noise)))))
    values, vectors = values[::-1], vectors[:, ::-1].copy()
    kept = min(rank, int((values > 0).sum()))
    return _Split(values[:kept], vectors[:, :kept], values[kept:], vectors[:, kept:])


def _newton_step(split: _Split, n_free: int) -> tuple[Floats, float]:
    """Return a downhill step in the first entries of Δ, and the fall in the misfit it promises.

    Let K - Δ have eigenpairs (λ_i, u_i) that are kept and (μ_j, v_j) that are not. The misfit
    Σ μ_j² has the gradient -2 Σ μ_j v_j∘v_j, and half its Hessian is

        Q∘Q - Σ_ij 2 μ_j / (λ_i - μ_j) (u_i∘v_j)(u_i∘v_j)',    Q = Σ v_j v_j'.

    The Hessian's eigenvalues are taken in absolute value, so that a saddle repels the step.
    """
    kept, inside, rest, outside = split
    inside, outside = inside[:n_free], outside[:n_free]
    slope = outside**2 @ rest
    hessian = (outside @ outside.T) ** 2
    scale = np.sqrt(np.diag(hessian)) + 1e-12
    for value, vector in zip(kept, inside.T, strict=True):
        pairs = outside * vector[:, None]
        hessian -= (pairs * (2 * rest / np.maximum(value - rest, 1e-8 * value))) @ pairs.T

    # In a Heywood case the infimum may lie where a fitted variance x is infinite, and
    # the misfit nears it like 1/x. Removing most of that curvature lets x grow
    # sixfold a step, not by half. The term vanishes at an ordinary minimum.
    hessian -= np.diag(1.8 * np.maximum(-slope, 0) * (inside**2 @ (1 / kept)))

    curvatures, axes = np.linalg.eigh(hessian / np.outer(scale, scale))
    step = axes @ ((slope / scale) @ axes / np.maximum(np.abs(curvatures), 1e-8)) / scale
    return step, float(step @ slope)


def solve_by_diagonal(
    matrix: Floats, start: Floats, tolerance: float, n_free: int | None = None, rest: float = 0.0
) -> tuple[Floats, bool]:
    """Return the factor that Newton's method reaches, and whether it converged.

    ``matrix`` is K, of shape (L, L). ``start`` and the result have shape (q, L). The method has
    converged when a step promises to lower the misfit by less than the fraction ``tolerance``.
    If ``matrix`` is a part of a larger problem, only its first ``n_free`` variances are unknown,
    and ``rest`` is the misfit of the other parts.
    """
    rank = len(start)
    noise = (np.diag(matrix) - (start**2).sum(axis=0))[:n_free]
    split = _split(matrix, noise, rank)
    floor = float(rounding_floor(np.diag(matrix)))
    converged = False
    for _ in range(_MAX_STEPS):
        step, promised = _newton_step(split, len(noise))
        if converged := promised <= tolerance * (split.misfit + rest) + floor:
            break
        for halvings in range(_MAX_HALVINGS):
            trial_noise = noise + step / 2**halvings
            trial = _split(matrix, trial_noise, rank)
            if trial.misfit < split.misfit:
                noise, split = trial_noise, trial
                break
        else:
            # No step helps. That is convergence if rounding hides what was promised.
            resolution = np.finfo(float).eps * split.kept.sum() * np.sqrt(split.misfit)
            converged = bool(promised <= 100 * resolution)
            break

    factor = np.zeros_like(start)
    factor[: len(split.kept)] = (split.kept_vectors * np.sqrt(split.kept)).T
    return factor, converged


def solve_in_subspace(covariance: CovarianceStack, start: Floats, tolerance: float) -> Floats:
    """Return a better factor, (q, L), for one covariance on a long grid.

    The noise variances are held as they are, except at the points of high leverage. The subspace
    has the axes of those points and the components, and their products with K - Δ and its square.
    """
    components = np.linalg.qr(start.T)[0].T
    free = np.vecdot(components.T, components.T) > _HIGH_LEVERAGE
    axes = (np.flatnonzero(free)[:, None] == np.arange(len(free))).astype(float)
    held = np.where(free, 0, covariance.diagonal[0] - np.vecdot(start.T, start.T))

    def times(rows: Floats) -> Floats:
        return covariance.times(rows[None])[0] - rows * held

    basis = latest = np.linalg.qr(np.vstack([axes, components]).T)[0].T
    for _ in range(2):
        basis = np.linalg.qr(np.vstack([basis, times(latest)]).T)[0].T
        latest = basis[-len(latest) :]
    misfit = float(covariance.misfit(start[None])[0])
    found, _ = solve_by_diagonal(
        times(basis) @ basis.T, start @ basis.T, tolerance, len(axes), misfit
    )
    return found @ basis
