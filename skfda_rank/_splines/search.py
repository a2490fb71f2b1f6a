"""The search for the rank of curves on their own times, from the values to the fitted model."""

from dataclasses import dataclass
from typing import NamedTuple

from .._analysis.settings import Settings
from .._input.visits import Visits
from .._support.progress import Progress
from .fits import SplineFits
from .model import SplineModel
from .settings import RankLimit, rank_limit
from .sign_flips import Evidence

# Components that the data do not need are slow to fit. So with stop_early=False and no max_rank,
# the search goes past the selected rank only as far as this one.
_SURPLUS_UP_TO = 5


class SplineStep(NamedTuple):
    """One rank's model, and its test."""

    model: SplineModel
    evidence: Evidence
    rejected: bool


@dataclass(frozen=True)
class SplineAnalysis:
    """All that the search found.

    Attributes:
        final: The first step that is not rejected, or else the last.
        larger_basis_sees_more: Whether a rank that stands in the basis that the user fixed is
            rejected in a richer one.
    """

    settings: Settings
    limit: RankLimit
    steps: list[SplineStep]
    final: SplineStep
    larger_basis_sees_more: bool


def analyse_visits(visits: Visits, settings: Settings, progress: Progress) -> SplineAnalysis:
    """Test rank after rank, until one is not rejected."""
    fits = SplineFits(visits, settings.n_basis, settings.homoskedastic, settings.seed)
    limit = rank_limit(visits, settings.n_basis)
    at_least = 0 if settings.stop_early else settings.max_rank or _SURPLUS_UP_TO

    steps: list[SplineStep] = []
    progress.stage("testing")
    for rank in range(settings.min_rank, settings.last_rank(limit.rank) + 1):
        progress.at_rank(rank)
        evidence = fits.test(rank, settings.n_reps)
        model = SplineModel(fits, fits.path[rank])
        steps.append(SplineStep(model, evidence, evidence.pvalue <= settings.alpha))
        if rank >= at_least and not all(step.rejected for step in steps):
            break

    final = next((step for step in steps if not step.rejected), steps[-1])
    if steps[0].rejected:
        fits.has_signal = True
    sees_more = (
        settings.n_basis is not None
        and not final.rejected
        and fits.test(final.model.rank, settings.n_reps, richer=True).pvalue <= settings.alpha
    )
    return SplineAnalysis(settings, limit, steps, final, sees_more)
