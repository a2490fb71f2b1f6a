"""Checks of the test's assumptions. They give numbers, which the report puts into words."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._calibration import SIGN_FLIPS
from .._calibration.wild import split_residuals
from .._fit import RankFit, Sample
from .._input import Curves
from .._support.types import Floats, Ints
from .errors import ErrorPath
from .search import Step, final_step
from .settings import Settings
from .weights import loudest_first, weighted_sample

# The score is about standard normal when all curves are equally noisy.
CURVE_NOISE_LIMIT = 5.0
_UNEQUAL_NOISE_PVALUE = 1e-5
# A p-value above this is no borderline case.
_STANDS_CLEARLY = 0.2


class LoudComponents(NamedTuple):
    """The rows of the loud curves, loudest first, and the rank that will do without their pull."""

    rows: Ints
    rank: int


@dataclass(frozen=True)
class Findings:
    """What is amiss. Each default means that nothing is."""

    repeated_curves: int = 0
    unconverged_ranks: tuple[int, ...] = ()
    curve_noise_score: float | None = None
    noise_ratio: float | None = None
    captured_point: str | None = None
    correlation_score: float | None = None
    loud_components: LoudComponents | None = None


def check_assumptions(
    curves: Curves, raw: Sample, sample: Sample, steps: list[Step], settings: Settings
) -> Findings:
    """Return what a finished search shows to be amiss. ``sample`` is the final rank's."""
    fit = final_step(steps).fit
    found = Findings(_repeats(curves), _unconverged(steps))
    if fit.statistic == 0:
        return found
    found = replace(found, captured_point=_captured_point(curves, sample, fit))
    if settings.tolerance and settings.downweight:
        found = replace(found, loud_components=_loud_components(curves, raw, fit.rank, settings))
    if settings.method in ("wild", *SIGN_FLIPS):
        return found
    _, residuals = split_residuals(sample.values, fit.basis)
    score = curve_noise_score(residuals, fit.rank)
    return replace(
        found,
        curve_noise_score=score if score > CURVE_NOISE_LIMIT else None,
        noise_ratio=_unequal_points(residuals, fit.basis) if settings.homoskedastic else None,
    )


def _loud_components(
    curves: Curves, raw: Sample, rank: int, settings: Settings
) -> LoudComponents | None:
    """Return the loud curves, if a tolerance needs fewer components once they are scaled down."""
    quiet = weighted_sample(curves.table, raw, points=False, curves=True)
    if quiet is raw:
        return None
    alpha, first = max(settings.alpha, _STANDS_CLEARLY), max(settings.min_rank, 1)
    lower = ErrorPath(quiet).least_within(settings.tolerance, alpha, first, rank - 1)
    if lower is None:
        return None
    return LoudComponents(np.flatnonzero(curves.used)[loudest_first(quiet)], lower)


def _repeats(curves: Curves) -> int:
    """Count the copies. Curves with only a few values can be equal by chance."""
    rows = curves.values[curves.used] + 0.0
    rows = rows[np.isfinite(rows).sum(axis=1) >= min(10, rows.shape[1])]
    return len(rows) - len({row.tobytes() for row in rows})


def _unconverged(steps: list[Step]) -> tuple[int, ...]:
    def settled(step: Step) -> bool:
        replicates = step.evidence.replicates
        enough = replicates is None or replicates.converged.mean() >= 0.99
        return step.fit.converged and bool(enough)

    return tuple(step.fit.rank for step in steps if not settled(step))


def curve_noise_score(residuals: Floats, rank: int) -> float:
    """Return a z-score for noise whose size differs between curves.

    Squared residuals at two grid points are then more correlated than under Gaussian
    noise, where their correlation is the square of the residuals' own. Chance alone adds
    1 / (n - 1 - q) to the estimate of that square.
    """
    squares, plain = _unit_columns(residuals**2), _unit_columns(residuals)
    n, n_points = residuals.shape
    gram = plain.T @ plain if n_points < n else plain @ plain.T
    of_squares = (squares.sum(axis=1) ** 2).sum() - (squares**2).sum()
    squared = (gram**2).sum() - (plain**2).sum()
    pairs = n_points * (n_points - 1)
    excess = (of_squares - squared) / pairs + 1 / (n - 1 - rank)
    return float(excess * np.sqrt(n * pairs / 2))


def _unit_columns(values: Floats) -> Floats:
    centred = values - values.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)


def _unequal_points(residuals: Floats, basis: Floats) -> float | None:
    """Return the ratio of the extreme noise variances, if a one-way layout tells them apart."""
    slack = 1 - (basis**2).sum(axis=1)
    squares = residuals[:, slack > 0.1] ** 2 / slack[slack > 0.1]
    n, n_points = squares.shape
    means = squares.mean(axis=0)
    dof = n - 1 - basis.shape[1]
    statistic = dof * n_points * means.var() / squares.var()
    # A large sample detects differences too small to matter, so they must also be sizeable.
    if chdtrc(n_points - 1, statistic) > _UNEQUAL_NOISE_PVALUE or means.std() < 0.1 * means.mean():
        return None
    return float(means.max() / means.min())


def _captured_point(curves: Curves, sample: Sample, fit: RankFit) -> str | None:
    """Return the grid point, if any, that the fit gives over twice its observed variance."""
    share = (fit.factor**2).sum(axis=1) / sample.variance
    if share.max() <= 2:
        return None
    return curves.point_label(np.flatnonzero(curves.varying)[share.argmax()])
