"""The table in a path, an open file, a workbook or a data frame."""

import fnmatch
import io
import os
import re
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import python_calamine as calamine

from .._input.readers import as_frame
from .._input.tables import column_labels
from .header import Header, with_header
from .table import MAX_CELLS, Cells, Table, check_size
from .text import decode, split
from .values import is_number

MAX_BYTES = 100_000_000
# A workbook is packed XML, which takes about five times the room of the same cells as text.
_MAX_UNPACKED_BYTES = 5 * MAX_BYTES
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_table(
    source: Any, header: Header, sheet: str | None, separator: str | None, encoding: str | None
) -> Table:
    """Return the labelled table in a source. A file's kind is told by its content."""
    if isinstance(source, pd.Series):
        source = source.to_frame("value" if source.name is None else source.name)
    if (frame := as_frame(source)) is not None:
        return _from_frame(frame)
    content = _content(source)
    if isinstance(content, bytes) and content.startswith(_WORKBOOK_STARTS):
        return with_header(_from_workbook(content, sheet), header)
    if sheet is not None:
        raise ValueError(f"sheet={sheet!r} was given, but the file is not a workbook.")
    text = content if isinstance(content, str) else decode(content, encoding)
    return with_header(split(text, separator), header)


def _content(source: Any) -> bytes | str:
    if isinstance(source, str | os.PathLike):
        with Path(source).expanduser().open("rb") as file:
            return _content(file)
    if not hasattr(source, "read"):
        raise TypeError(
            "read_curves takes a path, an open file, or a pandas or polars table; got a "
            f"{type(source).__name__}. An array or an FDataGrid can go straight to the test."
        )
    try:
        content = source.read(MAX_BYTES + 1)
    except UnicodeDecodeError as error:
        raise ValueError(f"The file is not {error.encoding} text. Pass its path instead.") from None
    if len(content) > MAX_BYTES:
        raise ValueError(
            f"The file is over the limit of {MAX_BYTES / 1e6:g} MB. Keep fewer curves or columns, "
            "or load it yourself and pass an array to the test."
        )
    return content


def _from_frame(frame: pd.DataFrame) -> Table:
    """An index that does more than count the rows becomes the first columns."""
    check_size(*frame.shape)
    index, columns = frame.index, column_labels(frame)
    labels, axis = list(columns), None if columns.name is None else str(columns.name)
    cells = frame.to_numpy(dtype=object)
    if any(index.names) or index.dtype.kind not in "iu":
        cells = np.hstack([index.to_frame().to_numpy(dtype=object), cells])
        labels = ["" if name is None else name for name in index.names] + labels
    if not cells.size:
        raise ValueError("The table is empty.")
    rows, places = np.arange(len(cells)), np.arange(len(labels)) - (len(labels) - frame.shape[1])
    if any(map(pd.api.types.is_list_like, cells[0])):
        raise ValueError("The table's cells hold lists. Give each value a row, with explode().")
    cells = _stripped(np.where(pd.isna(cells), "", cells))
    table = Table(cells, rows, places, tuple(labels), axis=axis)
    return table.rows((table.cells != "").any(axis=1))


def _from_workbook(content: bytes, sheet: str | None) -> Table:
    """Return the sheet that is named, or else the only one with a table of numbers."""
    try:
        if zipfile.is_zipfile(packed := io.BytesIO(content)):
            _check_packed(zipfile.ZipFile(packed))
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        if sheet is None and len(names) > 1:
            names = [name for name in names if _has_numbers(book.get_sheet_by_name(name))] or names
        if sheet not in names and (sheet is not None or len(names) != 1):
            raise ValueError(f"Choose one of the workbook's sheets with sheet=: {names}.")
        found = book.get_sheet_by_name(sheet or names[0])
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise ValueError(f"The workbook cannot be read ({error}). Save it as CSV.") from None
    check_size(found.height, found.width)
    cells = np.array(found.to_python(), dtype=object, ndmin=2)
    top, left = found.start or (0, 0)
    table = Table(cells, top + 1 + np.arange(len(cells)), left + 1 + np.arange(cells.shape[1]))
    return replace(table, cells=_stripped(cells))


def _check_packed(packed: zipfile.ZipFile) -> None:
    """Refuse a workbook that is too large, before room is made for its cells.

    A sheet takes the room of the rectangle that its values span, so one stray value in a far
    corner can ask for hundreds of gigabytes.
    """
    if (size := sum(part.file_size for part in packed.infolist())) > _MAX_UNPACKED_BYTES:
        raise ValueError(
            f"The workbook unpacks to {size / 1e6:,.0f} MB, and the limit is "
            f"{_MAX_UNPACKED_BYTES / 1e6:g} MB. Save the sheet as CSV."
        )
    for name in fnmatch.filter(packed.namelist(), "xl/worksheets/*.xml"):
        sheet = packed.read(name)
        # The extent that a sheet declares also counts empty cells that have a format.
        declared = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet[:2000])
        if not declared or int(declared[2]) * _column_number(declared[1]) > MAX_CELLS:
            last_row, letters = 0, {b"A"}
            for cell in re.finditer(rb'\br="([A-Z]+)(\d+)"[^>/]*>', sheet):
                last_row = int(cell[2])
                letters.add(cell[1])
            check_size(last_row, max(map(_column_number, letters)))


def _column_number(letters: bytes) -> int:
    """Return 1 for A, and 27 for AA."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _has_numbers(sheet: calamine.CalamineSheet) -> bool:
    check_size(sheet.height, sheet.width)
    return sum(is_number(cell) for row in sheet.to_python(nrows=200) for cell in row) >= 8


def _stripped(cells: Cells) -> Cells:
    return np.frompyfunc(lambda cell: cell.strip() if isinstance(cell, str) else cell, 1, 1)(cells)
