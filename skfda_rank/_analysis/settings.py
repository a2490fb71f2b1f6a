"""The test's settings, checked against each other and the data before any work."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil
from typing import Any

from .._calibration import CALIBRATIONS
from .._fit import Sample
from .._input import check_rank, largest_rank
from .._support.checks import check_flag, check_fraction, check_integer, check_n_jobs, resolve_seed


@dataclass(frozen=True)
class Settings:
    """Valid settings, with the defaults that depend on the data filled in."""

    alpha: float
    method: str
    homoskedastic: bool
    n_reps: int
    min_rank: int
    max_rank: int
    stop_early: bool
    noise_rank: int | None
    downweight: bool
    n_jobs: int | None
    seed: int


def check_settings(given: Mapping[str, Any], sample: Sample) -> Settings:
    """Return the estimator's parameters as ``Settings``, or raise ``ValueError``."""
    method = given["method"]
    if not isinstance(method, str) or method not in CALIBRATIONS:
        raise ValueError(f"method must be one of {list(CALIBRATIONS)}; got {method!r}.")

    alpha = check_fraction("alpha", given["alpha"])
    n_reps = check_integer("n_reps", given["n_reps"], 1)
    if method != "asymptotic" and alpha < 1 / (n_reps + 1):
        raise ValueError(
            f"With n_reps={n_reps} no p-value is below {1 / (n_reps + 1):.3g}, so nothing could be "
            f"rejected at alpha={alpha:g}. Use n_reps of at least {ceil(1 / alpha - 1)}, or alpha "
            f"from 1/{n_reps + 1} up to 1."
        )

    homoskedastic = check_flag("homoskedastic", given["homoskedastic"])
    if homoskedastic and method == "wild":
        raise ValueError(
            'homoskedastic=True gives every cell the same noise variance, and method="wild" lets '
            "each keep its own. Drop one of the two."
        )

    noise_rank = given["noise_rank"]
    if noise_rank is not None:
        if method != "paper":
            raise ValueError(
                f'noise_rank is M in method="paper", and means nothing to method="{method}". '
                'Leave noise_rank=None, or choose method="paper".'
            )
        noise_rank = check_rank("noise_rank", noise_rank, sample, low=1)

    min_rank = check_rank("min_rank", given["min_rank"], sample)
    max_rank = largest_rank(sample)
    if given["max_rank"] is not None:
        max_rank = check_rank("max_rank", given["max_rank"], sample)
    if min_rank > max_rank:
        raise ValueError(f"min_rank must be from 0 to max_rank={max_rank}; got {min_rank}.")

    return Settings(
        alpha=alpha,
        method=method,
        homoskedastic=homoskedastic,
        n_reps=n_reps,
        min_rank=min_rank,
        max_rank=max_rank,
        stop_early=check_flag("stop_early", given["stop_early"]),
        noise_rank=noise_rank,
        downweight=check_flag("downweight", given["downweight"]),
        n_jobs=check_n_jobs(given["n_jobs"]),
        seed=resolve_seed(given["random_state"]),
    )
