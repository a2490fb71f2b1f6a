"""Fits to curves with missing cells, by the EM algorithm of factor analysis.

Pairwise covariances would let the signal's sampling error swamp the noise. So each rank is fitted
to the covariance that it expects, given the observed cells. The E step computes that covariance,
and the M step is the masked fit to it. Plain EM crawls when most cells are missing, so its steps
are lengthened, and then combined by Anderson's acceleration.
"""

import numpy as np

from .._support.types import Floats
from .conditional import expect, expect_in_total, is_positive, usable_noise
from .covariances import CovarianceStack, DenseStack, from_roots, rounding_floor
from .gap_starts import FactorModel, likeliest_start
from .mask import Mask
from .overlap import Pattern, has_pattern
from .path import FitPath, RankFit, describe, improve
from .residual import Residual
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


class GappyPath(FitPath):
    """``path[q]`` is the rank-q fit to ``path.completed(q)``, which differs from rank to rank.

    Filled cells agree with the fit, so these misfits understate those of complete curves.
    """

    def __init__(self, sample: Sample) -> None:
        assert sample.missing is not None
        self.sample, self._missing = sample, sample.missing
        self._patterned = has_pattern(self._missing)
        self._seen = 1 - self._missing.mean(axis=0)
        self._observed_variance = sample.variance / self._seen
        variances = self._observed_variance
        noise = variances if sample.mask.is_diagonal else np.diag(variances)
        self._models: list[FactorModel] = []
        self._latest: dict[int, Sample] = {}
        shift, factor = np.zeros_like(sample.coefficients), np.zeros((sample.n_points, 0))
        self._fits = [self._converge(FactorModel(shift, factor, noise))]

    def completed(self, rank: int) -> Sample:
        """Return the sample as ``path[rank]`` fills it. Each is large, so only the last is kept."""
        if rank not in self._latest:
            self._latest.clear()
            self._latest[rank] = self._complete(rank)
        return self._latest[rank]

    def _complete(self, rank: int) -> Sample:
        self[rank]
        model = self._models[rank]
        full = self._expect(model, by_curve=True)
        if self._patterned:
            factor, noise = self._capped(model.factor), model.noise
            covariance = factor @ factor.T + (np.diag(noise) if noise.ndim == 1 else noise)
            full.pattern = Pattern(self._missing, covariance, rank)
        return full

    def visibility(self, rank: int) -> float:
        """Return the share of a real misfit that shows once the gaps are filled to suit the fit.

        Each leading direction of the residual is treated as a curve, given every curve's gaps,
        and filled in. What is left of its covariance outside the mask is compared with the whole.
        The residual's own chance favours the grid points that are seen most, so that is undone.
        """
        fit, model, mask = self[rank], self._models[rank], self.sample.mask
        residual = Residual(self.completed(rank), fit.factor)
        sizes, shares = [], []
        directions = residual.leading(fit.statistic)[1][:_DIRECTIONS] / np.sqrt(self._seen)
        for direction in directions / np.linalg.norm(directions, axis=1, keepdims=True):
            copies = np.broadcast_to(direction, self._missing.shape)
            left = expect(copies, self._missing, self._capped(model.factor), model.noise)[0]
            left -= left @ fit.basis @ fit.basis.T
            # For the direction v and what is left of it, w, this is <ww', vv'> outside the mask.
            inside = mask.products(direction, direction)
            shown = np.mean((left @ direction) ** 2 - mask.products(left, left) @ inside)
            sizes.append((residual.times(direction[None])[0] @ direction) ** 2 + 1e-300)
            shares.append(np.clip(shown / max(1 - inside @ inside, 1e-300), 1e-4, 1))
        return float(1 / np.average(np.power(shares, -2), weights=sizes))

    def _next_fit(self, last: RankFit, draft: bool = False) -> RankFit:
        """Run EM from the last fit plus its residual's leading direction, or a likelier start.

        There are no drafts: the gaps are filled to suit the fit, so a rough one would mislead.
        """
        model = self._models[last.rank]
        values, directions = Residual(self.completed(last.rank), last.factor).leading(
            last.statistic
        )
        self._latest.clear()
        # Only pairs of cells that were both seen show the missed component.
        variance = abs(values[0]) / self._seen.mean() ** 2
        factor = np.column_stack([model.factor, directions[0] * np.sqrt(variance)])
        if not self._patterned:
            return self._converge(model._replace(factor=factor))
        start = likeliest_start(self.sample.values, self._missing, self.sample.mask, factor)
        noise = start.noise if model.noise.ndim == 1 else np.diag(start.noise)
        shift = np.vstack([start.shift, np.zeros_like(model.shift[1:])])
        return self._converge(FactorModel(shift, start.factor, noise))

    def _capped(self, factor: Floats) -> Floats:
        """Return the factor with any row shortened whose variance has run away."""
        fitted = np.vecdot(factor, factor) / self._observed_variance
        return factor / np.sqrt(np.maximum(fitted / _VARIANCE_CAP, 1))[:, None]

    def _expect(self, model: FactorModel, by_curve: bool = False) -> Sample:
        """Return the sample with its gaps filled, and K = E[W'W / n | observed cells].

        A test also needs each curve's own conditional covariance, which ``by_curve`` asks for.
        """
        sample, n, roots = self.sample, self.sample.n_curves, None
        centred = sample.values - sample.design.fitted(model.shift)
        given = centred, self._missing, self._capped(model.factor), model.noise
        covariance: CovarianceStack
        if model.noise.ndim == 1:
            values, roots = expect(*given)
            values, shift = sample.design.regress(values)
            rows = np.concatenate([values, roots.rows])
            rows /= np.sqrt(n)
            covariance = from_roots(rows[None], (1 - self._seen) * model.noise)
        else:
            values, spread = expect_in_total(*given)
            values, shift = sample.design.regress(values)
            covariance = DenseStack((values.T @ values + spread)[None] / n)
            roots = expect(*given)[1] if by_curve else None
        return sample.completed(values, model.shift + shift, roots, covariance)

    def _step(self, model: FactorModel) -> tuple[FactorModel, float]:
        """Return the model after one step of EM, and how far that is from the tolerance."""
        full = self._expect(model)
        rows, misfit, _ = improve(full, model.factor.T[None], 1e-7, _M_STEPS)
        factor = rows[0].T
        shift = (full.coefficients - self.sample.coefficients) / full.units
        noise = usable_noise(full, factor)
        change = _distance(full.mask, factor, model.factor) + ((noise - model.noise) ** 2).sum()
        allowed = _TOLERANCE**2 * misfit[0] + 1e4 * rounding_floor(full.variance)
        return FactorModel(shift, factor, noise), float(change / allowed)

    def _stretched(self, model: FactorModel, stepped: FactorModel) -> FactorModel:
        """Return EM's step, with each grid point's part divided by the share of curves seen there.

        A change within the components' span shows in every curve, and is left as it is.
        """
        basis, extra = np.linalg.qr(model.factor)[0], 1 / self._seen - 1
        step = np.column_stack([(stepped.shift - model.shift).T, stepped.factor - model.factor])
        more = extra[:, None] * (step - basis @ (basis.T @ step))
        step += more - basis @ (basis.T @ more)
        noise = stepped.noise - model.noise
        if noise.ndim == 1:
            noise = noise / self._seen
        shift, factor = np.split(step, [len(model.shift)], axis=1)
        return FactorModel(shift.T, factor, noise)

    def _converge(self, model: FactorModel) -> RankFit:
        """Run accelerated EM from a model. Keep the model where it ends, and return its fit."""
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


