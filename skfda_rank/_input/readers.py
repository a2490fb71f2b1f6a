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

MAX_POINTS = 5000

_KIND_NAMES = {"c": "complex", "M": "date", "m": "time", "U": "text", "S": "text", "T": "text"}


def read_curves(X: CurvesLike) -> Curves:
    """Return the curves in ``X``, all finite, on an increasing grid. ``X`` is not changed."""
    if isinstance(X, FDataBasis):
        raise TypeError(
            "An FDataBasis has been smoothed: its noise is no longer independent between grid "
            "points, and its rank is at most the size of its basis. Pass the raw measurements "
            "that it was fitted to, as an FDataGrid."
        )
    if isinstance(X, FDataIrregular):
        raise TypeError(
            "An FDataIrregular has no grid shared by all curves, which the covariance matrix "
            "needs. Pass an FDataGrid of the points at which every curve was measured. Do not "
            "interpolate: that makes the noise correlated along the grid."
        )
    if isinstance(X, FDataGrid):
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
    if fd.dim_codomain != 1:
        raise ValueError(
            f"The curves are vector-valued, with {fd.dim_codomain} coordinates. "
            "Test one at a time: pass fd.coordinates[i]."
        )
    shape = (fd.n_samples, prod(fd.data_matrix.shape[1:]))
    _check_shape(shape)
    return Curves(
        _as_floats(fd.data_matrix.reshape(shape)),
        tuple(np.array(axis, dtype=float) for axis in fd.grid_points),
        axis_names=tuple(_name(name) for name in fd.argument_names),
        value_name=_name(fd.coordinate_names[0]),
        dataset_name=_name(fd.dataset_name),
        sample_names=tuple(fd.sample_names),
        domain_range=fd.domain_range,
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
    return Curves(values.take(order, axis=1), (grid[order],), has_grid=not counted)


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
    bad = ~np.isfinite(curves.values)
    if bad.any():
        curve, point = divmod(int(bad.argmax()), bad.shape[1])
        name = curves.sample_names[curve] if curves.sample_names else None
        raise ValueError(
            f"The data hold {bad.sum()} missing, masked or infinite value(s). The first is in "
            f"curve {curve}{'' if name is None else f' ({name!r})'}, at grid point "
            f"{curves.point_label(point)}. Drop those curves or grid points. Do not fill them in: "
            "imputed values make the noise correlated along the grid."
        )
