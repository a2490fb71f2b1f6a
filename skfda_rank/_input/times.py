"""The grid that irregular curves share, if they share one."""

import numpy as np

from .._support.types import Floats
from .curves import Integers
from .gaps import enough_values


def shared_grid(
    points: Floats, n_curves: int, must_share: bool
) -> tuple[tuple[Floats, ...], tuple[Integers, ...]]:
    """Return the distinct times along each axis, and the step at which each point lies."""
    if not points.size or not np.isfinite(points).all():
        raise ValueError("The curves' times must be finite numbers. Drop values with no time.")
    axes, steps = zip(*map(_distinct, points.T), strict=True)
    if must_share:
        counts = np.unique(np.column_stack(steps), axis=0, return_counts=True)[1]
        enough = enough_values(np.ones((n_curves, 1), dtype=bool))
        if counts[counts >= enough].sum() < len(points) / 2:
            # A round step that leaves about twice the values needed at each grid point.
            size = np.clip(len(points) / (2 * enough), 5, 50) ** (1 / len(axes))
            step = f"{float(f'{np.ptp(points, axis=0).max() / size:.1g}'):g}"
            raise ValueError(
                f"The curves share no grid: their {len(points):,} values lie at {len(counts):,} "
                f"different times, and most at a time that under {enough} curves have. Round the "
                f"times to a common step, as in FDataIrregular(fd.start_indices, np.round("
                f"fd.points / {step}) * {step}, fd.values), and keep one value where two of a "
                "curve's times meet. Do not interpolate: that makes the noise correlated."
            )
    return axes, steps


def _distinct(times: Floats) -> tuple[Floats, Integers]:
    """Times that differ only by rounding, as 0.1 + 0.2 and 0.3 do, are one time."""
    distinct, steps = np.unique(times, return_inverse=True)
    new = np.diff(distinct, prepend=-np.inf) > 1e-9 * np.ptp(distinct)
    return distinct[new], (np.cumsum(new) - 1)[steps]
