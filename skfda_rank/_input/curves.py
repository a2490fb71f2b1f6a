"""Curves on a shared grid, with the names that they came with."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from skfda import FDataGrid

from .._support.types import Bools, Floats

CurvesLike: TypeAlias = FDataGrid | pd.DataFrame | xr.DataArray | ArrayLike


@dataclass(frozen=True)
class Curves:
    """A private float64 copy of the data, one row a curve, with surfaces flattened.

    ``has_grid`` is false when the input gave no grid, and ``axes`` counts its columns.
    """

    values: Floats
    axes: tuple[Floats, ...]
    axis_names: tuple[str | None, ...] = (None,)
    value_name: str | None = None
    dataset_name: str | None = None
    sample_names: tuple[Any, ...] | None = None
    domain_range: tuple[tuple[float, float], ...] | None = None
    has_grid: bool = True

    @cached_property
    def varying(self) -> Bools:
        """Which grid points differ between curves. The others carry no information."""
        return np.asarray((self.values != self.values[:1]).any(axis=0))

    @cached_property
    def points(self) -> Floats:
        """The coordinates of each grid point, of shape (points, axes)."""
        return np.column_stack([axis.ravel() for axis in np.meshgrid(*self.axes, indexing="ij")])

    def point_label(self, index: int) -> str:
        """Return a grid point as a person would write it."""
        text = ", ".join(f"{coordinate:.10g}" for coordinate in self.points[index])
        return text if len(self.axes) == 1 else f"({text})"

    def spread(self, rows: Floats) -> Floats:
        """Extend rows over the varying grid points to the whole grid, with zeros."""
        full = np.zeros((*rows.shape[:-1], len(self.varying)))
        full[..., self.varying] = rows
        return full

    def to_fdata(
        self, rows: Floats, value_name: str | None, sample_names: tuple[Any, ...] | None = None
    ) -> FDataGrid:
        """Return rows of values as functions on this grid, with these names."""
        return FDataGrid(
            rows.reshape(len(rows), *(len(axis) for axis in self.axes)),
            grid_points=[axis.copy() for axis in self.axes],
            domain_range=self.domain_range,
            dataset_name=self.dataset_name,
            argument_names=self.axis_names,
            coordinate_names=(value_name,),
            sample_names=sample_names,
        )

    def check_same_grid(self, other: "Curves") -> None:
        """Raise unless ``other`` lies on this grid. Without a grid, its size must match."""
        if other.has_grid and self.has_grid:
            same = [len(axis) for axis in other.axes] == [len(axis) for axis in self.axes] and all(
                np.abs(ours - theirs).max() <= 1e-6 * np.ptp(ours)
                for ours, theirs in zip(self.axes, other.axes, strict=True)
            )
        else:
            same = len(other.points) == len(self.points)
        if not same:
            raise ValueError(
                f"The curves lie on another grid ({other._extent()}) than the one that was "
                f"fitted ({self._extent()}). Pass curves measured at the same points."
            )

    def _extent(self) -> str:
        return f"{len(self.points)} points from {self.point_label(0)} to {self.point_label(-1)}"
