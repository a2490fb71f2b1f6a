"""Tables: their cells, and the grid that their labels give."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._support.types import Floats
from .cells import as_floats, check_shape
from .curves import Curves
from .labels import Reading, label_text, read_labels
from .layouts import check_parsed, check_wide, is_blank, is_identifier, is_shifted
from .numerals import is_ordered
from .wording import listing

_SHIFTED = (
    "The last column is empty and the index looks like data, as when a file's rows end in a "
    "separator and its labels do not. Every value is then one column too far left. Pass "
    "index_col=False to read_csv."
)


def frame_values(frame: pd.DataFrame) -> Floats:
    """Return a table's cells as floats, in the order given."""
    check_shape(frame.shape)
    kinds = {dtype.kind if isinstance(dtype, np.dtype) else "O" for dtype in frame.dtypes}
    if kinds <= set("biuf"):
        return np.array(frame.to_numpy(dtype=float), order="C")
    values = np.empty(frame.shape)
    for index, (label, column) in enumerate(frame.items()):
        values[:, index] = as_floats(column.to_numpy(), f"Column {label!r}", frame.index)
    return values


def column_labels(frame: pd.DataFrame) -> "pd.Index[Any]":
    """Return the labels without the constant levels that a pivot leaves above them."""
    columns = frame.columns
    levels = [columns.get_level_values(level) for level in range(columns.nlevels)]
    varying = [level for level in levels if level.nunique() > 1]
    return varying[0] if len(varying) == 1 else columns


def from_frame(frame: pd.DataFrame, to_fit: bool) -> Curves:
    """Return the curves in a table's rows."""
    check_shape(frame.shape)
    check_parsed(frame)
    columns = column_labels(frame)
    unlabelled = columns.equals(pd.RangeIndex(len(columns)))
    if to_fit:
        check_wide(frame)
    counted = unlabelled and isinstance(columns, pd.RangeIndex)
    curves = on_labels(frame_values(frame), None if counted else list(columns), to_fit)
    if counted and to_fit:
        # These give no grid, but they tell where a column belongs if it comes in another place.
        curves = replace(curves, labels=tuple(map(str, columns)), label_kind="counts")
    if to_fit and is_shifted(frame):
        curves = replace(curves, cautions=(*curves.cautions, _SHIFTED))
    named = len(columns) and all(isinstance(label, str) for label in frame.columns)
    return replace(
        curves,
        axis_names=(axis_name(columns.name, curves),),
        sample_names=sample_names(frame.index),
        feature_names=tuple(frame.columns) if named else None,
    )


def axis_name(given: object, curves: Curves) -> str | None:
    """Return the name that the labels were given, with the unit of any times."""
    found = curves.axis_names[0]
    if given is None:
        return found
    return f"{given} ({found})" if found and curves.label_kind == "times" else str(given)


def sample_names(index: "pd.Index[Any]") -> tuple[str, ...] | None:
    """Return the rows' names, unless they only count."""
    return None if index.equals(pd.RangeIndex(len(index))) else tuple(map(str, index))


def on_labels(values: Floats, labels: Sequence[Any] | None, to_fit: bool = True) -> Curves:
    """Return curves on the grid that the labels spell, or else on 0, 1, 2, ..."""
    n_given = values.shape[1]
    if not labels:
        return Curves(values, (np.arange(n_given, dtype=float),), has_grid=False)

    empty = np.asarray(np.isnan(values).all(axis=0)) & (len(values) > 0)
    dropped = empty & np.array([is_blank(label) for label in labels])
    dropped &= not dropped.all()
    reading = read_labels([label for label, drop in zip(labels, dropped, strict=True) if not drop])
    if reading.n_read > len(reading.grid) / 2:
        unread = np.isnan(reading.grid) & empty[~dropped]
        dropped[~dropped] = unread
        reading = reading._replace(grid=reading.grid[~unread])
    kept = np.flatnonzero(~dropped)
    remarks = [reading.remark] if reading.remark else []
    if dropped.any():
        names = listing([label_text(labels[index]) for index in np.flatnonzero(dropped).tolist()])
        remarks.append(f"Empty columns were left out: {names}.")
        values, labels = values[:, kept], [labels[index] for index in kept.tolist()]

    texts = [label_text(label) for label in labels]
    cautions = _check_strays(values, labels, reading)
    if reading.kind == "numbers" and reading.n_read:
        _check_distinct(reading.grid)
        if to_fit and isinstance(labels[0], str) and _is_a_curve(reading.grid, values):
            cautions.append(
                f"The column labels ({listing(texts)}) look like one more curve, and were taken "
                "for the grid. If the file has no labels, pass header=None to read_csv."
            )
    has_grid = reading.sure and len(np.unique(reading.known)) == len(labels)
    order = np.argsort(reading.grid) if has_grid else np.arange(len(labels))
    if has_grid and not reading.remark and not is_ordered(reading.grid):
        remarks.append(
            f"The columns ({listing(texts)}) were sorted by their labels, which gave "
            f"{listing([texts[index] for index in order])}."
        )
    if not has_grid:
        remarks.append(
            f"The column labels ({listing(texts)}) could not be read as a grid, so even spacing "
            "was assumed, in the order given. To set the grid, label the columns with numbers."
        )
    return Curves(
        values.take(order, axis=1),
        (reading.grid[order] if has_grid else order.astype(float),),
        axis_names=(reading.name if has_grid else None,),
        has_grid=has_grid,
        labels=tuple(texts[index] for index in order),
        label_kind=reading.kind if has_grid else "unread",
        source=tuple(kept[order].tolist()),
        n_given=n_given,
        remarks=tuple(remarks),
        cautions=tuple(cautions),
    )


