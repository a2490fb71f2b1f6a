"""The wording of the verdict, and of the advice when the exact rank is of little use."""

from .._analysis import Analysis
from .._analysis.settings import rank_limit_by_curves
from .._calibration import SIGN_FLIPS


def percent(fraction: float) -> str:
    """Return a fraction as a percentage, without needless digits."""
    return f"{100 * fraction:.10g}%"


def verdict(analysis: Analysis) -> str:
    """Return what the search shows, and whether the data could have shown more."""
    final, settings, scarcity = analysis.final, analysis.settings, _scarcity(analysis)
    nominal = "a nominal " if settings.method == "paper" else ""
    confidence = f"with {nominal}{percent(1 - settings.alpha)} confidence"
    rank, bound = final.rank, f"{confidence}, the rank is at least {final.rank + final.rejected}"
    if settings.tolerance:
        found, no_more = _within_tolerance(analysis, confidence), ""
    elif final.rejected:
        found, no_more = f"Every rank up to {rank} is rejected: {bound}", ""
    elif rank == settings.min_rank:
        found = f"Rank {rank}, the lowest tested, is not rejected at alpha = {settings.alpha:g}"
        no_more = f": the data show no evidence of {'more components' if rank else 'any signal'}"
    else:
        found = f"Rank {rank} is the first that is not rejected: {bound}"
        no_more = ", and at this level there is no evidence of more"
    return f"{found}. {scarcity}" if scarcity else f"{found}{no_more}."


def _within_tolerance(analysis: Analysis, confidence: str) -> str:
    final, tolerance = analysis.final, percent(analysis.settings.tolerance)
    if final.rejected:
        return (
            f"Every rank up to {final.rank} is rejected: {confidence}, it takes at least "
            f"{final.rank + 1} components to come within {tolerance}"
        )
    if final.rank == analysis.settings.min_rank:
        return f"Rank {final.rank}, the lowest tested, is not rejected as within {tolerance}"
    return (
        f"Rank {final.rank} is the first that is not rejected as within {tolerance}: "
        f"{confidence}, no lower rank comes that close"
    )


def _scarcity(analysis: Analysis) -> str:
    """Return what the data lack for the search to have gone on, if anything."""
    raw, final = analysis.errors.raw, analysis.final
    if final.rank >= analysis.limit:
        scarce = "grid points" if raw.missing is None else "observed cells"
        if analysis.limit >= rank_limit_by_curves(raw, analysis.settings.method):
            scarce = "curves"
        return f"Too few {scarce} are left to test a higher rank."
    # Sign flips grow very cautious once the fit has taken a quarter of the curves.
    if (
        analysis.settings.method in SIGN_FLIPS
        and not final.rejected
        and 4 * (final.rank + 1) > raw.n_curves
    ):
        return "Too few curves are left for the test to tell whether there are more."
    return ""


def advice(analysis: Analysis) -> str:
    """Return the ranks that are close enough and the call that selects one, if they were sought."""
    close, settings = analysis.close_ranks, analysis.settings
    if not close:
        return ""
    reached = {tolerance: rank for tolerance, rank in close.items() if rank is not None}
    if not reached:
        capped = settings.max_rank is not None and settings.max_rank < analysis.limit
        remedy = "Raise max_rank." if capped else "Try a wider tolerance, such as tolerance=0.1."
        return f"No rank that was tried comes within a tolerance of 5%. {remedy}"
    ranks = ", ".join(
        f"{'none that was tried' if rank is None else rank} within {percent(tolerance)}"
        for tolerance, rank in close.items()
    )
    tolerance = 0.02 if 0.02 in reached else max(reached)
    arguments = [
        *([f"alpha={settings.alpha:g}"] if settings.alpha != 0.05 else []),
        f"tolerance={tolerance:g}",
        *([f"band={settings.band}"] if settings.band else []),
        *([f"min_rank={settings.min_rank}"] if settings.min_rank > 1 else []),
    ]
    opening = "Real curves seldom have an exact rank, so ask for one that is close enough."
    if analysis.findings.correlation_score:
        opening = "If it is signal, ask for a rank that is close enough."
    return (
        f"{opening} By relative error, the least rank is {ranks}. "
        f"OffDiagonalRankTest({', '.join(arguments)}) selects {reached[tolerance]}."
    )
