"""Curves of one argument as flat arrays, for the method that needs no shared grid."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from skfda import FDataGrid
from skfda.representation import FDataIrregular

from .._fit.design import Design
from .._support.types import Bools, Floats, Ints
from .alignment import on_fitted_grid
from .cells import as_floats
from .curves import Curves, CurvesLike
from .design import Coding, check_design, read_design
from .readers import as_curves
from .rows import Rows
from .times import are_shared, distinct_times
from .wording import counted

_DEFAULT_POINTS = 101


@dataclass(frozen=True)
class Visits:
    """A private float64 copy of the values that were observed, curve after curve.

    Attributes:
        times: The N times. They may repeat within a curve, and need no order.
        values: The N values, none of them NaN.
        counts: The number of values of each of the n curves that were given, which may be zero.
        grid: The input's grid, if the curves share one.
        columns: The table that the values came from, without its rows, if they came from one.
        groups: Each curve's independent unit, as an integer, if some are dependent.
        regressors: Ones and the coded covariates, of shape (n, 1 + p), if there are covariates.
        coding: How the covariates were coded.
        remarks: Sentences on how the input was read.
        cautions: Warnings that it may have been read wrongly.
    """

    times: Floats
    values: Floats
    counts: Ints
    grid: Floats | None = None
    columns: Curves | None = None
    groups: Ints | None = None
    regressors: Floats | None = None
    coding: Coding = field(default_factory=Coding)
    time_name: str | None = None
    value_name: str | None = None
    dataset_name: str | None = None
    sample_names: tuple[Any, ...] | None = None
    remarks: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    def state(self) -> dict[str, Any]:
        """Return the fields as plain arrays, numbers and strings."""
        own = {name: getattr(self, name) for name in self.__dataclass_fields__}
        columns = self.columns and self.columns.state()
        return own | {"columns": columns, "coding": self.coding.columns}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Visits":
        """Return the curves that :meth:`state` gave."""
        columns = state["columns"] and Curves.from_state(state["columns"])
        return replace(cls(**state), columns=columns, coding=Coding(state["coding"]))

    @cached_property
    def distinct(self) -> tuple[Floats, Ints]:
        """The distinct times in order, and the place of each of the N times among them."""
        return distinct_times(self.times)

    @property
    def n_times(self) -> int:
        """The number of distinct times."""
        return len(self.distinct[0])

    @property
    def covariates(self) -> Floats:
        """The n x p coded covariates, where p may be zero."""
        n = len(self.counts)
        return np.zeros((n, 0)) if self.regressors is None else self.regressors[:, 1:]

    @cached_property
    def design(self) -> Design:
        """The regressors of the mean, and the independent units."""
        return Design.of(len(self.counts), self.covariates, self.groups)

    @property
    def n_features(self) -> int:
        """The number of columns in the input, or else of distinct times."""
        return self.columns.n_features if self.columns else self.n_times

    @property
    def feature_names(self) -> Any:
        """The labels of the input's columns, if all were text."""
        return self.columns and self.columns.feature_names

    @property
    def curve(self) -> Ints:
        """The curve that each value belongs to."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @property
    def default_grid(self) -> Floats:
        """Where fitted functions are given: the shared grid, or else evenly spaced times."""
        if self.grid is not None:
            return self.grid
        return np.linspace(self.times.min(), self.times.max(), _DEFAULT_POINTS)

    def only(self, kept: Bools) -> "Visits":
        """Return the same curves with only the values that a mask of length N marks."""
        counts = np.bincount(self.curve[kept], minlength=len(self.counts))
        return replace(self, times=self.times[kept], values=self.values[kept], counts=counts)

    def curve_label(self, row: int) -> str:
        """Return "curve 7", counting from 0, or "curve 7 ('cow 7')" if it has a name."""
        name = self.sample_names[row] if self.sample_names else None
        return f"curve {row}" if name is None else f"curve {row} ({str(name)!r})"

    def to_fdata(
        self, rows: Floats, grid: Floats, name: str | None, sample_names: Any = None
    ) -> FDataGrid:
        """Return rows of values on a grid as functions of these curves' time."""
        return FDataGrid(
            rows,
            grid_points=grid.copy(),
            dataset_name=self.dataset_name,
            argument_names=(self.time_name,),
            coordinate_names=(name,),
            sample_names=sample_names,
        )


