"""Numbers as they are written, alone or in labels: ``850,5``, ``X850`` and ``week 3``."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from .._support.types import Floats

_DIGITS = r"(?:\d{1,3}(?:[ ']\d{3})+(?!\d)|\d+)(?:[.,]\d+)*(?:[eE][-+]?\d+)?"
_SPACERS = " \u00a0\u202f\u2009'’"
# For each decimal mark. Digits may be grouped in threes, or in twos and a three as in India.
NUMBER = {
    mark: re.compile(
        rf"[-+−]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:[{group}]\d\d)*[{group}{_SPACERS}]\d{{3}})+)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+−]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = {a: str.maketrans(f"−{a}", "-.", b + _SPACERS) for a, b in (".,", ",.")}


def is_ordered(grid: Floats) -> bool:
    """Return whether the numbers rise throughout, or fall throughout."""
    steps = np.diff(grid)
    return bool((steps > 0).all() or (steps < 0).all())


def as_number(text: str, decimal: str = ".") -> float:
    """Return the number that is written with this decimal mark, or NaN."""
    return float(text.translate(_PLAIN[decimal])) if NUMBER[decimal].fullmatch(text) else np.nan


def read_numbers(texts: Sequence[str]) -> tuple[Floats, str | None]:
    """Return the numbers, NaN for other texts, and a remark if their marks could mislead.

    In ``1,000`` and ``1.000`` the mark is a decimal one, unless only a mark of thousands reads
    every label or puts the labels in order.
    """
    point, comma = (np.array([as_number(text, mark) for text in texts]) for mark in ".,")
    commas = [text for text, number in zip(texts, comma, strict=True) if "," in text and number > 0]
    either = np.where(np.isnan(point), comma, point)
    readings = [comma, point, either] if commas else [point, comma, either]
    ranks = [(np.isfinite(one).sum(), is_ordered(one[np.isfinite(one)])) for one in readings]
    best = readings[ranks.index(max(ranks))]
    if commas and ranks[0] == ranks[1] == max(ranks):
        return best, (
            f"The comma in labels such as {commas[0]!r} was read as a decimal mark. If it marks "
            "thousands, remove it; the test's answer is the same."
        )
    return best, None


def numbers_in_words(texts: Sequence[str]) -> tuple[list[str], str]:
    """Return the numerals between the commonest prefix and suffix, and those words.

    A label of another form gives an empty text.
    """
    splits = [dict(_splits(text)) for text in texts]
    forms = Counter(form for split in splits for form in split)
    if not forms:
        return [""] * len(texts), ""
    form = forms.most_common(1)[0][0]
    prefix, suffix = (part.strip(" _.-=:()[]") for part in form)
    # R puts X or V before a bare number, and that names nothing.
    words = f"{prefix} ({suffix})" if prefix and suffix else prefix or suffix
    return [split.get(form, "") for split in splits], suffix if prefix in ("X", "V") else words


def _splits(text: str) -> Iterator[tuple[tuple[str, str], str]]:
    """Yield each way to see a text as prefix, numeral and suffix, the likelier first."""
    for match in re.finditer(_DIGITS, text):
        prefix, numeral, suffix = text[: match.start()], match[0], text[match.end() :]
        ways = [((prefix, suffix), numeral)]
        if prefix.endswith(("-", "+")):
            # The dash of "day-3" joins, and that of "day -3" is a sign.
            signed = ((prefix[:-1], suffix), prefix[-1] + numeral)
            ways.insert(int(prefix[-2:-1].isalnum()), signed)
        yield from ways
