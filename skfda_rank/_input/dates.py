"""Dates, times of day and durations as labels or cells give them."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.types import Floats

_UNITS = {"days": 86400.0, "hours": 3600.0, "minutes": 60.0, "seconds": 1.0}
_NAMED_MONTHS = ("d-b-Y", "b-d-Y", "d-b-y", "b-Y", "Y-b", "d-b", "b-d", "b-y", "b")
_DATES = (
    *("Y-m-d", "d-m-Y", "m-d-Y", "d-m-y", "m-d-y", "y-m-d", "Y-m", "m-Y", "d-m", "m-d"),
    *_NAMED_MONTHS,
    *(order.replace("b", "B") for order in _NAMED_MONTHS),
)
_CLOCKS = ("", "-H:M", "-H:M:S", "-I:M-p", "-I:M:S-p")
_PARTS = {"d": "day", "m": "month", "b": "month", "y": "year"}
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?([ap]m)?", re.IGNORECASE)
_QUARTER = re.compile(r"([12]\d{3})[-/._ ]?Q([1-4])|Q([1-4])[-/._ ]?([12]\d{3})", re.IGNORECASE)
_MARKS = re.compile(r"[-/._, ]+")


class Times(NamedTuple):
    """One way to read labels as times.

    ``grid`` is NaN where a label is not of that ``form``, such as "day, month, year". Times of
    day, and dates with no year, start again after ``period``.
    """

    grid: Floats
    name: str
    form: str
    period: float | None = None


def readings(labels: Sequence[Any], texts: Sequence[str], order: str | None = None) -> list[Times]:
    """Return each reading that suits the middle label, which is seldom a stray column's.

    ``order``, such as "dmy", rules out dates whose parts come in another order.
    """
    middle, text = labels[len(labels) // 2], texts[len(texts) // 2]
    if isinstance(middle, dt.date | np.datetime64 | pd.Period):
        starts = (label.start_time if isinstance(label, pd.Period) else label for label in labels)
        known = [one if isinstance(one, dt.date | np.datetime64) else None for one in starts]
        return [elapsed(_parse(known), "dates")]
    if isinstance(middle, dt.timedelta | np.timedelta64):
        return [durations(labels)]
    found = list(_written(texts, order))
    # R puts X before any date. Other words are dropped only before a year or a clock time.
    prefix = re.match(r"X|[^\W\d]+[ _.-]?(?=.*(\b(19|20)\d\d|:))", text)
    if prefix and not _quarter(text):
        found += _written([text.removeprefix(prefix[0]) for text in texts], order)
    return found


def durations(labels: Sequence[Any]) -> Times:
    """Read time spans, and texts such as ``30 min`` and ``2 h``."""
    seconds = np.full(len(labels), np.nan)
    for index, label in enumerate(labels):
        spelt = isinstance(label, str) and re.fullmatch(r"-?\d.*(min|[smh]|day|hour|sec).*", label)
        if spelt or isinstance(label, dt.timedelta | np.timedelta64):
            with suppress(ValueError):
                seconds[index] = pd.Timedelta(label) / pd.Timedelta(seconds=1)
    unit = _unit(seconds)
    return Times(seconds / _UNITS[unit], unit, "durations")


def packed(numbers: Floats) -> Times | None:
    """Read dates with no separators, such as 202012 and 20201231, if all the numbers are."""
    days = np.where(numbers < 1e6, 100 * numbers + 1, numbers)
    if not ((days > 18e6) & (days < 21e6) & (numbers % 1 == 0)).all():
        return None
    moments = _parse(days.astype(int).astype(str).tolist(), "%Y%m%d")
    return None if moments.hasnans else elapsed(moments, "dates")


def _written(texts: Sequence[str], order: str | None) -> Iterator[Times]:
    middle = texts[len(texts) // 2]
    if _CLOCK.fullmatch(middle):
        yield Times(np.array([_hour(text) for text in texts]), "hour", "hours and minutes", 24)
    elif _quarter(middle):
        yield elapsed(_parse([_quarter(text) for text in texts]), "quarters")
    elif re.match(r"\d{4}-\d\d-\d\d", middle):
        yield elapsed(_parse(texts, "ISO8601"), "year, month, day")
    else:
        dashed = [_MARKS.sub("-", text).strip("-") for text in texts]
        middle = dashed[len(texts) // 2]
        for date, clock in product(_DATES, _CLOCKS):
            alike = all(middle.count(mark) == (date + clock).count(mark) for mark in "-:")
            allowed = not order or "m" not in date or date.replace("-", "").lower() in order
            if alike and allowed and not _in_year([middle], date + clock, 2000).hasnans:
                yield _dates(dashed, date, clock)


def _dates(texts: Sequence[str], date: str, clock: str) -> Times:
    form = ", ".join(_PARTS[part] for part in date.lower().split("-"))
    common = _in_year(texts, date + clock, 2001)
    if "year" in form:
        return elapsed(common, form)
    if form == "month":
        return Times(common.month.to_numpy(float), "month", "months", 12)
    leap = _in_year(texts, date + clock, 2000)
    is_leap = int(len(leap.dropna()) > len(common.dropna()))
    days = ((leap if is_leap else common) - dt.datetime(2001 - is_leap, 1, 1)) / pd.Timedelta("1D")
    return Times(1 + np.array(days), "day of the year", form, 365 + is_leap)


def _in_year(texts: Sequence[str], form: str, year: int) -> pd.DatetimeIndex:
    """Parse dates of a form such as "d-m", in this year if they give none."""
    if "y" not in form.lower():
        texts, form = [f"{year}-{text}" for text in texts], f"Y-{form}"
    return _parse(texts, re.sub(r"(\w)", r"%\1", form))


def _parse(dates: Sequence[Any], form: str | None = None) -> pd.DatetimeIndex:
    return pd.to_datetime(list(dates), format=form, errors="coerce", utc=True).tz_convert(None)


def _quarter(text: str) -> dt.datetime | None:
    match = _QUARTER.fullmatch(text)
    if not match:
        return None
    return dt.datetime(int(match[1] or match[4]), 3 * int(match[2] or match[3]) - 2, 1)


def _hour(text: str) -> float:
    match = _CLOCK.fullmatch(text)
    if not match:
        return np.nan
    hour = int(match[1]) % 12 + 12 * (match[4].lower() == "pm") if match[4] else int(match[1])
    return hour + int(match[2]) / 60 + float(match[3] or 0) / 3600


def elapsed(moments: pd.DatetimeIndex, form: str) -> Times:
    """Return the time since the earliest moment, in a unit that suits their span."""
    seconds = np.array((moments - moments.min()).total_seconds())
    unit, start = _unit(seconds), str(moments.min()).removesuffix(" 00:00:00")
    return Times(seconds / _UNITS[unit], f"{unit} since {start}", form)


def _unit(seconds: Floats) -> str:
    """Return the longest unit that the times span three of."""
    span = np.ptp(seconds[np.isfinite(seconds)]) if np.isfinite(seconds).any() else 0
    return next((unit for unit, length in _UNITS.items() if span >= 3 * length), "seconds")
