"""The distinct times of irregular curves, and whether the curves share them."""

import numpy as np

from .._support.types import Floats
from .curves import Integers
from .gaps import enough_values


class NoGridError(ValueError):
    """The curves do not fit in a table with a column for each time. Its argument says why."""

    def __str__(self) -> str:
        return (
            f'{self.args[0]} This function needs a grid. OffDiagonalRankTest(method="spline") and '
            "explained_variance need none."
        )


def shared_grid(
    points: Floats, n_curves: int, must_share: bool
) -> tuple[tuple[Floats, ...], tuple[Integers, ...]]:
    """Return the distinct times along each axis, and the step at which each point lies."""
    if not points.size or not np.isfinite(points).all():
        raise ValueError("The curves' times must be finite numbers. Drop values with no time.")
    axes, steps = zip(*map(distinct_times, points.T), strict=True)
    if must_share:
        counts = np.unique(np.column_stack(steps), axis=0, return_counts=True)[1]
        if not are_shared(counts, n_curves):
            raise NoGridError(
                f"The curves share no grid: their {len(points):,} values lie at {len(counts):,} "
                "different times, and most at a time that few curves have."
            )
    return axes, steps


def are_shared(counts: Integers, n_curves: int) -> bool:
    """Return whether half of the values, counted by time, lie at a time that enough curves have."""
    enough = enough_values(np.ones((n_curves, 1), dtype=bool))
    return bool(2 * counts[counts >= enough].sum() >= counts.sum())


def distinct_times(times: Floats) -> tuple[Floats, Integers]:
    """Return the distinct times in order, and the place of each given time among them.

    Times that differ only by rounding, as 0.1 + 0.2 and 0.3 do, are one time.
    """
    distinct, steps = np.unique(times, return_inverse=True)
    new = np.diff(distinct, prepend=-np.inf) > 1e-9 * (distinct[-1:] - distinct[:1])
    return distinct[new], (np.cumsum(new) - 1)[steps]
