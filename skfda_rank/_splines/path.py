"""The best fit of each rank: from several starts, and in a basis that is large enough."""

import numpy as np

from .._input.times import distinct_times
from .._support.types import Floats
from .basis import Basis
from .fit import Fit, maximise, smooth
from .likelihood import Bases, Likelihood, Observations, Parameters

# The sizes that n_basis="auto" tries, in turn.
BASIS_SIZES = (8, 12, 18, 27)
_NOISE_SPLINES = 6
# Starts are tried until this many have reached the best maximum so far, or all are used.
_AGREEING, _STARTS = 2, 8
# If nine curves in ten span less of the range than this, two starts often agree on a poor maximum.
_SHORT_SPAN, _AGREEING_IF_SHORT, _STARTS_IF_SHORT = 0.5, 5, 12
# Starts are followed only roughly, and maxima this close in log-likelihood count as the same.
_ROUGH_TOLERANCE, _SAME = 0.05, 1.0
# Noise whose variance changes by this factor may hide a component. This weight holds it constant.
_UNEVEN_NOISE, _RIGID = 10, 1e4
# Weights of the components' penalty: one that leaves only straight lines, and one that does not.
_STRAIGHTENING, _MODERATE = 1e3, 10.0


class SplinePath:
    """The fits of ranks 0, 1, 2, ..., each made when it is first asked for.

    Args:
        data: The curves.
        n_basis: The components' number of splines, or None to choose it for each rank.
        homoskedastic: Whether the noise variance is constant.
        seed: The seed of the random starts.
    """

    def __init__(
        self, data: Observations, n_basis: int | None, homoskedastic: bool, seed: int
    ) -> None:
        self.data, self.homoskedastic, self.seed = data, homoskedastic, seed
        self.distinct = distinct_times(data.times)[0]
        sizes = BASIS_SIZES if n_basis is None else (n_basis,)
        self.sizes = sorted({min(size, len(self.distinct)) for size in sizes})
        firsts = (data.counts.cumsum() - data.counts)[data.counts > 0]
        spans = np.maximum.reduceat(data.times, firsts) - np.minimum.reduceat(data.times, firsts)
        short = np.quantile(spans, 0.9) < _SHORT_SPAN * np.ptp(data.times)
        self._agreeing = _AGREEING_IF_SHORT if short else _AGREEING
        self._starts = _STARTS_IF_SHORT if short else _STARTS
        self._likelihoods: dict[int, Likelihood] = {}
        self._fits: list[Fit] = []

    def __getitem__(self, rank: int) -> Fit:
        while len(self._fits) <= rank:
            self._fits.append(self._next_fit())
        return self._fits[rank]

    def _next_fit(self) -> Fit:
        if not self._fits:
            return self._grown(smooth(self._without_components()))
        start = self._best_start(self._fits[-1])
        fit = self._grown(smooth(start))
        if fit.rank > 2 and fit.weights[-2] > _STRAIGHTENING:
            # Straight lines span only two components. So the new one has been smoothed away, and
            # the test would find it again, and count it twice.
            weights = np.array([*fit.weights[:-2], _MODERATE, fit.weights[-1]])
            return maximise(Fit(start.at, start.penalties, weights))
        if fit.at.noise.max() < _UNEVEN_NOISE * fit.at.noise.min():
            return fit
        other = smooth(self._from_constant_noise(fit))
        return self._grown(other) if self._bic(other) < self._bic(fit) - 2 else fit

    def _likelihood(self, size: int) -> Likelihood:
        if size not in self._likelihoods:
            # A misfitted mean would act as a component, so it has half as many splines again.
            richer = 3 * max(size, BASIS_SIZES[0]) // 2
            sizes = (richer, size, 1 if self.homoskedastic else _NOISE_SPLINES)
            bases = (Basis.at_quantiles(self.distinct, min(s, len(self.distinct))) for s in sizes)
            self._likelihoods[size] = Likelihood(self.data, Bases(*bases))
        return self._likelihoods[size]

    def _without_components(self) -> Fit:
        likelihood = self._likelihood(self.sizes[0])
        bases, design = likelihood.bases, likelihood.mean_design
        gram = design.T @ design + 1e-3 * np.eye(design.shape[1])
        mean = np.linalg.solve(gram, self.data.values @ design).astype(float)
        mean = mean.reshape(-1, bases.mean.size)
        start = Parameters(mean, np.zeros((0, self.sizes[0])), np.zeros(bases.noise.size))
        return Fit.start(likelihood, start)

    def _best_start(self, lower: Fit) -> Fit:
        """Return the best maximum found with one more component than ``lower`` has.

        The likelihood has local maxima, above all when each curve covers a short window: a
        component can then change sign where it should not, and a further one seems needed to
        mend that. The first start adds a component to ``lower``. The others are random
        mixtures of the first q + 2 cosines.
        """
        rank = lower.rank + 1
        roomy = next((size for size in self.sizes if size >= rank + 3), self.sizes[-1])
        lower = self._in_basis(lower, max(roomy, lower.bases.components.size))
        known, size = lower.at.parameters, lower.bases.components.size
        rng = np.random.default_rng([self.seed, rank])
        cosines = np.cos(np.pi * np.outer(np.arange(rank + 2), np.linspace(0, 1, size)))
        # The weight that suited the smoother components could flatten the new one.
        weights = lower.weights.copy()
        weights[-2:] = np.minimum(weights[-2:], 1) if lower.rank else 1

        def from_start(factor: Floats) -> Fit:
            start = Fit.start(lower.at.likelihood, known._replace(factor=factor), weights)
            return maximise(start, _ROUGH_TOLERANCE)

        fits = [from_start(np.vstack([known.factor, _steepest_component(lower)]))]
        while len(fits) < self._starts:
            values = np.array([fit.objective() for fit in fits])
            if (values > values.max() - _SAME).sum() >= self._agreeing:
                break
            mixture = rng.standard_normal((rank, rank + 2)) / np.sqrt(rank * (rank + 2))
            fits.append(from_start(mixture @ cosines))
        return max(fits, key=Fit.objective)

    def _from_constant_noise(self, fit: Fit) -> Fit:
        """Return a maximum that is reached in the next larger basis, with the noise held constant.

        A narrow component, which few curves meet twice, can pass for a rise in the noise. That is
        another local maximum, and is left once the components alone must explain the rise.
        """
        larger = (size for size in self.sizes if size > fit.bases.components.size)
        fit = self._in_basis(fit, next(larger, self.sizes[-1]))
        known = fit.at.parameters
        lowest = np.full_like(known.log_noise, np.log(np.quantile(fit.at.noise, 0.25)))
        weights = np.array([*fit.weights[:-2], min(fit.weights[-2], 1), _RIGID])
        start = Fit.start(fit.at.likelihood, known._replace(log_noise=lowest), weights)
        held = maximise(start, _ROUGH_TOLERANCE)
        return maximise(Fit(held.at, held.penalties, np.append(weights[:-1], 1)), _ROUGH_TOLERANCE)

    def _grown(self, fit: Fit) -> Fit:
        """Move to the next larger basis for as long as that lowers the BIC."""
        for size in self.sizes:
            if size > fit.bases.components.size:
                larger = smooth(self._in_basis(fit, size))
                if self._bic(larger) > self._bic(fit) - 2:
                    break
                fit = larger
        return fit

    def _bic(self, fit: Fit) -> float:
        return np.log(len(self.data.counts)) * fit.n_parameters - 2 * fit.at.log_likelihood

    def _in_basis(self, fit: Fit, size: int) -> Fit:
        """Return nearly the same functions, written with this many splines."""
        if size == fit.bases.components.size:
            return fit
        likelihood = self._likelihood(size)
        parts = zip(likelihood.bases, fit.bases, fit.at.parameters, strict=True)
        start = Parameters(*(new.approximate(old, part.T).T for new, old, part in parts))
        return Fit.start(likelihood, start, fit.weights)


def _steepest_component(fit: Fit) -> Floats:
    """Return the coefficients of a small component that would raise the likelihood quickly."""
    at, splines = fit.at, fit.at.likelihood.splines
    projected = at.likelihood.data.by_curve @ (at.solved_residuals[:, None] * splines)
    expected = splines.T @ (splines / at.noise[:, None])
    expected += 0.01 * np.trace(expected) / len(expected) * np.eye(len(expected))
    whitening = np.linalg.inv(np.linalg.cholesky(expected))
    excess = projected.T @ projected - splines.T @ at.solve(splines)
    direction = np.linalg.eigh(whitening @ excess @ whitening.T)[1][:, -1] @ whitening
    return direction * np.sqrt(len(projected))
