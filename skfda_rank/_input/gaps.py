"""Which curves and grid points have enough values to be tested."""

from typing import NamedTuple

import numpy as np

from .._support.types import Bools, Floats

_ENOUGH = 10


class Coverage(NamedTuple):
    """The rows and the columns that are tested, and the columns with too few values."""

    used: Bools
    varying: Bools
    sparse: Bools


def enough_values(seen: Bools) -> int:
    """Return how many values a column needs: ten, or half of the curves if that is fewer."""
    return min(_ENOUGH, (int(seen.any(axis=1).sum()) + 1) // 2)


def coverage(values: Floats) -> Coverage:
    """Leave out thin columns and rows in turn, as losing one can leave another too thin."""
    seen = ~np.isnan(values)
    if seen.all():
        varying = np.asarray((values != values[:1]).any(axis=0))
        return Coverage(np.ones(len(values), dtype=bool), varying, np.zeros_like(varying))
    used, enough = np.asarray(seen.any(axis=1)), max(enough_values(seen), 1)
    while True:
        cells = seen & used[:, None]
        sparse = cells.sum(axis=0) < enough
        lowest = values.min(axis=0, where=cells, initial=np.inf)
        varying = ~sparse & (lowest < values.max(axis=0, where=cells, initial=-np.inf))
        kept = (cells & varying).sum(axis=1) >= 2
        if varying.sum() < 2 or (kept == used).all():
            return Coverage(used, varying, sparse)
        used = kept
