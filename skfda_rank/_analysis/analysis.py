"""The whole analysis: weigh the curves, search the ranks, and check the assumptions."""

from dataclasses import dataclass

from .._calibration import Hypothesis
from .._fit import FitPath, Sample
from .._input import Curves
from .._support.progress import Progress
from .assumptions import Findings, check_assumptions
from .search import Step, final_step, search
from .settings import Settings
from .weights import noise_weights


@dataclass(frozen=True)
class Analysis:
    """All that was learnt from a sample of curves."""

    curves: Curves
    settings: Settings
    path: FitPath
    steps: list[Step]
    findings: Findings

    @property
    def final(self) -> Hypothesis:
        """The selected rank's hypothesis, or the last one if all were rejected."""
        return final_step(self.steps).hypothesis


def analyse(curves: Curves, raw: Sample, settings: Settings, progress: Progress) -> Analysis:
    """Test the curves, of which ``raw`` is the unweighted sample."""
    sample = raw
    may_weight = settings.downweight and not settings.homoskedastic
    weights = noise_weights(raw) if may_weight and settings.method != "paper" else None
    if weights is not None:
        sample = Sample(curves.values.compress(curves.varying, axis=1), weights)
    path = FitPath(sample)
    steps = search(path, settings, progress)
    return Analysis(curves, settings, path, steps, check_assumptions(curves, steps, settings))
