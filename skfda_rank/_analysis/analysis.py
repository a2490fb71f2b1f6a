"""The whole analysis, from top to bottom: decide a plan, search, and diagnose."""

from dataclasses import dataclass

from .._support.progress import Progress
from .diagnosis import Findings, diagnose
from .fits import Fits
from .plan import Plan, make_plan
from .search import Step, final_step, search
from .settings import Settings


@dataclass(frozen=True)
class Analysis:
    """The settings that were given, the plan made from them, each rank's test, and the checks."""

    settings: Settings
    plan: Plan
    steps: list[Step]
    findings: Findings

    @property
    def fits(self) -> Fits:
        """The curves, and the fits that were tested."""
        return self.plan.null.fits

    @property
    def final(self) -> Step:
        """The selected rank's step, or the last one if all were rejected."""
        return final_step(self.steps)


def analyse(fits: Fits, settings: Settings, progress: Progress) -> Analysis:
    """Test the rank of the curves in ``fits``."""
    plan = make_plan(fits, settings, progress)
    progress.stage("testing")
    steps = search(plan.null, settings)
    progress.stage("checking the assumptions")
    return Analysis(settings, plan, steps, diagnose(plan.null, steps, settings, progress))
