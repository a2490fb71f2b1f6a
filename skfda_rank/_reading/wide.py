"""Wide tables, with a row or a column for each curve."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from skfda import FDataGrid

from .._input import dates
from .._input.labels import label_text, read_labels
from .._input.layouts import is_blank, is_identifier, is_time
from .._input.numerals import is_ordered
from .._input.screening import looks_transposed, named_summaries
from .._input.tables import alike, label_form
from .._input.wording import listing
from .._support.types import Floats
from .._support.warnings import warn
from .long import curve_names
from .table import Table
from .values import (
    Spelling,
    as_numbers,
    date_order,
    holds_numbers,
    read_numbers,
    rough_numbers,
    settled,
)

_LEAST_GRID = 4


def grid_columns(table: Table, ids: list[int]) -> list[int]:
    """Return the columns whose labels are grid points, or none if they are too few."""
    labelled = [i for i, label in enumerate(table.labels) if i not in ids and not is_blank(label)]
    # Many other columns can outvote the grid's, so those with no digit are dropped in turn.
    for columns in (labelled, [i for i in labelled if re.search(r"\d", table.name(i))]):
        if len(columns) >= _LEAST_GRID:
            read = np.isfinite(read_labels([table.labels[column] for column in columns]).grid)
            if read.sum() >= _LEAST_GRID:
                return np.array(columns)[read].tolist()
    return []


def check_orientation(table: Table, columns: list[int]) -> None:
    """Raise if the columns that would be the grid may be the curves."""
    names, first = [table.name(column) for column in columns], table.name(0)
    sample = table.rows(slice(400))
    times = rough_numbers(sample.cells[:, 0])
    is_id = is_identifier(first) and not is_blank(first)
    timed = 0 not in columns and is_time(first) and (is_ordered(times) or np.isnan(times).all())
    # Days and years often name curves, but then the labels do not name things, as "sensor 1" does.
    reading = read_labels([table.labels[column] for column in columns])
    things = reading.kind == "words" and not is_time(reading.name) and len(reading.name or "") > 2
    dated = re.search("date|day|year|week|month|visit", first, re.IGNORECASE)
    doubtful = timed and reading.kind != "times" and (things or not dated)
    # A first column that could be the grid is itself some evidence.
    margin = 1.1 if 0 not in columns and is_ordered(times) and not is_id else 4
    if doubtful or looks_transposed(rough_numbers(sample.cells[:, columns[:400]]), names, margin):
        raise ValueError(
            f"The table seems to have a column for each curve ({listing(names)}). If so, pass "
            'curves_in="columns". If each row is a curve, pass curves_in="rows".'
        )


def check_left_out(table: Table, columns: list[int], ids: list[int]) -> None:
    """Raise or warn if a column of numbers that is not on the grid may belong to the curves."""
    taken = {*columns, *ids}
    others = [i for i in range(len(table.labels)) if i not in taken and holds_numbers(table, i)]
    forms = Counter(label_form(table.name(column)) for column in others)
    for column in others:
        name = table.name(column)
        if columns[0] < column < columns[-1] or (name and forms[label_form(name)] >= _LEAST_GRID):
            raise ValueError(
                f"Column {table.places[column]} ({name!r}) holds numbers, but is not labelled as "
                f"the grid's columns are ({table.names(columns[:3])}). Correct its label, or list "
                "the columns that hold the curves in value=."
            )
        nearest = columns[0] if column < columns[0] else columns[-1]
        if abs(column - nearest) == 1 and not (name and is_identifier(name)):
            pair = rough_numbers(table.cells[:1000, [column, nearest]])
            if len(pair) >= 4 and pair[:, 0].any() and alike(*pair.T):
                warn(
                    f"Column {table.places[column]} ({name!r}) was left out, as its label is no "
                    "grid point. If it is part of the curves, label it as the others are; if not, "
                    "list the curves' columns in value=."
                )


def transposed(table: Table, time: list[int], value: list[int]) -> tuple[Table, list[int]]:
    """Return a table that has a column for each curve with a row for each, and its grid columns."""
    if not time and not (is_time(table.name(0)) or _is_a_grid(table.cells[:, 0].tolist())):
        time = [column for column in range(len(table.labels)) if is_time(table.name(column))][:1]
        if not time and len(value) != len(table.labels):
            raise ValueError(
                f"The first column ({table.name(0)!r}) does not look like the grid. Name the "
                "column that holds it in time=, or, if none does, list every column in value=."
            )
    else:
        time = time or [0]
    curves = value or [i for i in range(len(table.labels)) if i not in time and _in_use(table, i)]
    grid = table.cells[:, time[0]] if time else np.arange(len(table.cells))
    names = np.array([table.labels[column] for column in curves], dtype=object)
    turned = Table(
        np.column_stack([names, table.cells[:, curves].T]),
        table.places[curves],
        np.append(0, table.lines),
        ("curve", *grid.tolist()),
        table.unit,
        table.separator,
        axis=table.name(time[0]) if time else None,
        turned=True,
    )
    return turned, list(range(1, len(grid) + 1))


def _is_a_grid(cells: list[Any]) -> bool:
    reading = read_labels(cells)
    return reading.n_read > len(cells) / 2 and is_ordered(reading.known)


def _in_use(table: Table, column: int) -> bool:
    return not is_blank(table.labels[column]) or bool((table.cells[:, column] != "").any())


def read_wide(
    table: Table, ids: list[int], columns: list[int], spelling: Spelling
) -> tuple[FDataGrid, Table]:
    """Return the curves in a table's rows, and those rows."""
    ids = ids or _naming_columns(table, columns)
    values, decimal = read_numbers(table.columns(columns), spelling)
    names = curve_names(table, ids)
    if summaries := named_summaries(values, names):
        warn(
            "Rows that sum up the others were left out: "
            f"{listing([f'{table.unit} {table.lines[row]}' for row in summaries], str)}."
        )
        kept = ~np.isin(np.arange(len(values)), summaries)
        table, values = table.rows(kept), values[kept]
        names = curve_names(table, ids)
    grid, unit = _grid(table.columns(columns), replace(spelling, decimal=decimal))
    order = np.argsort(grid)
    axis = f"{table.axis} ({unit})" if table.axis and unit not in (None, table.axis) else None
    axis = axis or table.axis or unit
    return FDataGrid(
        values[:, order], grid[order], sample_names=names, argument_names=[axis]
    ), table


