"""The multiplier test, which is ours: flip the sign of each curve's whole contribution.

Under the hypothesis the contributions have mean zero, so random signs s_k s_l give the law of
the terms between curves. That holds whatever the size and law of each curve's noise, and no
replicate is fitted.
"""

import numpy as np

from .._support.draws import signs
from .._support.types import Floats
from .base import Evidence, Hypothesis, Replicates, Resampler, Runner, compare
from .contributions import Contributions


def calibrate(hypothesis: Hypothesis, run: Runner) -> Evidence:
    """Compare S, the misfit between curves, with s'As for random signs s."""
    return compare(SignFlips(hypothesis, Contributions(hypothesis.sample, hypothesis.fit)), run)


class SignFlips(Resampler):
    """The pivot is S over the replicates' standard deviation, (2 Σ A_kl²)^½."""

    def __init__(self, hypothesis: Hypothesis, contributions: Contributions) -> None:
        self.hypothesis, self.noise = hypothesis, hypothesis.noise
        statistic, matrix = contributions.pair_sums
        deviation = float(np.sqrt(2 * np.vdot(matrix, matrix)))
        # An exact fit leaves only rounding error, which is no evidence.
        unit = 1 / deviation if deviation and hypothesis.fit.statistic else 0.0
        self.observed_pivot = statistic * unit
        self._matrix = (matrix * unit).astype(np.float32)
        self._misfit_per_pivot = deviation / hypothesis.sample.n_curves**2
        self.numbers_per_replicate = len(matrix)

    def replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        return self.flipped(signs(rng, (size, len(self._matrix)), np.float32))

    def flipped(self, flips: Floats) -> Replicates:
        """Return the replicates for rows of signs. T* is T with S replaced by s'As."""
        pivots = np.vecdot(flips @ self._matrix, flips).astype(float)
        change = (pivots - self.observed_pivot) * self._misfit_per_pivot
        return Replicates(self.hypothesis.fit.statistic + change, pivots, np.ones(len(flips), bool))
