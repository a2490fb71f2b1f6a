"""Cells as real numbers, or an error that quotes and locates the one that is not."""

import re
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._support.types import Floats
from .numerals import as_number
from .wording import counted

MAX_POINTS = 5000

_KIND_NAMES = {"c": "complex", "M": "date", "m": "time"}
_MOVE = (
    "Convert them to numbers, or, if they label the curves, drop them or move them to the index."
)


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
            f"The grid has {shape[1]:,} points, and the limit is {MAX_POINTS:,}. Thin the grid by "
            f"keeping one point in {-(-shape[1] // MAX_POINTS)}; do not smooth or interpolate. "
            "If the curves are in the columns, transpose the data."
        )


def as_floats(array: Any, subject: str = "The array", rows: Any = None) -> Floats:
    """Return a float64 copy of real numbers, with missing cells as NaN."""
    if array.dtype.kind in "biuf":
        return np.array(array, dtype=float, order="C")
    if array.dtype.kind not in "OUST":
        kind = _KIND_NAMES.get(array.dtype.kind, array.dtype)
        remedy = "Test the real and imaginary parts separately." if kind == "complex" else _MOVE
        raise TypeError(f"{subject} holds {kind} values, and the test needs real numbers. {remedy}")
    cells = array.astype(object)
    missing = pd.isna(cells)
    odd = {
        place: cell
        for place, cell in np.ndenumerate(cells)
        if not missing[place] and not isinstance(cell, Real | np.bool_ | Decimal)
    }
    if odd:
        raise TypeError(f"{subject} holds {_culprit(odd, int((~missing).sum()), rows)}")
    return np.where(missing, np.nan, cells).astype(float, order="C")


def _culprit(odd: dict[tuple[int, ...], Any], n_cells: int, rows: Any) -> str:
    """One bad cell makes ``read_csv`` keep its whole column as text. Describe that cell."""
    point, comma = (
        [place for place, cell in odd.items() if not _spells_a_number(cell, mark)] for mark in ".,"
    )
    bad = min(point, comma, key=len)
    if not bad:
        return _written_as_text([odd[place] for place in point or odd], "," if point else ".")
    cell, (row, *column) = odd[bad[0]], bad[0]
    kind = "text" if isinstance(cell, str) else type(cell).__name__
    if len(bad) == n_cells:
        return f"{kind} values, such as {cell!r}, and the test needs real numbers. {_MOVE}"
    name = "" if rows is None or str(rows[row]) == str(row) else f" ({str(rows[row])!r})"
    where = f"row {row}{name}" + "".join(f", column {index}" for index in column)
    others = f", and {counted(len(bad) - 1, 'more such cell')}" if len(bad) > 1 else ""
    return (
        f"the {kind} {cell!r} in {where}{others}. Correct it; or, if it marks a missing value, "
        f"make it NaN, as read_csv does with na_values=[{cell!r}]. If the whole row is a heading "
        "or a footnote, leave it out with skiprows or skipfooter."
    )


def _written_as_text(cells: list[str], decimal: str) -> str:
    """Name the arguments with which ``read_csv`` reads these numbers."""
    groups = (re.search(rf"\d([^\d{decimal}eE])\d", cell) for cell in cells)
    grouped = next(filter(None, groups), None)
    arguments = ['decimal=","'] if decimal == "," else []
    if grouped and grouped[1].isascii():
        arguments.append(f'thousands="{grouped[1]}"')
    remedy = f"Pass {' and '.join(arguments)} to read_csv."
    if grouped and not grouped[1].isascii():
        remedy = f"Remove {grouped[1]!r} with str.replace, and convert them to numbers."
    elif not arguments:
        remedy = "Convert them with astype(float)."
    return f"numbers written as text, such as {grouped.string if grouped else cells[0]!r}. {remedy}"


def _spells_a_number(cell: Any, decimal: str) -> bool:
    return isinstance(cell, str) and not np.isnan(as_number(" ".join(cell.split()), decimal))
