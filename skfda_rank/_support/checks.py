"""Checks of single arguments. Each error gives the allowed range."""

from numbers import Integral, Real

import numpy as np


def check_integer(
    name: str, value: object, low: int, high: int | None = None, reason: str = ""
) -> int:
    """Return ``value`` as an int, if it is one and lies in [low, high]."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if low <= number and (high is None or number <= high):
            return number
    allowed = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise ValueError(f"{name} must be an integer {allowed}{reason}; got {value!r}.")


def check_fraction(name: str, value: object) -> float:
    """Return ``value`` as a float, if it lies strictly between 0 and 1."""
    if isinstance(value, Real) and 0 < float(value) < 1:
        return float(value)
    raise ValueError(f"{name} must be a number between 0 and 1, both excluded; got {value!r}.")


def check_flag(name: str, value: object) -> bool:
    """Return ``value`` as a bool, if it is one."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_n_jobs(value: object) -> int | None:
    """Return a number of workers as joblib takes it."""
    if value is None:
        return None
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) != 0:
        return int(value)
    raise ValueError(
        f"n_jobs must be None, a positive integer, or -1 for every core; got {value!r}."
    )


def resolve_seed(random_state: object) -> int:
    """Return the integer seed that ``random_state`` stands for, drawing one if need be."""
    if random_state is None:
        random_state = np.random.default_rng()
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return int.from_bytes(random_state.bytes(8), "little")
    return check_integer("random_state", random_state, 0, reason=", a Generator or a RandomState")
