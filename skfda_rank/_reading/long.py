"""Long tables, with a row for each measurement."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from skfda import FDataGrid
from skfda.representation import FDataIrregular

from .._input.curves import Integers
from .._input.labels import read_labels
from .._input.layouts import is_blank, is_identifier, is_time
from .._input.screening import SUMMARY_NAME
from .._input.sizes import MAX_POINTS
from .._input.times import distinct_times
from .._input.wording import counted, listing
from .._support.types import Bools, Floats
from .._support.warnings import warn
from .table import Table, as_name
from .values import Spelling, holds_numbers, is_missing, read_numbers, read_times, rough_numbers

# Columns are told apart on this many rows.
_SAMPLE_ROWS = 50_000


class Roles(NamedTuple):
    """The columns that name a curve, that give the time, and that hold the values."""

    id: list[int]
    time: list[int]
    value: list[int]


def find_roles(table: Table, given: Roles) -> Roles:
    """Fill in each role that one column plainly has, or raise and list the candidates.

    A column's name counts first. Failing that, an id repeats and has each time once, and a time
    rises within each curve. The value is the only other column of numbers that varies within
    curves.
    """
    if all(given):
        return given
    sample = table.rows(slice(_SAMPLE_ROWS))
    n, taken = len(sample.cells), {*given.id, *given.time, *given.value}
    free = [column for column in range(len(table.labels)) if column not in taken]

    def count(*columns: int) -> int:
        return int(sample.codes(columns).max()) + 1

    def prefer(columns: list[int], names: Sequence[str]) -> list[int]:
        return [column for column in columns if table.name(column).lower() in names] or columns

    # In a table sorted by time, the first rows need not show any id twice.
    repeating = [i for i in free if table.codes([i]).max() < 0.8 * len(table.cells)]
    ids = given.id or prefer([i for i in repeating if is_identifier(table.labels[i])], ["id"])
    times = given.time or [i for i in free if i not in ids and is_time(table.labels[i])]
    if not ids:
        ids = [i for i in repeating if i not in times and not is_time(table.labels[i])]
        ids = [i for i in ids if not times or any(count(i, t) > 0.95 * n for t in times)]
        ids = [i for i in ids if not (rough_numbers(sample.cells[:1000, i]) % 1 > 0).any()]
        ids = [column for column in ids if not holds_numbers(table, column)] or ids
    others = [column for column in free if column not in ids]
    if given.id or len(ids) == 1:
        if len(table.cells) > n:
            sample = table.rows(table.codes(ids) < _SAMPLE_ROWS // 50)
        others = [column for column in others if count(*ids, column) > 1.1 * count(*ids)]
        times = given.time or [column for column in times if column in others]
        times = times or [column for column in others if _runs_on(sample, ids, column)]
    times = prefer(times, ["time"])
    numeric = [i for i in others if i not in times and holds_numbers(table, i)]
    values = [column for column in numeric if not is_identifier(table.labels[column])]
    values = [column for column in values if not is_time(table.labels[column])] or values
    # If no column holds numbers, reading the one that is left will say what is wrong with it.
    values = values or [column for column in others if column not in times]
    found = Roles(ids, times, given.value or prefer(values, ["value"]))
    if not (unsure := [i for i in range(3) if not given[i] and len(found[i]) != 1]):
        return found
    candidates = (ids or repeating, times or repeating + numeric, found.value)
    options = "; ".join(
        f"{Roles._fields[i]}= may be {table.names(sorted(set(candidates[i] or free)))}"
        for i in unsure
    )
    several = " Several values make vector-valued curves." * (len(found.value) > 1)
    raise ValueError(
        "The table's layout is not plain. If it has a row for each measurement, name its columns: "
        f"{options}.{several} If it has a row or a column for each curve, pass "
        'curves_in="rows" or curves_in="columns". If those are not its labels, pass header=.'
    )


def _runs_on(table: Table, ids: list[int], column: int) -> bool:
    """Return whether a column holds dates, or numbers that rise within each curve."""
    if not holds_numbers(table, column):
        return read_labels(pd.unique(table.cells[:50, column]).tolist()).kind == "times"
    return bool((_steps(table.codes(ids), rough_numbers(table.cells[:, column])) > 0).all())


def _steps(curve: Integers, times: Floats) -> Floats:
    """Return the steps in time from each row to the next row of the same curve."""
    order = np.argsort(curve, kind="stable")
    return np.diff(times[order])[np.diff(curve[order]) == 0]


def curve_names(table: Table, ids: list[int]) -> list[str] | None:
    """Return each row's id, with the parts of several columns joined as in "1001, 2"."""
    return [", ".join(map(as_name, row)) for row in table.cells[:, ids]] if ids else None


