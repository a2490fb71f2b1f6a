"""Fits to curves with missing cells: the EM of factor analysis, with the masked fit as M step.

Pairwise covariances would let the signal's sampling error swamp the noise. Each rank is
instead fitted to the covariance that it expects, given the observed cells. The iteration is
sped up by squared extrapolation (Varadhan and Roland's SQUAREM).
"""

from typing import NamedTuple

import numpy as np

from .._support.types import Floats
from .conditional import expect, usable_noise
from .covariances import rounding_floor
from .path import FitPath, RankFit, describe, improve, leading_directions, residual_matrix
from .sample import Sample

_MAX_CYCLES = 40
_M_STEPS = 4
# EM has converged when a step moves the covariance by this share of the root of the misfit.
_TOLERANCE = 2e-3
# In a Heywood case a fitted variance runs away, and would take the filled cells with it.
_VARIANCE_CAP = 4


class _Model(NamedTuple):
    """The shift of the mean, the factor (L, q) and the noise covariance."""

    shift: Floats
    factor: Floats
    noise: Floats


class GappyPath(FitPath):
    """``path[q]`` is the rank-q fit to ``path.completed(q)``, which differs from rank to rank.

    Filled cells agree with the fit, so these misfits understate those of complete curves.
    """

    def __init__(self, sample: Sample) -> None:
        assert sample.missing is not None
        self.sample, self._missing = sample, sample.missing
        self._seen = 1 - self._missing.mean(axis=0)
        self._observed_variance = sample.variance / self._seen
        variances = self._observed_variance
        noise = variances if sample.mask.is_diagonal else np.diag(variances)
        self._models: list[_Model] = []
        n_points = sample.n_points
        self._fits = [self._converge(_Model(np.zeros(n_points), np.zeros((n_points, 0)), noise))]

    def completed(self, rank: int) -> Sample:
        self[rank]
        return self._expect(self._models[rank])

    def _next_fit(self, last: RankFit) -> RankFit:
        model = self._models[last.rank]
        residual = residual_matrix(self._expect(model), last.factor)
        direction = leading_directions(residual)[:, 0]
        # Only pairs of cells that were both seen show the missed component.
        variance = abs(direction @ residual @ direction) / self._seen.mean() ** 2
        factor = np.column_stack([model.factor, direction * np.sqrt(variance)])
        return self._converge(model._replace(factor=factor))

    def _expect(self, model: _Model) -> Sample:
        """The E step."""
        sample, weights = self.sample, self.sample.curve_weights
        fitted = np.vecdot(model.factor, model.factor) / self._observed_variance
        factor = model.factor / np.sqrt(np.maximum(fitted / _VARIANCE_CAP, 1))[:, None]
        centred = sample.values - np.outer(weights, model.shift)
        values, hidden = expect(centred, self._missing, factor, model.noise)
        shift = weights @ values / (weights @ weights)
        values -= np.outer(weights, shift)
        rows = hidden.reshape(-1, sample.n_points)
        covariance = (values.T @ values + rows.T @ rows) / sample.n_curves
        if model.noise.ndim == 1:
            covariance += np.diag((1 - self._seen) * model.noise)
        return sample.completed(values, model.shift + shift, hidden, covariance)

    def _step(self, model: _Model) -> tuple[_Model, float]:
        """Return the model after one step of EM, and how far that is from the tolerance."""
        full = self._expect(model)
        rows, misfit, _ = improve(full, model.factor.T[None], 1e-7, _M_STEPS)
        factor = rows[0].T
        shift = (full.mean - self.sample.mean) / full.units
        moved = full.mask.blank(factor @ factor.T - model.factor @ model.factor.T)
        noise = usable_noise(full, factor)
        change = np.vdot(moved, moved) + ((noise - model.noise) ** 2).sum()
        allowed = _TOLERANCE**2 * misfit[0] + 1e4 * rounding_floor(full.variance)
        return _Model(shift, factor, noise), float(change / allowed)

    def _converge(self, model: _Model) -> RankFit:
        reach = 2.0
        once, distance = self._step(model)
        for _ in range(_MAX_CYCLES):
            if distance <= 1:
                break
            twice, plain = self._step(once)
            leap, length = _extrapolate(model, once, twice, reach)
            settled = self._step(leap)[0]
            after, distance = self._step(settled)
            if distance <= 4 * plain:
                model, once, reach = settled, after, max(reach, 2 * length)
            else:
                model, (once, distance), reach = twice, self._step(twice), max(2.0, length / 4)
        self._models.append(once)
        full = self._expect(once)
        rows = improve(full, once.factor.T[None], 1e-7, 5 * _M_STEPS)[0][0]
        return describe(full, rows, converged=distance <= 25)


def _extrapolate(start: _Model, once: _Model, twice: _Model, reach: float) -> tuple[_Model, float]:
    """Return where two steps are heading, and the step length, which is at most ``reach``."""
    slopes = [b - a for a, b in zip(start, once, strict=True)]
    bends = [c - 2 * b + a for a, b, c in zip(start, once, twice, strict=True)]
    slope, bend = (np.sqrt(sum(np.vdot(x, x) for x in parts)) for parts in (slopes, bends))
    length = float(np.clip(slope / max(bend, 1e-300), 1, reach))
    leap = _Model(
        *(a + 2 * length * r + length**2 * v for a, r, v in zip(start, slopes, bends, strict=True))
    )
    # The noise must stay positive definite.
    if leap.noise.ndim == 1:
        return leap._replace(noise=np.maximum(leap.noise, twice.noise / 4)), length
    positive = np.linalg.eigvalsh(leap.noise - twice.noise / 4)[0] > 0
    return leap if positive else leap._replace(noise=twice.noise), length


def fit_path(sample: Sample) -> FitPath:
    """Return the fits of each rank to a sample, with or without gaps."""
    return FitPath(sample) if sample.missing is None else GappyPath(sample)
