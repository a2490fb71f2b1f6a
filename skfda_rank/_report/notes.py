"""The wording of the notes: what was done to the curves that their owner should know."""

from collections.abc import Iterator

import numpy as np

from .._analysis import Analysis
from .._analysis.weights import loudest_first, swamping_points
from .._input.wording import listing

# An upper limit this many times the tolerance leaves the selected rank's error much in doubt.
_WIDE = 3
_MANY_MISSING = 0.2


def notes(analysis: Analysis) -> Iterator[str]:
    """Yield a sentence or two on each."""
    curves, sample, settings = analysis.curves, analysis.path.sample, analysis.settings
    yield from curves.notes
    if curves.n_missing:
        yield (
            f"{100 * curves.n_missing / sample.values.size:.3g}% of the cells "
            f"({curves.n_missing:,}) are missing. They are assumed missing at random: a gap may "
            "depend on a curve's observed values, but not on the missing one. The fit uses their "
            "expectations, and denoise() fills them in."
        )
    if curves.sparse.any():
        yield "denoise() and the fitted functions interpolate across the grid points left out."
    if curves.n_coordinates > 1:
        yield (
            f"The {curves.n_coordinates} coordinates have one joint rank. Each was scaled to a "
            "mean variance of one, and their noise may be correlated at the same grid point."
        )
    if len(loudest := np.flatnonzero(curves.used)[loudest_first(sample)]):
        yield (
            "Curves far rougher than the rest were scaled down, so that none acts as a "
            f"component. Loudest first: {listing(loudest, curves.curve_label, 5)}."
        )
    if settings.tolerance and analysis.final.rank:
        yield from _doubts_about_the_error(analysis)
    if analysis.chose_band:
        yield (
            f'band="auto" chose {settings.band}. Whatever lies within the band counts as noise.'
            if settings.band
            else 'band="auto" kept the band at 0.'
        )


def _doubts_about_the_error(analysis: Analysis) -> Iterator[str]:
    curves, errors, final = analysis.curves, analysis.errors, analysis.final
    upper = errors.interval(final.rank, analysis.confidence)[2]
    if curves.n_missing > _MANY_MISSING * errors.raw.values.size:
        yield (
            "With this many cells missing, the error and its upper limit can run low. The "
            "rank is still a lower bound."
        )
    if (noisy := swamping_points(errors.raw)).any():
        yield (
            "A tolerance uses no weights, so grid points that are far noisier than the rest can "
            "capture its components. Test again without these: "
            f"{listing(np.flatnonzero(curves.varying)[noisy], curves.point_label)}."
        )
    elif not final.rejected and upper > _WIDE * analysis.settings.tolerance:
        yield (
            f"The interval is wide: rank {final.rank}'s error could be as much as "
            f"{100 * upper:.3g}%. It may take more components to meet the tolerance, and more "
            "curves to tell."
        )
