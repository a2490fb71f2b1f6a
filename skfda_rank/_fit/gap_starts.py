"""A start for EM when the gaps have a pattern, so that distant points are seldom seen together.

The factor must then be pieced together from overlapping parts, and a part can be turned against
its neighbour at little cost. The fit has many local minima, and EM stays in the one where it
starts. So several starts are tried, and the Gaussian likelihood of the observed cells judges them.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from .._support.types import Bools, Floats
from .conditional import score_roots
from .mask import Mask
from .overlap import pair_counts

_N_PAIRWISE, _N_SWEEPS = 16, 40
# The steps of each round, and the starts that it keeps. A start's own likelihood says little of
# where it leads, but a few steps say much.
_ROUNDS = ((8, 2), (32, 1), (300, 1))


class FactorModel(NamedTuple):
    """A shift of the mean's coefficients (1 + p, L), the factor (L, q), and the noise.

    The noise is a vector of L variances if it is independent, and otherwise an L x L matrix.
    """

    shift: Floats
    factor: Floats
    noise: Floats


def likeliest_start(values: Floats, missing: Bools, mask: Mask, guess: Floats) -> FactorModel:
    """Return the likeliest model with independent noise that any of several starts leads to.

    The starts are the L x q factor ``guess``, the first q cosines, and many fits to the
    pairwise covariances. ``values`` are the n x L centred curves, with zeros in the gaps.
    """
    deviation = np.sqrt((values**2).sum(axis=0) / (~missing).sum(axis=0))
    standard, (n_points, rank) = values / deviation, guess.shape
    objective = _NegativeLogLikelihood(standard, missing)

    def packed(factor: Floats) -> Floats:
        noise = np.maximum(1 - np.vecdot(factor, factor), 0.1)
        return np.r_[np.zeros(n_points), factor.ravel(), np.log(noise)]

    def descend(start: Floats, steps: int) -> tuple[float, Floats]:
        options = {"maxiter": steps, "ftol": 1e-7}
        found = minimize(objective, start, jac=True, method="L-BFGS-B", options=options)
        return found.fun, found.x

    factors = [guess / deviation[:, None], _cosines(n_points, rank) / np.sqrt(rank)]
    points = [packed(one) for one in (*factors, *_pairwise_fits(standard, missing, mask, rank))]
    for steps, n_kept in _ROUNDS:
        ends = sorted((descend(point, steps) for point in points), key=lambda end: end[0])
        points = [point for _, point in ends[:n_kept]]
    shift, factor, noise = objective.unpacked(points[0])
    return FactorModel(shift * deviation, factor * deviation[:, None], noise * deviation**2)


class _NegativeLogLikelihood:
    """The objective and its gradient, as functions of the shift, C and the log noise variances.

    With V a curve's covariance on its observed cells y, and u = V⁻¹y, the log-likelihood has the
    gradient (uu' - V⁻¹) / 2 in V. Woodbury's identity reduces that to q x q matrices, which curves
    with the same gaps share.
    """

    def __init__(self, values: Floats, missing: Bools) -> None:
        self._values, self._seen = values, ~missing
        self._patterns, self._pattern_of, self._repeats = np.unique(
            missing, axis=0, return_inverse=True, return_counts=True
        )

    def unpacked(self, point: Floats) -> FactorModel:
        size = self._values.shape[1]
        noise = np.exp(np.clip(point[-size:], -12, 4))
        return FactorModel(point[None, :size], point[size:-size].reshape(size, -1), noise)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        shift, factor, noise = self.unpacked(point)
        counts, rank = self._seen.sum(axis=0), factor.shape[1]
        centred = (self._values - shift) * self._seen
        roots = score_roots(self._patterns, factor, noise)
        covariances = roots.mT @ roots
        scores = (covariances[self._pattern_of] @ (centred / noise @ factor)[..., None])[..., 0]
        u = (centred - scores @ factor.T) * self._seen / noise
        log_det = counts @ np.log(noise)
        log_det -= 2 * self._repeats @ np.log(roots.diagonal(0, 1, 2)).sum(axis=1)

        # Row j is c_j times the sum of the scores' covariances over the curves that have point j.
        summed = (~self._patterns.T * self._repeats) @ covariances.reshape(-1, rank**2)
        spread = (summed.reshape(-1, rank, rank) @ factor[..., None])[..., 0] / noise[:, None]
        by_noise = ((u**2).sum(axis=0) * noise - counts + np.vecdot(spread, factor)) / 2
        gradient = np.r_[u.sum(axis=0), (u.T @ scores - spread).ravel(), by_noise]
        return float(np.vdot(centred, u) + log_det) / 2, -gradient


def _cosines(n_points: int, count: int) -> Floats:
    return np.cos(np.pi * np.outer((np.arange(n_points) + 0.5) / n_points, np.arange(count)))


def _pairwise_fits(standard: Floats, missing: Bools, mask: Mask, rank: int) -> Floats:
    """Return factors of shape (starts, L, q) that fit the pairwise correlations outside the mask.

    Each pair counts by the number of curves that have it. The starts are random mixtures of the
    first q + 2 cosines. In each sweep, every row of a factor moves halfway to its least-squares
    fit given the other rows, and is then cut to a length of one at most.
    """
    counts, sums = mask.blank(pair_counts(missing)), mask.blank(standard.T @ standard)
    mixtures = np.random.default_rng(0).standard_normal((_N_PAIRWISE, rank + 2, rank))
    factors = _cosines(len(counts), rank + 2) @ mixtures
    ridge = 1e-3 * (counts.sum(axis=1) + 1)[:, None, None] * np.eye(rank)
    for _ in range(_N_SWEEPS):
        factors /= np.maximum(np.linalg.norm(factors, axis=2, keepdims=True), 1)
        squares = factors[..., None] * factors[..., None, :]
        grams = (counts @ squares.reshape(*factors.shape[:2], -1)).reshape(squares.shape) + ridge
        factors = (factors + np.linalg.solve(grams, (sums @ factors)[..., None])[..., 0]) / 2
    return factors
