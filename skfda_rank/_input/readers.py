"""Turn each kind of input into ``Curves``, or say why it cannot be."""

from collections.abc import Iterable
from dataclasses import replace
from math import prod
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from skfda import FDataBasis, FDataGrid
from skfda.representation import FDataIrregular

from .._support.types import Floats
from .curves import Curves, CurvesLike
from .times import shared_grid

MAX_POINTS = 5000

_KIND_NAMES = {"c": "complex", "M": "date", "m": "time", "U": "text", "S": "text", "T": "text"}


def read_curves(X: CurvesLike, to_fit: bool = True) -> Curves:
    """Return the curves in ``X`` on an increasing grid, with NaN for gaps. ``X`` is not changed.

    New curves for a fitted test are read with ``to_fit=False``: they need not fill a grid.
    """
    if isinstance(X, FDataBasis):
        raise TypeError(
            "An FDataBasis has been smoothed: its noise is no longer independent between grid "
            "points, and its rank is at most the size of its basis. Pass the raw measurements "
            "that it was fitted to, as an FDataGrid."
        )
    if isinstance(X, FDataIrregular):
        curves = _from_irregular(X, to_fit)
    elif isinstance(X, FDataGrid):
        curves = _from_fdata(X)
    elif isinstance(X, pd.DataFrame):
        curves = _from_frame(X)
    elif isinstance(X, xr.DataArray):
        curves = _from_dataarray(X)
    else:
        curves = _from_array(X)
    _check_finite(curves)
    return curves


def _from_fdata(fd: FDataGrid) -> Curves:
    shape = (fd.n_samples, prod(fd.data_matrix.shape[1:]))
    _check_shape(shape)
    axes = tuple(np.array(axis, dtype=float) for axis in fd.grid_points)
    return _named_as(fd, _as_floats(fd.data_matrix.reshape(shape)), axes)


def _from_irregular(fd: FDataIrregular, to_fit: bool) -> Curves:
    axes, steps = shared_grid(np.array(fd.points, dtype=float), fd.n_samples, to_fit)
    sizes = [len(axis) for axis in axes]
    _check_shape((fd.n_samples, prod(sizes) * fd.dim_codomain))
    rows = np.repeat(np.arange(fd.n_samples), np.diff(fd.start_indices, append=len(fd.points)))
    points = np.ravel_multi_index(steps, sizes)
    values = np.full((fd.n_samples, prod(sizes), fd.dim_codomain), np.nan)
    values[rows, points] = _as_floats(fd.values)
    curves = replace(_named_as(fd, values.reshape(fd.n_samples, -1), axes), irregular=True)
    cells, counts = np.unique(rows * prod(sizes) + points, return_counts=True)
    if (counts > 1).any():
        row, point = divmod(int(cells[counts.argmax()]), prod(sizes))
        raise ValueError(
            f"A time is repeated within a curve: {curves.curve_label(row)} has {counts.max()} "
            f"values at {curves.point_label(point * fd.dim_codomain)}. Keep one value for each "
            "curve and time, or their mean."
        )
    return curves


def _named_as(fd: FDataGrid | FDataIrregular, values: Floats, axes: tuple[Floats, ...]) -> Curves:
    names = tuple(map(_name, fd.coordinate_names))
    return Curves(
        values,
        axes,
        axis_names=tuple(map(_name, fd.argument_names)),
        value_name=names[0] if len(names) == 1 else None,
        dataset_name=_name(fd.dataset_name),
        sample_names=tuple(fd.sample_names),
        domain_range=fd.domain_range,
        n_coordinates=len(names),
        coordinate_names=names,
    )


def _from_frame(frame: pd.DataFrame) -> Curves:
    _check_shape(frame.shape)
    values = np.empty(frame.shape)
    for index, (label, column) in enumerate(frame.items()):
        values[:, index] = _as_floats(column.to_numpy(), f"Column {label!r}")
    return replace(
        _on_labels(values, frame.columns),
        axis_names=(_name(frame.columns.name),),
        sample_names=_sample_names(frame.index),
        feature_names=tuple(frame) if all(isinstance(name, str) for name in frame) else None,
    )


def _from_dataarray(array: xr.DataArray) -> Curves:
    _check_shape(array.shape)
    rows, columns = array.dims
    labels = array[columns].to_numpy() if columns in array.coords else None
    return replace(
        _on_labels(_as_floats(array.to_numpy()), labels),
        axis_names=(_name(array[columns].attrs.get("long_name", columns)),),
        value_name=_name(array.attrs.get("long_name", array.name)),
        sample_names=_sample_names(array.get_index(rows)),
    )


