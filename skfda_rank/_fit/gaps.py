"""Fits to curves with missing cells: the EM of factor analysis, with the masked fit as M step.

Pairwise covariances would let the signal's sampling error swamp the noise. Each rank is
instead fitted to the covariance that it expects, given the observed cells. Plain EM crawls when
most cells are missing, so its steps are stretched, and then mixed by Anderson's method.
"""

from typing import NamedTuple

import numpy as np

from .._support.types import Floats
from .conditional import expect, usable_noise
from .covariances import rounding_floor
from .path import FitPath, RankFit, describe, improve, leading_directions, residual_matrix
from .sample import Sample

_MAX_STEPS = 200
_M_STEPS = 4
# Anderson's method mixes this many steps, and starts afresh from plain EM after a setback.
_MEMORY, _SETBACK = 25, 100
# EM has converged when a step moves the covariance by this share of the root of the misfit.
_TOLERANCE = 2e-3
# In a Heywood case a fitted variance runs away, and would take the filled cells with it.
_VARIANCE_CAP = 4
_DIRECTIONS = 3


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

    def visibility(self, rank: int) -> float:
        """Return the share of a real misfit that shows once the gaps are filled to suit the fit.

        Each leading direction of the residual is treated as a curve, given every curve's gaps,
        and filled in. What is left of its covariance outside the mask is compared with the whole.
        The residual's own chance favours the grid points that are seen most, so that is undone.
        """
        fit, model, mask = self[rank], self._models[rank], self.sample.mask
        residual = residual_matrix(self.completed(rank), fit.factor)
        sizes, shares = [], []
        directions = leading_directions(residual).T[:_DIRECTIONS] / np.sqrt(self._seen)
        for direction in directions / np.linalg.norm(directions, axis=1, keepdims=True):
            copies = np.broadcast_to(direction, self._missing.shape)
            left = expect(copies, self._missing, self._capped(model.factor), model.noise)[0]
            left -= left @ fit.basis @ fit.basis.T
            whole = mask.blank(np.outer(direction, direction))
            shown = np.vecdot(left @ whole, left).mean() / (np.vdot(whole, whole) + 1e-300)
            sizes.append((direction @ residual @ direction) ** 2 + 1e-300)
            shares.append(np.clip(shown, 1e-4, 1))
        return float(1 / np.average(np.power(shares, -2), weights=sizes))

    def _next_fit(self, last: RankFit) -> RankFit:
        model = self._models[last.rank]
        residual = residual_matrix(self._expect(model), last.factor)
        direction = leading_directions(residual)[:, 0]
        # Only pairs of cells that were both seen show the missed component.
        variance = abs(direction @ residual @ direction) / self._seen.mean() ** 2
        factor = np.column_stack([model.factor, direction * np.sqrt(variance)])
        return self._converge(model._replace(factor=factor))

    def _capped(self, factor: Floats) -> Floats:
        fitted = np.vecdot(factor, factor) / self._observed_variance
        return factor / np.sqrt(np.maximum(fitted / _VARIANCE_CAP, 1))[:, None]

    def _expect(self, model: _Model) -> Sample:
        """The E step."""
        sample, weights = self.sample, self.sample.curve_weights
        centred = sample.values - np.outer(weights, model.shift)
        values, hidden = expect(centred, self._missing, self._capped(model.factor), model.noise)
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

    def _stretched(self, model: _Model, stepped: _Model) -> _Model:
        """Return EM's step, with each grid point's part divided by the share of curves seen there.

        A change within the components' span shows in every curve, and is left as it is.
        """
        basis, extra = np.linalg.qr(model.factor)[0], 1 / self._seen - 1
        step = np.column_stack([stepped.shift - model.shift, stepped.factor - model.factor])
        more = extra[:, None] * (step - basis @ (basis.T @ step))
        step += more - basis @ (basis.T @ more)
        noise = stepped.noise - model.noise
        if noise.ndim == 1:
            noise = noise / self._seen
        return _Model(step[:, 0], step[:, 1:], noise)

    def _converge(self, model: _Model) -> RankFit:
        history: list[tuple[Floats, Floats]] = []
        best, least, plain, last = model, np.inf, model, np.inf
        for _ in range(_MAX_STEPS):
            stepped, distance = self._step(model)
            if distance < least:
                best, least = stepped, distance
            if distance <= 1:
                break
            if history and distance > _SETBACK * last:
                model, history = plain, []
                continue
            plain, last = stepped, distance
            history = [*history[-_MEMORY:], (_flat(model), _flat(self._stretched(model, stepped)))]
            model = _shaped(_mixed(history), stepped)
        self._models.append(best)
        full = self._expect(best)
        rows = improve(full, best.factor.T[None], 1e-7, 5 * _M_STEPS)[0][0]
        return describe(full, rows, converged=least <= 25)


def _flat(model: _Model) -> Floats:
    return np.concatenate([part.ravel() for part in model])


def _shaped(flat: Floats, like: _Model) -> _Model:
    """Return a vector as a model, whose noise is no less than a quarter of ``like``'s."""
    ends = np.cumsum([part.size for part in like])[:-1]
    model = _Model(*(x.reshape(y.shape) for x, y in zip(np.split(flat, ends), like, strict=True)))
    if model.noise.ndim == 1:
        return model._replace(noise=np.maximum(model.noise, like.noise / 4))
    positive = np.linalg.eigvalsh(model.noise - like.noise / 4)[0] > 0
    return model if positive else model._replace(noise=like.noise)


def _mixed(history: list[tuple[Floats, Floats]]) -> Floats:
    """Step on from that mixture of the recent points whose mixed step is shortest."""
    points, steps = map(np.array, zip(*history, strict=True))
    shares = np.linalg.lstsq((steps[:-1] - steps[-1]).T, -steps[-1], rcond=1e-8)[0]
    ends = points + steps
    return ends[-1] + shares @ (ends[:-1] - ends[-1])


def fit_path(sample: Sample) -> FitPath:
    """Return the fits of each rank to a sample, with or without gaps."""
    return FitPath(sample) if sample.missing is None else GappyPath(sample)
