"""The paper's re-ranking bootstrap, corrected to hold its level.

A replicate curve is C (f* + (I - R)^½ g) + D^½ e, with f* a resampled factor score, R
the scores' covariance, and g and e standard normal. Only the replicate's covariance is
needed, and given the scores its Gaussian part is Wishart, so the n curves are never formed.
"""

import numpy as np

from .._fit import Solutions
from .._support.draws import gaussian_root
from .._support.types import Floats
from .base import Bootstrap, Evidence, Hypothesis, Runner, compare, ratio, sum_of_pairs


def calibrate(hypothesis: Hypothesis, run: Runner) -> Evidence:
    """Compare T / sum(D0_i D0_j) with its values in re-ranked replicates."""
    return compare(RerankingBootstrap(hypothesis), run)


class RerankingBootstrap(Bootstrap):
    """Resampled factor scores plus Gaussian noise."""

    def __init__(self, hypothesis: Hypothesis) -> None:
        super().__init__(hypothesis)
        sample, fit = hypothesis.sample, hypothesis.fit
        scores = sample.scores(fit.factor)
        variances, axes = np.linalg.eigh(scores.T @ scores / sample.n_curves)
        # Scores with variance above one are scaled down to it, and get nothing added.
        self._scores = scores @ (axes / np.sqrt(np.maximum(variances, 1))) @ axes.T
        self._top_up = (axes * np.sqrt(np.maximum(1 - variances, 0))) @ axes.T
        self.noise = hypothesis.noise
        self.observed_pivot = float(self._pivot(np.array(fit.statistic), fit.noise))
        n_rows = min(sample.n_curves, sample.n_points + fit.rank)
        self.numbers_per_replicate = max(n_rows * sample.n_points, scores.size)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        n, rank = self._scores.shape
        resampled = self._scores.take(rng.integers(n, size=(size, n)), axis=0)
        total = np.ones(n) @ resampled
        scatter = resampled.mT @ resampled - total[:, :, None] * total[:, None] / n

        scores = gaussian_root(rng, size, n - 1, rank, rank) @ self._top_up
        scores[:, :rank] += _triangular_root(scatter)

        roots = gaussian_root(rng, size, n - 1, rank, len(self.noise))
        roots *= np.sqrt(self.noise / n)
        roots[:, :rank] += _triangular_root(scores.mT @ scores / n) @ self.hypothesis.fit.factor.T
        return roots

    def pivots(self, roots: Floats, solutions: Solutions) -> Floats:
        return self._pivot(solutions.misfit, solutions.noise)

    def _pivot(self, statistic: Floats, noise: Floats) -> Floats:
        return ratio(statistic, sum_of_pairs(self.hypothesis.pooled(noise)))


def _triangular_root(scatter: Floats) -> Floats:
    """Return T with T'T = scatter, for scores of unit size that may be collinear."""
    return np.asarray(np.linalg.cholesky(scatter + 1e-9 * np.eye(scatter.shape[1]))).mT