def _from_array(X: Any) -> Curves:
    if sparse.issparse(X):
        raise TypeError("A sparse matrix is not read. If its zeros are data, pass X.toarray().")
    try:
        array = X if isinstance(X, np.ndarray) else np.ma.asarray(X)
    except ValueError as error:
        raise ValueError(
            "The curves differ in length. Pass the grid points at which all were measured."
        ) from error
    if array.ndim == 0:
        raise TypeError(
            f"Cannot read curves from a {type(X).__name__}. Pass an FDataGrid, or a 2-D array, "
            "DataFrame or DataArray with one row for each curve."
        )
    _check_shape(array.shape)
    values = _as_floats(np.asarray(array))
    values[np.ma.getmaskarray(array)] = np.nan
    return _on_labels(values, None)


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise ValueError(
            f"The data must be 2-D, with a row for each curve and a column for each grid point; "
            f"got shape {shape}. Pass surfaces as an FDataGrid."
        )
    if shape[1] > MAX_POINTS:
        raise ValueError(
            f"The grid has {shape[1]:,} points, and the limit is {MAX_POINTS:,}. Thin the grid by "
            f"keeping one point in {-(-shape[1] // MAX_POINTS)}; do not smooth or interpolate. "
            "If the curves are in the columns, transpose the data."
        )


def _as_floats(array: Any, subject: str = "The array") -> Floats:
    """Return a float64 copy of real numbers, with missing cells as NaN."""
    if array.dtype.kind in "biuf":
        return np.array(array, dtype=float, order="C")
    problem = f"{_KIND_NAMES.get(array.dtype.kind, array.dtype)} values"
    if array.dtype.kind == "O":
        missing = pd.isna(array)
        odd = [cell for cell in array[~missing] if not isinstance(cell, Real | np.bool_)]
        if not odd:
            return np.where(missing, np.nan, array).astype(float, order="C")
        kind = "text" if isinstance(odd[0], str) else type(odd[0]).__name__
        problem = f"{kind} values, such as {odd[0]!r}"
    remedy = (
        "Test the real and imaginary parts separately."
        if "complex" in problem
        else "Convert them to numbers, or, if they label the curves, move them to the index."
    )
    raise TypeError(f"{subject} holds {problem}, and the test needs real numbers. {remedy}")


def _on_labels(values: Floats, labels: Iterable[Any] | None) -> Curves:
    """Return curves on the grid that the labels spell, or else on 0, 1, 2, ..."""
    names = [] if labels is None else list(labels)
    grid = np.array([_as_number(name) for name in names])
    numeric = np.isfinite(grid)
    if not numeric.any():
        return Curves(values, (np.arange(values.shape[1], dtype=float),), has_grid=False)
    if not numeric.all():
        raise ValueError(
            f"Column {names[numeric.argmin()]!r} has no numeric label, though {numeric.sum()} "
            "others do, so it may not be part of the curves. Drop it, move it to the index, or "
            "label it with its grid point."
        )
    order = np.argsort(grid)
    repeated = grid[order][1:][np.diff(grid[order]) == 0]
    if len(repeated):
        raise ValueError(f"Grid point {repeated[0]:g} labels several columns. Keep one of them.")
    counted = isinstance(labels, pd.RangeIndex) and labels.equals(pd.RangeIndex(len(names)))
    source = tuple(order.tolist())
    return Curves(values.take(order, axis=1), (grid[order],), has_grid=not counted, source=source)


def _as_number(label: Any) -> float:
    if isinstance(label, np.datetime64 | np.timedelta64):
        return np.nan
    try:
        return float(label)
    except (TypeError, ValueError):
        return np.nan


def _name(name: object) -> str | None:
    return None if name is None else str(name)


def _sample_names(index: "pd.Index[Any]") -> tuple[str, ...] | None:
    return None if index.equals(pd.RangeIndex(len(index))) else tuple(map(str, index))


def _check_finite(curves: Curves) -> None:
    infinite = np.isinf(curves.values)
    if infinite.any():
        row, column = divmod(int(infinite.argmax()), infinite.shape[1])
        raise ValueError(
            f"The data hold {infinite.sum()} infinite value(s). The first is in "
            f"{curves.curve_label(row)}, at grid point {curves.point_label(column)}. If inf "
            "stands for no measurement, as after the logarithm of 0, make it NaN."
        )
