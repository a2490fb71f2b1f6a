"""Tables that do not hold a curve in each row, under its grid. They all get one message."""

import re
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from .._support.types import Floats
from .numerals import is_ordered

_BLANK = re.compile(r"\s*|Unnamed: \d+|_duplicated_\d+")
_IDENTIFIER = re.compile(
    r"(.*[ _.])?(id|index|idx|key|no|nr|number)|subject|sample|curve|patient|row|level_\d",
    re.IGNORECASE,
)
_TIME = re.compile(
    r"t|x|(.*[ _.])?((time|date|wave|freq).*"
    r"|(day|week|month|year|hour|minute|age|visit)s?([\W_].*)?)",
    re.IGNORECASE,
)


def misread(symptom: str) -> str:
    """Return the message for a table that may not be the curves that its file holds."""
    return f"{symptom}. Give the file or the table to skfda_rank.read_curves, and test its result."


def is_blank(label: Any) -> bool:
    """Return whether a column had no label in its file."""
    return bool(_BLANK.fullmatch(label)) if isinstance(label, str) else pd.isna(label) is True


def is_identifier(label: Any) -> bool:
    """Return whether a label is one that people give to a column of ids."""
    return is_blank(label) or bool(_IDENTIFIER.fullmatch(str(label).strip()))


def is_time(label: Any) -> bool:
    """Return whether a label is one that people give to a column of times."""
    return bool(_TIME.fullmatch(str(label).strip()))


def check_wide(frame: pd.DataFrame) -> None:
    """Raise if the index has swallowed the values, or the table has a row for each measurement."""
    if frame.shape[1] < min(frame.index.nlevels, 4) and not any(frame.index.names):
        raise ValueError(misread("Most of the table is in its index"))
    if frame.shape[1] > 12 or len(frame) < 12:
        return
    indexed = not frame.index.get_level_values(0).is_unique
    table = frame.reset_index(allow_duplicates=True) if indexed else frame
    columns = [
        (label, pd.factorize(cells if cells.dtype.kind != "O" else cells.astype(str), sort=True)[0])
        for label, cells in table.items()
    ]
    for (first, curve), (second, time) in permutations(columns, 2) if len(columns) > 2 else ():
        if _is_long(curve, time, is_identifier(first) and is_time(second)):
            raise ValueError(misread("The table looks long, with a row for each measurement"))


def _is_long(curve: Any, time: Any, named: bool) -> bool:
    """Each pair comes once, and the pairs fill a grid, or run through time curve by curve."""
    n, n_curves, n_times = len(curve), curve.max() + 1, time.max() + 1
    if not 2 <= n_curves <= n / (2 if named else 3) or n_times < 3:
        return False
    n_pairs = len(np.unique(curve * (n_times + 1) + time))
    within, steps = np.diff(curve) == 0, np.diff(time)
    in_blocks = (~within).sum() == n_curves - 1 and within.sum() >= 12
    runs = in_blocks and (steps[within] > 0).all() and (steps[~within] < 0).any()
    fills = n >= 24 and n_times <= n / 3 and n_pairs >= 0.7 * n_curves * n_times
    return bool(n_pairs >= 0.95 * n and (named or fills or runs))


def header_is_astray(frame: pd.DataFrame, values: Floats) -> bool:
    """Return whether the labels seem to be a title or the first curve, or to be out of line."""
    index, labels = frame.index, frame.columns
    if len(values) < 4 or not all(isinstance(label, str) for label in labels):
        return False
    empty, blank = np.isnan(values).all(axis=0), np.array([is_blank(label) for label in labels])
    # A separator that ends the rows, and not the header, makes their first values the index.
    counts = index.dtype.kind != "f" and (index.is_unique or 0 in index[:1])
    shifted = index.name is None and index.dtype.kind in "iuf" and not counts
    if (blank & ~empty).sum() > len(labels) / 2 or (shifted and (empty & ~blank)[-1:].any()):
        return True
    row = pd.to_numeric(labels.to_series(), errors="coerce").dropna().to_numpy()
    steps = np.diff(np.sort(row)).round(9)
    if len(row) < max(len(labels), 8) or len(np.unique(steps)) < len(steps) / 4:
        return False
    mean, spread = (
        pd.DataFrame(values[:1000])
        .replace([np.inf, -np.inf], np.nan)
        .agg(["mean", "std"])
        .to_numpy()
    )
    among = (np.abs(row - mean) <= 4 * spread).mean() >= 0.9
    return bool(among and (not is_ordered(row) or np.ptp(mean) > 8 * np.median(spread)))
