"""Which pairs of grid points were observed together, and what that lets a fit determine."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import pdtr

from .._support.types import Bools, Floats, Ints
from .mask import Mask

# A pair is seldom seen if it comes under this share of what independent gaps would give.
_SELDOM = 0.25
# The gaps have a pattern if such pairs are this much more common than chance would make them.
_PATTERN = 0.02
# The overlap of a long grid is judged from this many of its points, evenly spread.
_ENOUGH_POINTS = 1000


class Pattern(NamedTuple):
    """Gaps with a pattern, (n, L), and the covariance and rank of the model that fills them."""

    missing: Bools
    covariance: Floats
    rank: int


def pair_counts(missing: Bools) -> Floats:
    """Return the L x L matrix of the numbers of curves that have both of two grid points."""
    seen = (~missing).astype(float)
    return seen.T @ seen


def _spread_points(n_points: int) -> Ints:
    return np.linspace(0, n_points - 1, min(n_points, _ENOUGH_POINTS)).round().astype(int)


def n_pairs_seen(missing: Bools, mask: Mask) -> int:
    """Return how many pairs outside the mask two curves have; on a long grid, an estimate."""
    points = _spread_points(mask.n_points)
    seen = (pair_counts(missing[:, points]) >= 2) & ~mask.holds(points, points)
    return int(np.count_nonzero(seen) * (mask.n_points / len(points)) ** 2) // 2


def never_together(missing: Bools) -> tuple[float, int, Bools]:
    """Return the share of pairs that no curve has, a point with the most, and its partners."""
    points = _spread_points(missing.shape[1])
    apart = pair_counts(missing[:, points]) == 0
    worst = int(points[apart.sum(axis=1).argmax()])
    return float(apart.mean()), worst, np.asarray(missing[~missing[:, worst]].all(axis=0))


def has_pattern(missing: Bools) -> bool:
    """Return whether many pairs of grid points are seen together far less often than chance.

    That is so for cohorts and short windows of follow-up, but not for scattered gaps or dropout.
    """
    counts = pair_counts(missing[:, _spread_points(missing.shape[1])])
    expected = np.outer(counts.diagonal(), counts.diagonal()) / len(missing)
    by_chance = pdtr(np.floor(_SELDOM * expected), expected).mean()
    return bool((counts <= _SELDOM * expected).mean() > _PATTERN + 1.5 * by_chance)


def linked_parts(missing: Bools, mask: Mask) -> Ints:
    """Label the grid points, so that two share a label if a chain of observed pairs joins them.

    Nothing is known of the covariance between two parts. It could be zero, which adds their ranks,
    or they could share all their components.
    """
    if not mask.is_diagonal:
        return connected_components(mask.blank(pair_counts(missing)) > 0, directed=False)[1]
    # Any two points of one curve are a pair, so it is enough to join each to the curve's first.
    curves, points = np.nonzero(~missing)
    links = np.ones(len(points), bool), (missing.argmin(axis=1)[curves], points)
    return connected_components(sparse.csr_array(links, (mask.n_points,) * 2), directed=False)[1]


def is_determined(missing: Bools, mask: Mask, rank: int) -> bool:
    """Return whether the observed pairs surely fix all of a typical matrix CC' of this rank.

    A row of C has q unknowns, so its covariances with q rows that are known fix it. Rows are taken
    one by one, the best connected to those before it first. The first q fix the rotation of C.
    """
    points = _spread_points(mask.n_points)
    pairs = (pair_counts(missing[:, points]) > 0) & ~mask.holds(points, points)
    known = np.zeros(len(pairs))
    preference = pairs.mean(axis=1) / 2  # It only breaks ties.
    for place in range(len(pairs)):
        point = (known + preference).argmax()
        if known[point] < min(place, rank):
            return False
        known += pairs[point]
        known[point] = -np.inf
    return True
