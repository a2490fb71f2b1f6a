"""Which pairs of grid points were observed together, and what that lets a fit determine."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import pdtr

from .._support.types import Bools, Floats, Ints
from .mask import Mask

# A pair is seldom seen if it comes under this share of what independent gaps would give.
_SELDOM = 0.25
# The gaps have a pattern if such pairs are this much more common than chance would make them.
_PATTERN = 0.02


class Pattern(NamedTuple):
    """Gaps with a pattern, (n, L), and the covariance and rank of the model that fills them."""

    missing: Bools
    covariance: Floats
    rank: int


def pair_counts(missing: Bools) -> Floats:
    """Return the L x L matrix of the numbers of curves that have both of two grid points."""
    seen = (~missing).astype(float)
    return seen.T @ seen


def has_pattern(missing: Bools) -> bool:
    """Return whether many pairs of grid points are seen together far less often than chance.

    That is so for cohorts and short windows of follow-up, but not for scattered gaps or dropout.
    """
    counts = pair_counts(missing)
    expected = np.outer(counts.diagonal(), counts.diagonal()) / len(missing)
    by_chance = pdtr(np.floor(_SELDOM * expected), expected).mean()
    return bool((counts <= _SELDOM * expected).mean() > _PATTERN + 1.5 * by_chance)


def linked_parts(missing: Bools, mask: Mask) -> Ints:
    """Label the grid points, so that two share a label if a chain of observed pairs joins them.

    Nothing is known of the covariance between two parts. It could be zero, which adds their ranks,
    or they could share all their components.
    """
    return connected_components(mask.blank(pair_counts(missing)) > 0, directed=False)[1]


def is_determined(missing: Bools, mask: Mask, rank: int) -> bool:
    """Return whether the observed pairs surely fix all of a typical matrix CC' of this rank.

    A row of C has q unknowns, so its covariances with q rows that are known fix it. Rows are taken
    one by one, the best connected to those before it first. The first q fix the rotation of C.
    """
    pairs = mask.blank(pair_counts(missing)) > 0
    known = np.zeros(len(pairs))
    preference = pairs.mean(axis=1) / 2  # It only breaks ties.
    for place in range(len(pairs)):
        point = (known + preference).argmax()
        if known[point] < min(place, rank):
            return False
        known += pairs[point]
        known[point] = -np.inf
    return True
