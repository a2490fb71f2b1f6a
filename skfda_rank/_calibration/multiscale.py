"""The multiscale test, which is ours: look for a missed component where smooth ones lie.

T spreads its attention over L²/2 entries, but a missed component is usually smooth. So also
view each curve's contribution from a few smooth directions V, as Y_k = V' P(e_k e_k') V. A
missed component gives Σ Y_k a large eigenvalue. One set of random signs gives the joint
distribution of that eigenvalue at each scale and of the multiplier's statistic, and so the
distribution of the least of their p-values.

The eigenvalue is the largest in absolute value. Σ Y_k is a little skewed and its flips are not:
that lifts both ends of the spectrum, and cancels only if both count.
"""

import numpy as np
from scipy.stats import rankdata

from .._fit import Residual
from .._support.draws import signs
from .._support.types import Floats
from .base import Evidence, Hypothesis, Replicates, Runner, Scales
from .contributions import Contributions
from .dependence import pair_sums
from .multiplier import SignFlips

# The number of smooth directions, for each coordinate, at the coarse and the fine scale.
SCALES = {"coarse": 3, "fine": 9}
SCALE_NAMES = (*SCALES, "all")
# In more directions than this, the skewness of Σ Y_k shows, and a true rank is rejected too often.
_MOST_DIRECTIONS = 18
# A coarser scale is reported if it shows this share of the variance that the best one shows.
_MOST = 0.8


def calibrate(hypothesis: Hypothesis, run: Runner) -> Evidence:
    """Compare the least of the scales' p-values with its values under sign flips."""
    flips = ScaleFlips(hypothesis, Contributions(hypothesis.sample, hypothesis.fit))
    replicates = run(flips)
    # The data are the first row. Treating all rows alike keeps the p-value exact.
    pivots = np.vstack([flips.observed, replicates.pivot])
    pvalues = rankdata(-pivots, "max", axis=0) / len(pivots)
    overall = _combine(pvalues, pivots).max(axis=1)
    return Evidence(
        pvalue=float((overall >= overall[0]).mean()),
        noise=flips.noise,
        pivot=float(overall[0]),
        replicates=replicates._replace(pivot=overall[1:]),
        scales=_strongest(pvalues[0], flips),
    )


def _strongest(pvalues: Floats, flips: "ScaleFlips") -> Scales:
    """Of the scales with the least p-value, take the coarsest that shows most of the component."""
    tied = np.flatnonzero(pvalues == pvalues.min()).tolist()
    components = np.array([flips.missed_component(scale) for scale in tied])
    variances = np.vecdot(components, components)
    first = int((variances >= _MOST * variances.max()).argmax())
    return Scales(pvalues, tied[first], components[first])


def _combine(pvalues: Floats, pivots: Floats) -> Floats:
    """Return -log10 p for p-values and pivots of shape (1 + B, scales), with no two equal.

    Each scale gives some row the least possible p-value, and rows that are level with the data
    count against rejection, which would make the test cautious. So each p-value is moved, by
    under half a step, according to how far out its pivot lies.
    """
    spread = pivots.std(axis=0)
    standard = (pivots - pivots.mean(axis=0)) / np.where(spread > 0, spread, 1)
    return -np.log10(pvalues - np.arctan(standard) / (np.pi * len(pivots)))


class ScaleFlips(SignFlips):
    """The multiplier's sign flips, with a column of pivots for each scale.

    At a smooth scale the data's pivot is the largest absolute eigenvalue of Σ Y_k, and a
    replicate's is that of Σ s_k Y_k, with each Y_k scaled up for what the fit took from it.
    """

    def __init__(self, hypothesis: Hypothesis, contributions: Contributions) -> None:
        sums = pair_sums(contributions)
        super().__init__(hypothesis, sums)
        self._directions = smooth_directions(hypothesis, contributions)
        self._sums, self._terms = [], []
        for directions in self._directions:
            views = contributions.seen_from(directions) * (hypothesis.fit.statistic > 0)
            self._sums.append(views.sum(axis=0))
            self._terms.append(contributions.by_block(views * sums.scales[:, None, None]))
        self.observed = np.r_[[_largest(total) for total in self._sums], self.observed_pivot]

    def replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        flips = signs(rng, (size, self.numbers_per_replicate), np.float32)
        whole = self.flipped(flips)
        smooth = [_largest(np.tensordot(flips, terms, 1)) for terms in self._terms]
        return whole._replace(pivot=np.column_stack([*smooth, whole.pivot]))

    def missed_component(self, scale: int) -> Floats:
        """Return the residual's leading direction at one scale, in the units of the factor."""
        sample, fit = self.hypothesis.sample, self.hypothesis.fit
        if scale < len(self._sums):
            directions, residual = self._directions[scale], self._sums[scale] / sample.n_curves
        else:
            variances, directions = Residual(sample, fit.factor).leading(fit.statistic)
            residual = np.diag(variances)
        values, vectors = np.linalg.eigh(residual)
        component = vectors[:, -1] @ directions * np.sqrt(max(values[-1], 0))
        return component * np.sign(component[np.abs(component).argmax()])


def _largest(matrices: Floats) -> Floats:
    """Return the largest absolute eigenvalue of each symmetric matrix in a stack."""
    return np.asarray(np.abs(np.linalg.eigvalsh(matrices)).max(axis=-1))


def smooth_directions(hypothesis: Hypothesis, contributions: Contributions) -> list[Floats]:
    """Return for each scale V', (m, L): the m smoothest directions that the fit leaves free.

    They are the leading singular vectors of Q times the first q + m cosines. A short grid has
    room for fewer than m. Curves with many coordinates share a fixed number among them.
    """
    sample, rank = hypothesis.sample, hypothesis.fit.rank
    coordinate = np.unique(sample.mask.coordinate, return_inverse=True)[1]
    n_coordinates, room = coordinate.max() + 1, max((sample.n_points - rank) // 2, 1)
    grid = sample.mask.positions.astype(float) if hypothesis.grid is None else hypothesis.grid
    # Each cosine once for each coordinate, weighted as the curves are.
    slots = (coordinate == np.arange(n_coordinates)[:, None]) * sample.weights
    slots /= slots.max(axis=1, keepdims=True)
    waves = (_cosines(grid, rank + max(SCALES.values()))[:, None] * slots).reshape(-1, len(grid))
    found = []
    for size in SCALES.values():
        size = min(size * n_coordinates, _MOST_DIRECTIONS, room)
        span = np.linalg.qr(waves[: rank + size].T)[0]
        found.append(np.linalg.svd(contributions.project(span.T), full_matrices=False)[2][:size])
    return found


def _cosines(grid: Floats, count: int) -> Floats:
    """Return the ``count`` cosines of lowest frequency, (count, L), on grid points (L, axes).

    On a surface, each is a product of one cosine along each axis.
    """
    axes = [axis for axis in grid.T if np.ptp(axis)]
    sizes = [len(np.unique(axis)) for axis in axes]
    orders = np.indices([min(count, size) for size in sizes]).reshape(len(axes), -1)
    orders = orders[:, np.argsort((orders**2).sum(axis=0), kind="stable")[:count]]
    waves = np.ones((orders.shape[1], len(grid)))
    for axis, size, order in zip(axes, sizes, orders, strict=True):
        place = ((axis - axis.min()) / np.ptp(axis) * (size - 1) + 0.5) / size
        waves *= np.cos(np.pi * np.outer(order, place))
    return waves
