"""Find the header among titles and notes, and the rows of data below it."""

import re
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from .._input.curves import Integers
from .._input.labels import read_labels
from .._input.layouts import is_identifier, is_time
from .._input.numerals import is_ordered
from .._input.wording import counted, listing
from .._support.types import Bools, Floats
from .._support.warnings import warn
from .table import Cells, Table
from .values import is_missing, is_number, rough_numbers

Header: TypeAlias = int | Literal["auto"] | None

# The header is sought in this many rows, and judged against those that follow it.
_SAMPLE_ROWS = 300


def with_header(table: Table, header: Header) -> Table:
    """Return the rows of data, under their labels. With no header, the labels are 1, 2, 3, ..."""
    table = table.rows((table.cells != "").any(axis=1))
    if not len(table.cells):
        raise ValueError("The file is empty.")
    if header is None:
        body = replace(table, labels=tuple(table.places.tolist()))
    else:
        row = _find(table) if header == "auto" else _on_line(table, header)
        body = _below(table, row)
    body = _without_notes(body)
    if not len(body.cells):
        raise ValueError("The file has a header, but no rows of data below it.")
    used = (body.cells != "").any(axis=0)
    if header is not None:
        used |= np.array([label != "" for label in body.labels])
    body = body.columns(np.flatnonzero(used).tolist())
    _warn_of_short_lines(body)
    return body


def _on_line(table: Table, line: object) -> int:
    if isinstance(line, bool) or not isinstance(line, int) or line not in table.lines:
        raise ValueError(
            f"header must be the number of a {table.unit} that is not empty, counting from 1, or "
            f"None if the file has no header; got {line!r}."
        )
    return int(np.searchsorted(table.lines, line))