def read_long(
    table: Table, roles: Roles, spelling: Spelling
) -> tuple[FDataGrid | FDataIrregular, Table]:
    """Return the curves in the order in which they first appear, and a row of the table for each.

    That row keeps the columns that are constant within each curve.
    """
    table = _placed(_without_totals(table, roles), roles)
    values, decimal = read_numbers(table.columns(roles.value), spelling)
    times, unit = read_times(table.columns(roles.time), spelling, decimal)
    # Ids that differ only in how a program spelt their spaces or accents are one id.
    spelt = table.codes(roles.id)
    firsts = table.rows(~pd.Index(spelt).duplicated())
    merged, names = pd.factorize(np.array(curve_names(firsts, roles.id), dtype=object))
    curve = merged[spelt]
    times = _past_midnight(table, roles, curve, times)

    axis = table.name(roles.time[0])
    naming = {
        "sample_names": names.tolist(),
        "argument_names": [f"{axis} ({unit})" if unit and unit != axis else axis],
        "coordinate_names": [table.name(column) for column in roles.value],
    }
    grid, point = distinct_times(times)
    seen = np.asarray(~np.isnan(values).all(axis=1))
    if not seen.any():
        raise ValueError(f"The column {table.names(roles.value)} holds no values.")
    repeated = pd.Index((curve * len(grid) + point)[seen]).duplicated()
    if repeated.any():
        _report_repeats(table.rows(seen), roles, repeated)
    # A grid that is at least half full takes no more than twice the room of the long table.
    if not repeated.any() and len(names) * len(grid) <= 2 * len(times):
        matrix = np.full((len(names), len(grid), len(roles.value)), np.nan)
        matrix[curve[seen], point[seen]] = values[seen]
        curves = FDataGrid(matrix, grid, **naming)
    else:
        # A curve with no values keeps one NaN, so that the curves and their rows stay in step.
        seen |= ~pd.Index(curve).duplicated() & ~np.isin(curve, curve[seen])
        order = np.flatnonzero(seen)[np.lexsort((times[seen], curve[seen]))]
        starts = np.searchsorted(curve[order], np.arange(len(names)))
        curves = FDataIrregular(starts, times[order], values[order], **naming)
    return curves, _a_row_each(table, curve, roles)


def _without_totals(table: Table, roles: Roles) -> Table:
    """Leave out rows at the foot that a word such as "Total" marks, and that begin no curve."""
    n, totals = len(table.cells), []
    for row in range(n - 1, max(n - 5, 0), -1):
        named = [i for i, cell in enumerate(table.cells[row]) if SUMMARY_NAME.fullmatch(str(cell))]
        # "ALL" in a column of diagnoses, or "Mean" as an id with a row for each time, is data.
        once = [i for i in named if (table.cells[:, i] == table.cells[row, i]).sum() == 1]
        keys = table.cells[row, roles.id + roles.time]
        if not once or not (set(once) & {*roles.id, *roles.time} or "" in keys):
            break
        totals.append(row)
    if not totals:
        return table
    places = listing([f"{table.unit} {table.lines[row]}" for row in reversed(totals)], str)
    warn(f"Rows that sum up the others were left out: {places}.")
    return table.rows(slice(totals[-1]))


def _placed(table: Table, roles: Roles) -> Table:
    """Leave out rows that have neither a value nor a place. Raise if a value has no place."""

    def lacking(column: int) -> Bools:
        codes, distinct = pd.factorize(table.cells[:, column])
        # NA can be an id, as it is Namibia's.
        test = (lambda cell: cell == "") if column in roles.id else is_missing
        return np.array([test(cell) for cell in distinct])[codes]

    keys = roles.id + roles.time
    gaps = np.column_stack([lacking(column) for column in keys])
    lost = np.asarray(gaps.any(axis=1))
    if not lost.any():
        return table
    stray = lost & ~np.all([lacking(column) for column in roles.value], axis=0)
    if stray.any() or lost.all():
        row = int(stray.argmax())
        raise ValueError(
            f"The cell at {table.where(row, keys[gaps[row].argmax()])} is missing, so the value "
            f"beside it has no place. Fill it in, or remove the {table.unit}."
        )
    return table.rows(~lost)


def _past_midnight(table: Table, roles: Roles, curve: Integers, times: Floats) -> Floats:
    """Read the times as a wide table's labels are read, if only that puts the rows in order.

    Hours 22, 23, 0, 1 then become 22, 23, 24, 25. Most curves must show the fall.
    """
    codes, labels = pd.factorize(table.cells[:, roles.time[0]])
    if len(labels) > MAX_POINTS or not (_steps(curve, times) < 0).sum() > (curve.max() + 1) / 2:
        return times
    grid = read_labels(labels.tolist()).grid
    if not (_steps(curve, grid[codes]) > 0).all():
        return times
    warn(
        f"The times in {table.names(roles.time)} start again within each curve, as hours do at "
        f"midnight, so they were made to run on, from {grid.min():g} to {grid.max():g}."
    )
    return grid[codes]


def _report_repeats(table: Table, roles: Roles, repeated: Bools) -> None:
    """Warn of a curve with two values at one time, and name a column that would part them."""
    keys, remedy = roles.id + roles.time, "If they are copies, keep one of each."
    for column in range(len(table.labels)) if repeated.mean() > 0.2 else ():
        spare = column not in keys + roles.value and not is_blank(table.labels[column])
        few = spare and table.codes([*roles.id, column]).max() < len(repeated) / 3
        if few and table.codes([*keys, column]).max() >= 0.95 * (len(repeated) - 1):
            names = [table.name(one) for one in (*roles.id, column)]
            remedy = f"If {names[-1]!r} tells curves apart, pass id={names}."
            break
    warn(
        f"A time is repeated within a curve on {counted(int(repeated.sum()), table.unit)}, first "
        f"at {table.where(int(repeated.argmax()), roles.time[0])}. All values were kept. {remedy}"
    )


def _a_row_each(table: Table, curve: Integers, roles: Roles) -> Table:
    """Return the columns that have one value for each curve, which some of its rows may omit."""
    firsts, constant = table.rows(~pd.Index(curve).duplicated()), []
    for column in sorted(set(range(len(table.labels))) - {*roles.time, *roles.value}):
        filled = table.cells[:, column] != ""
        cells = table.cells[filled, column]
        firsts.cells[curve[filled], column] = cells
        if column in roles.id or (firsts.cells[curve[filled], column] == cells).all():
            constant.append(column)
    return firsts.columns(constant)
