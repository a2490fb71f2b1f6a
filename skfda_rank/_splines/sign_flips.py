"""The p-value of a rank: does any direction have more variance than the fit gives it?"""

from typing import NamedTuple

import numpy as np

from .._support.draws import signs
from .._support.types import Floats

# A smooth component shows best among few directions, and a rough one needs more. Among more than
# six, the skewness of the terms, which signs do not imitate, makes the test reject too often.
_VIEWS = (2, 4, 6)
_SIGNS_AT_ONCE = 2**21


class Evidence(NamedTuple):
    """The widest view's statistic, the pivot and the p-value.

    Each array holds the observed value first, and then its replicates.
    """

    statistics: Floats
    pivots: Floats
    pvalue: float


def flip_signs(
    terms: Floats, precision: Floats, shrinkage: float, n_reps: int, rng: np.random.Generator
) -> Evidence:
    """Test that independent d x d matrices have mean zero, against a sum with a positive part.

    A missed component makes the sum positive in its direction, so the statistic is the largest
    eigenvalue. It is taken among the first 2, 4 and 6 directions, each is standardised by its
    replicates, and the pivot is the largest of the three (Westfall and Young, 1993).

    Args:
        terms: The efficient score of each independent unit, of shape (units, d, d).
        precision: The d x d matrix that the directions are whitened by, in their order.
        shrinkage: The factor by which fitting has shrunk the terms' squares. The variance of their
            sum does not shrink, so the replicates are scaled up to match it.
        n_reps: The number of replicates, in each of which every unit gets a random sign.
        rng: The source of the signs.
    """
    n_units, size = terms.shape[:2]
    ridge = 1e-9 * np.diag(precision.diagonal()) + 1e-300 * np.eye(size)
    whitening = np.linalg.inv(np.linalg.cholesky(precision + ridge))
    flat = (whitening @ terms @ whitening.T).reshape(n_units, size**2)
    batch = max(_SIGNS_AT_ONCE // n_units, 1)
    flipped = (
        signs(rng, (min(batch, n_reps - done), n_units)) @ flat for done in range(0, n_reps, batch)
    )
    sums = np.vstack([flat.sum(axis=0), *flipped]).reshape(-1, size, size)
    sums[1:] /= np.sqrt(shrinkage)
    views = sorted({min(view, size) for view in _VIEWS})
    largest = np.array([np.linalg.eigvalsh(sums[:, :view, :view])[:, -1] for view in views]).T
    pivots = ((largest - largest.mean(axis=0)) / (largest.std(axis=0) + 1e-300)).max(axis=1)
    return Evidence(largest[:, -1], pivots, float(np.mean(pivots >= pivots[0])))