def _find(table: Table) -> int:
    """Return the header's row: the first that has a label over each column in use.

    A title, or a row of names for groups of columns, leaves some out. Only the first columns,
    which hold an index, may lack labels. If several rows of text qualify, as a header and its
    units do, the one that names an id or a time is taken.
    """
    cells = table.cells[:_SAMPLE_ROWS]
    filled, numeric = cells != "", _numeric(cells)
    lower = slice(len(cells) // 2, None)
    in_use = np.flatnonzero(numeric[lower].any(axis=0) | (filled[lower].mean(axis=0) > 0.5))
    in_use = in_use if len(in_use) else np.flatnonzero(filled.any(axis=0))
    # R's write.table puts no label over the row names, so its header stops one column early.
    needed = [in_use[1:], in_use[:-1], *([in_use[2:]] if len(in_use) > 5 else [])]
    covers = np.any([filled[:, part].sum(axis=1) >= 0.9 * len(part) for part in needed], axis=0)
    covers &= filled.sum(axis=1) >= min(2, len(in_use))
    covers &= [not str(first).startswith("# ") for first in cells[:, 0]]
    has_numbers = np.asarray(numeric.any(axis=1))
    # Details such as "Subjects,50" can span a narrow table, so the data must go on for two rows.
    data = np.flatnonzero(covers & has_numbers & (filled[:, in_use[-1]] | (len(in_use) > 3)))
    start = int(data[0]) if len(data) else len(cells)
    texts = np.flatnonzero(covers[:start] & ~has_numbers[:start]).tolist()
    if len(data) and _labels_a_grid(cells[start], cells[start + 1 :], sure=bool(texts)):
        return start
    if texts:
        return max(texts, key=lambda row: _likeness(cells[row], table.lines[row : row + 2]))
    start = start if len(data) else int(has_numbers.argmax())
    raise ValueError(
        f"No header was found: {table.unit} {table.lines[start]} "
        f"({listing([cell for cell in cells[start] if cell != ''])}) looks like data. If the file "
        f"has no header, pass header=None. If it has one, pass its {table.unit}'s number, as in "
        f"header={table.lines[start]}."
    )


def _numeric(cells: Cells) -> Bools:
    return np.frompyfunc(is_number, 1, 1)(cells).astype(bool)


def _likeness(row: Cells, lines: Integers) -> tuple[bool, int, int, bool]:
    """Score a row as a header, whose labels are distinct, many, familiar and just above data."""
    labels = [label for label in row if label != ""]
    known = sum(is_identifier(label) or is_time(label) for label in labels)
    return len(set(labels)) == len(labels), len(labels), known, bool(np.ptp(lines) <= 1)


def _labels_a_grid(row: Cells, below: Cells, sure: bool) -> bool:
    """Return whether a row with numbers in it is the grid, and not the first curve.

    It is if its numbers are evenly spaced. If they are only in order, as ages are, it must also
    differ from the curves, which may rise too. ``sure`` asks for more evidence, since a row of
    text above it could be the header.
    """
    numbers, body = rough_numbers(row), rough_numbers(below)
    known = np.isfinite(numbers)
    worded = [isinstance(cell, str) and cell != "" and not is_missing(cell) for cell in row]
    if not sure and (worded & ~known & (np.isfinite(body).sum(axis=0) > len(body) / 2)).any():
        return True  # A word stands over a column of numbers.
    if known.sum() < 4:
        return False
    texts = [str(cell) for cell in row[known]]
    grid, curves = read_labels(list(row[known])).known, pd.DataFrame(body[:, known])
    steps = np.diff(np.sort(grid))
    if len(grid) < known.sum() or not steps.all():
        return False
    even = np.ptp(steps) < 0.02 * steps.max()
    if not is_ordered(grid):
        # Programs sort labels as text, which gives 1, 10, 11, 2, 3, ...
        return not sure and len(grid) >= 8 and bool(even or texts == sorted(texts))
    if sure:
        return _lies_apart(numbers[known], curves)
    return bool(even) or any(
        differs(numbers[known], curves) for differs in (_lies_apart, _is_rounder, _alone_in_order)
    )


def _lies_apart(row: Floats, curves: pd.DataFrame) -> bool:
    """Most of the row is far from its columns' deciles, which a row of totals does not sway."""
    low, high = curves.quantile([0.1, 0.9]).to_numpy()
    return bool(np.mean(np.abs(row - (low + high) / 2) > 2 * (high - low)) > 0.5)


def _is_rounder(row: Floats, curves: pd.DataFrame) -> bool:
    """The row's numbers have, on average, a significant digit fewer than any curve's."""

    def digits(number: float) -> int:
        return len(re.sub(r"e.*|\D", "", f"{number:e}").rstrip("0"))

    fewest = curves.head(30).map(digits, na_action="ignore").mean(axis=1).min()
    return bool(np.mean([digits(number) for number in row]) <= fewest - 1)


def _alone_in_order(row: Floats, curves: pd.DataFrame) -> bool:
    """No curve is in the row's order, and one with independent steps would very seldom be."""
    steps = curves.diff(axis=1).iloc[:, 1:] * (row[1] - row[0])
    chance = (((steps > 0).sum() + 1) / (steps.count() + 1)).prod()
    return bool(chance < 1e-3 and not (steps > 0).all(axis=1).any())


def _below(table: Table, row: int) -> Table:
    """Return the rows below the header, each of whose cells must lie under a label."""
    labels, body = table.cells[row].tolist(), table.rows(slice(row + 1, None))
    if table.lengths is not None:
        width = table.lengths[row]
        beyond = (body.cells[:, width:] != "").any(axis=1)
        # R's write.table gives each row a name, and that column no label.
        named = len(set(body.cells[:, 0])) == len(body.cells)
        if named and beyond.any() and (body.lengths == width + 1).all():
            labels = ["", *labels[:-1]]
        elif beyond.any():
            first = int(beyond.argmax())
            raise ValueError(
                f"Line {body.lines[first]} has a cell beyond column {width}, where the header on "
                f"line {table.lines[row]} ends. Put any cell that holds {table.separator!r} in "
                "quotation marks, or pass the right separator= or header=."
            )
    return replace(body, labels=tuple(labels))


def _without_notes(body: Table) -> Table:
    """Leave out a row of units under the header, and footnotes, which fill only a first cell."""
    notes = (body.cells[:, 1:] == "").all(axis=1) & (body.cells.shape[1] > 1)
    notes[notes] = ~_numeric(body.cells[notes, 0])
    if len(body.cells) > 1:
        first, second = body.cells[:2]
        words = [cell for cell in first[_numeric(second)] if not is_missing(cell)]
        digits = any(re.match(r"[-+.,]?\d", str(cell)) for cell in first)
        notes[0] |= not digits and (bool(words) or first[0] == "")
    if notes.any():
        row = int(notes.argmax())
        warn(
            f"{counted(int(notes.sum()), body.unit)} with no numbers, such as units or a footnote, "
            f"had to be left out. The first is {body.unit} {body.lines[row]}: "
            f"{listing([cell for cell in body.cells[row] if cell != ''])}."
        )
    return body.rows(~notes)


def _warn_of_short_lines(body: Table) -> None:
    if body.lengths is not None and (short := body.lengths < body.places[-1]).any():
        first = int(short.argmax())
        warn(
            f"The last cells are lacking on {counted(int(short.sum()), 'line')}, and were taken as "
            f"missing. The first is line {body.lines[first]}, with {body.lengths[first]} cells of "
            f"{body.places[-1]}. If an earlier cell was lost, the rest are in the wrong columns."
        )
