"""The choice that ``band="auto"`` makes: a band that holds the noise's correlation. It is ours."""

from dataclasses import replace

import numpy as np

from .._fit import Sample
from .._input import widest_band
from .._input.sizes import mask_fits
from .._support.progress import Progress
from .fits import Fits
from .pilot import CORRELATED, Pilot
from .settings import Settings

# A band wins on cost only if it brings the correlation score under this. A slightly wider one may
# then replace it with a score up to CORRELATED.
_CLEAN = 2.0
_CANDIDATES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
# A step of the band has about as many parameters as a component. It is priced higher, as it also
# costs power.
_BAND_PRICE = 2
# A band that is at most this many times as wide as another hides little more of the signal.
_SLIGHTLY_WIDER = 1.5
# A search without a band is taken this far before any band is tried.
_FIRST_RANKS = 8


def choose_band(fits: Fits, settings: Settings, progress: Progress) -> Fits:
    """Return the fits under the band that explains the covariance most simply.

    No band is used if a low rank leaves no short-range correlation. Otherwise the bands are tried
    from the widest down, each by a search of its own. Among those that leave no correlation, the
    least rank + 2 x band wins, and the narrower of two equals. A wide band hides weak components,
    and extra components can stand in for part of a band, so neither can be judged alone.
    If no band removes the correlation, none is used.

    The winner gives way to a slightly wider band that needs fewer components. When correlation
    fades slowly, a spare component can fit its tail, and the residuals then look clean.
    """
    progress.stage("choosing the band")
    lowest, bands = settings.min_rank, _candidates(fits.sample, settings.min_rank)

    def pilot(band: int, last: int | None) -> Pilot:
        # The user's level, replicates and last rank must not pass for signs of correlation.
        own = replace(settings, alpha=0.05, n_reps=199, min_rank=lowest, max_rank=last)
        banded = fits.with_band(band)
        if band and lowest > settings.min_rank:
            # The lower ranks serve only as starts.
            banded.path.draft(lowest - 1)
        return Pilot.run(banded, own, progress)

    if not bands or _is_clean(pilot(0, max(_FIRST_RANKS, lowest))):
        return fits

    best, least_cost = 0, None
    ranks: dict[int, int] = {}  # Of each band that leaves no clear correlation.
    for band in [*reversed(bands), 0]:
        # A rank that a wider band rejects is false under this one too, so it is not tried again.
        last = None if least_cost is None else least_cost - _BAND_PRICE * band
        if (last is not None and last < lowest) or (band == 0 and least_cost is None):
            continue
        found = pilot(band, last)
        if not found.final.rejected and abs(found.correlation) < CORRELATED:
            ranks[band] = found.final.rank
        if _is_clean(found):
            best, least_cost = band, found.final.rank + _BAND_PRICE * band
        elif found.final.rejected and found.final.rank != last:
            break  # Every rank that the data allow is rejected.
        # One less, in case the last rejection was by chance.
        lowest = max(found.final.rank - 1, lowest)
    near = [band for band in ranks if best <= band <= _SLIGHTLY_WIDER * best]
    return fits.with_band(min(near, key=lambda band: (ranks[band], band), default=best))


def _is_clean(pilot: Pilot) -> bool:
    """Return whether a search stopped at a rank that leaves no short-range correlation."""
    limit = _CLEAN if pilot.null.fits.band else CORRELATED
    return not pilot.final.rejected and abs(pilot.correlation) < limit


def _candidates(sample: Sample, min_rank: int) -> list[int]:
    """Return the bands to try, up to a fifth of the grid's shortest side, if memory allows."""
    sides = np.ptp(sample.mask.positions, axis=0) + 1
    widest = min(max(int(sides[sides > 1].min()) // 5, 1), widest_band(sample, max(min_rank, 1)))
    bands = [band for band in _CANDIDATES if band < widest] + [widest] * (widest > 0)
    return [band for band in bands if mask_fits(sample.with_band(band))]