def _check_distinct(grid: Floats) -> None:
    points, counts = np.unique(grid, return_counts=True)
    if (counts > 1).any():
        raise ValueError(
            f"Grid point {points[counts.argmax()]:g} labels several columns. Keep one of them."
        )


def _check_strays(values: Floats, labels: Sequence[Any], reading: Reading) -> list[str]:
    """Refuse a column that is no part of the curves, and return a warning for one in doubt.

    Among bare numbers, any other label is refused. Among labels such as ``week 1``, a column
    ``final`` may belong, and its cells decide.
    """
    unread = ~np.isfinite(reading.grid)
    for index in np.flatnonzero(unread).tolist():
        if not isinstance(labels[index], str | tuple) and pd.isna(labels[index]):
            raise ValueError(
                f"The label of column {index}, counting from 0, is {labels[index]}, and a grid "
                "point cannot be NaN. Label the column with its grid point, or drop it."
            )
    texts = [label_text(label) for label in labels]
    forms = Counter(_form(text) for text in texts)
    # More columns of one form than this are a second series, as knee1, knee2, ... after hip1, ...
    few, doubtful = max(2, len(texts) // 5), []
    for index in np.flatnonzero(unread).tolist() if reading.n_read else ():
        text = texts[index]
        original = re.sub(r"(\.|_duplicated_)\d+$", "", text)
        copy = original != text and original in texts
        if reading.kind == "numbers" and copy:
            raise ValueError(
                f"Grid point {original} labels several columns: read_csv renamed one {text!r}. "
                "Keep one of them."
            )
        if reading.kind != "numbers":
            if copy or forms[_form(text)] > few:
                continue
            nearest = min(np.flatnonzero(~unread), key=lambda other: abs(other - index))
            if not is_identifier(text) and _alike(values[:, index], values[:, nearest]):
                doubtful.append(text)
                continue
        raise ValueError(
            f"Column {labels[index]!r} has no numeric label, though {reading.n_read} others do, so "
            "it may not be part of the curves. Drop it, move it to the index (index_col in "
            "read_csv), or label it with its grid point."
        )
    if not reading.n_read:
        doubtful = [text for text in (texts[0], texts[-1]) if is_identifier(text) and text.strip()]
    return [
        f"Column {text!r} is not labelled as the others are, and was tested as a grid point. If it "
        "is no part of the curves, drop it; if it is, label every column with its grid point."
        for text in doubtful[:1]
        if forms[_form(text)] <= few
    ]


def _form(text: str) -> str:
    return re.sub(r"\d+", "#", text)


def _alike(column: Floats, neighbour: Floats) -> bool:
    """Return whether a column has its neighbour's level, spread and kind of number."""
    ours, theirs = (cells[np.isfinite(cells)] for cells in (column, neighbour))
    if min(len(ours), len(theirs)) < 4 or (ours == 0).all():
        return True
    whole = [(cells == cells.round()).all() for cells in (ours, theirs)]
    if whole[0] and (not whole[1] or (len(ours) > 7 and is_ordered(ours))):
        return False
    spreads = ours.std(), theirs.std()
    return bool(abs(ours.mean() - theirs.mean()) <= 3 * max(spreads) <= 9 * min(spreads))


def _is_a_curve(grid: Floats, values: Floats) -> bool:
    """Return whether unevenly spaced labels lie among their own columns' values."""
    steps = np.diff(np.sort(grid))
    if len(grid) < 8 or len(values) < 4 or len(np.unique(steps.round(9))) < len(steps) / 4:
        return False
    frame = pd.DataFrame(np.where(np.isfinite(values[:1000]), values[:1000], np.nan))
    mean, spread = frame.mean(), frame.std()
    among = (np.abs(grid - mean) <= 4 * spread).mean() >= 0.9
    return bool(among and (not is_ordered(grid) or mean.max() - mean.min() > 8 * spread.median()))
