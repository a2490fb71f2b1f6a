"""Turn each kind of input into ``Curves``, or say why it cannot be."""

from dataclasses import replace
from math import prod
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from skfda import FDataBasis, FDataGrid
from skfda.representation import FDataIrregular

from .._support.types import Floats
from .cells import as_floats, check_shape
from .curves import Curves, CurvesLike
from .layouts import check_wide
from .numerals import is_ordered
from .tables import axis_name, from_frame, on_labels, sample_names
from .times import NoGridError, shared_grid
from .wording import counted

_MAX_CELLS = 50_000_000


def as_curves(X: CurvesLike, to_fit: bool = True) -> Curves:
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
    elif isinstance(X, xr.DataArray):
        curves = _from_dataarray(X)
    elif (frame := as_frame(X)) is not None:
        curves = from_frame(frame, to_fit)
    else:
        curves = _from_array(X, to_fit)
    check_finite(curves)
    return curves


def as_frame(X: Any) -> pd.DataFrame | None:
    """Return a table from pandas, polars, Arrow or the like as pandas's, or else None."""
    if isinstance(X, pd.DataFrame):
        return X
    if isinstance(X, np.ndarray):
        return pd.DataFrame(X) if X.dtype.names and X.ndim == 1 else None
    table = nw.from_native(X, pass_through=True)
    if isinstance(table, nw.LazyFrame):
        raise TypeError("A lazy table is not read. Pass X.collect(), or X.compute() in Dask.")
    if not isinstance(table, nw.DataFrame):
        return None
    return pd.DataFrame({column.name: column.to_numpy() for column in table.iter_columns()})


def _from_fdata(fd: FDataGrid) -> Curves:
    shape = (fd.n_samples, prod(fd.data_matrix.shape[1:]))
    check_shape(shape)
    axes = tuple(np.array(axis, dtype=float) for axis in fd.grid_points)
    for axis in axes:
        if not np.isfinite(axis).all():
            index = int(np.isfinite(axis).argmin())
            raise ValueError(
                f"Grid point number {index}, counting from 0, is {axis[index]}, and the grid "
                "cannot hold NaN or infinity. Give that point its place, or drop it."
            )
    curves = _named_as(fd, as_floats(fd.data_matrix.reshape(shape)), axes)
    if all(map(is_ordered, axes)):
        return curves
    caution = (
        "The grid points are out of order, or one is repeated. The test takes adjacent columns "
        "for neighbours, so sort the grid and the values with it, and keep each point once. If "
        "the grid is hours that pass midnight, or the like, add the period to the later ones."
    )
    return replace(curves, cautions=(caution,))


def _from_irregular(fd: FDataIrregular, to_fit: bool) -> Curves:
    axes, steps = shared_grid(np.array(fd.points, dtype=float), fd.n_samples, to_fit)
    sizes = [len(axis) for axis in axes]
    check_shape((fd.n_samples, prod(sizes) * fd.dim_codomain))
    if (n_cells := fd.n_samples * prod(sizes)) > max(_MAX_CELLS, 4 * len(fd.points)):
        raise NoGridError(
            f"On one grid, these {len(fd.points):,} values would take {n_cells:,} cells, and the "
            f"limit is {_MAX_CELLS:,}."
        )
    rows = np.repeat(np.arange(fd.n_samples), np.diff(fd.start_indices, append=len(fd.points)))
    points = np.ravel_multi_index(steps, sizes)
    values = np.full((fd.n_samples, prod(sizes), fd.dim_codomain), np.nan)
    values[rows, points] = as_floats(fd.values)
    curves = replace(_named_as(fd, values.reshape(fd.n_samples, -1), axes), irregular=True)
    cells, counts = np.unique(rows * prod(sizes) + points, return_counts=True)
    if (counts > 1).any():
        row, point = divmod(int(cells[counts.argmax()]), prod(sizes))
        raise NoGridError(
            f"A time is repeated within a curve: {curves.curve_label(row)} has {counts.max()} "
            f"values at {curves.point_label(point * fd.dim_codomain)}."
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


def _from_dataarray(array: xr.DataArray) -> Curves:
    check_shape(array.shape)
    rows, columns = array.dims
    labels = list(array[columns].to_numpy()) if columns in array.coords else None
    curves = on_labels(as_floats(array.to_numpy()), labels)
    return replace(
        curves,
        axis_names=(axis_name(array[columns].attrs.get("long_name", columns), curves),),
        value_name=_name(array.attrs.get("long_name", array.name)),
        sample_names=sample_names(array.get_index(rows)),
    )


def _from_array(X: Any, to_fit: bool) -> Curves:
    if sparse.issparse(X):
        raise TypeError("A sparse matrix is not read. If its zeros are data, pass X.toarray().")
    try:
        array = X if isinstance(X, np.ndarray) else np.ma.asarray(X)
    except ValueError as error:
        raise ValueError(
            "The curves differ in length. Put them on one grid, with NaN where one has no value."
        ) from error
    if array.ndim == 0:
        raise TypeError(
            f"Cannot read curves from a {type(X).__name__}. Pass an FDataGrid, or a 2-D array, "
            "DataFrame or DataArray with one row for each curve. read_curves reads a file."
        )
    check_shape(array.shape)
    values = as_floats(np.asarray(array))
    values[np.ma.getmaskarray(array)] = np.nan
    if to_fit and 3 <= values.shape[1] <= 5:
        check_wide(pd.DataFrame(values))
    return on_labels(values, None)


def _name(name: object) -> str | None:
    return None if name is None else str(name)


def check_finite(curves: Curves) -> None:
    """Raise if a cell is infinite."""
    infinite = np.isinf(curves.values)
    if infinite.any():
        row, column = divmod(int(infinite.argmax()), infinite.shape[1])
        raise ValueError(
            f"The data hold {counted(int(infinite.sum()), 'infinite value')}. The first is in "
            f"{curves.curve_label(row)}, at grid point {curves.point_label(column)}. If inf "
            "stands for no measurement, as after the logarithm of 0, make it NaN."
        )
