"""The paper's stepwise search: test rank after rank, and stop at the first that is not rejected.

A rank above the true one is selected only if the true one is rejected. So the chance of selecting
too high a rank is at most the level of that one test, however many ranks come before it.
"""

from dataclasses import dataclass
from typing import Protocol

from .._calibration import Evidence
from .._fit import RankFit
from .settings import Settings


@dataclass(frozen=True)
class Step:
    """One rank's test.

    Attributes:
        fit: The best fit of this rank, with its misfit T_q.
        evidence: The p-value, and the replicates behind it.
        rejected: Whether the p-value is at most alpha.
        noise_rank: The rank of the fit that gave the noise. Only the printed bootstrap takes it
            from another fit than the one that is tested.
    """

    fit: RankFit
    evidence: Evidence
    rejected: bool
    noise_rank: int

    @property
    def rank(self) -> int:
        return self.fit.rank


class Testable(Protocol):
    """A null hypothesis for each rank. ``null.py`` has the two kinds."""

    @property
    def limit(self) -> int:
        """The highest rank that the data let it test."""

    def step(self, rank: int) -> Step:
        """Test one rank."""


def search(null: Testable, settings: Settings) -> list[Step]:
    """Return the test of each rank from ``min_rank`` up to the first that is not rejected."""
    steps: list[Step] = []
    for rank in range(settings.min_rank, settings.last_rank(null.limit) + 1):
        steps.append(null.step(rank))
        if settings.stop_early and not steps[-1].rejected:
            break
    return steps


def final_step(steps: list[Step]) -> Step:
    """Return the first step that is not rejected, or else the last."""
    return next((step for step in steps if not step.rejected), steps[-1])
