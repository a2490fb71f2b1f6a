"""Tables that do not hold a curve in each row: long tables, and files that were misread."""

import re
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from .numerals import is_ordered

_SEPARATORS = {
    ";": 'sep=";"',
    "\t": r'sep="\t"',
    "|": 'sep="|"',
    ",": 'sep=","',
    " ": r'sep=r"\s+"',
}
_BLANK = re.compile(r"\s*|Unnamed: \d+|_duplicated_\d+")
_IDENTIFIER = re.compile(
    r"(.*[ _.])?(id|index|idx|key|no|nr|number)|subject|sample|curve|patient|row|level_\d",
    re.IGNORECASE,
)
_TIME = re.compile(r"t|x|(time|date|day|week|month|year|hour|age|visit|wave|freq).*", re.IGNORECASE)
_LONG_WIDTH = 12


def is_blank(label: Any) -> bool:
    """Return whether a column had no label in its file."""
    return label is None or bool(
        _BLANK.fullmatch(label) if isinstance(label, str) else label != label
    )


def is_identifier(label: Any) -> bool:
    """Return whether a label is one that people give to a column of ids."""
    return is_blank(label) or bool(_IDENTIFIER.fullmatch(str(label).strip()))


def check_parsed(frame: pd.DataFrame) -> None:
    """Raise if the table looks like a file that ``read_csv`` misread."""
    heading = [str(label) for label in (*frame.index.names, *frame.columns[:50]) if label]
    starts = [
        (*np.ravel([frame.index[row]]), *frame.iloc[row, :2]) for row in range(len(frame[:3]))
    ]
    lines = ["\n".join(cell for cell in start if isinstance(cell, str)) for start in starts]
    narrow = frame.shape[1] < 2
    for separator, argument in _SEPARATORS.items():
        number = rf"\d[\"']? *{re.escape(separator)} *[\"']?[-+.]?\d"
        in_heading = separator in ";\t" and any(separator in label for label in heading)
        if any(len(re.findall(number, line)) >= 2 for line in lines if narrow) or (
            in_heading and any(separator in line for line in lines)
        ):
            split = frame.index.nlevels > 1 or not narrow
            commas = separator == ";" and (split or "," in "".join(lines))
            raise ValueError(
                f"The table's cells hold {separator!r} between numbers, so the file was not split "
                f"into its columns. Pass {argument} to read_csv"
                + (', and decimal="," if it has decimal commas.' if commas else ".")
            )
    if any("\x00" in label or label.startswith(("ÿþ", "þÿ")) for label in heading):
        raise ValueError('The labels look like UTF-16. Pass encoding="utf-16" to read_csv.')
    blank = sum(isinstance(label, str) and is_blank(label) for label in frame.columns[:50])
    unlabelled = blank > max(len(frame.columns[:50]) / 2, 2) and _has_labels_below(frame)
    if unlabelled or (frame.index.nlevels > max(frame.shape[1], 3) and not any(frame.index.names)):
        raise ValueError(
            f"The table's first line ({(heading or [''])[0]!r}) does not label its columns, so it "
            "is probably a title. Pass skiprows=1 to read_csv, or the number of lines above the "
            "labels."
        )


def _has_labels_below(frame: pd.DataFrame) -> bool:
    rows = frame.iloc[:20, 1:].dropna(axis=1, how="all").dropna()
    if rows.empty:
        return False
    return is_ordered(
        first := pd.to_numeric(rows.iloc[0], errors="coerce").to_numpy(float)
    ) or bool(np.isnan(first).all())


def is_shifted(frame: pd.DataFrame) -> bool:
    """Return whether ``read_csv`` seems to have taken the first values for the index."""
    index = frame.index
    if index.name is not None or index.dtype.kind not in "iuf" or frame.empty:
        return False
    empty = frame.iloc[:, -1].isna().all() and not is_blank(frame.columns[-1])
    return bool(empty and (index.dtype.kind == "f" or not (index.is_unique or 0 in index[:1])))


def check_wide(frame: pd.DataFrame) -> None:
    """Raise if the table has a row for each measurement, where one for each curve is needed."""
    if frame.shape[1] > _LONG_WIDTH or len(frame) < 12 or not frame.columns.is_unique:
        return
    indexed = not frame.index.get_level_values(0).is_unique
    table = frame.reset_index(allow_duplicates=True) if indexed else frame
    try:
        codes = {label: pd.factorize(column)[0] for label, column in table.items()}
    except TypeError:
        return
    pairs = sorted(
        permutations(codes, 2),
        key=lambda p: (not is_identifier(p[0]), not _TIME.fullmatch(str(p[1]))),
    )
    for curve, time in pairs:
        others = [label for label in codes if label not in (curve, time)]
        named = is_identifier(curve) and bool(_TIME.fullmatch(str(time)))
        if others and _is_long(codes[curve], codes[time], table[time], named):
            value = max(
                reversed(others), key=lambda one: (not is_identifier(one), codes[one].max())
            )
            raise ValueError(
                "The table looks long, with a row for each measurement, and the test needs a row "
                f"for each curve. Pivot it: table{'.reset_index()' if indexed else ''}.pivot("
                f"index={curve!r}, columns={time!r}, values={value!r}). In polars, on= takes the "
                "place of columns=."
            )


def _is_long(curve: Any, time: Any, times: Any, named: bool) -> bool:
    """Each pair comes once, and the pairs fill a grid, or run through time curve by curve."""
    n, n_curves, n_times = len(curve), curve.max() + 1, time.max() + 1
    if not 2 <= n_curves <= n / (2 if named else 3) or n_times < 3:
        return False
    n_pairs = len(np.unique(curve * (n_times + 1) + time))
    if n_pairs < 0.95 * n:
        return False
    if named or (n >= 24 and n_times <= n / 3 and n_pairs >= 0.7 * n_curves * n_times):
        return True
    within = np.diff(curve) == 0
    if (~within).sum() != n_curves - 1 or times.dtype.kind not in "iufMm" or within.sum() < 12:
        return False
    order = times.rank().to_numpy()
    return bool((np.diff(order)[within] > 0).all() and (np.diff(order)[~within] < 0).any())
