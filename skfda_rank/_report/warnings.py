"""The wording of the warnings. Each is something to act on, and names its remedy."""

from collections.abc import Iterator

import numpy as np

from .._analysis import Analysis
from .._analysis.diagnosis import CURVE_NOISE_LIMIT
from .._calibration import SIGN_FLIPS
from .._fit.overlap import is_determined
from .._input import Curves, repeated_curves, screen
from .._input.design import repeated_names
from .._input.wording import counted, listing, percent
from .._model import Shares

SMOOTHING = (
    "Smoothing or interpolation is a likely cause too: if the curves went through either, test the "
    "raw measurements."
)
# A tolerance this wide was probably meant as a share of variance.
_SUSPECT_TOLERANCE = 0.5
_FEW_COMPONENTS = 8


def warnings(analysis: Analysis, shares: Shares | None) -> Iterator[str]:
    """Yield the warnings about the data and the settings, and at most one about the search."""
    curves, settings = analysis.fits.curves, analysis.settings
    yield from screen(curves)
    if settings.method == "paper":
        yield (
            'method="paper" follows the printed steps, which reject a true rank far more often '
            'than alpha. It is for comparison only: use method="bootstrap" for inference.'
        )
    if settings.tolerance >= _SUSPECT_TOLERANCE:
        yield (
            f"tolerance={settings.tolerance:g} accepts a relative error of "
            f"{percent(settings.tolerance)}, which nearly any rank meets. It is no share of "
            f"variance. For that, use RankSelectedFPCA(n_components={settings.tolerance:g})."
        )
    yield from _about_repeats(curves)
    if score := analysis.findings.dependence_score:
        yield (
            f"Neighbouring rows are not independent (z = {score:.1f}), which can "
            "make the rank too high. If they are visits of one subject, pass the subjects as "
            "groups= to fit. If they are a series in time, set lag= to the number of rows that the "
            "dependence reaches. Take off a trend, or the means of classes, with covariates=."
        )
    # The later faults are often effects of the earlier ones, so the first is the one to mend.
    if first := next(_about_the_search(analysis, shares), None):
        yield first


def _about_repeats(curves: Curves) -> Iterator[str]:
    if curves.design is not None and not curves.design.independent:
        return
    if copies := repeated_curves(curves):
        named = listing(copies, lambda pair: " repeats ".join(map(curves.curve_label, pair)))
        yield (
            f"{len(copies)} of the {curves.used.sum()} curves "
            f"{'is an exact repeat' if len(copies) == 1 else 'are exact repeats'} of an earlier "
            f"one: {named}. The test takes curves to be independent, so copies make p-values too "
            "small. If they are copies, keep one of each."
        )
    elif curves.design is None and (names := repeated_names(curves.sample_names)):
        yield shared_names(names)


def shared_names(names: list[str]) -> str:
    """Return the warning for curves that may be one subject's, with no groups declared."""
    return (
        f"Several curves share a name: {listing(names)}. If they are visits of one subject, "
        "their noise may be dependent, which makes the rank too high. Pass the subjects as "
        "groups= to fit. If the names are classes, such as treatments, use covariates=."
    )


def noise_share(analysis: Analysis) -> float:
    """Return the share of the variance that the final fit leaves as noise, at the median point."""
    return float(np.median(analysis.final.fit.noise / analysis.fits.sample.variance))


def correlation_matters(analysis: Analysis, shares: Shares | None) -> bool:
    """Return whether correlated residuals may bear on more than the count of tiny components.

    They do if the user's own band has failed to hold them, or if the correlation is negative,
    which no smooth component gives. They also do if a few per cent of what was taken for signal
    is spread thinly, over many components or undetected ones, as correlated noise would be.
    """
    score = analysis.findings.correlation_score
    if analysis.settings.band is None or not score:
        return False
    if analysis.settings.band or score < 0 or shares is None:
        return True
    few = min(_FEW_COMPONENTS, analysis.fits.raw.n_points // 4)
    return bool(shares.share[:few].max(initial=0) < 0.97 or shares.share[-1] < 0.98)


def _about_the_search(analysis: Analysis, shares: Shares | None) -> Iterator[str]:
    found, final, settings = analysis.findings, analysis.final, analysis.settings
    curves, sample = analysis.fits.curves, analysis.fits.sample
    if final.fit.statistic == 0 and noise_share(analysis) == 0:
        yield (
            f"The curves have no noise: rank {final.rank} fits them exactly. Smoothing is the "
            "likely cause, and the rank is then only the size of the smoother's basis. Test the "
            "raw measurements, if you have them."
        )
    if sample.missing is not None and not is_determined(sample.missing, sample.mask, final.rank):
        yield (
            f"The curves overlap too little to fix {counted(final.rank, 'component')} across the "
            "whole grid: some parts of it are linked by fewer grid points than that. The rank may "
            "be too high, and the covariance between those parts wrong. Test each part on its own."
        )
    if final.rejected and settings.tolerance and settings.max_rank is None:
        yield (
            f"Every rank up to {final.rank} is rejected, so rank_={final.rank + 1} is only that "
            f"cap plus one. Choose a wider tolerance: offdiagonal_error gives each rank's error. "
            f"{SMOOTHING}"
        )
    if noisy := found.noisy_curves:
        yield (
            "A tolerance uses no weights, and here unusually noisy curves act as components: with "
            f"them scaled down, rank {noisy.rank} is not rejected. Check them, and test again "
            "without any that are faulty. Noisiest first: "
            f"{listing(noisy.rows, curves.curve_label, 5)}."
        )
    if found.noise_ratio:
        yield (
            "homoskedastic=True is contradicted by the data: the residual variance differs by a "
            f"factor of {found.noise_ratio:.3g} along the grid. Use homoskedastic=False."
        )
    if found.curve_noise_score:
        yield (
            f"The noise differs in size between curves (score {found.curve_noise_score:.1f}, "
            f"limit {CURVE_NOISE_LIMIT:g}), as it does in counts. This method then finds too high "
            'a rank. Use method="multiplier" or method="wild".'
        )
    if correlation_matters(analysis, shares):
        beyond = f" beyond band={settings.band}" if settings.band else ""
        yield (
            f"The residuals show short-range correlation{beyond} (z = "
            f"{found.correlation_score:.1f}). Correlated noise and many weak components look the "
            "same, and here both count as signal, in the rank and in the shares. If it is noise, "
            f'{"widen the band, or " if settings.band else ""}set band="auto".'
        )
    if found.unconverged_ranks:
        where = ", for the data or for over 1% of the replicates"
        if curves.n_missing:
            where = ": too few cells may have been seen to determine so many components"
        elif analysis.plan.null.method in SIGN_FLIPS:
            where = ""
        yield (
            f"The fit did not converge at rank {', '.join(map(str, found.unconverged_ranks))}"
            f"{where}. Treat those p-values as approximate, or lower max_rank."
        )
    # At the highest rank that the data allow, this is usual, and the verdict says enough.
    if found.captured_column is not None and final.rank < analysis.plan.null.limit:
        point = curves.point_label(np.flatnonzero(curves.varying)[found.captured_column])
        yield (
            f"The rank-{final.rank} fit spends a component on grid point {point} alone, and gives "
            "it over twice its observed variance (a Heywood case). The rank may be one too high. "
            "Check that point, and test again without it."
        )
