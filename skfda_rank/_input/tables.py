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
from .layouts import check_wide, header_is_astray, is_blank, is_identifier, misread
from .numerals import is_ordered
from .wording import listing


def frame_values(frame: pd.DataFrame) -> Floats:
    """Return a table's cells as floats, in the order given."""
    check_shape(frame.shape)
    kinds = {dtype.kind if isinstance(dtype, np.dtype) else "O" for dtype in frame.dtypes}
    if kinds <= set("biuf"):
        return np.array(frame.to_numpy(dtype=float), order="C")
    values = np.empty(frame.shape)
    for index, (label, column) in enumerate(frame.items()):
        values[:, index] = as_floats(column.to_numpy(), f"Column {label!r}")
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
    columns = column_labels(frame)
    if to_fit:
        check_wide(frame)
    counted = isinstance(columns, pd.RangeIndex) and columns.equals(pd.RangeIndex(len(columns)))
    values = frame_values(frame)
    curves = on_labels(values, None if counted else list(columns))
    if counted and to_fit:
        # These give no grid, but they tell where a column belongs if it comes in another place.
        curves = replace(curves, labels=tuple(map(str, columns)), label_kind="counts")
    if to_fit and header_is_astray(frame, values):
        caution = misread(f"The labels ({listing(columns)}) do not seem to be those of the columns")
        curves = replace(curves, cautions=(*curves.cautions, caution))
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


def on_labels(values: Floats, labels: Sequence[Any] | None) -> Curves:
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
    if reading.kind == "numbers" and len(
        repeats := reading.known[pd.Index(reading.known).duplicated()]
    ):
        raise ValueError(f"Grid point {repeats[0]:g} labels several columns. Keep one of them.")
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


def _check_strays(values: Floats, labels: Sequence[Any], reading: Reading) -> list[str]:
    """Refuse a column that is no part of the curves, and return a warning for one in doubt.

    Among bare numbers, any other label is refused. Among labels such as ``week 1``, a column
    ``final`` may belong, and its cells decide.
    """
    texts, read = [label_text(label) for label in labels], np.flatnonzero(np.isfinite(reading.grid))
    forms, doubts = Counter(map(label_form, texts)), []
    for index in np.flatnonzero(~np.isfinite(reading.grid)).tolist():
        text = texts[index]
        if not isinstance(labels[index], str | tuple) and pd.isna(labels[index]):
            raise ValueError(
                f"The label of column {index}, counting from 0, is {text}, and a grid point "
                "cannot be NaN. Label the column with its grid point, or drop it."
            )
        # Many columns of one form are a second series, as knee1, knee2, ... after hip1, ...
        lone = forms[label_form(text)] <= max(2, len(texts) // 5)
        if len(read) and (lone or reading.kind == "numbers"):
            pair = values[:, [index, read[np.abs(read - index).argmin()]]]
            if reading.kind == "numbers" or is_identifier(text) or not alike(*pair.T):
                raise ValueError(misread(f"Column {text!r} has no numeric label, but others do"))
        at_end = index in (0, len(texts) - 1)
        if lone and (len(read) or (at_end and is_identifier(text) and text.strip())):
            doubts.append(misread(f"Column {text!r} is not labelled as the others are"))
    return doubts[:1]


def label_form(text: str) -> str:
    """Return a label without its numbers, so that ``week 1`` and ``week 12`` are alike."""
    return re.sub(r"\d+", "#", text)


def alike(column: Floats, neighbour: Floats) -> bool:
    """Return whether a column has its neighbour's level, spread and kind of number."""
    ours, theirs = (cells[np.isfinite(cells)] for cells in (column, neighbour))
    if min(len(ours), len(theirs)) < 4 or (ours == 0).all():
        return True
    whole = [(cells == cells.round()).all() for cells in (ours, theirs)]
    if whole[0] and (not whole[1] or (len(ours) > 7 and is_ordered(ours))):
        return False
    spreads = ours.std(), theirs.std()
    return bool(abs(ours.mean() - theirs.mean()) <= 3 * max(spreads) <= 9 * min(spreads))
