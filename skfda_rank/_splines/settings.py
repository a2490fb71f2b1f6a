"""When splines are used, what they cannot take, and the highest rank that they can test."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from skfda.representation import FDataIrregular

from .._analysis.settings import Settings, common_settings, is_auto
from .._calibration.contributions import largest_testable_rank
from .._input import Curves, CurvesLike, as_curves
from .._input.times import NoGridError
from .._input.visits import Visits, as_visits
from .._input.wording import counted
from .._support.checks import check_integer
from .basis import SMALLEST_BASIS
from .path import BASIS_SIZES

# With more of its cells empty than this, a grid is better treated as no grid.
_MOSTLY_EMPTY = 0.75
# The test's memory grows as the fourth power of the number of splines, and the fit's time as the
# cube of the number of covariates.
LARGEST_BASIS, _MOST_COVARIATES = 40, 50
# With fewer units, the patterns of signs give too coarse a p-value. With fewer values, the mean
# alone can pass through most of them.
_FEWEST_UNITS, _FEWEST_VALUES = 8, 30

# The parameters that need a grid, each with its neutral value and the reason.
_NEED_A_GRID = {
    "tolerance": (
        0,
        "A tolerance bounds an error that is measured at all pairs of grid points. To keep only "
        "the larger components, use RankSelectedFPCA(n_components=0.95).",
    ),
    "band": (0, "A band counts the steps of a grid."),
    "lag": (
        0,
        "It flips one sign for each independent unit, and a series has no such units. Pass long "
        "stretches of the series as groups=.",
    ),
    "noise_rank": (None, 'That is M in method="paper".'),
}


def choose_input(X: CurvesLike, given: Mapping[str, Any]) -> tuple[Visits | Curves, str]:
    """Read the curves as ``Visits`` if splines are to be used, with the reason for ``"auto"``.

    ``given`` holds the estimator's parameters. Any that are absent have their defaults.
    """
    method, source = given.get("method", "auto"), X if isinstance(X, FDataIrregular) else None
    if isinstance(method, str) and method == "spline":
        return as_visits(as_curves(X) if source is None else source), ""
    free = is_auto(method) and not _refusals(given)
    if source is None:
        curves = as_curves(X)
        scalar = len(curves.axes) == curves.n_coordinates == 1
        if not (free and scalar and np.isnan(curves.values).sum() > curves.values.size / 2):
            return curves, ""
        reason = _why_splines(visits := as_visits(curves))
        return (visits, reason) if reason else (curves, "")
    scalar = source.dim_domain == source.dim_codomain == 1
    if free and scalar and (reason := _why_splines(visits := as_visits(source))):
        return visits, reason
    try:
        return as_curves(X), ""
    except NoGridError as error:
        if free and scalar:
            return as_visits(source), ""  # The check of its size will say what is wrong.
        raise ValueError(f"{error.args[0]} {_obstacle(source, given)}") from None


def _obstacle(curves: FDataIrregular, given: Mapping[str, Any]) -> str:
    """Return what keeps curves that have no grid from being tested with splines."""
    only = 'Only method="spline" takes such curves'
    if curves.dim_domain > 1:
        return f"{only}, and it takes no surfaces."
    if curves.dim_codomain > 1:
        return f"{only}, one coordinate at a time. Test each of X.coordinates on its own."
    return next((f"{only}, and it {words}" for words in _refusals(given)), f"{only}. Choose it.")


def _refusals(given: Mapping[str, Any]) -> list[str]:
    """Return the words that refuse each parameter that needs a grid."""
    return [
        f"cannot take {name}={given[name]!r}. {reason} Leave {name}={neutral}."
        for name, (neutral, reason) in _NEED_A_GRID.items()
        if not np.array_equal(given.get(name, neutral), neutral)  # type: ignore[arg-type]
    ]


def _why_splines(visits: Visits) -> str:
    """Return why a table with a column for each time would not suit these curves, if so."""
    if visits.n_times < SMALLEST_BASIS:
        return ""
    if visits.grid is None:
        return "the curves do not share their times"
    if len(np.unique(visits.curve * visits.n_times + visits.distinct[1])) < len(visits.times):
        return "some curves have several values at one time"
    empty = 1 - len(visits.values) / (visits.n_times * np.count_nonzero(visits.counts))
    return f"{empty:.0%} of the grid's cells are empty" if empty > _MOSTLY_EMPTY else ""


def check_spline_settings(given: Mapping[str, Any], visits: Visits) -> Settings:
    """Return the estimator's parameters as ``Settings``, if these curves can be tested so."""
    if refusals := _refusals(given):
        raise ValueError(f'method="spline" {refusals[0]}')
    _check_size(visits)
    n_basis = None
    if not is_auto(given["n_basis"]):
        why = " (the number of different times)" * (visits.n_times < LARGEST_BASIS)
        sizes = (SMALLEST_BASIS, min(visits.n_times, LARGEST_BASIS))
        n_basis = check_integer("n_basis", given["n_basis"], *sizes, f'{why}, or "auto"')
    limit = rank_limit(visits, n_basis)
    reason = f", as there are too few {limit.scarce} for more"
    min_rank = check_integer("min_rank", given["min_rank"], 0, limit.rank, reason)
    if (max_rank := given["max_rank"]) is not None:
        max_rank = check_integer("max_rank", max_rank, 0)
    return common_settings(
        given, method="spline", n_basis=n_basis, min_rank=min_rank, max_rank=max_rank
    )


def _check_size(visits: Visits) -> None:
    if visits.n_times < SMALLEST_BASIS:
        raise ValueError(
            f'method="spline" needs values at {SMALLEST_BASIS} or more different times, and these '
            f"curves have {visits.n_times}. With fewer, a component cannot be told from noise."
        )
    n_units = len(np.unique(visits.design.units[visits.counts > 1]))
    if n_units < _FEWEST_UNITS or len(visits.values) < _FEWEST_VALUES:
        raise ValueError(
            f'method="spline" needs {_FEWEST_VALUES} values in all, and {_FEWEST_UNITS} '
            f"independent curves with two or more each; got {len(visits.values):,} and {n_units}. "
            "Single values cannot tell a component from noise. Check that each subject's values "
            "are together in one curve."
        )
    n_covariates = visits.covariates.shape[1]
    if n_covariates > _MOST_COVARIATES or rank_limit(visits, None).rank < 0:
        raise ValueError(
            f"{counted(n_covariates, 'covariate')}, counting each category, are too many. "
            f'method="spline" fits a curve for each, and takes at most {_MOST_COVARIATES}, or '
            "fewer if the curves leave no degrees of freedom. Use fewer covariates or categories."
        )


class RankLimit(NamedTuple):
    """The highest rank that can be tested, and what there are too few of to go further."""

    rank: int
    scarce: str


def rank_limit(visits: Visits, n_basis: int | None) -> RankLimit:
    """Return the limit for these curves, with this many splines or for ``None`` the most tried.

    L different times allow the paper's (L - 1) / 2, m splines allow m - 1, and the curves allow
    what they do for sign flips on a grid. Only curves with two values show any covariance.
    """
    return min(
        RankLimit((visits.n_times - 1) // 2, "different times"),
        RankLimit(largest_testable_rank(visits.design.subset(visits.counts > 1)), "curves"),
        RankLimit((n_basis or BASIS_SIZES[-1]) - 1, "splines"),
    )
