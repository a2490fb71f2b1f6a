"""Checks of a finished search. They are ours, and give numbers that the report puts into words."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._calibration import SIGN_FLIPS
from .._calibration.dependence import undeclared_dependence
from .._calibration.wild import standardised_residuals
from .._fit import RankFit, Sample
from .._support.progress import Progress
from .._support.types import Floats, Ints
from .fits import Fits
from .null import ExactRank, Null, WithinTolerance
from .pilot import CORRELATED
from .search import Step, final_step
from .settings import Settings, rank_limit
from .weights import noisiest_first

# The score is about standard normal when all curves are equally noisy.
CURVE_NOISE_LIMIT = 5.0
COMMON_TOLERANCES = (0.05, 0.02, 0.01)
_UNEQUAL_NOISE_PVALUE = 1e-5
# A p-value above this is no borderline case.
_STANDS_CLEARLY = 0.2
# A lower rank than this is of use as it stands.
_HIGH_RANK = 5


class NoisyCurves(NamedTuple):
    """The unusually noisy curves, noisiest first, and the rank that will do without their pull."""

    rows: Ints
    rank: int


@dataclass
class Findings:
    """What the checks found. Each default means that nothing was.

    Attributes:
        unconverged_ranks: Where the fit to the data, or to over 1% of the replicates, failed.
        dependence_score: A z-score for dependence between neighbouring curves.
        correlation_score: A z-score for short-range correlation in the residuals.
        curve_noise_score: A z-score for noise that differs in size between curves.
        noise_ratio: The ratio of the extreme noise variances, if they were assumed equal.
        captured_column: The column of the sample on which a whole component is spent.
        noisy_curves: Curves that act as components under a tolerance.
        multiscale_pvalue: The multiscale test's p-value for the selected rank, if it was run.
        close_ranks: If the exact rank is high, the rank that each common tolerance selects.
    """

    unconverged_ranks: tuple[int, ...] = ()
    dependence_score: float | None = None
    correlation_score: float | None = None
    curve_noise_score: float | None = None
    noise_ratio: float | None = None
    captured_column: int | None = None
    noisy_curves: NoisyCurves | None = None
    multiscale_pvalue: float | None = None
    close_ranks: dict[float, int | None] = field(default_factory=dict)


def diagnose(null: Null, steps: list[Step], settings: Settings, progress: Progress) -> Findings:
    """Return what the residuals of the final rank show to be amiss."""
    final = final_step(steps)
    found = Findings(unconverged_ranks=tuple(step.rank for step in steps if not _converged(step)))
    if final.fit.statistic == 0:
        return found
    sample = null.fits.path.completed(final.rank)
    found.captured_column = captured_column(sample, final.fit)
    if isinstance(null, WithinTolerance):
        _check_tolerance(found, null.fits, sample, final, settings)
        return found
    if null.method not in ("wild", *SIGN_FLIPS):
        _check_equal_noise(found, sample, final.fit, settings.homoskedastic)
    # A search that max_rank cut short leaves components in the residuals, which would pass for
    # correlated noise.
    if not (final.rejected and final.rank < null.limit):
        found.dependence_score = undeclared_dependence(sample, final.fit)
        found.correlation_score = _left_over_correlation(null.fits, final)
    if settings.method == "auto" and not (final.rejected or found.correlation_score):
        found.multiscale_pvalue = _second_look(null.fits, final.rank, settings, progress)
    found.close_ranks = _close_ranks(null.fits, final, settings, found.correlation_score)
    return found


def _converged(step: Step) -> bool:
    replicates = step.evidence.replicates
    return step.fit.converged and bool(replicates is None or replicates.converged.mean() >= 0.99)


def captured_column(sample: Sample, fit: RankFit) -> int | None:
    """Return the column, if any, to which the fit gives over twice its observed variance."""
    share = np.vecdot(fit.factor, fit.factor) / sample.variance
    return int(share.argmax()) if share.max() > 2 else None


def _check_tolerance(
    found: Findings, fits: Fits, sample: Sample, final: Step, settings: Settings
) -> None:
    """Check what a tolerance minds besides: dependent scores, and curves that are far noisier."""
    found.dependence_score = undeclared_dependence(sample, final.fit) or undeclared_dependence(
        sample, fits.path[0]
    )
    quiet = fits.weighted(points=False, curves=settings.downweight)
    if quiet is not fits:
        alpha, first = max(settings.alpha, _STANDS_CLEARLY), max(settings.min_rank, 1)
        errors = Fits(fits.curves, quiet.sample).errors
        lower = errors.least_within(settings.tolerance, alpha, first, final.rank - 1)
        if lower is not None:
            rows = np.flatnonzero(fits.curves.used)[noisiest_first(quiet.sample)]
            found.noisy_curves = NoisyCurves(rows, lower)


def _check_equal_noise(found: Findings, sample: Sample, fit: RankFit, homoskedastic: bool) -> None:
    """Check that the noise is of one size in all curves, and along the grid if that is assumed."""
    if (score := curve_noise_score(sample, fit)) > CURVE_NOISE_LIMIT:
        found.curve_noise_score = score
    if homoskedastic:
        found.noise_ratio = _unequal_points(sample, fit)


def curve_noise_score(sample: Sample, fit: RankFit) -> float:
    """Return a z-score for noise whose size differs between curves.

    Squared residuals at two grid points are then more correlated than under Gaussian
    noise, where their correlation is the square of the residuals' own. Chance alone adds
    1 / ν to the estimate of that square, where ν is the residuals' degrees of freedom.
    """
    residuals = standardised_residuals(sample, fit.basis)
    squares, plain = _unit_columns(residuals**2), _unit_columns(residuals)
    n, n_points = residuals.shape
    gram = plain.T @ plain if n_points < n else plain @ plain.T
    of_squares = (squares.sum(axis=1) ** 2).sum() - (squares**2).sum()
    squared = (gram**2).sum() - (plain**2).sum()
    pairs = n_points * (n_points - 1)
    excess = (of_squares - squared) / pairs + 1 / (sample.design.dof - fit.rank)
    return float(excess * np.sqrt(n * pairs / 2))


def _unit_columns(values: Floats) -> Floats:
    centred = values - values.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)


def _unequal_points(sample: Sample, fit: RankFit) -> float | None:
    """Return the ratio of the extreme noise variances, if an analysis of variance tells them apart.

    Each squared residual is divided by one less its grid point's leverage, which is the share of
    the noise variance that the fit leaves there.
    """
    left = 1 - np.vecdot(fit.basis, fit.basis)
    squares = standardised_residuals(sample, fit.basis)[:, left > 0.1] ** 2 / left[left > 0.1]
    means = squares.mean(axis=0)
    statistic = (sample.design.dof - fit.rank) * len(means) * means.var() / squares.var()
    significant = chdtrc(len(means) - 1, statistic) <= _UNEQUAL_NOISE_PVALUE
    # A large sample detects differences too small to matter, so they must also be sizeable.
    sizeable = means.std() >= 0.1 * means.mean()
    return float(means.max() / means.min()) if significant and sizeable else None


def _left_over_correlation(fits: Fits, final: Step) -> float | None:
    """Return the correlation score that a finished search leaves, if it is beyond chance.

    A search that rejects every rank may end so high that the fit has absorbed the correlation, so
    it is also judged halfway.
    """
    ranks = [final.rank, final.rank // 2] if final.rejected else [final.rank]
    return next((z for z in map(fits.correlation, ranks) if abs(z) >= CORRELATED), None)


def _second_look(fits: Fits, rank: int, settings: Settings, progress: Progress) -> float | None:
    """Return the p-value of the multiscale test, which has more power for a smooth component."""
    if rank > rank_limit(fits.sample, "multiscale"):
        return None
    return ExactRank(fits, "multiscale", settings, progress).step(rank).evidence.pvalue


def _close_ranks(
    fits: Fits, final: Step, settings: Settings, correlation: float | None
) -> dict[float, int | None]:
    """Return the rank that each common tolerance selects, if the exact one is high or in doubt."""
    doubtful, first = final.rejected or correlation is not None, max(settings.min_rank, 1)
    if not (doubtful or final.rank >= _HIGH_RANK) or first > fits.errors.limit:
        return {}

    def least(tolerance: float, last: int) -> int | None:
        return fits.errors.least_within(tolerance, settings.alpha, first, last)

    if not doubtful and least(COMMON_TOLERANCES[0], final.rank - 1) is None:
        return {}
    last = settings.last_rank(fits.errors.limit)
    return {tolerance: least(tolerance, last) for tolerance in COMMON_TOLERANCES}
