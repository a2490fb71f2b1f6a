"""The grid that a table's column labels spell."""

import re
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.types import Floats
from . import dates
from .numerals import is_ordered, numbers_in_words, read_numbers

_BASELINE = re.compile(r"\W*(base(line)?|bl|pre|screening)\W*", re.IGNORECASE)
_SETTLE = 'To settle it, give read_curves a date_order, such as "dmy" or "mdy".'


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


def is_baseline(label: Any) -> bool:
    """Return whether a label names the visit that comes before the numbered ones."""
    return bool(_BASELINE.fullmatch(str(label)))


def read_labels(labels: Sequence[Any], order: str | None = None) -> Reading:
    """Return the reading that suits the most labels. ``order``, as "dmy", is that of any dates."""
    reading = _with_baseline(_best_reading(labels, order), labels)
    if reading.kind == "times" or not 1 < reading.n_read == len(labels):
        return reading
    if times := dates.packed(reading.grid):
        remark = f"Labels such as {label_text(labels[0])!r} were read as dates."
        return Reading(times.grid, "times", times.name, remark)
    return _unwrapped(reading, [label_text(label) for label in labels])


def _with_baseline(reading: Reading, labels: Sequence[Any]) -> Reading:
    """Give a column ``baseline`` its place before ``week 1``, ``week 2``, and so on."""
    unread = np.flatnonzero(np.isnan(reading.grid)).tolist()
    named = [index for index in unread if is_baseline(labels[index])]
    times = np.unique(reading.known)
    if len(named) != 1 or len(times) < 2:
        return reading
    grid = reading.grid.copy()
    grid[named] = start = 0 if 0 < times[0] <= np.ptp(times) else 2 * times[0] - times[1]
    remark = f"The label {labels[named[0]]!r} was taken for the first grid point, at {start:g}."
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


def _best_reading(labels: Sequence[Any], order: str | None) -> Reading:
    if all(isinstance(label, Real) and not isinstance(label, np.timedelta64) for label in labels):
        numbers = Reading(np.array(labels, dtype=float), "numbers")
        if is_ordered(numbers.known) or not np.array_equal(numbers.grid, numbers.grid.round(2)):
            return numbers
        # A spreadsheet stores the date 01.02 as the number 1.02.
        texts = [f"{point:.2f}" for point in numbers.grid]
        return _decimals_or_dates(numbers, _as_times(texts, texts, order), texts, order)
    texts = [" ".join(label_text(label).replace("−", "-").split()) for label in labels]
    texts = [text.strip("\ufeff\"'") for text in texts]
    grid, remark = read_numbers(texts)
    numbers, times = Reading(grid, "numbers", remark=remark), _as_times(labels, texts, order)
    if numbers.n_read > len(labels) / 2 and not (times and times.n_read > numbers.n_read):
        return _decimals_or_dates(numbers, times, texts, order)
    numerals, words = numbers_in_words(texts)
    grid, remark = read_numbers(numerals)
    worded = Reading(grid, "words", words or None, remark)
    if times and times.n_read > len(labels) / 2:
        dotted = worded.n_read >= times.n_read and any("." in numeral for numeral in numerals)
        return _decimals_or_dates(worded, times, numerals, order) if dotted else times
    if worded.n_read < len(labels):
        grid_of_spans, unit, *_ = dates.durations(texts)
        spans = Reading(grid_of_spans, "times", unit)
        if spans.n_read > worded.n_read and is_ordered(spans.known):
            return spans
    return worded if worded.n_read > len(labels) / 2 else numbers


def _as_times(labels: Sequence[Any], texts: Sequence[str], order: str | None) -> Reading | None:
    """Choose between day-first and month-first dates by which puts the labels in order."""
    found = [
        (Reading(_run_on(times.grid, times.period), "times", times.name), times.form)
        for times in dates.readings(labels, texts, order)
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
    taken = "The first was taken; the order is the same. " if max(ranks)[1] else ""
    return reading._replace(remark=f"{doubt} {taken}{_SETTLE}", sure=max(ranks)[1])


def _run_on(times: Floats, period: float | None) -> Floats:
    """Carry times that run past midnight, or the new year, on into the next period."""
    known = np.flatnonzero(np.isfinite(times))
    falls = known[1:][np.diff(times[known]) < 0]
    once = len(falls) == 1 and times[known[-1]] <= times[known[0]]
    if period and once and times[known].max() <= period:
        return times + period * (np.arange(len(times)) >= falls[0])
    return times


def _decimals_or_dates(
    numbers: Reading, times: Reading | None, texts: Sequence[str], order: str | None
) -> Reading:
    """Labels such as 1.02 are decimals, unless only dates put them in order, or they start 01."""
    if not times or times.n_read < numbers.n_read:
        return numbers
    if order:
        return times
    rises, dates_rise = ((np.diff(one.known) > 0).all() for one in (numbers, times))
    padded = next((text for text in texts if re.match(r"0\d\.", text)), None)
    # Padded decimals that rise can also rise as dates, by a step into a new year.
    likelier = not rises or times.known.max() <= 366 if padded else not is_ordered(numbers.known)
    example = f"Labels such as {padded or texts[len(texts) // 2]!r} were read as"
    if dates_rise and likelier:
        return times._replace(remark=f"{example} dates, not decimals, in the order given.")
    doubt = f"{example} decimals. That is ambiguous: they may be a day and a month. {_SETTLE}"
    return numbers._replace(remark=doubt) if padded else numbers
