"""Studies that count events: each case is a row, and each outcome a column."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
import pandas as pd
from skfda import FDataGrid

from ._checkpoint import Checkpoint
from ._model import Model
from ._selectors import revision
from ._tasks import Task


class Measure(NamedTuple):
    """A function of a case, a sample and a generator, and the outcomes that it returns."""

    function: Callable[["Case", FDataGrid, np.random.Generator], Mapping[str, int]]
    outcomes: tuple[str, ...]


@dataclass(frozen=True)
class Case:
    """A model, a size, the test's settings beyond its defaults, and what to measure."""

    measure: Measure
    model: Model
    n_samples: int
    n_points: int
    settings: dict[str, Any] = field(default_factory=dict)
    n_runs: int = 1000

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

    def run(self, run: int, wanted: Sequence[str] = ()) -> Mapping[str, int]:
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

    def tasks(self) -> Iterator[Task]:
        """Yield every sample of every case."""
        for case in self.cases:
            yield from self._tasks(case)

    def table(self, done: Checkpoint) -> pd.DataFrame:
        """Return a row for each case, with each outcome summed over its samples."""
        rows = []
        for case in self.cases:
            found = [[done.ranks[key] for key in task.keys.values()] for task in self._tasks(case)]
            rows.append(case.row | dict(zip(case.measure.outcomes, np.sum(found, 0), strict=True)))
        return pd.DataFrame(rows).convert_dtypes()

    def _tasks(self, case: Case) -> Iterator[Task]:
        stem = " ".join(map(str, [self.name, *case.row.values()]))
        end = revision(case.settings.get("method", "auto"))
        for run in range(case.n_runs):
            keys = {outcome: f"{stem} {run} {outcome}{end}" for outcome in case.measure.outcomes}
            yield Task(partial(case.run, run), keys)
