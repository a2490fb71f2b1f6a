"""The bootstrap as the preprint prints it. It rejects true ranks too often.

The noise comes from a fit of a higher rank M, which has absorbed some of it, so the
replicates are quieter than the data and their statistics too small.
"""

import numpy as np

from .._fit import FitPath, Solutions
from .._support.types import Floats
from .base import Bootstrap, Evidence, Hypothesis, Runner, compare


def calibrate(hypothesis: Hypothesis, run: Runner) -> Evidence:
    """Compare plain T with its values in the printed bootstrap's replicates."""
    return compare(PrintedBootstrap(hypothesis), run)


def choose_noise_rank(path: FitPath, rank: int, max_rank: int) -> int:
    """Return M: the first m >= q with T_m <= (log n / n) T_0, or else ``max_rank``.

    This is the threshold in the paper's proof. The one in its list of steps depends on the units.
    """
    n = path.sample.n_curves
    threshold = np.log(n) / n * path[0].statistic
    return next((m for m in range(rank, max_rank) if path[m].statistic <= threshold), max_rank)


class PrintedBootstrap(Bootstrap):
    """Resampled best linear predictors plus Gaussian vectors of covariance D + A.

    The predictors are W K⁺ CC', of shape (n, L), and A is CC' less their covariance. Negative
    eigenvalues of D + A are set to zero.
    """

    def __init__(self, hypothesis: Hypothesis) -> None:
        super().__init__(hypothesis)
        sample, factor = hypothesis.sample, hypothesis.fit.factor
        self._predicted = sample.scores(factor) @ factor.T
        self.noise = hypothesis.pooled(hypothesis.noise_fit.noise)
        explained = self._predicted.T @ self._predicted / sample.n_curves
        variances, axes = np.linalg.eigh(np.diag(self.noise) + factor @ factor.T - explained)
        self._root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
        self.observed_pivot = hypothesis.fit.statistic
        self.numbers_per_replicate = sample.values.size

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        n, n_points = self._predicted.shape
        curves = rng.standard_normal((size, n, n_points)) @ self._root
        curves += self._predicted[rng.integers(n, size=(size, n))]
        design = self.hypothesis.sample.design
        roots: Floats = design.regress(curves)[0] / np.sqrt(n)
        return roots

    def pivots(self, roots: Floats, solutions: Solutions) -> Floats:
        return solutions.misfit
