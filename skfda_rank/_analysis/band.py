"""Finding short-range correlation in the noise, and a band that holds it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._calibration.contributions import Contributions
from .._fit import FitPath, Sample, fit_path
from .._input import widest_band
from .._support.progress import Progress
from .search import Step, final_step, search
from .settings import Settings

# Independent noise passes the first limit in well under 1% of samples. A band must meet the second.
CORRELATED, _CLEAN = 3.5, 2.0
# With fewer curves the score has tails too heavy for those limits.
_FEWEST_CURVES = 10
_LADDER = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
# A narrower band may show this many components that the widest one hides.
_LOCAL_COMPONENTS = 3
# A search without a band is taken this far before any band is tried.
_FIRST_RANKS = 8


def correlation_score(path: FitPath, rank: int) -> float:
    """Return a z-score for the residual covariance just outside the mask, curve by curve."""
    if path[rank].statistic == 0 or path.sample.n_curves < _FEWEST_CURVES:
        return 0.0
    terms = Contributions(path.completed(rank), path[rank]).beyond_mask()
    spread = terms.std(ddof=1)
    return float(terms.mean() / spread * np.sqrt(len(terms))) if spread else 0.0


def left_over_correlation(path: FitPath, final: Step, known: float | None = None) -> float | None:
    """Return the score that a finished search leaves, if it shows correlation.

    A search that rejects every rank may end so high that the fit has absorbed the correlation, so
    it is also judged halfway. ``known`` is the final rank's score, if that has been computed.
    """
    score = correlation_score(path, final.rank) if known is None else known
    if final.rejected and abs(score) < CORRELATED:
        score = correlation_score(path, final.rank // 2)
    return score if abs(score) >= CORRELATED else None


@dataclass(frozen=True)
class Trial:
    """A search under one band, and the correlation that is left at its final rank."""

    path: FitPath
    steps: list[Step]
    score: float

    @property
    def rank(self) -> int:
        return final_step(self.steps).rank

    def passes(self, limit: float) -> bool:
        """Return whether the search stopped, with a score within the limit."""
        return not final_step(self.steps).rejected and abs(self.score) < limit


def trial(path: FitPath, settings: Settings, progress: Progress) -> Trial:
    """Search by the multiplier test, which is cheap and takes any noise."""
    steps = search(path, replace(settings, method="multiplier", stop_early=True), progress)
    return Trial(path, steps, correlation_score(path, final_step(steps).rank))


def choose_band(sample: Sample, settings: Settings, progress: Progress) -> FitPath:
    """Return the fits under the narrowest band that leaves no short-range correlation.

    No band is used unless the noise calls for one, or a band saves far more in rank than it has
    in width. If no band will do, the widest is used.
    """
    # The user's max_rank must not be taken for a sign of correlation.
    settings = replace(settings, max_rank=None)
    path, bands = fit_path(sample), _bands(sample, settings.min_rank)
    if not bands:
        return path
    first = max(_FIRST_RANKS, settings.min_rank)
    plain = trial(path, replace(settings, max_rank=first), progress)
    if plain.passes(CORRELATED):
        return path
    banded = _best_band(sample, bands, settings, progress)
    last = banded.rank + banded.path.sample.mask.band + _LOCAL_COMPONENTS
    rest = replace(settings, min_rank=first, max_rank=last if banded.passes(CORRELATED) else None)
    if final_step(plain.steps).rejected and rest.last_rank(sample) > first:
        plain = trial(path, rest, progress)
    return path if plain.passes(CORRELATED) else banded.path


def _best_band(sample: Sample, bands: list[int], settings: Settings, progress: Progress) -> Trial:
    """Return the search under the narrowest of the bands that is clean, or else the widest.

    Extra components can stand in for part of a band. So a band is taken only at a rank near the
    widest band's, and a wider one is preferred if it saves a component for each rung it climbs.
    """
    widest = trial(fit_path(sample.with_band(bands[-1])), settings, progress)
    if not widest.passes(CORRELATED):
        return widest

    def attempt(band: int, last: int) -> Trial:
        if band == bands[-1]:
            return widest
        # A rank that the widest band rejects is false under any narrower one.
        ranks = replace(settings, min_rank=widest.rank, max_rank=last)
        return trial(fit_path(sample.with_band(band)), ranks, progress)

    return _narrowest(bands, attempt, widest)


def _narrowest(bands: list[int], attempt: Callable[[int, int], Trial], widest: Trial) -> Trial:
    best, best_rung = None, 0
    for rung, band in enumerate(bands):
        last = widest.rank + _LOCAL_COMPONENTS
        if best is not None:
            last = best.rank - (rung - best_rung)
            if last < widest.rank:
                break
        found = attempt(band, last)
        if found.passes(_CLEAN):
            best, best_rung = found, rung
    return best or widest


def _bands(sample: Sample, min_rank: int) -> list[int]:
    """Return the bands to try, up to a fifth of the grid's shortest side."""
    sides = np.ptp(sample.mask.positions, axis=0) + 1
    widest = min(max(int(sides[sides > 1].min()) // 5, 1), widest_band(sample, max(min_rank, 1)))
    return [band for band in _LADDER if band < widest] + [widest] * (widest > 0)
