"""The wording of the warnings. Each names its remedy."""

from collections.abc import Iterator

from .._analysis import Analysis
from .._analysis.assumptions import CURVE_NOISE_LIMIT


def warnings(analysis: Analysis) -> Iterator[str]:
    """Yield the warnings that an analysis calls for."""
    found = analysis.findings
    if analysis.settings.method == "paper":
        yield (
            'method="paper" follows the printed steps, which reject a true rank far more often '
            'than alpha. It is for comparison only: use method="bootstrap" for inference.'
        )
    if found.repeated_curves:
        yield (
            f"{found.repeated_curves} of the {len(analysis.curves.values)} curves are exact "
            "repeats of an earlier one. The test takes curves to be independent, so copies make "
            "p-values too small. If they are copies, keep one of each."
        )
    if found.unconverged_ranks:
        yield (
            f"The fit did not converge at rank {', '.join(map(str, found.unconverged_ranks))}, "
            "for the data or for over 1% of the replicates. Treat those p-values as approximate, "
            "or lower max_rank."
        )
    if found.curve_noise_score:
        yield (
            f"The noise differs in size between curves (score {found.curve_noise_score:.1f}, "
            f"limit {CURVE_NOISE_LIMIT:g}), as it does in counts. This method then finds too high "
            'a rank. Use method="wild".'
        )
    if found.noise_ratio:
        yield (
            "homoskedastic=True is contradicted by the data: the residual variance differs by a "
            f"factor of {found.noise_ratio:.3g} along the grid. Use homoskedastic=False."
        )
    if found.captured_point:
        yield (
            f"The rank-{analysis.final.fit.rank} fit spends a component on grid point "
            f"{found.captured_point} alone, and gives it over twice its observed variance (a "
            "Heywood case). The rank may be one too high. Check that point, and test again "
            "without it."
        )
