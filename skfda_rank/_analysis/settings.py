"""The test's settings, checked against each other and the data before any work."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil
from numbers import Real
from typing import Any

from .._calibration import CALIBRATIONS, SIGN_FLIPS
from .._calibration.contributions import largest_testable_rank
from .._fit import Sample
from .._input import check_band, check_rank, grid_limit
from .._input.sizes import check_whole
from .._support.checks import check_flag, check_fraction, check_integer, check_n_jobs, resolve_seed

METHODS = ("auto", *CALIBRATIONS, "spline")


@dataclass(frozen=True)
class Settings:
    """Valid settings. ``band``, ``n_basis`` and ``max_rank`` are None if they are to be chosen."""

    alpha: float = 0.05
    method: str = "auto"
    tolerance: float = 0.0
    band: int | None = 0
    homoskedastic: bool = False
    n_reps: int = 499
    min_rank: int = 1
    max_rank: int | None = None
    stop_early: bool = True
    noise_rank: int | None = None
    downweight: bool = True
    n_jobs: int | None = None
    seed: int = 0
    n_basis: int | None = None

    def last_rank(self, limit: int) -> int:
        """Return d, the last rank to test, where the data allow ranks up to ``limit``."""
        return max(limit if self.max_rank is None else min(self.max_rank, limit), self.min_rank)

    @property
    def confidence(self) -> float:
        """The confidence of an interval whose lower limit gives a test at level alpha."""
        return max(1 - 2 * self.alpha, 0.0)


def rank_limit(sample: Sample, method: str) -> int:
    """Return the highest rank that a method can test."""
    return min(grid_limit(sample), rank_limit_by_curves(sample, method))


def rank_limit_by_curves(sample: Sample, method: str) -> int:
    """Return the highest rank that leaves a method enough curves."""
    return largest_testable_rank(sample.design) if method in SIGN_FLIPS else sample.design.dof - 2


def sign_flips_needed(sample: Sample, settings: Settings) -> str | None:
    """Return what, if anything, only the methods that flip whole curves can take."""
    if settings.tolerance:
        return "a tolerance"
    if sample.missing is not None:
        return "missing cells"
    if not sample.design.independent:
        return "dependent curves"
    return "a band" if settings.band != 0 else sample.mask.extension


def check_settings(given: Mapping[str, Any], sample: Sample) -> Settings:
    """Return the estimator's parameters as ``Settings``, or raise ``ValueError``."""
    method = given["method"]
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method must be one of {list(METHODS)}; got {method!r}.")

    if not is_auto(given["n_basis"]):
        raise ValueError(
            'n_basis is the number of splines in method="spline", and these curves are tested on '
            'their grid. Leave n_basis="auto", or choose method="spline".'
        )

    band = None
    if not is_auto(given["band"]):
        sample = check_band(given["band"], sample, '"auto" or ')
        band = sample.mask.band

    noise_rank = given["noise_rank"]
    if noise_rank is not None:
        if method != "paper":
            raise ValueError(
                f'noise_rank is M in method="paper", and means nothing to method="{method}". '
                'Leave noise_rank=None, or choose method="paper".'
            )
        noise_rank = check_rank("noise_rank", noise_rank, sample, low=1)

    min_rank, max_rank = check_rank("min_rank", given["min_rank"], sample), given["max_rank"]
    if max_rank is not None:
        max_rank = check_rank("max_rank", max_rank, sample)

    settings = common_settings(
        given, method=method, band=band, min_rank=min_rank, max_rank=max_rank, noise_rank=noise_rank
    )
    _check_method(settings, sample)
    return settings


def is_auto(value: object) -> bool:
    """Return whether a parameter, which may be of any type, is ``"auto"``."""
    return isinstance(value, str) and value == "auto"


def common_settings(given: Mapping[str, Any], **checked: Any) -> Settings:
    """Check the parameters whose limits do not depend on the data, and add the others."""
    settings = Settings(
        alpha=check_fraction("alpha", given["alpha"]),
        tolerance=_check_tolerance(given["tolerance"]),
        homoskedastic=check_flag("homoskedastic", given["homoskedastic"]),
        n_reps=check_integer("n_reps", given["n_reps"], 1),
        stop_early=check_flag("stop_early", given["stop_early"]),
        downweight=check_flag("downweight", given["downweight"]),
        n_jobs=check_n_jobs(given["n_jobs"]),
        seed=resolve_seed(given["random_state"]),
        **checked,
    )
    if settings.max_rank is not None and settings.min_rank > settings.max_rank:
        raise ValueError(
            f"min_rank must be from 0 to max_rank={settings.max_rank}; got {settings.min_rank}."
        )
    _check_replicates(settings)
    return settings


def _check_tolerance(value: object) -> float:
    if isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < 1:
        return float(value)
    raise ValueError(
        f"tolerance must be a fraction from 0 to below 1, such as 0.02 for 2%; got {value!r}."
    )


def _check_replicates(settings: Settings) -> None:
    alpha, n_reps = settings.alpha, settings.n_reps
    if settings.method != "asymptotic" and not settings.tolerance and alpha < 1 / (n_reps + 1):
        raise ValueError(
            f"With n_reps={n_reps} no p-value is below {1 / (n_reps + 1):.3g}, so nothing could be "
            f"rejected at alpha={alpha:g}. Use n_reps of at least {ceil(1 / alpha - 1)}, or alpha "
            f"from 1/{n_reps + 1} up to 1."
        )


def _check_size(settings: Settings, sample: Sample) -> None:
    if settings.method == "paper":
        check_whole(sample.n_points, 'method="paper"', 'Or use method="bootstrap".')
    if settings.band is None and sample.missing is not None:
        check_whole(sample.n_points, "Filling gaps with a band")


def _check_method(settings: Settings, sample: Sample) -> None:
    """Refuse a method that cannot do what the data and the other settings ask."""
    method, need = settings.method, sign_flips_needed(sample, settings)
    _check_size(settings, sample)
    if settings.homoskedastic and method in ("wild", *SIGN_FLIPS):
        raise ValueError(
            f'homoskedastic=True gives every cell the same noise variance, and method="{method}" '
            "lets each keep its own. Drop one of the two."
        )
    if need and settings.homoskedastic:
        raise ValueError(
            f"homoskedastic=True belongs to the paper's test, which cannot take {need}. Leave "
            "homoskedastic=False."
        )
    if need and method not in ("auto", *SIGN_FLIPS):
        raise ValueError(
            f'method="{method}" tests the exact rank of complete, independent, single-valued '
            f'curves with independent noise, so it cannot take {need}. Use method="auto" or '
            '"multiplier".'
        )
    if settings.tolerance and method == "multiscale":
        raise ValueError(
            'method="multiscale" looks for a missed component, however small, and a tolerance '
            'forgives small ones. Use method="auto" with a tolerance, or leave tolerance=0.'
        )
    n, highest = sample.n_curves, largest_testable_rank(sample.design)
    if (need or method in SIGN_FLIPS) and settings.min_rank > highest:
        remedy = f"more curves are needed for {need}" if need else 'use method="bootstrap"'
        raise ValueError(
            f"{n} curves are too few to test rank {settings.min_rank} by flipping their signs. "
            + (f"Lower min_rank to {highest} or less, or else " if highest > 0 else "So ")
            + f"{remedy}."
        )
