"""The grid that a table's column labels spell."""

import re
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.types import Floats
from . import dates
from .numerals import is_ordered, is_plain, numbers_in_words, read_numbers

_BASELINE = re.compile(r"\W*(base(line)?|bl|pre|screening)\W*", re.IGNORECASE)


class Reading(NamedTuple):
    """A grid point for each label, NaN for a label that is not of the others' form.

    ``kind`` is "numbers", "words" as in ``week 3``, or "times". A reading that is not ``sure``
    has an order that the labels do not settle.
    """

    grid: Floats
    kind: str
    name: str | None = None
    remark: str | None = None
    sure: bool = True

    @property
    def n_read(self) -> int:
        """The number of labels that were read."""
        return int(np.isfinite(self.grid).sum())

    @property
    def known(self) -> Floats:
        """The grid points that were read, in the order given."""
        return self.grid[np.isfinite(self.grid)]


def label_text(label: Any) -> str:
    """Return a label as a person would write it."""
    label = label.decode(errors="replace") if isinstance(label, bytes) else label
    label = pd.Timestamp(label) if isinstance(label, np.datetime64) else label
    label = pd.Timedelta(label) if isinstance(label, np.timedelta64) else label
    return str(label).removesuffix(" 00:00:00") if isinstance(label, pd.Timestamp) else str(label)


def read_labels(labels: Sequence[Any]) -> Reading:
    """Return the reading that suits the most labels."""
    reading = _with_baseline(_best_reading(labels), labels)
    if reading.kind == "times" or not 0 < reading.n_read == len(labels):
        return reading
    if times := dates.packed([f"{point:.1f}" for point in reading.grid]):
        remark = f"Labels such as {label_text(labels[0])!r} were read as dates."
        return Reading(times.grid, "times", times.name, remark)
    return _unwrapped(reading, [label_text(label) for label in labels])


def _with_baseline(reading: Reading, labels: Sequence[Any]) -> Reading:
    """Give a column ``baseline`` its place before ``week 1``, ``week 2``, and so on."""
    unread = np.flatnonzero(np.isnan(reading.grid)).tolist()
    named = [index for index in unread if _BASELINE.fullmatch(str(labels[index]))]
    times = np.unique(reading.known)
    if len(named) != 1 or len(times) < 2:
        return reading
    grid = reading.grid.copy()
    grid[named] = start = 0 if 0 < times[0] <= np.ptp(times) else 2 * times[0] - times[1]
    remark = f"Column {labels[named[0]]!r} was taken for the first grid point, at {start:g}."
    return reading._replace(grid=grid, remark=f"{reading.remark or ''} {remark}".strip())


def _unwrapped(reading: Reading, texts: Sequence[str]) -> Reading:
    """Let labels that start a new cycle, as hours 22, 23, 0, 1 do, run on: 22, 23, 24, 25.

    Sorting them would part neighbours. A cycle restarts within a step of zero, and is taken to
    restart one usual step after its highest label. Labels 10, 11, 8, 9 were only sorted as text.
    """
    way = 1 if (np.diff(reading.grid) > 0).mean() >= 0.5 else -1
    grid = reading.grid[::way]
    steps = np.diff(grid)
    falls = np.flatnonzero(steps <= 0)
    if len(grid) < 4 or len(falls) != 1 or grid[-1] > grid[0] or list(texts) == sorted(texts):
        return reading
    step, restart = np.median(steps[steps > 0]), falls[0] + 1
    if not 0 <= grid[restart] <= max(step, 1):
        return reading._replace(sure=reading.kind != "words")
    period = grid[restart - 1] + step - grid[restart]
    remark = (
        f"The labels start again at {texts[::way][restart]!r}, as hours do at midnight, so the "
        f"order was kept and {period:g} added from there on. If they are no cycle, sort them."
    )
    grid = grid + period * (np.arange(len(grid)) >= restart)
    return reading._replace(grid=grid[::way], remark=remark)


