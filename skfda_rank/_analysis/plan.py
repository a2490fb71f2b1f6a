"""All that is decided before the search: the weights, the band, the hypothesis and the method.

``method="auto"`` only chooses how the p-values are computed. It never changes the hypothesis.
"""

from dataclasses import dataclass

from .._calibration import SIGN_FLIPS
from .._calibration.dependence import MANY_COVARIATES
from .._fit import Sample
from .._support.progress import Progress
from .band import choose_band
from .diagnosis import curve_noise_score
from .fits import Fits
from .null import ExactRank, Null, WithinTolerance
from .pilot import CORRELATED, Pilot
from .settings import Settings, rank_limit, sign_flips_needed

# Unequal noise with a score of z moves the bootstrap's pivot by about z (2 / n)^½ standard
# deviations. So with fewer than 144 curves the limit falls, as √n / 6.
_EQUAL_NOISE = 2.0
# About a second of the bootstrap's work, at the default number of replicates.
_WORK = 130_000


@dataclass(frozen=True)
class Plan:
    """What the search will test, and why ``method="auto"`` chose as it did, if it was asked to."""

    null: Null
    reason: str = ""


def make_plan(fits: Fits, settings: Settings, progress: Progress) -> Plan:
    """Return the plan for curves whose ``fits`` have no weights and no band yet."""
    method, reason = _method_from_settings(fits.raw, settings)
    weigh = settings.downweight and not settings.homoskedastic and method != "paper"
    fits = fits.with_band(settings.band or 0)
    fits = fits.weighted(points=weigh, curves=weigh and method in ("auto", *SIGN_FLIPS))
    if settings.band is None:
        fits = choose_band(fits, settings, progress)

    if settings.tolerance:
        return Plan(WithinTolerance(fits, settings, progress), reason)
    if method != "auto":
        return Plan(ExactRank(fits, method, settings, progress), reason)
    progress.stage("a first search by sign flips")
    pilot = Pilot.run(fits, settings, progress)
    if objection := _against_the_bootstrap(pilot, settings):
        return Plan(pilot.null, objection)
    reason = "the noise looks independent, and of one size in all curves"
    if pilot.final.fit.statistic == 0:
        reason = "the fit is exact, and there is no noise to check"
    return Plan(ExactRank(fits, "bootstrap", settings, progress), reason)


def _method_from_settings(raw: Sample, settings: Settings) -> tuple[str, str]:
    """Return the method and the reason for it, or "auto" if that takes a look at the noise."""
    if settings.method != "auto":
        return settings.method, ""
    if need := sign_flips_needed(raw, settings):
        return "multiplier", f"the paper's bootstrap cannot take {need}"
    if settings.homoskedastic:
        return "bootstrap", "homoskedastic=True asks for the paper's bootstrap"
    if settings.min_rank > rank_limit(raw, "multiplier"):
        return "bootstrap", "there are too few curves to flip their signs"
    return "auto", ""


def _against_the_bootstrap(pilot: Pilot, settings: Settings) -> str | None:
    """Return why the paper's bootstrap would be invalid or slow on these curves, if it would.

    The noise is checked at the rank where the pilot search ended. The bootstrap's own rank would
    not do: unequal noise makes it too high, and its extra components then hide that noise.
    """
    sample, final = pilot.null.fits.sample, pilot.final
    if (sample.curve_weights < 1).any():
        return "some curves are unusually noisy"
    # Many covariates give the curves unequal leverages, which the bootstrap's replicates lack.
    if sample.design.shrinkage < 1 - MANY_COVARIATES:
        return "the covariates take many degrees of freedom"
    if final.fit.statistic > 0:
        if abs(pilot.correlation) >= CORRELATED:
            return "the residuals are not those of independent noise"
        if curve_noise_score(sample, final.fit) > min(_EQUAL_NOISE, sample.n_curves**0.5 / 6):
            return "the noise may differ in size between curves"
    last = settings.last_rank(rank_limit(sample, "bootstrap")) if final.rejected else final.rank
    if _work(sample, last) > _WORK:
        return "the bootstrap would be slow at this size and rank"
    return None


def _work(sample: Sample, rank: int) -> float:
    """Return the cost of one replicate of each rank up to this one, in arbitrary units."""
    n, n_points = sample.n_curves, sample.n_points
    size = n_points * min(n_points, 2 * n)
    return sum(size * (1 + q / 6) + n * q / 2 for q in range(1, rank + 1))
