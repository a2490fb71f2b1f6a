"""The share of the noise-free variance that the first components carry. This method is ours.

Let S_k be curve k's second moment less its part in the noise (see ``noise.py``), with the grid
points weighted as in an integral. The mean of the S_k estimates the noise-free covariance. With
v_j its eigenvectors, the share of the first q components is a ratio of two means over the curves,

    mean of Σ_{j≤q} v_j'S_k v_j    over    mean of tr S_k,                              (1)

and the delta method gives its standard error. Eigenvectors from the same curves make (1) too
high, by about c / n for some c. Those from the other four of five folds make it too low, by about
c / (0.8 n). The estimate weights the two as 5 to 4, so that these biases cancel.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.optimize import isotonic_regression
from scipy.special import stdtrit

from .._support.types import Floats
from .noise import NoiseParts

_N_FOLDS = 5
NO_SIGNAL = (
    "No signal can be told from the noise, so there is no noise-free variance to share out. Either "
    "the curves differ only by noise, or there are too few of them: at least 7 are needed, and a "
    "weak signal needs dozens."
)


class Needed(NamedTuple):
    """The number of components that carry a share, and its limits. -1 means "more than these"."""

    estimate: int
    fewest: int
    most: int


class Shares(NamedTuple):
    """For components 1, 2, ..., the noise-free eigenvalue, and the cumulative share with limits."""

    eigenvalue: Floats
    share: Floats
    lower: Floats
    upper: Floats

    def needed(self, target: float, rank: int) -> Needed:
        """Return how many of the first ``rank`` components carry this share.

        If their estimate falls short but their upper limit does not, the data show no need of
        more, and the answer is ``rank``.
        """

        def first(shares: Floats, otherwise: int) -> int:
            reached = np.flatnonzero(shares[:rank] >= target)
            return int(reached[0]) + 1 if len(reached) else otherwise

        fewest = first(self.upper, rank + 1)
        estimate = first(self.share, rank if fewest <= rank else -1)
        return Needed(estimate, fewest, first(self.lower, -1))


def variance_shares(
    parts: NoiseParts, weights: Floats, count: int, confidence: float
) -> Shares | None:
    """Return the shares of the first ``count`` components, or None if no variance is left.

    ``weights`` are the L grid points' weights in an integral.
    """
    sample, design = parts.full.sample, parts.full.design
    scales = sample.units * np.sqrt(weights)
    moments = _Moments(parts, scales / scales.max())
    totals, everyone = moments.traces(), np.arange(sample.n_curves)
    if not totals.mean() > 0:
        return None

    in_sample = moments.along(moments.axes(everyone, count), everyone)
    held_out = np.empty_like(in_sample)
    for training, rows in design.folds(_N_FOLDS):
        held_out[rows] = moments.along(moments.axes(training, count), rows)
    terms = (_N_FOLDS * in_sample + (_N_FOLDS - 1) * held_out) / (2 * _N_FOLDS - 1) / totals.mean()

    # Eigenvalues fall, are not negative, and add up to no more than the total.
    each = np.maximum(isotonic_regression(terms.mean(axis=0), increasing=False).x, 0)
    share, ratio = np.minimum(each.cumsum(), 1), terms.mean(axis=0).cumsum()
    variance, dof = design.variance_of_mean(
        terms.cumsum(1) - np.outer(totals / totals.mean(), ratio)
    )
    variance += (share * (parts.doubt @ (scales / scales.max()) ** 2) / totals.mean()) ** 2
    # The terms are like products of two normal variables. With such tails, Satterthwaite's rule
    # leaves their variance a quarter of its degrees of freedom.
    margin = stdtrit(max(dof / 4, 2), (1 + confidence) / 2) * np.sqrt(variance)
    lower = np.minimum(np.maximum.accumulate(np.maximum(share - margin, 0)), share)
    upper = np.minimum(np.maximum.accumulate(share + margin), 1)
    total = totals.sum() / design.dof * scales.max() ** 2
    return Shares(np.diff(share, prepend=0) * total, share, lower, upper)


class _Moments:
    """The matrices S_k, with each grid point times its entry of ``scales``. None is formed."""

    def __init__(self, parts: NoiseParts, scales: Floats) -> None:
        self._mask, self._owner = parts.full.sample.mask, parts.full.rows.owner
        first, second, _ = self._mask.pairs
        self._rows = parts.full.rows.rows * scales
        self._noise = parts.entries * scales[first] * scales[second]
        noise = self._mask.matrix(self._noise.mean(axis=0))

        # On a long grid, the eigenvectors are sought among the combinations of the curves.
        if len(scales) > 2 * len(parts.entries):
            self._space = linalg.qr((parts.full.values * scales).T, mode="economic")[0]
            self._coordinates = self._rows @ self._space
            self._mean_noise = self._space.T @ (noise @ self._space)
        else:
            self._space = np.eye(len(scales))
            self._coordinates, self._mean_noise = self._rows, noise.toarray()

    def traces(self) -> Floats:
        """Return tr S_k, of shape (n,)."""
        first, second, _ = self._mask.pairs
        squares = np.bincount(self._owner, np.vecdot(self._rows, self._rows))
        return squares - self._noise @ (first == second)

    def axes(self, curves: np.ndarray, count: int) -> Floats:
        """Return the leading eigenvectors, (count, L), of some curves' noise-free covariance."""
        rows = self._coordinates[np.isin(self._owner, curves)]
        covariance, size = rows.T @ rows / len(curves) - self._mean_noise, rows.shape[1]
        vectors = linalg.eigh(covariance, subset_by_index=(size - count, size - 1))[1]
        return (self._space @ vectors[:, ::-1]).T

    def along(self, axes: Floats, curves: np.ndarray) -> Floats:
        """Return v'S_k v for each of some curves, in rising order, and each row v of ``axes``."""
        chosen = np.isin(self._owner, curves)
        starts = np.searchsorted(self._owner[chosen], curves)
        squares = np.add.reduceat((self._rows[chosen] @ axes.T) ** 2, starts)
        return squares - self._noise[curves] @ self._mask.products(axes, axes).T
