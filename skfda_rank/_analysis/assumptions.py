"""Checks of the test's assumptions. They give numbers, which the report puts into words."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from .._calibration import Hypothesis
from .._calibration.wild import split_residuals
from .._input import Curves
from .._support.types import Floats
from .search import Step, final_step
from .settings import Settings

# The score is about standard normal, or lower, when all curves are equally noisy.
CURVE_NOISE_LIMIT = 4.0
_UNEQUAL_NOISE_PVALUE = 1e-5


@dataclass(frozen=True)
class Findings:
    """What is amiss. Each default means that nothing is."""

    repeated_curves: int = 0
    unconverged_ranks: tuple[int, ...] = ()
    curve_noise_score: float | None = None
    noise_ratio: float | None = None
    captured_point: str | None = None


def check_assumptions(curves: Curves, steps: list[Step], settings: Settings) -> Findings:
    """Return what a finished search shows to be amiss."""
    final = final_step(steps).hypothesis
    if final.fit.statistic == 0:
        return Findings(_repeats(curves), _unconverged(steps))
    _, residuals = split_residuals(final.sample.values, final.fit.basis)
    score = 0.0 if settings.method == "wild" else curve_noise_score(residuals)
    return Findings(
        _repeats(curves),
        _unconverged(steps),
        curve_noise_score=score if score > CURVE_NOISE_LIMIT else None,
        noise_ratio=_unequal_points(residuals, final.fit.basis) if settings.homoskedastic else None,
        captured_point=_captured_point(curves, final),
    )


def _repeats(curves: Curves) -> int:
    return len(curves.values) - len({row.tobytes() for row in curves.values + 0.0})


def _unconverged(steps: list[Step]) -> tuple[int, ...]:
    def settled(step: Step) -> bool:
        replicates = step.evidence.replicates
        enough = replicates is None or replicates.converged.mean() >= 0.99
        return step.hypothesis.fit.converged and bool(enough)

    return tuple(step.hypothesis.fit.rank for step in steps if not settled(step))


def curve_noise_score(residuals: Floats) -> float:
    """Return a z-score for noise whose size differs between curves.

    Squared residuals at two grid points are then more correlated than under Gaussian
    noise, where their correlation is the square of the residuals' own.
    """
    squares, plain = _unit_columns(residuals**2), _unit_columns(residuals)
    n, n_points = residuals.shape
    gram = plain.T @ plain if n_points < n else plain @ plain.T
    of_squares = (squares.sum(axis=1) ** 2).sum() - (squares**2).sum()
    squared = (gram**2).sum() - (plain**2).sum()
    pairs = n_points * (n_points - 1)
    return float((of_squares - squared) / pairs * np.sqrt(n * pairs / 2))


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


def _captured_point(curves: Curves, final: Hypothesis) -> str | None:
    """Return the grid point, if any, that the fit gives over twice its observed variance."""
    share = (final.fit.factor**2).sum(axis=1) / final.sample.variance
    if share.max() <= 2:
        return None
    return curves.point_label(np.flatnonzero(curves.varying)[share.argmax()])
