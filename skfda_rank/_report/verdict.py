"""The wording of the verdict."""

from .._analysis import Analysis
from .._analysis.search import final_step


def verdict(analysis: Analysis) -> str:
    """Return what the search shows, in a sentence."""
    final, settings = final_step(analysis.steps), analysis.settings
    rank = final.hypothesis.fit.rank
    nominal = "a nominal " if settings.method == "paper" else ""
    confidence = f"with {nominal}{100 * (1 - settings.alpha):.10g}% confidence"
    if final.rejected:
        return (
            f"Every rank up to {rank} is rejected: {confidence}, the rank is at least {rank + 1}."
        )
    if rank == settings.min_rank:
        return (
            f"Rank {rank}, the lowest tested, is not rejected at alpha = {settings.alpha:g}: "
            f"the data show no evidence of {'more components' if rank else 'any signal'}."
        )
    return (
        f"Rank {rank} is the first that is not rejected: {confidence}, the rank is at least "
        f"{rank}, and at this level there is no evidence of more."
    )
