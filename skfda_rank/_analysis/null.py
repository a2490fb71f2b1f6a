"""The two null hypotheses: that the rank is exactly q, and that rank q is close enough.

Each knows how to test a rank, the highest rank that it can test, and the words for the outcome.
"""

from functools import cached_property, partial
from typing import TypeAlias

from .._calibration import CALIBRATIONS, Evidence, Hypothesis
from .._calibration.paper import choose_noise_rank
from .._fit import RankFit
from .._input import largest_rank
from .._input.wording import percent
from .._support.progress import Progress
from .drafts import FIRST_DRAFT, beyond_doubt
from .fits import Fits
from .replicates import draw_replicates
from .search import Step
from .settings import Settings, rank_limit


class ExactRank:
    """The paper's hypothesis: the noise-free covariance has rank q, against a higher rank.

    Args:
        fits: The curves, and their fits of each rank.
        method: The name of the calibration that turns the misfit T_q into a p-value.
        settings: The level, the number of replicates and the seed.
        progress: Where to say which rank is being tested.
    """

    def __init__(self, fits: Fits, method: str, settings: Settings, progress: Progress) -> None:
        self.fits, self.method = fits, method
        self._settings, self._progress = settings, progress
        self._steps: dict[int, Step] = {}

    @cached_property
    def limit(self) -> int:
        """The highest rank that the data let this method test."""
        return rank_limit(self.fits.sample, self.method)

    def step(self, rank: int) -> Step:
        """Test one rank. The outcome is kept, so a second search costs nothing."""
        if rank not in self._steps:
            self._progress.at_rank(rank, self.fits.band)
            # Drafts are only for the multiplier's high ranks.
            self._steps[rank] = self._by_draft(rank) or self._test(self.fits.path[rank])
        return self._steps[rank]

    def _test(self, fit: RankFit) -> Step:
        """Compare a fit's misfit with those of samples that truly have its rank."""
        path, settings, rank = self.fits.path, self._settings, fit.rank
        noise_fit = fit
        if self.method == "paper":
            largest = largest_rank(path.sample)
            noise_fit = path[settings.noise_rank or choose_noise_rank(path, rank, largest)]
        hypothesis = Hypothesis(
            sample=path.completed(rank),  # The sample itself, if it has no gaps.
            fit=fit,
            noise_fit=noise_fit,
            homoskedastic=settings.homoskedastic,
            grid=self.fits.grid,
        )
        run = partial(draw_replicates, settings=settings, progress=self._progress)
        evidence = CALIBRATIONS[self.method](hypothesis, run)
        return Step(fit, evidence, evidence.pvalue <= settings.alpha, noise_fit.rank)

    def _by_draft(self, rank: int) -> Step | None:
        """Return the test of a quick fit, if that settles the matter: see ``drafts.py``."""
        below, alpha = self._steps.get(rank - 1), self._settings.alpha
        if self.method != "multiplier" or not below:
            return None
        if not FIRST_DRAFT <= rank < self._settings.last_rank(self.limit):
            return None
        if not beyond_doubt(below.fit, below.evidence, alpha):
            return None
        step = self._test(self.fits.path.draft(rank))
        return step if not step.fit.draft or beyond_doubt(step.fit, step.evidence, alpha) else None

    def conclusion(self, final: Step) -> tuple[str, str]:
        """Return what the search shows, and a clause to add if the data could have shown more."""
        return exact_conclusion(self._settings, final.rank, final.rejected)


def exact_conclusion(settings: Settings, rank: int, rejected: bool) -> tuple[str, str]:
    """Return the words for a search for the exact rank that ended at ``rank``."""
    nominal = "a nominal " if settings.method == "paper" else ""
    confidence = f"with {nominal}{percent(1 - settings.alpha)} confidence"
    bound = f"{confidence}, the rank is at least {rank + rejected}"
    if rejected:
        return f"Every rank up to {rank} is rejected: {bound}", ""
    if rank == settings.min_rank:
        return (
            f"Rank {rank}, the lowest tested, is not rejected at alpha = {settings.alpha:g}",
            f": the data show no evidence of {'more components' if rank else 'any signal'}",
        )
    return (
        f"Rank {rank} is the first that is not rejected: {bound}",
        ", and at this level there is no evidence of more",
    )


class WithinTolerance:
    """Our hypothesis for curves with no exact rank: the relative error of rank q is tolerable.

    The error is that of the curves as they were given, so any weights are dropped. Its test rests
    on the multiplier's sums over pairs of curves, but draws no replicates.
    """

    method = "multiplier"

    def __init__(self, fits: Fits, settings: Settings, progress: Progress) -> None:
        self.fits, self._settings, self._progress = fits.unweighted(), settings, progress

    @property
    def limit(self) -> int:
        """The highest rank whose error can be estimated."""
        return self.fits.errors.limit

    def step(self, rank: int) -> Step:
        """Test whether one rank's relative error is at most the tolerance."""
        self._progress.at_rank(rank, self.fits.band)
        fit, settings = self.fits.path[rank], self._settings
        pvalue = self.fits.errors[rank].pvalue(settings.tolerance)
        noise = Hypothesis(self.fits.path.completed(rank), fit, fit, homoskedastic=False).noise
        return Step(fit, Evidence(pvalue, noise), pvalue <= settings.alpha, rank)

    def conclusion(self, final: Step) -> tuple[str, str]:
        """Return what the search shows, and a clause to add if the data could have shown more."""
        settings, rank = self._settings, final.rank
        tolerance = percent(settings.tolerance)
        confidence = f"with {percent(1 - settings.alpha)} confidence"
        if final.rejected:
            return (
                f"Every rank up to {rank} is rejected: {confidence}, it takes at least {rank + 1} "
                f"components to come within {tolerance}",
                "",
            )
        if rank == settings.min_rank:
            found = f"Rank {rank}, the lowest tested, is not rejected as within {tolerance}"
        else:
            found = (
                f"Rank {rank} is the first that is not rejected as within {tolerance}: "
                f"{confidence}, no lower rank comes that close"
            )
        error = self.fits.errors[rank].interval(settings.confidence)[0]
        if error > settings.tolerance:
            found += f". That is a lower bound: its own error is estimated at {100 * error:.3g}%"
        return found, ""


Null: TypeAlias = ExactRank | WithinTolerance
