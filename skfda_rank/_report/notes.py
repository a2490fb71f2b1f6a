"""The wording of the notes: what the curves' owner should know, but need not act on."""

from collections.abc import Iterator

import numpy as np

from .._analysis import Analysis
from .._analysis.weights import noisiest_first, swamping_points
from .._fit.overlap import never_together
from .._input.wording import listing
from .._model import GridModel, Shares
from .._model.noise import GENEROUS_RANK
from .warnings import SMOOTHING, correlation_matters, noise_share

# An upper limit this many times the tolerance leaves the selected rank's error much in doubt.
_WIDE = 3
_MANY_MISSING = 0.2
_NEXT_TO_NO_NOISE = 1e-5


def notes(analysis: Analysis, model: GridModel, shares: Shares | None) -> Iterator[str]:
    """Yield a sentence or two on the search, and then on what was done to the curves."""
    if analysis.settings.tolerance:
        yield from _about_the_error(analysis, model)
    yield from _about_the_search(analysis, shares)
    yield from _about_the_curves(analysis)


def _about_the_search(analysis: Analysis, shares: Shares | None) -> Iterator[str]:
    found, final, settings = analysis.findings, analysis.final, analysis.settings
    if final.rejected and final.rank < analysis.plan.null.limit:
        if settings.min_rank < final.rank or final.rank == 1:
            yield "The search stopped at max_rank. Raise max_rank to count further."
    elif final.rejected and not settings.tolerance:
        yield (
            f"rank_={final.rank + 1} is only the highest rank tested, plus one. Real curves often "
            f"have that many components. {SMOOTHING}"
        )
    elif 0 < noise_share(analysis) < _NEXT_TO_NO_NOISE:
        yield f"There is next to no noise, so even tiny components count. {SMOOTHING}"
    if (score := found.correlation_score) and settings.band is None:
        yield (
            f"No band removes the short-range correlation in the residuals (z = {score:.1f}), so "
            "it is more likely to come from many weak components than from the noise."
        )
    elif score and not correlation_matters(analysis, shares):
        yield (
            f"The residuals show short-range correlation (z = {score:.1f}), as many weak "
            "components give. Correlated noise gives it too, and would count as signal. If your "
            "measurements have such noise, set band to the number of steps that it reaches."
        )
    if settings.band is None:
        yield (
            f'band="auto" chose {band}. Whatever lies within the band counts as noise. Correlation '
            "that fades slowly can reach further and lower the shares, so check them with a wider "
            "band."
            if (band := analysis.fits.band)
            else 'band="auto" kept the band at 0.'
        )
    if found.multiscale_pvalue is not None and found.multiscale_pvalue <= settings.alpha:
        yield (
            f'A second look by method="multiscale" rejects rank {final.rank} '
            f"(p = {found.multiscale_pvalue:.3g}), so a weak, smooth component may have been "
            "missed. Use that method if such components matter to you."
        )


def _about_the_curves(analysis: Analysis) -> Iterator[str]:
    curves, sample = analysis.fits.curves, analysis.fits.sample
    yield from curves.notes
    if sample.missing is not None:
        yield (
            f"{100 * curves.n_missing / sample.values.size:.3g}% of the cells "
            f"({curves.n_missing:,}) are missing. They are assumed missing at random: a gap may "
            "depend on a curve's observed values, but not on the missing one. The fit uses their "
            "expectations, and denoise() fills them in."
        )
        share, worst, partners = never_together(sample.missing)
        if share:
            columns = np.flatnonzero(curves.varying)
            yield (
                f"{100 * share:.2g}% of the pairs of grid points were never observed "
                f"together, such as point {curves.point_label(columns[worst])} with "
                f"{curves.points_label(columns[partners])}. Their covariance is extrapolated "
                "from the components, and the test cannot check it."
            )
    if curves.sparse.any():
        yield "denoise() and the fitted functions interpolate across the grid points left out."
    if curves.n_coordinates > 1:
        yield (
            f"The {curves.n_coordinates} coordinates have one joint rank. For the test, each was "
            "scaled to a mean variance of one, and their noise may be correlated at the same grid "
            "point. The shares of variance are in the coordinates' own units."
        )
    if len(noisiest := np.flatnonzero(curves.used)[noisiest_first(sample)]):
        groups = "" if sample.design.independent or sample.design.lag else ", or groups of them,"
        yield (
            f"Unusually noisy curves{groups} were scaled down for the test, so that none acts as a "
            "component. Noisiest first, counting from 0: "
            f"{listing(noisiest, curves.curve_label, 5)}."
        )


def _about_the_error(analysis: Analysis, model: GridModel) -> Iterator[str]:
    fits, final, settings = analysis.fits, analysis.final, analysis.settings
    if not final.rank:
        return
    if settings.min_rank < final.rank and model.detected[1] < min(final.rank, GENEROUS_RANK):
        yield (
            f"The exact test stops at rank {model.detected[1]}, below this one. It scales "
            "unusually noisy curves and grid points down, and a tolerance does not, so here they "
            "can count as components. The two tests can also differ by chance."
        )
    if fits.curves.n_missing > _MANY_MISSING * fits.raw.values.size:
        yield (
            "With this many cells missing, the error and its upper limit can run low. The "
            "rank is still a lower bound."
        )
    upper = fits.errors.interval(final.rank, settings.confidence)[2]
    if (noisy := swamping_points(fits.raw)).any():
        yield (
            "A tolerance uses no weights, so unusually noisy grid points can capture its "
            "components. Test again without these: "
            f"{listing(np.flatnonzero(fits.curves.varying)[noisy], fits.curves.point_label)}."
        )
    elif not final.rejected and upper > _WIDE * settings.tolerance:
        yield (
            f"The interval is wide: rank {final.rank}'s error could be as much as "
            f"{100 * upper:.3g}%. It may take more components to meet the tolerance, and more "
            "curves to tell."
        )
