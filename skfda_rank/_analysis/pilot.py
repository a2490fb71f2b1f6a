"""A quick search by the multiplier test, which takes any noise, to inform a later choice."""

from dataclasses import dataclass, replace

from .._support.progress import Progress
from .fits import Fits
from .null import ExactRank
from .search import Step, final_step, search
from .settings import Settings

# Independent noise gives a correlation score beyond this in well under 1% of samples.
CORRELATED = 3.5


@dataclass(frozen=True)
class Pilot:
    """The hypothesis that a pilot search tested, and the step at which it ended."""

    null: ExactRank
    final: Step

    @classmethod
    def run(cls, fits: Fits, settings: Settings, progress: Progress) -> "Pilot":
        """Search up to the first rank that is not rejected."""
        null = ExactRank(fits, "multiplier", settings, progress)
        return cls(null, final_step(search(null, replace(settings, stop_early=True))))

    @property
    def correlation(self) -> float:
        """The z-score for short-range correlation in the residuals of the final rank."""
        return self.null.fits.correlation(self.final.rank)
