"""The wording of the warnings. Each names its remedy."""

from collections.abc import Iterator

from .._analysis import Analysis
from .._analysis.assumptions import CURVE_NOISE_LIMIT
from .._calibration import SIGN_FLIPS
from .._input import screen
from .._input.wording import listing
from .verdict import advice


def warnings(analysis: Analysis) -> Iterator[str]:
    """Yield the warnings about the data and the settings, and at most one about the search."""
    found = analysis.findings
    yield from screen(analysis.curves)
    if analysis.settings.method == "paper":
        yield (
            'method="paper" follows the printed steps, which reject a true rank far more often '
            'than alpha. It is for comparison only: use method="bootstrap" for inference.'
        )
    if found.repeated_curves:
        yield (
            f"{found.repeated_curves} of the {analysis.curves.used.sum()} curves "
            f"{'is an exact repeat' if found.repeated_curves == 1 else 'are exact repeats'} of an "
            "earlier one. The test takes curves to be independent, so copies make p-values too "
            "small. If they are copies, keep one of each."
        )
    # The later faults are often effects of the earlier ones, so the first is the one to mend.
    if first := next(_about_the_search(analysis), None):
        yield first


def _about_the_search(analysis: Analysis) -> Iterator[str]:
    found, final, settings = analysis.findings, analysis.final, analysis.settings
    if final.rejected and settings.max_rank is None:
        yield _all_rejected(analysis)
    if loud := found.loud_components:
        yield (
            "A tolerance uses no weights, and here loud curves act as components: with them scaled "
            f"down, rank {loud.rank} is close enough. Check them, and test again without any that "
            f"are faulty. Loudest first: {listing(loud.rows, analysis.curves.curve_label, 5)}."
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
    if found.correlation_score:
        yield f"{_correlation(analysis)} {_tolerance_advice(analysis)}"
    if found.unconverged_ranks:
        where = ", for the data or for over 1% of the replicates"
        if analysis.curves.n_missing:
            where = ": too few cells may have been seen to determine so many components"
        elif settings.method in SIGN_FLIPS:
            where = ""
        yield (
            f"The fit did not converge at rank {', '.join(map(str, found.unconverged_ranks))}"
            f"{where}. Treat those p-values as approximate, or lower max_rank."
        )
    if found.captured_point:
        yield (
            f"The rank-{final.rank} fit spends a component on grid point "
            f"{found.captured_point} alone, and gives it over twice its observed variance (a "
            "Heywood case). The rank may be one too high. Check that point, and test again "
            "without it."
        )


def _all_rejected(analysis: Analysis) -> str:
    rank, settings = analysis.final.rank, analysis.settings
    opening = f"Every rank up to {rank} is rejected, so rank_={rank + 1} is only that cap plus one."
    if settings.tolerance:
        return f"{opening} Choose a wider tolerance: offdiagonal_error gives each rank's error."
    if analysis.findings.correlation_score:
        return f"{opening} {_correlation(analysis)} {_tolerance_advice(analysis)}"
    band = "" if settings.band else ' If the noise is correlated along the grid, set band="auto".'
    return f"{opening} {_tolerance_advice(analysis)}{band}"


def _correlation(analysis: Analysis) -> str:
    score, band = analysis.findings.correlation_score, analysis.settings.band
    if analysis.chose_band:
        return (
            f"No band up to {band} removes the short-range correlation in the residuals "
            f"(z = {score:.1f}), so it is more likely to be many weak components than noise."
        )
    return (
        f"The residuals show short-range correlation (z = {score:.1f}). Correlated noise and many "
        'weak components look the same. If it is noise, set band="auto".'
    )


def _tolerance_advice(analysis: Analysis) -> str:
    return (
        advice(analysis) or "With more curves, a tolerance such as 0.02 would give a usable rank."
    )
