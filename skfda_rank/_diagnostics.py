"""Checks of the test's assumptions. Each finding is a sentence that names its remedy."""

import numpy as np
from scipy.special import chdtrc

from ._calibration import Hypothesis
from ._calibration.wild import split_residuals
from ._input import Curves
from ._search import Step, final_step
from ._settings import Settings
from ._typing import Floats

# The score is about standard normal, or lower, when all curves are equally noisy.
_CURVE_NOISE_LIMIT = 4.0
_UNEQUAL_NOISE_PVALUE = 1e-5


def diagnose(curves: Curves, steps: list[Step], settings: Settings) -> list[str]:
    """Return the warnings that a finished search calls for."""
    final = final_step(steps).hypothesis
    findings = [_printed_method(settings), _repeats(curves), _unconverged(steps)]
    if final.fit.statistic > 0:
        _, residuals = split_residuals(final.sample.values, final.fit.basis)
        if settings.method != "wild":
            findings.append(_unequal_curves(residuals))
        if settings.homoskedastic:
            findings.append(_unequal_points(residuals, final.fit.basis))
        findings.append(_captured_component(curves, final))
    return [finding for finding in findings if finding]


def _printed_method(settings: Settings) -> str | None:
    if settings.method != "paper":
        return None
    return (
        'method="paper" follows the printed steps, which reject a true rank far more often than '
        'alpha. It is for comparison only: use method="bootstrap" for inference.'
    )


def _repeats(curves: Curves) -> str | None:
    repeats = len(curves.values) - len({row.tobytes() for row in curves.values + 0.0})
    if not repeats:
        return None
    return (
        f"{repeats} of the {len(curves.values)} curves are exact repeats of an earlier one. The "
        "test takes curves to be independent, so copies make p-values too small. If they are "
        "copies, keep one of each."
    )


def _unconverged(steps: list[Step]) -> str | None:
    def settled(step: Step) -> bool:
        replicates = step.evidence.replicates
        enough = replicates is None or replicates.converged.mean() >= 0.99
        return step.hypothesis.fit.converged and bool(enough)

    ranks = [str(step.hypothesis.fit.rank) for step in steps if not settled(step)]
    if not ranks:
        return None
    return (
        f"The fit did not converge at rank {', '.join(ranks)}, for the data or for over 1% of the "
        "replicates. Treat those p-values as approximate, or lower max_rank."
    )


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


def _unequal_curves(residuals: Floats) -> str | None:
    score = curve_noise_score(residuals)
    if score <= _CURVE_NOISE_LIMIT:
        return None
    return (
        f"The noise differs in size between curves (score {score:.1f}, limit "
        f"{_CURVE_NOISE_LIMIT:g}), as it does in counts. This method then finds too high a rank. "
        'Use method="wild".'
    )


def _unequal_points(residuals: Floats, basis: Floats) -> str | None:
    """Compare the mean squared residual across grid points, as a one-way layout."""
    slack = 1 - (basis**2).sum(axis=1)
    squares = residuals[:, slack > 0.1] ** 2 / slack[slack > 0.1]
    n, n_points = squares.shape
    means = squares.mean(axis=0)
    dof = n - 1 - basis.shape[1]
    statistic = dof * n_points * means.var() / squares.var()
    # A large sample detects differences too small to matter, so they must also be sizeable.
    if chdtrc(n_points - 1, statistic) > _UNEQUAL_NOISE_PVALUE or means.std() < 0.1 * means.mean():
        return None
    return (
        "homoskedastic=True is contradicted by the data: the residual variance differs by a factor "
        f"of {means.max() / means.min():.3g} along the grid. Use homoskedastic=False."
    )


def _captured_component(curves: Curves, final: Hypothesis) -> str | None:
    share = (final.fit.factor**2).sum(axis=1) / final.sample.variance
    if share.max() <= 2:
        return None
    point = curves.point_label(np.flatnonzero(curves.varying)[share.argmax()])
    return (
        f"The rank-{final.fit.rank} fit spends a component on grid point {point} alone, and gives "
        "it over twice its observed variance (a Heywood case). The rank may be one too high. "
        "Check that point, and test again without it."
    )
