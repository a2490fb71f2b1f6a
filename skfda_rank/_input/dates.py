"""Dates, times of day and durations in column labels."""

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
_PACKED = re.compile(r"((?:18|19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)?(?:\.0)?")


class Times(NamedTuple):
    """One way to read labels as times. ``grid`` is NaN where a label is not of that form."""

    grid: Floats
    name: str
    form: str


def readings(labels: Sequence[Any], texts: Sequence[str]) -> Iterator[Times]:
    """Yield each reading that suits the middle label, which is seldom a stray column's."""
    middle = labels[len(labels) // 2]
    if isinstance(middle, dt.date | np.datetime64 | pd.Period):
        yield _elapsed([_moment(label) for label in labels], "dates")
    elif isinstance(middle, dt.timedelta | np.timedelta64):
        yield durations(labels)
    else:
        yield from _written(texts)
        # R puts X before any date. Other words are dropped only before a year or a clock time.
        prefix = re.match(r"X|[^\W\d]+[ _.-]?(?=.*(\b(19|20)\d\d|:))", texts[len(texts) // 2])
        if prefix and not _quarter(texts[len(texts) // 2]):
            yield from _written([text.removeprefix(prefix[0]) for text in texts])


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


def packed(numerals: Sequence[str]) -> Times | None:
    """Read dates with no separators, such as 202012 and 20201231, if all the numerals are."""
    matches = [_PACKED.fullmatch(numeral) for numeral in numerals]
    moments = [_parse(f"{m[1]}-{m[2]}-{m[3] or 1}", "Y-m-d", 0) for m in matches if m]
    if len(moments) < len(numerals) or None in moments:
        return None
    return _elapsed(moments, "dates")


def _written(texts: Sequence[str]) -> Iterator[Times]:
    middle = texts[len(texts) // 2]
    if _CLOCK.fullmatch(middle):
        hours = _unwrap(np.array([_hour(text) for text in texts]), 24)
        yield Times(hours, "hour", "hours and minutes")
    elif _quarter(middle):
        yield _elapsed([_quarter(text) for text in texts], "quarters")
    elif re.match(r"\d{4}-\d\d-\d\d", middle):
        moments = pd.to_datetime(list(texts), format="ISO8601", errors="coerce", utc=True)
        yield _elapsed([_moment(moment) for moment in moments], "year, month, day")
    else:
        dashed = [re.sub(r"[-/._, ]+", "-", text).strip("-") for text in texts]
        middle = dashed[len(texts) // 2]
        for date, clock in product(_DATES, _CLOCKS):
            # strptime compiles each new format, so those of another shape are not tried.
            alike = all(middle.count(mark) == (date + clock).count(mark) for mark in "-:")
            if alike and _parse(middle, date + clock, 2000):
                yield _dates(dashed, date, clock)


def _dates(texts: Sequence[str], date: str, clock: str) -> Times:
    form = ", ".join(_PARTS[part] for part in date.lower().split("-"))
    leap, common = ([_parse(text, date + clock, year) for text in texts] for year in (2000, 2001))
    if "year" in form:
        return _elapsed(common, form)
    if form == "month":
        months = np.array([moment.month if moment else np.nan for moment in common])
        return Times(_unwrap(months, 12), "month", "months")
    is_leap = leap.count(None) < common.count(None)
    start = dt.datetime(2001 - is_leap, 1, 1)
    days = 1 + _seconds(leap if is_leap else common, start) / _UNITS["days"]
    return Times(_unwrap(days, 365 + is_leap), "day of the year", form)


def _parse(text: str, form: str, year: int) -> dt.datetime | None:
    if "y" not in form.lower():
        text, form = f"{year}-{text}", f"Y-{form}"
    try:
        return dt.datetime.strptime(text, re.sub(r"(\w)", r"%\1", form))
    except ValueError:
        return None


def _moment(label: Any) -> dt.datetime | None:
    label = label.start_time if isinstance(label, pd.Period) else label
    if not isinstance(label, dt.date | np.datetime64) or pd.isna(label):
        return None
    moment = pd.Timestamp(label)
    return moment.tz_convert(None) if moment.tz else moment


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


def _elapsed(moments: Sequence[dt.datetime | None], form: str) -> Times:
    start = min(filter(None, moments), default=dt.datetime.min)
    seconds = _seconds(moments, start)
    unit = _unit(seconds)
    return Times(
        seconds / _UNITS[unit], f"{unit} since {str(start).removesuffix(' 00:00:00')}", form
    )


def _seconds(moments: Sequence[dt.datetime | None], start: dt.datetime) -> Floats:
    return np.array([(moment - start).total_seconds() if moment else np.nan for moment in moments])


def _unit(seconds: Floats) -> str:
    """Return the longest unit that the times span three of."""
    span = np.ptp(seconds[np.isfinite(seconds)]) if np.isfinite(seconds).any() else 0
    return next((unit for unit, length in _UNITS.items() if span >= 3 * length), "seconds")


def _unwrap(times: Floats, period: float) -> Floats:
    """Carry times that run past midnight, or the new year, on into the next period."""
    known = np.flatnonzero(np.isfinite(times))
    falls = known[1:][np.diff(times[known]) < 0]
    if len(falls) == 1 and times[known[-1]] <= times[known[0]] <= times[known].max() <= period:
        return times + period * (np.arange(len(times)) >= falls[0])
    return times
