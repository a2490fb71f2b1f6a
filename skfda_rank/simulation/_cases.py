"""Studies that count events: each case is a row, and each outcome a column."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
import pandas as pd
from skfda import FDataGrid

from .._estimator import OffDiagonalRankTest
from .._support.types import Seed
from ._checkpoint import Checkpoint
from ._model import Model
from ._selectors import METHODS, revision
from ._tasks import Task


class Measure(NamedTuple):
    """A function of a case, a sample and a generator, and the outcomes that it returns.

    An outcome named for a selector has that selector's revision. The others have that of the
    method in the case's settings, or else of ``method``.
    """

    function: Callable[["Case", FDataGrid, np.random.Generator], Mapping[str, int]]
    outcomes: tuple[str, ...]
    method: str = "auto"


@dataclass(frozen=True)
class Case:
    """A model, a size, the test's settings beyond its defaults, and what to measure.

    ``labels`` are further columns for the stored table.
    """

    measure: Measure
    model: Model
    n_samples: int
    n_points: int
    settings: dict[str, Any] = field(default_factory=dict)
    n_runs: int = 1000
    labels: dict[str, Any] = field(default_factory=dict)

    @property
    def rank(self) -> float:
        """The true rank, which may be infinite."""
        return np.inf if self.model.rank is None else self.model.rank

    @property
    def row(self) -> dict[str, Any]:
        """The case's labels in the stored table."""
        return {
            "model": self.model.name,
            "n_samples": self.n_samples,
            "n_points": self.n_points,
            "settings": " ".join(f"{k}={v}" for k, v in self.settings.items()) or "default",
            "n_runs": self.n_runs,
        }

    def test(self, seed: Seed, **settings: Any) -> OffDiagonalRankTest:
        """Return the case's test, with any further settings."""
        return OffDiagonalRankTest(
            n_reps=199, random_state=seed, progress=False, **self.settings, **settings
        )

    def run(self, run: int, _wanted: Sequence[str] = ()) -> Mapping[str, int]:
        """Return one sample's outcomes. Cases of one model and size share their samples."""
        rng = np.random.default_rng([crc32(self.model.name.encode()), self.n_points, run])
        return self.measure.function(
            self, self.model.sample(self.n_samples, self.n_points, rng), rng
        )


@dataclass(frozen=True)
class CountPlan:
    """Some cases of the study called ``name``."""

    name: str
    cases: Sequence[Case]
    max_runs: int | None = None

    def at_most(self, n_runs: int) -> "CountPlan":
        """Return the plan with only each case's first samples."""
        return replace(self, max_runs=n_runs)

    def tasks(self) -> Iterator[Task]:
        """Yield every sample of every case."""
        for case in self.cases:
            yield from self._tasks(case)

    def table(self, done: Checkpoint) -> pd.DataFrame:
        """Return a row for each case. Outcomes are summed, but for those named ``mean_...``."""
        rows = []
        for case in self.cases:
            found = pd.DataFrame(
                {name: done.ranks[key] for name, key in task.keys.items()}
                for task in self._tasks(case)
            )
            totals = {
                name: found[name].mean().round(3) if name.startswith("mean_") else found[name].sum()
                for name in case.measure.outcomes
            }
            rows.append({**case.row, "n_runs": len(found), **case.labels, **totals})
        return pd.DataFrame(rows, dtype=object)

    def _tasks(self, case: Case) -> Iterator[Task]:
        # Released checkpoints have n_runs in the level study's keys. The others can grow.
        row = [value for key, value in case.row.items() if key != "n_runs" or self.name == "level"]
        stem = " ".join(map(str, [self.name, *row]))
        method = case.settings.get("method", case.measure.method)
        ends = {o: o + revision(o if o in METHODS else method) for o in case.measure.outcomes}
        for run in range(case.n_runs)[: self.max_runs]:
            keys = {outcome: f"{stem} {run} {end}" for outcome, end in ends.items()}
            yield Task(partial(case.run, run), keys)
