"""From the columns that were tested to the whole grid, and from there to other points."""

import numpy as np
from numpy.typing import ArrayLike
from skfda import FDataGrid

from .._input import Curves
from .._input.wording import listing
from .._support.types import Bools, Floats, Ints


def on_whole_grid(curves: Curves, rows: Floats, constants: bool = False) -> Floats:
    """Extend rows over the tested columns to all columns.

    Columns with too few values to test are interpolated. Those where all curves are equal get
    zeros, or with ``constants`` the curves' value.
    """
    full = curves.spread(rows)
    if constants and curves.constant.any():
        full[:, curves.constant] = np.nanmax(curves.values[curves.used][:, curves.constant], axis=0)
    for column in np.flatnonzero(curves.sparse).tolist():
        known = np.flatnonzero(~curves.sparse & (curves.coordinate == curves.coordinate[column]))
        sources, shares = _interpolation(curves.points[known] - curves.points[column])
        full[:, column] = full[:, known[sources]] @ shares if len(known) else np.nan
    return full


def _interpolation(offsets: Floats) -> tuple[Ints, Floats]:
    """Return the nearest point on each side along each axis, and shares by inverse distance."""
    distance = np.linalg.norm(offsets, axis=1)
    sides = [side for axis in offsets.T for side in (axis < 0, axis > 0) if side.any()]
    sources = np.unique([np.where(side, distance, np.inf).argmin() for side in sides]).astype(int)
    return sources, 1 / distance[sources] / (1 / distance[sources]).sum()


def within_tested(curves: Curves) -> Bools:
    """Mark the tested columns, and those with too few values that lie between tested ones."""
    within = np.zeros(len(curves.varying), bool)
    for index in np.unique(curves.coordinate[curves.varying]):
        own = curves.coordinate == index
        tested, points = curves.points[own & curves.varying], curves.points[own]
        within[own] = ((points >= tested.min(axis=0)) & (points <= tested.max(axis=0))).all(axis=1)
    return within & ~curves.constant


def at_points(functions: FDataGrid, grid_points: ArrayLike | None) -> FDataGrid:
    """Return functions at other grid points, by straight lines between their own."""
    if grid_points is None:
        return functions
    fitted = functions.grid_points
    given = [np.ravel(grid_points)] if len(fitted) == 1 else list(grid_points)  # type: ignore[arg-type]
    axes = [np.array(axis, dtype=float) for axis in given]
    if len(axes) != len(fitted) or any(a.ndim != 1 or not a.size for a in axes):
        raise ValueError(f"grid_points must hold one or more points on each of {len(fitted)} axes.")
    for axis, own in zip(axes, fitted, strict=True):
        if not (inside := (axis >= own.min()) & (axis <= own.max())).all():
            raise ValueError(
                f"Some grid_points lie outside the grid, {own.min():.6g} to {own.max():.6g}: "
                f"{listing(axis[~inside], '{:.6g}'.format)}. Ask for points within that range."
            )
        if (np.diff(axis) <= 0).any():
            raise ValueError("grid_points must increase. Pass np.unique(grid_points).")
    return functions.to_grid(axes)