def as_visits(X: FDataIrregular | Curves) -> Visits:
    """Return the observed values of single-valued curves of one argument."""
    if isinstance(X, FDataIrregular):
        _check_scalar(X.dim_domain, X.dim_codomain)
        return _from_irregular(X)
    _check_scalar(len(X.axes), X.n_coordinates)
    seen = ~np.isnan(X.values)
    return Visits(
        X.axes[0][np.nonzero(seen)[1]],
        X.values[seen],
        seen.sum(axis=1),
        grid=np.unique(X.axes[0]),
        columns=replace(X, values=X.values[:0].copy(), sample_names=None),
        time_name=X.axis_names[0],
        value_name=X.value_name,
        dataset_name=X.dataset_name,
        sample_names=X.sample_names,
        remarks=X.remarks,
        cautions=X.cautions,
    )


def with_design(visits: Visits, X: CurvesLike, groups: object, covariates: object) -> Visits:
    """Return the curves that were read from ``X`` with their groups and covariates, checked."""
    if groups is None and covariates is None:
        return visits
    rows = Rows.of(X, len(visits.counts), visits.sample_names)
    design, coding = read_design(rows, groups, 0, covariates)
    check_design(design.subset(visits.counts > 0))
    units = None if groups is None else design.units
    return replace(visits, groups=units, regressors=design.regressors, coding=coding)


def visits_like(X: CurvesLike, fitted: Visits, covariates: object) -> Visits:
    """Return new curves for a fitted model, with their covariates coded as the fitted ones were.

    Curves that carry their times are taken at those. The columns of an array, or of a table
    that is labelled by words or dates, are matched to the fitted columns.
    """
    source = X if isinstance(X, FDataIrregular) else as_curves(X, to_fit=False)
    if isinstance(source, Curves) and not all(map(_has_times, (source, fitted.columns or source))):
        if fitted.grid is None or (fitted.columns is None and source.has_grid):
            raise ValueError(
                "The new curves' columns do not say at which times they were measured. Pass an "
                "FDataIrregular, an FDataGrid, or a table whose column labels are the times."
            )
        one = fitted.to_fdata(np.zeros((1, len(fitted.grid))), fitted.grid, None)
        source = on_fitted_grid(X, fitted.columns or as_curves(one, to_fit=False))
    new = as_visits(source)
    rows = Rows.of(X, len(new.counts), new.sample_names)
    return replace(new, regressors=fitted.coding.regressors(covariates, rows))


def _has_times(curves: Curves) -> bool:
    return curves.has_grid and (not curves.labels or curves.label_kind == "numbers")


def _check_scalar(n_arguments: int, n_coordinates: int) -> None:
    if n_arguments > 1:
        raise ValueError(
            f'method="spline" takes curves of one argument, and these have {n_arguments}. '
            "Surfaces need a shared grid, and another method."
        )
    if n_coordinates > 1:
        raise ValueError(
            f'method="spline" takes one value at each time, and these curves have {n_coordinates} '
            "coordinates. Test each coordinate on its own, or on a shared grid use another method."
        )


def _from_irregular(fd: FDataIrregular) -> Visits:
    time_name, value_name, dataset_name = (
        None if name is None else str(name)
        for name in (*fd.argument_names, *fd.coordinate_names, fd.dataset_name)
    )
    given = Visits(
        np.array(fd.points[:, 0], dtype=float),
        as_floats(fd.values)[:, 0],
        np.diff(fd.start_indices, append=len(fd.points)).astype(np.intp),
        time_name=time_name,
        value_name=value_name,
        dataset_name=dataset_name,
        sample_names=tuple(fd.sample_names),
    )
    visits = given.only(~np.isnan(given.values))
    if not np.isfinite(visits.times).all():
        raise ValueError("The curves' times must be finite numbers. Drop values with no time.")
    if len(infinite := np.flatnonzero(np.isinf(visits.values))):
        raise ValueError(
            f"The data hold {counted(len(infinite), 'infinite value')}. The first is in "
            f"{visits.curve_label(visits.curve[infinite[0]])}, at time "
            f"{visits.times[infinite[0]]:.10g}. If inf stands for no measurement, as after the "
            "logarithm of 0, make it NaN."
        )
    if dropped := len(given.values) - len(visits.values):
        visits = replace(visits, remarks=(f"Left out as NaN: {counted(dropped, 'value')}.",))
    distinct, steps = visits.distinct
    shared = are_shared(np.bincount(steps), len(visits.counts))
    return replace(visits, grid=distinct if shared else None)