def _best_reading(labels: Sequence[Any]) -> Reading:
    if all(isinstance(label, Real) and not isinstance(label, np.timedelta64) for label in labels):
        numbers = Reading(np.array(labels, dtype=float), "numbers")
        if is_ordered(numbers.known) or not np.array_equal(numbers.grid, numbers.grid.round(2)):
            return numbers
        # A spreadsheet stores the date 01.02 as the number 1.02.
        texts = [f"{point:.2f}" for point in numbers.grid]
        return _decimals_or_dates(numbers, _as_times(texts, texts), texts)
    texts = [" ".join(label_text(label).replace("−", "-").split()) for label in labels]
    texts = [text.strip("\ufeff\"'") for text in texts]
    grid, remark = read_numbers(texts)
    numbers, times = Reading(grid, "numbers", remark=remark), _as_times(labels, texts)
    if numbers.n_read > len(labels) / 2 and not (times and times.n_read > numbers.n_read):
        return _decimals_or_dates(numbers, times, texts)
    numerals, words = numbers_in_words(texts)
    grid, remark = read_numbers(numerals)
    worded = Reading(grid, "words", words or None, remark)
    if times and times.n_read > len(labels) / 2:
        dotted = worded.n_read >= times.n_read and any("." in numeral for numeral in numerals)
        return _decimals_or_dates(worded, times, numerals) if dotted else times
    if worded.n_read < len(labels):
        grid_of_spans, unit, _ = dates.durations(texts)
        spans = Reading(grid_of_spans, "times", unit)
        if spans.n_read > worded.n_read and is_ordered(spans.known):
            return spans
    return worded if worded.n_read > len(labels) / 2 else numbers


def _as_times(labels: Sequence[Any], texts: Sequence[str]) -> Reading | None:
    """Choose between day-first and month-first dates by which puts the labels in order."""
    found = [
        (Reading(times.grid, "times", times.name), times.form)
        for times in dates.readings(labels, texts)
    ]
    if not found:
        return None
    ranks = [(reading.n_read, is_ordered(reading.known)) for reading, _ in found]
    best = [pair for pair, rank in zip(found, ranks, strict=True) if rank == max(ranks)]
    # Of two orders that both rise, the more even one is likelier.
    reading, form = min(best, key=lambda pair: len(np.unique(np.diff(pair[0].known))))
    rivals = [other for one, other in best if not np.array_equal(one.known, reading.known)]
    if not rivals:
        return reading
    doubt = f"Labels such as {texts[len(texts) // 2]!r} can be read as {form}, or as {rivals[0]}."
    if max(ranks)[1]:
        return reading._replace(remark=f"{doubt} The first was taken; the order is the same.")
    return reading._replace(remark=f"{doubt} Convert them with pd.to_datetime.", sure=False)


def _decimals_or_dates(numbers: Reading, times: Reading | None, texts: Sequence[str]) -> Reading:
    """Labels such as 1.02 are decimals, unless only dates put them in order, or they start 01."""
    if not times or times.n_read < numbers.n_read:
        return numbers
    rises, dates_rise = ((np.diff(one.known) > 0).all() for one in (numbers, times))
    example = next((text for text in texts if re.match(r"0\d\.", text)), None)
    if dates_rise and not rises and (example or not is_ordered(numbers.known)):
        example = example or next(filter(is_plain, texts))
        return times._replace(
            remark=f"Labels such as {example!r} were read as dates, not decimals, as only that "
            "puts the columns in order."
        )
    if example and dates_rise and times.known.max() <= 366:  # Not just by a step into a new year.
        return times._replace(
            remark=f"Labels such as {example!r} were read as dates, not decimals. If they are "
            "decimals, convert them with astype(float); the order is the same."
        )
    if example:
        return numbers._replace(
            remark=f"Labels such as {example!r} were read as decimals, and the columns put in "
            "that order. That is ambiguous: if they are a day and a month, convert them with "
            'pd.to_datetime(labels + ".2024", format="%d.%m.%Y").'
        )
    return numbers
