"""Studies that record ranks: each selector's, in each sample from each source."""

import os
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd
import xarray as xr
from skfda import FDataGrid

from .._analysis.settings import check_settings
from .._input import read_sample
from .._support.checks import check_integer, check_n_jobs, resolve_seed
from .._support.progress import Progress, ProgressSetting
from .._support.types import Seed
from .._version import __version__
from ._checkpoint import Checkpoint
from ._selectors import METHODS, TESTS, make_test, revision, select
from ._tasks import Task, complete

_DEFAULTS = {"n_reps": 199, "alpha": 0.05, "noise_rank": None}


@dataclass(frozen=True)
class Source:
    """A named way to draw samples. ``draw`` takes the keyword ``random_state``."""

    name: str
    draw: Callable[..., FDataGrid]

    def ranks(
        self, settings: dict[str, Any], seed: int, run: int, selectors: list[str]
    ) -> dict[str, int]:
        """Draw one sample, and return the rank that each selector chooses."""
        stream = np.random.SeedSequence(seed, spawn_key=(crc32(self.name.encode()), run))
        data_seed, method_seed = map(int, stream.generate_state(2, np.uint64))
        curves = self.draw(random_state=data_seed)
        return select(curves, selectors, settings, method_seed)


class RankPlan:
    """A study yet to be run. ``axes`` labels the sources, with the last axis varying fastest."""

    def __init__(
        self,
        sources: list[Source],
        axes: dict[str, list[Any]],
        selectors: list[str],
        n_runs: int,
        settings: dict[str, Any],
        random_state: Seed,
    ) -> None:
        runs = list(range(check_integer("n_runs", n_runs, 1)))
        self.sources = sources
        self.axes: dict[str, list[Any]] = {**axes, "selector": selectors, "run": runs}
        self.settings, self.seed = _DEFAULTS | settings, resolve_seed(random_state)
        if unknown := [name for name in selectors if name not in (*METHODS, *TESTS)]:
            raise ValueError(f"methods must be among {list(METHODS)}; got {unknown[0]!r}.")
        for name, labels in self.axes.items():
            if not labels or len(set(labels)) < len(labels):
                raise ValueError(f"Give at least one {name}, and none twice; got {labels}.")

    def at_most(self, n_runs: int) -> "RankPlan":
        """Return the plan with only each source's first samples."""
        shorter = copy(self)
        shorter.axes = self.axes | {"run": self.axes["run"][:n_runs]}
        return shorter

    def tasks(self) -> Iterator[Task]:
        """Yield every sample from every source."""
        ends = {name: name + revision(name) for name in self.axes["selector"]}
        for source, stem in zip(self.sources, self._stems, strict=True):
            for run in self.axes["run"]:
                keys = {name: f"{stem} run={run} {end}" for name, end in ends.items()}
                yield Task(partial(source.ranks, self.settings, self.seed, run), keys)

    def run(
        self,
        checkpoint: str | os.PathLike[str] | None,
        n_jobs: int | None,
        progress: ProgressSetting,
    ) -> xr.Dataset:
        """Run whatever the checkpoint lacks, and return all the ranks."""
        n_jobs, bar, tasks = check_n_jobs(n_jobs), Progress(progress, "sample"), list(self.tasks())
        done = Checkpoint(checkpoint)
        complete(tasks, done, n_jobs, bar, "study")
        given = {name: value for name, value in self.settings.items() if value is not None}
        attrs = given | {"seed": str(self.seed), "package_version": __version__}
        return xr.Dataset({"selected_rank": self._ranks(done)}, attrs=attrs)

    def table(self, done: Checkpoint) -> pd.DataFrame:
        """Return a row for each cell, with the ranks of its runs in order, separated by spaces."""
        ranks = self._ranks(done).to_series().astype(str)
        cells = ranks.groupby(ranks.index.names[:-1], sort=False).agg(" ".join)
        return cells.rename("selected_ranks").reset_index()

    def _ranks(self, done: Checkpoint) -> xr.DataArray:
        *outer, n_selectors, n_runs = map(len, self.axes.values())
        found = [done.ranks[key] for task in self.tasks() for key in task.keys.values()]
        ranks = np.reshape(found, [*outer, n_runs, n_selectors]).mT
        return xr.DataArray(ranks, self.axes, list(self.axes), attrs={"long_name": "selected rank"})

    @cached_property
    def _stems(self) -> list[str]:
        return [self._describe(source) for source in self.sources]

    def _describe(self, source: Source) -> str:
        """Check the settings on a trial sample; return what a checkpoint knows the source by."""
        _, sample = read_sample(source.draw(random_state=0))
        for name in TESTS.keys() & self.axes["selector"]:
            check_settings(make_test(name, self.settings, self.seed).get_params(), sample)
        # The trial sample tells apart two models, or two data sets, that share a name.
        digest = crc32(" ".join(f"{v:.6g}" for v in sample.variance * sample.scale**2).encode())
        settings = "/".join(map(str, self.settings.values()))
        return f"{source.name} {digest:08x} seed={self.seed} {settings}"
