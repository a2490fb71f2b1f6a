"""Numbers, missing values and times, as people and programs spell them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._input import dates
from .._input.labels import Reading, is_baseline, label_text, read_labels
from .._input.numerals import NUMBER, as_number
from .._input.sizes import MAX_POINTS
from .._input.wording import counted
from .._support.types import Floats
from .._support.warnings import warn
from .table import Cells, Table

_MISSING = frozenset(
    ("", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "nat", "null", "none")
) | {"nil", "missing", "\\n", ".", "..", "...", "-", "--", "---", "–", "—", "?"}


@dataclass(frozen=True)
class Spelling:
    """What the user said of how cells are written. ``None`` leaves it to be found."""

    decimal: str | None = None
    date_order: str | None = None
    missing: tuple[Any, ...] = ()


def is_missing(cell: Any) -> bool:
    """Return whether a cell is one of the usual ways to write a missing value."""
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_number(cell: Any) -> bool:
    """Return whether a cell is a number, with either decimal mark."""
    if isinstance(cell, str):
        return bool(NUMBER["."].fullmatch(cell) or NUMBER[","].fullmatch(cell))
    return isinstance(cell, Real | Decimal)


def as_numbers(cells: Sequence[Any] | Cells, decimal: str) -> Floats:
    """Return each cell as a number with this decimal mark, or as NaN if it is not one."""

    def number(cell: Any) -> float:
        if isinstance(cell, str):
            plain = cell.removeprefix("-").replace(decimal, "", 1).isdecimal()  # Most are.
            return float(cell.replace(",", ".")) if plain else as_number(cell, decimal)
        return float(cell) if isinstance(cell, Real | Decimal) else np.nan

    return np.fromiter(map(number, cells), float, len(cells))


def rough_numbers(cells: Cells) -> Floats:
    """Return cells as numbers, by whichever mark reads more. This is for telling layouts apart."""
    readings = (as_numbers(cells.ravel(), mark) for mark in ".,")
    numbers = max(readings, key=lambda one: np.isfinite(one).sum()).reshape(cells.shape)
    return np.where(np.isinf(numbers), np.nan, numbers)


def holds_numbers(table: Table, column: int) -> bool:
    """Return whether most of a column's cells that are not missing are numbers."""
    spaced = table.cells[:: 1 + len(table.cells) // 1000, column]
    known = [is_number(cell) for cell in spaced if not is_missing(cell)]
    return sum(known) > len(known) / 2


def read_numbers(
    table: Table, spelling: Spelling, likely: str | None = None
) -> tuple[Floats, str | None]:
    """Return all of a table's cells as numbers, and the decimal mark if they show one.

    One mark must read every cell. If both do, and give different numbers as in 1.398, the
    ``likely`` mark is taken; with none, the table is refused.
    """
    codes, distinct = pd.factorize(table.cells.ravel())
    given = {str(code) for code in spelling.missing}
    gaps = np.array([is_missing(cell) or cell in given for cell in distinct], dtype=bool)
    texts = [cell for cell in distinct[~gaps] if isinstance(cell, str)]

    def quoted(index: int) -> str:
        place = table.where(*divmod(int((codes == index).argmax()), table.cells.shape[1]))
        return f"The cell at {place} holds {distinct[index]!r:.60}"

    # Only a cell that one mark reads and the other does not is evidence, and a sample is enough.
    marked = [text for text in texts if "." in text or "," in text]
    votes = (mark for text in marked if len(mark := _marks(text)) == 1)
    shown = Counter(islice(votes, 1000)).most_common(1)
    decimal = spelling.decimal or (shown[0][0] if shown else likely)
    # A file with commas between its cells has decimal points, unless they come and go.
    if decimal is None and table.separator == "," and all("." in text for text in texts):
        decimal = "."
    numbers = as_numbers(distinct, decimal or ".")
    if (bad := ~np.isfinite(numbers) & ~gaps).any():
        first, others = int(bad.argmax()), int(bad[codes].sum()) - 1
        raise ValueError(
            f"{quoted(first)}, which is not a finite number"
            + (
                f" with the decimal mark {decimal!r}"
                if is_number(distinct[first]) and marked
                else ""
            )
            + (f", and there {'is' if others == 1 else 'are'} {others:,} more" if others else "")
            + f". {_remedy(str(distinct[first]), table)}"
        )
    if decimal is None and marked:
        raise ValueError(
            f"{quoted(distinct.tolist().index(marked[0]))}, and no cell shows whether its mark is "
            'for decimals or for thousands. Pass decimal="." or decimal=",".'
        )
    numbers[gaps | np.isin(numbers, as_numbers(spelling.missing, "."))] = np.nan
    return numbers[codes].reshape(table.cells.shape), decimal


def _marks(text: str) -> str:
    """Return the decimal marks with which a text is a number."""
    return "".join(mark for mark in ".," if NUMBER[mark].fullmatch(text))


def _remedy(cell: str, table: Table) -> str:
    """A cell such as "<0.5" or "(3.2)" tells of its value, so it must not be made a gap."""
    if cell in table.labels:
        return f"If that {table.unit} repeats the header, remove it."
    if any(map(str.isdigit, cell)) and not cell.startswith("#"):
        return "Write it as a plain number."
    return f"Correct it, or, if it marks a missing value, pass missing=[{cell!r:.60}]."


def read_times(table: Table, spelling: Spelling, likely: str | None) -> tuple[Floats, str | None]:
    """Return the times in a table's one column, and their unit if they are not bare numbers.

    Dates become the time since the earliest. The order of the rows is no evidence here.
    """
    codes, distinct = pd.factorize(table.cells[:, 0])
    labels = distinct.tolist()
    # Among numbers, a time such as "baseline" is read as it is among a wide table's labels.
    numeric = holds_numbers(table, 0) and not any(map(is_baseline, labels[:MAX_POINTS]))
    if numeric and not spelling.date_order:
        numbers = read_numbers(table, Spelling(spelling.decimal), likely)[0][:, 0]
        found_dates = dates.packed(numbers) or _serial_dates(numbers, table.name(0))
        if found_dates:
            warn(f"Times such as {labels[0]!r} were read as dates, in {found_dates.name}.")
        return (found_dates.grid, found_dates.name) if found_dates else (numbers, None)
    texts = [" ".join(label_text(label).split()) for label in labels]
    found = dates.readings(labels, texts, spelling.date_order)
    if numeric and not found:
        return read_times(table, Spelling(spelling.decimal), likely)
    if found and not (read_labels(labels[:50]).kind == "words" and not spelling.date_order):
        reading: dates.Times | Reading = settled(found, texts[0])
        grid = reading.grid
    else:
        # Sorted labels are not taken for a cycle.
        order = np.argsort(np.array(texts, dtype=object))
        reading = read_labels([labels[index] for index in order])
        grid = reading.grid[np.argsort(order)]
        if reading.remark:
            warn(reading.remark)
    if (bad := np.isnan(grid)[codes]).any():
        row = int(bad.argmax())
        raise ValueError(
            f"The cell at {table.where(row, 0)} holds {table.cells[row, 0]!r:.60}, which cannot be "
            f"read as a time ({counted(int(bad.sum()), 'such cell')} in all). Write every time in "
            "one form: as a number, as a date such as 2024-01-31, or as 13:30."
        )
    return grid[codes], reading.name


def _serial_dates(numbers: Floats, label: str) -> dates.Times | None:
    """Read a column of dates from 1982 to 2064 that a spreadsheet wrote as counts of days."""
    if "date" not in label.lower() or not ((numbers > 30_000) & (numbers < 60_000)).all():
        return None
    return dates.elapsed(pd.to_datetime(numbers, unit="D", origin="1899-12-30").round("s"), "dates")


def date_order(reading: dates.Times) -> str:
    """Return "dmy" for dates that were read as "day, month, year" or as "day, month"."""
    return ("".join(part[0] for part in reading.form.split(", ")) + "y")[:3]


def settled(readings: list[dates.Times], example: str) -> dates.Times:
    """Return the way to read dates that suits the most of them, or raise if two ways do."""
    counts = [np.isfinite(reading.grid).sum() for reading in readings]
    best, *rivals = (one for one, n in zip(readings, counts, strict=True) if n == max(counts))
    for rival in rivals if max(counts) == len(best.grid) else ():
        # Nobody who writes 31/01/24 or 31.01.24 means the year 2031.
        unusual = rival.form.startswith("year") and "-" not in example
        if not unusual and not np.array_equal(rival.grid, best.grid):
            raise ValueError(
                f"Dates such as {example!r} can be read as {best.form}, or as {rival.form}. Pass "
                f'date_order="{date_order(best)}" or date_order="{date_order(rival)}".'
            )
    return best
