"""The sure solver: Newton's method on the diagonal, for one matrix.

Given a diagonal Δ, the best rank-q fit to K - Δ keeps its q largest positive
eigenvalues, and the misfit is the sum of squares of the others. That leaves a
smooth problem in L unknowns, at the price of an eigendecomposition a step.
"""

from typing import NamedTuple

import numpy as np

from .._support.types import Floats
from .covariances import rounding_floor

_MAX_STEPS = 200
_MAX_HALVINGS = 20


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
    values, vectors = np.linalg.eigh(matrix - np.diag(noise))
    values, vectors = values[::-1], vectors[:, ::-1].copy()
    kept = min(rank, int((values > 0).sum()))
    return _Split(values[:kept], vectors[:, :kept], values[kept:], vectors[:, kept:])


def _newton_step(split: _Split) -> tuple[Floats, float]:
    """Return a downhill step in Δ and the decrease that it promises."""
    kept, inside, rest, outside = split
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


def solve_by_diagonal(matrix: Floats, start: Floats, tolerance: float) -> tuple[Floats, bool]:
    """Return the (q, L) factor reached from ``start``, and whether it converged."""
    rank = len(start)
    noise = np.diag(matrix) - (start**2).sum(axis=0)
    split = _split(matrix, noise, rank)
    floor = float(rounding_floor(np.diag(matrix)))
    converged = False
    for _ in range(_MAX_STEPS):
        step, promised = _newton_step(split)
        if converged := promised <= tolerance * split.misfit + floor:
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
