"""``read_curves``: choose a table's layout, and read it."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from skfda import FDataGrid
from skfda.representation import FDataIrregular

from .._input.layouts import is_blank, is_identifier, is_time
from .header import Header
from .long import Roles, find_roles, read_long
from .sources import open_table
from .table import Names, Table, as_name
from .values import Spelling, holds_numbers, is_missing, read_numbers
from .wide import check_left_out, check_orientation, grid_columns, read_wide, transposed

FData: TypeAlias = FDataGrid | FDataIrregular


def read_curves(
    source: Any,
    id: Names = None,
    time: Names = None,
    value: Names = None,
    *,
    return_others: bool = False,
    curves_in: Literal["rows", "columns"] | None = None,
    header: Header = "auto",
    missing: Iterable[str | float] | str | float = (),
    decimal: Literal[".", ","] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> FData | tuple[FData, pd.DataFrame]:
    """Read curves from delimited text, an Excel workbook or a table.

    A *wide* table has a row for each curve, and the grid as its column labels. A *long* table
    has a row for each measurement, with columns for the curve's id, the time and the value.
    The layout, the separator, the encoding, the decimal mark and the header are found from the
    content. Where they cannot be, an error names the argument that settles it. A
    :class:`RankTestWarning` names anything that was left out or assumed, other than titles,
    empty rows and columns that are plainly not the curves.

    A file may have up to 100 MB, and a table up to 20 million cells. A workbook's error cells,
    such as ``#DIV/0!``, are gaps. If commas part the cells and every value has a point, as in
    1.398, that is a decimal point.

    Args:
        source: A path, an open file, or a pandas or polars table.
        id: The column that names each curve, or a list of columns, such as subject and visit.
        time: The column of times, in a long table or with ``curves_in="columns"``. Dates
            become the time since the earliest date in the table.
        value: The column of values in a long table; a list makes vector-valued curves. In a
            wide table, the list of columns that hold the curves.
        return_others: Also return the other columns, as a table with a row for each curve. Of
            a long table, these are the columns that do not vary within a curve.
        curves_in: Whether a wide table has its curves in ``"rows"`` or in ``"columns"``.
        header: The header's line, counting from 1; or ``None`` if there is none, and the
            columns are then named 1, 2, 3, ...
        missing: Codes for a missing value, such as -999, besides an empty cell and the usual
            spellings, such as ``NA``, ``n/a``, ``null``, ``.`` and ``-``.
        decimal: The decimal mark. The other of ``"."`` and ``","`` then marks thousands.
        date_order: The order of day, month and year in dates such as 01/02/2024.
        sheet: The name of the workbook's sheet, if several hold numbers.
        separator: The character between cells. A space stands for any run of blanks.
        encoding: The text's encoding, as Python names it.

    Returns:
        An ``FDataGrid``, with NaN for gaps. A long table gives an ``FDataIrregular`` if its
        curves do not share their times: that is, if a grid of all the times would be over half
        empty, or a curve has two values at one time. The curves keep the order in which they
        first appear. With ``return_others``, the pair of the curves and a ``DataFrame``.

    Raises:
        ValueError: If the table is faulty, ambiguous or too large. A faulty cell is located by
            its line and column, which count from 1 in a file and from 0 in a data frame.

    Examples:
        >>> from io import StringIO
        >>> from skfda_rank import read_curves
        >>> text = "cow;day;milk;farm\\nAda;1;20,5;A\\nAda;8;23;A\\nBea;1;18;B\\nBea;8;n/a;B"
        >>> fd, others = read_curves(StringIO(text), id="cow", return_others=True)
        >>> fd.sample_names, fd.grid_points[0], fd.coordinate_names
        (('Ada', 'Bea'), array([1., 8.]), ('milk',))
        >>> fd.data_matrix[..., 0]
        array([[20.5, 23. ],
               [18. ,  nan]])
        >>> others["farm"].tolist()
        ['A', 'B']
    """
    _check_choice("curves_in", curves_in, ("rows", "columns"))
    _check_choice("decimal", decimal, (".", ","))
    _check_choice("date_order", date_order, ("dmy", "mdy", "ymd"))
    codes = tuple(missing) if pd.api.types.is_list_like(missing) else (missing,)  # type: ignore[arg-type]
    spelling = Spelling(decimal, date_order, codes)

    table = open_table(source, header, sheet, separator, encoding)
    roles = Roles(table.find("id", id), table.find("time", time), table.find("value", value))
    named = [column for role in roles for column in role]
    if len(roles.time) > 1 or len(set(named)) < len(named):
        raise ValueError("time must name one column, and no column may be named twice.")
    curves, others = _read(table, roles, curves_in, spelling, header is None)
    if isinstance(source, str | os.PathLike):
        curves.dataset_name = Path(source).stem
    return (curves, _as_frame(others, curves, spelling)) if return_others else curves


def _check_choice(name: str, given: object, choices: tuple[str, ...]) -> None:
    if given is not None and given not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}; got {given!r}.")


def _read(
    table: Table, roles: Roles, curves_in: str | None, spelling: Spelling, bare: bool
) -> tuple[FData, Table]:
    """Return the curves, and the rest of the table. A ``bare`` table had no header."""
    ids = roles.id
    if curves_in == "columns":
        table, columns = transposed(table, roles.time, roles.value)
        ids = [0]
    elif curves_in == "rows" and roles.time:
        raise ValueError('With curves_in="rows" the labels are the times, so leave out time=.')
    else:
        columns = _wide_columns(table, roles, curves_in == "rows", bare)
        if not columns:
            return read_long(table, find_roles(table, roles), spelling)
        if not roles.value:
            check_left_out(table, columns, ids)
        if not curves_in:
            check_orientation(table, columns)
        if bare:
            steps = {column: step for step, column in enumerate(columns)}
            labels = (steps.get(i, f"column {label}") for i, label in enumerate(table.labels))
            table = replace(table, labels=tuple(labels))
    curves, rows = read_wide(table, ids, columns, spelling)
    return curves, rows.columns(sorted(set(range(len(rows.labels))) - set(columns)))


def _wide_columns(table: Table, roles: Roles, in_rows: bool, bare: bool) -> list[int]:
    """Return the columns that hold a curve in each row, or none if the table is to be read long."""
    if roles.time:
        return []
    if roles.value:
        return roles.value if in_rows or grid_columns(table.columns(roles.value), []) else []
    free = [column for column in range(len(table.labels)) if column not in roles.id]
    if bare:
        # A text column names the curves. Five columns or fewer may well be a long table.
        columns = [i for i in free if holds_numbers(table, i) or set(table.cells[:, i]) == {""}]
        return columns if in_rows or len(columns) > 5 else []
    columns = grid_columns(table, roles.id)
    if in_rows:
        numeric = (
            i for i in free if holds_numbers(table, i) and not is_identifier(table.labels[i])
        )
        if not (columns := columns or list(numeric)):
            raise ValueError(f"No column holds numbers. The columns are {table.names(free)}.")
    elif 0 < len(columns) <= 8 and not holds_numbers(_labels_of(table, columns), 0):
        # The columns y1, y2, y3, y4 beside an id and a time may be a long table's coordinates.
        ids = roles.id or [column for column in free if is_identifier(table.labels[column])]
        timed = any(is_time(table.labels[i]) for i in free if i not in columns)
        if ids and timed and table.codes(ids).max() < len(table.cells) / 3:
            return []
    return columns


def _labels_of(table: Table, columns: list[int]) -> Table:
    return replace(table, cells=np.array([[table.labels[i]] for i in columns], dtype=object))


def _as_frame(others: Table, curves: FData, spelling: Spelling) -> pd.DataFrame:
    """Return the other columns, as numbers where they are plainly that, with NaN for gaps."""
    columns = []
    for column, label in enumerate(others.labels):
        cells = others.cells[:, column]
        is_gap = is_blank if is_identifier(label) else is_missing  # NA can be an id.
        series = pd.Series([None if is_gap(cell) else cell for cell in cells])
        # The ids 007 and 7 differ, so a leading zero keeps a column as text.
        if not any(re.match(r"0\d", str(cell)) for cell in cells):
            with suppress(ValueError):
                numbers = read_numbers(others.columns([column]), spelling)[0][:, 0]
                whole = (numbers % 1 == 0).all() and np.abs(numbers).max() < 2**53
                if whole or not is_identifier(label):
                    series = pd.Series(numbers.astype(int) if whole else numbers)
        columns.append(series.rename(f"column {column + 1}" if is_blank(label) else as_name(label)))
    frame = pd.concat(columns, axis=1) if columns else pd.DataFrame(index=range(len(curves)))
    return frame if curves.sample_names[0] is None else frame.set_axis(list(curves.sample_names))
