"""Curves on a shared grid, with the names that they came with."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from skfda import FDataGrid
from skfda.representation import FDataIrregular

from .._fit.design import Design
from .._support.types import Bools, Floats
from .design import Coding
from .gaps import Coverage, coverage, enough_values
from .wording import listing

CurvesLike: TypeAlias = FDataGrid | FDataIrregular | pd.DataFrame | xr.DataArray | ArrayLike
Integers: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True)
class Curves:
    """A private float64 copy of the data, with a row for every curve that was given.

    Attributes:
        values: The cells, NaN where one is missing. The columns run as in
            ``data_matrix.reshape(n, -1)``: by grid point, and within that by coordinate.
        axes: The increasing grid along each argument.
        has_grid: False if the input gave no grid, so that ``axes`` counts its columns.
        irregular: Whether the grid is only the times that these curves happen to have.
        feature_names: The input's column labels in the order given, if all were text.
        labels: For each column of ``values``, its label in the table.
        label_kind: How they were read: as "numbers", "words" or "times"; or "unread"; or
            "counts", for the 0, 1, 2, ... of a table that was given no labels.
        source: For each column of ``values``, the input's column that it came from.
        n_given: The number of columns in the input, if ``source`` is set.
        remarks: Sentences on how the input was read.
        cautions: Warnings that it may have been read wrongly.
        design: The covariates and the dependence of all the rows, if any were declared.
        coding: How the covariates became the design's regressors.
    """

    values: Floats
    axes: tuple[Floats, ...]
    axis_names: tuple[str | None, ...] = (None,)
    value_name: str | None = None
    dataset_name: str | None = None
    sample_names: tuple[Any, ...] | None = None
    domain_range: tuple[tuple[float, float], ...] | None = None
    has_grid: bool = True
    n_coordinates: int = 1
    coordinate_names: tuple[str | None, ...] | None = None
    irregular: bool = False
    feature_names: tuple[str, ...] | None = None
    labels: tuple[str, ...] | None = None
    label_kind: str | None = None
    source: tuple[int, ...] | None = None
    n_given: int | None = None
    remarks: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    design: Design | None = None
    coding: Coding = field(default_factory=Coding)

    def state(self) -> dict[str, Any]:
        """Return the curves as plain arrays, numbers and strings."""
        design = self.design and _fields(self.design)
        return _fields(self) | {"design": design, "coding": self.coding.columns}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Curves":
        """Return the curves that :meth:`state` gave."""
        design = state["design"] and Design(**state["design"])
        return replace(cls(**state), design=design, coding=Coding(state["coding"]))

    @property
    def regressors(self) -> Floats:
        """A column of ones, and then the coded covariates, of shape (n, 1 + p)."""
        return np.ones((len(self.values), 1)) if self.design is None else self.design.regressors

    @property
    def n_features(self) -> int:
        """The number of columns in the input."""
        return self.n_given or self.values.shape[1]

    @cached_property
    def _coverage(self) -> Coverage:
        return coverage(self.values)

    @property
    def varying(self) -> Bools:
        """The columns that are tested: they have enough values, and differ between curves."""
        return self._coverage.varying

    @property
    def sparse(self) -> Bools:
        """The columns that are left out for having too few values."""
        return self._coverage.sparse

    @property
    def constant(self) -> Bools:
        """The columns that are left out because all curves are equal there."""
        return ~(self.varying | self.sparse)

    @property
    def used(self) -> Bools:
        """The curves that are tested: those with two or more values in the varying columns."""
        return self._coverage.used

    @property
    def table(self) -> Floats:
        """A new C-ordered array of the cells that are tested."""
        rows = self.values if self.used.all() else self.values[self.used]
        return rows.compress(self.varying, axis=1)

    @cached_property
    def n_missing(self) -> int:
        """The number of missing cells in ``table``."""
        return int(np.isnan(self.values)[self.used].sum(axis=0) @ self.varying)

    @cached_property
    def positions(self) -> Integers:
        """Each column's grid point in whole steps along each axis, of shape (columns, axes)."""
        steps = np.indices([len(axis) for axis in self.axes]).reshape(len(self.axes), -1).T
        return steps.repeat(self.n_coordinates, axis=0)

    @cached_property
    def points(self) -> Floats:
        """Each column's grid point, of shape (columns, axes)."""
        pairs = zip(self.axes, self.positions.T, strict=True)
        return np.column_stack([axis[steps] for axis, steps in pairs])

    @property
    def coordinate(self) -> Integers:
        """The coordinate that each column belongs to."""
        return np.arange(self.values.shape[1]) % self.n_coordinates

    @property
    def coordinate_labels(self) -> list[str]:
        """A name for each coordinate of vector-valued curves."""
        names = self.coordinate_names or (None,) * self.n_coordinates
        return [name or f"coordinate {index}" for index, name in enumerate(names)]

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences for the summary: how the input was read, and what was left out."""
        if self.used.all() and not self.sparse.any():
            return self.remarks
        seen = ~np.isnan(self.values)
        empty_rows, empty_columns = ~seen.any(axis=1), ~seen.any(axis=0)
        left_out = (
            ("Empty rows were left out", empty_rows, self.curve_label),
            (
                "Curves with under two values to test were left out",
                ~self.used & ~empty_rows,
                self.curve_label,
            ),
            ("Grid points with no values were left out", empty_columns, self.point_label),
            (
                f"Grid points with under {enough_values(seen)} values were left out",
                self.sparse & ~empty_columns,
                self.point_label,
            ),
        )
        return self.remarks + tuple(
            f"{what}: {listing(np.flatnonzero(which), label, 12)}."
            for what, which, label in left_out
            if which.any()
        )

    def point_label(self, column: int) -> str:
        """Return a column's grid point, and its coordinate, as a person would write them."""
        if self.labels and self.label_kind in ("times", "unread"):
            return self.labels[column]
        text = ", ".join(f"{coordinate:.10g}" for coordinate in self.points[column])
        text = text if len(self.axes) == 1 else f"({text})"
        if self.n_coordinates == 1:
            return text
        return f"{text} of {self.coordinate_labels[column % self.n_coordinates]}"

    def points_label(self, columns: Integers) -> str:
        """Return some columns as runs of neighbours, as in "0 to 9, 15 to 19"."""
        runs = [
            run
            for index in range(self.n_coordinates)
            for own in [columns[columns % self.n_coordinates == index]]
            for run in np.split(own, np.flatnonzero(np.diff(own) > self.n_coordinates) + 1)
            if len(run)
        ]
        return listing(
            runs, lambda run: " to ".join(map(self.point_label, np.unique(run[[0, -1]])))
        )

    def curve_label(self, row: int) -> str:
        """Return "curve 7", counting from 0, or "curve 7 ('cow 7')" if it has a name."""
        name = self.sample_names[row] if self.sample_names else None
        return f"curve {row}" if name is None else f"curve {row} ({str(name)!r})"

    def spread(self, rows: Floats) -> Floats:
        """Extend rows over the varying columns to all columns, with zeros."""
        full = np.zeros((*rows.shape[:-1], len(self.varying)))
        full[..., self.varying] = rows
        return full

    def to_fdata(
        self, rows: Floats, value_name: str | None, sample_names: tuple[Any, ...] | None = None
    ) -> FDataGrid:
        """Return rows of values as functions on this grid, with these names.

        Vector-valued functions keep their coordinates' names, as in "``value_name`` of hip".
        """
        names: tuple[str | None, ...] = (value_name,)
        if self.n_coordinates > 1:
            names = tuple(
                " of ".join(filter(None, (value_name, name))) or None
                for name in self.coordinate_names or (None,) * self.n_coordinates
            )
        return FDataGrid(
            rows.reshape(len(rows), *(len(axis) for axis in self.axes), self.n_coordinates),
            grid_points=[axis.copy() for axis in self.axes],
            domain_range=self.domain_range,
            dataset_name=self.dataset_name,
            argument_names=self.axis_names,
            coordinate_names=names,
            sample_names=sample_names,
        )


def _fields(record: Any) -> dict[str, Any]:
    """Return a dataclass's fields, without its cached properties."""
    return {one.name: getattr(record, one.name) for one in fields(record)}
