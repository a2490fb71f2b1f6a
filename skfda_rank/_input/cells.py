"""Cells as real numbers, or an error that quotes and locates the one that is not."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._support.types import Floats
from .layouts import misread
from .sizes import MAX_POINTS, thinning


def check_shape(shape: tuple[int, ...]) -> None:
    """Raise unless this is the shape of a table that is not too wide."""
    if len(shape) != 2:
        remedy = "Pass surfaces and vector-valued curves as an FDataGrid."
        if len(shape) < 2:
            remedy = "Reshape your data: for one curve, pass [curve]; unstack() a long Series."
        raise ValueError(
            f"The data must be 2-D, with a row for each curve and a column for each grid point; "
            f"got shape {shape}. {remedy}"
        )
    if shape[1] > MAX_POINTS:
        raise ValueError(
            f"The grid has {shape[1]:,} points, and the limit is {MAX_POINTS:,}. "
            f"{thinning(shape[1], MAX_POINTS)} "
            "If the curves are in the columns, transpose the data."
        )


def as_floats(array: Any, subject: str = "The array") -> Floats:
    """Return a float64 copy of real numbers, with missing cells as NaN."""
    if array.dtype.kind in "biuf":
        return np.array(array, dtype=float, order="C")
    if array.dtype.kind == "c":
        raise TypeError(f"{subject} is complex. Test the real and imaginary parts separately.")
    if array.dtype.kind not in "OUST":
        raise TypeError(misread(f"{subject} holds {array.dtype} values, and not real numbers"))
    cells = array.astype(object)
    missing = pd.isna(cells)
    for (row, *column), cell in np.ndenumerate(np.where(missing, 0, cells)):
        if not isinstance(cell, Real | np.bool_ | Decimal):
            kind = "text" if isinstance(cell, str) else type(cell).__name__
            where = f"row {row}" + "".join(f", column {index}" for index in column)
            raise TypeError(misread(f"{subject} holds {kind}, such as {cell!r:.40} in {where}"))
    return np.where(missing, np.nan, cells).astype(float, order="C")