def _naming_columns(table: Table, columns: list[int]) -> list[int]:
    """Return the id column, with a visit if ids repeat; or else one that tells the rows apart."""
    grid = set(columns)
    others = [i for i in range(len(table.labels)) if i not in grid]
    others = [column for column in others if (table.cells[:, column] != "").all()]
    named = [column for column in others if is_identifier(table.labels[column])]
    named.sort(key=lambda column: is_blank(table.labels[column]))
    timed = [column for column in others if is_time(table.labels[column])]
    texts = [column for column in others if not holds_numbers(table, column)]
    choices = [named[:1], *([*named[:1], one] for one in timed), *([one] for one in texts)]
    distinct = (one for one in choices if one and table.codes(one).max() == len(table.cells) - 1)
    return next(distinct, named[:1] or texts[:1])


def _grid(table: Table, spelling: Spelling) -> tuple[Floats, str | None]:
    """Return the grid point that each label spells, and their unit."""
    labels = list(table.labels)
    texts = [label_text(label) for label in labels]
    reading = read_labels(labels, spelling.date_order)
    if reading.kind == "numbers" and spelling.decimal:
        # The cells' decimal mark settles labels such as 1.000.
        numbers = as_numbers(labels, spelling.decimal)
        if np.isfinite(numbers).all() and any(re.search(r"[.,]\d{3}$", text) for text in texts):
            reading = read_labels(numbers.tolist())
    found = dates.readings(labels, texts, spelling.date_order)
    if reading.kind == "times" and reading.remark and len(found) > 1:
        reading = read_labels(labels, date_order(settled(found, texts[0])))
    if reading.remark:
        warn(reading.remark)
    if reading.n_read <= len(labels) / 2 or not reading.sure:
        warn(
            f"The labels ({listing(texts)}) could not be read as a grid, so even spacing was "
            "assumed, in the order given."
        )
        return np.arange(len(labels), dtype=float), None
    grid = reading.grid
    faults = np.isnan(grid) | ~np.isin(np.arange(len(grid)), np.unique(grid, return_index=True)[1])
    if faults.any():
        column = int(faults.argmax())
        place = f"{table.unit if table.turned else 'column'} {table.places[column]}"
        raise ValueError(
            f"The label of {place}, {texts[column]!r}, "
            + ("is no grid point" if np.isnan(grid[column]) else "repeats an earlier grid point")
            + ". Correct it, or remove it with its values."
        )
    return grid, reading.name
