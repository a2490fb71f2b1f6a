"""The wording of the verdict: what the search shows, and whether the data could have shown more."""

from .._analysis import Analysis
from .._analysis.settings import rank_limit_by_curves
from .._calibration import SIGN_FLIPS


def verdict(analysis: Analysis) -> str:
    """Return the hypothesis's own conclusion, with anything that the data lack."""
    found, no_more = analysis.plan.null.conclusion(analysis.final)
    scarcity = _scarcity(analysis)
    return f"{found}. {scarcity}" if scarcity else f"{found}{no_more}."


def _scarcity(analysis: Analysis) -> str:
    """Return what the data lack for the search to have gone on, if anything."""
    raw, null, final = analysis.fits.raw, analysis.plan.null, analysis.final
    if final.rank >= null.limit:
        by_gaps = raw.missing is not None and null.limit < (raw.n_points - raw.mask.width) // 2
        scarce = "observed cells" if by_gaps else "grid points"
        if null.limit >= rank_limit_by_curves(raw, null.method):
            scarce = "curves"
        return f"Too few {scarce} are left to test a higher rank."
    # Sign flips grow very cautious once the fit has taken a quarter of the curves.
    if (
        null.method in SIGN_FLIPS
        and not final.rejected
        and 4 * (final.rank + 1) > raw.design.dof + 1
    ):
        return "Too few curves are left for the test to tell whether there are more."
    return ""
