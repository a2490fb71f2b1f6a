"""The package's warning class, and a way to raise it at the user's own line."""

import inspect
import warnings

_PACKAGE = __name__.partition(".")[0]


class RankTestWarning(UserWarning):
    """A result may mislead. The message says why, and what to do about it."""


def warn(message: str) -> None:
    """Raise a ``RankTestWarning`` from the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RankTestWarning, stacklevel=level)
