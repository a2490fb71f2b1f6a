"""The multiplier test, which is ours: flip the sign of each curve's whole contribution.

If the rank is right, the terms G_kl between independent curves have mean zero and are uncorrelated.
Multiplying them by random signs s_k s_l keeps both properties, and so the variance of their sum.
In a large sample the two sums have nearly the same distribution, whatever the size and distribution
of each curve's noise. No replicate is fitted. ``contributions.py`` defines G, S and A.
"""

import numpy as np

from .._support.draws import signs
from .._support.types import Floats
from .base import Evidence, Hypothesis, Replicates, Resampler, Runner, compare
from .contributions import Contributions, PairSums
from .dependence import pair_sums


def calibrate(hypothesis: Hypothesis, run: Runner) -> Evidence:
    """Compare S, the misfit between curves, with s'As for random signs s."""
    # For independent curves, this is ``contributions.independent_sums``.
    sums = pair_sums(Contributions(hypothesis.sample, hypothesis.fit))
    return compare(SignFlips(hypothesis, sums), run)


class SignFlips(Resampler):
    """Replicates s'As. The pivot is S over their standard deviation, which is (2 Σ A_kl²)^½."""

    def __init__(self, hypothesis: Hypothesis, sums: PairSums) -> None:
        self.hypothesis, self.noise = hypothesis, hypothesis.noise
        statistic, matrix = sums.statistic, sums.matrix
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
        """Return the replicates for signs of shape (size, blocks).

        Only the pivots decide the test. For plots, T* is T with its part S / n² replaced by
        s'As / n².
        """
        pivots = np.vecdot(flips @ self._matrix, flips).astype(float)
        change = (pivots - self.observed_pivot) * self._misfit_per_pivot
        return Replicates(self.hypothesis.fit.statistic + change, pivots, np.ones(len(flips), bool))