def _distance(mask: Mask, new: Floats, old: Floats) -> float:
    """Return |CC' - BB'|² outside the mask, for two factors of shape (L, q).

    The difference is SE' + ES', with S = (C + B) / 2 and E = C - B, so nothing large cancels.
    """
    middle, step = (new + old).T / 2, (new - old).T
    cross, inside = middle @ step.T, 2 * mask.products(middle, step).sum(axis=0)
    whole = np.vdot(middle @ middle.T, step @ step.T) + np.vdot(cross, cross.T)
    return float(2 * whole - inside @ inside)


def _flat(model: FactorModel) -> Floats:
    return np.concatenate([part.ravel() for part in model])


def _shaped(flat: Floats, like: FactorModel) -> FactorModel:
    """Return a vector as a model, whose noise is no less than a quarter of ``like``'s."""
    ends = np.cumsum([part.size for part in like])[:-1]
    model = FactorModel(
        *(x.reshape(y.shape) for x, y in zip(np.split(flat, ends), like, strict=True))
    )
    if model.noise.ndim == 1:
        return model._replace(noise=np.maximum(model.noise, like.noise / 4))
    return model if is_positive(model.noise - like.noise / 4) else model._replace(noise=like.noise)


def _mixed(history: list[tuple[Floats, Floats]]) -> Floats:
    """Step on from that mixture of the recent points whose mixed step is shortest."""
    points, steps = map(np.array, zip(*history, strict=True))
    shares = np.linalg.lstsq((steps[:-1] - steps[-1]).T, -steps[-1], rcond=1e-8)[0]
    ends = points + steps
    return ends[-1] + shares @ (ends[:-1] - ends[-1])


def fit_path(sample: Sample) -> FitPath:
    """Return the fits of each rank to a sample, with or without gaps."""
    return FitPath(sample) if sample.missing is None else GappyPath(sample)
