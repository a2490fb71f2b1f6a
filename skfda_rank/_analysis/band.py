"""Finding short-range correlation in the noise, and a band that holds it."""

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
# A step of the band has about as many parameters as a component. It is priced higher, as it also
# costs power.
_BAND_PRICE = 2
_LEVEL, _N_REPS = 0.05, 199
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

    @property
    def complexity(self) -> int:
        """The rank, plus the price of the band in components."""
        return self.rank + _BAND_PRICE * self.path.sample.mask.band

    def passes(self, limit: float) -> bool:
        """Return whether the search stopped, with a score within the limit."""
        return not final_step(self.steps).rejected and abs(self.score) < limit


def trial(path: FitPath, settings: Settings, progress: Progress) -> Trial:
    """Search by the multiplier test, which is cheap and takes any noise."""
    steps = search(path, replace(settings, method="multiplier", stop_early=True), progress)
    return Trial(path, steps, correlation_score(path, final_step(steps).rank))


def choose_band(sample: Sample, settings: Settings, progress: Progress) -> FitPath:
    """Return the fits under the band that explains the covariance most simply.

    No band is used if a low rank leaves no short-range correlation. Otherwise the bands are tried
    from the widest down, each by a search of its own. Among those that leave no correlation, the
    least rank + 2 x band wins, and the narrower of two equals. A wide band hides weak components,
    and extra components can stand in for part of a band, so neither can be judged alone.
    If no band removes the correlation, none is used.
    """
    # The user's level, replicates and last rank must not pass for signs of correlation.
    settings = replace(settings, alpha=_LEVEL, n_reps=_N_REPS, max_rank=None)
    path, first = fit_path(sample), max(_FIRST_RANKS, settings.min_rank)
    bands = _bands(sample, settings.min_rank)
    if not bands or trial(path, replace(settings, max_rank=first), progress).passes(CORRELATED):
        return path

    best: Trial | None = None
    lowest = settings.min_rank
    for band in [*reversed(bands), 0]:
        # A rank that a wider band rejects is false under this one too.
        last = None if best is None else best.complexity - _BAND_PRICE * band
        if (last is not None and last < lowest) or (band == 0 and best is None):
            continue
        fits = fit_path(sample.with_band(band)) if band else path
        found = trial(fits, replace(settings, min_rank=lowest, max_rank=last), progress)
        if found.passes(_CLEAN if band else CORRELATED):
            best = found
        elif final_step(found.steps).rejected and found.rank != last:
            break  # Every rank that the data allow is rejected.
        # One less, in case the last rejection was by chance.
        lowest = max(found.rank - 1, lowest)
    return path if best is None else best.path


def _bands(sample: Sample, min_rank: int) -> list[int]:
    """Return the bands to try, up to a fifth of the grid's shortest side."""
    sides = np.ptp(sample.mask.positions, axis=0) + 1
    widest = min(max(int(sides[sides > 1].min()) // 5, 1), widest_band(sample, max(min_rank, 1)))
    return [band for band in _LADDER if band < widest] + [widest] * (widest > 0)
