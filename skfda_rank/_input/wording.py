"""Pieces of the sentences that describe the input."""

from collections.abc import Callable, Collection
from itertools import islice
from typing import Any


def listing(items: Collection[Any], label: Callable[[Any], str] = repr, limit: int = 3) -> str:
    """Return "a, b, c and 4 more"."""
    shown = ", ".join(label(item) for item in islice(items, limit))
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"


def counted(number: int, noun: str) -> str:
    """Return "1 cell" or "2,000 cells"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def percent(fraction: float) -> str:
    """Return a fraction as a percentage, without needless digits."""
    return f"{100 * fraction:.10g}%"


def quantity_name(quantity: str, value_name: str | None) -> str:
    """Return a label such as "variance of absorbance", if the values have a name."""
    return f"{quantity} of {value_name}" if value_name else quantity
