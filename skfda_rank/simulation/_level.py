"""How often the true rank is rejected, and how often the test warns, in chosen hard cases."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from .._estimator import OffDiagonalRankTest
from .._support.progress import Progress
from .._support.warnings import RankTestWarning
from ._catalogue import MODELS
from ._checkpoint import Checkpoint
from ._laws import t5_noise
from ._model import Model

_OUTCOMES = ("rejected", "warned", "advised_wild")
WIDE = replace(MODELS["A1"], name="A1-wide", noise=lambda t: np.geomspace(0.035, 3.5, len(t)) ** 2)
SPIKY = replace(MODELS["A1"], name="A1-spiky", noise=lambda t: np.where(t > 0.94, 9.0, 1.0))
_HEAVY = replace(MODELS["A1"], name="A1-t5", noise_law=t5_noise)


@dataclass(frozen=True)
class Case:
    """A model, a size, and the test's settings beyond its defaults."""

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


def _cases() -> list[Case]:
    wild, a1, grids = {"method": "wild"}, MODELS["A1"], (25, 50)
    unequal = [MODELS["poisson"], MODELS["curve-scaled"]]
    printed: list[dict[str, Any]] = [{"method": "paper", "noise_rank": 10}, {"method": "paper"}]
    general: list[dict[str, Any]] = [{}, {"homoskedastic": True}, wild, {"method": "asymptotic"}]
    weighting: list[dict[str, Any]] = [{}, {"downweight": False}]
    sizes = [(150, 25), (150, 50), (40, 100)]
    return [
        *(Case(a1, n, L, settings) for n, L in sizes for settings in general),
        *(Case(model, 150, L, wild) for model in unequal for L in grids),
        *(Case(model, 150, L, n_runs=200) for model in unequal for L in grids),
        *(
            Case(m, 150, L, settings)
            for m in (WIDE, SPIKY)
            for L in grids
            for settings in weighting
        ),
        *(Case(_HEAVY, 150, L) for L in grids),
        Case(a1, 30, 25),
        Case(MODELS["curve-scaled"], 60, 25, wild),
        *(Case(a1, 150, L, settings, 200) for L in grids for settings in printed),
        *(Case(model, 150, 50, n_runs=100) for model in list(MODELS.values())[1:17]),
    ]


CASES = _cases()


def run_case(case: Case, run: int) -> dict[str, int]:
    """Return whether one sample's true rank is rejected, and what a full search warns of."""
    rng = np.random.default_rng([crc32(case.model.name.encode()), case.n_points, run])
    curves, rank = case.model.sample(case.n_samples, case.n_points, rng), case.model.rank
    test = OffDiagonalRankTest(n_reps=199, random_state=rng, progress=False, **case.settings)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RankTestWarning)
        result = test.fit(curves).result_
        text = result.attrs["warnings"]
        if rank is not None and rank not in result.q:
            result = test.set_params(min_rank=rank, max_rank=rank).fit(curves).result_
    rejected = rank is not None and bool(result.rejected.sel(q=rank))
    return dict(zip(_OUTCOMES, map(int, (rejected, bool(text), '"wild"' in text)), strict=True))


def run_level_study(done: Checkpoint, n_jobs: int | None) -> pd.DataFrame:
    """Return each case with its counts of the outcomes."""

    def key(case: Case, run: int, outcome: str) -> str:
        return " ".join(map(str, ["level", *case.row.values(), run, outcome]))

    todo = [(c, r) for c in CASES for r in range(c.n_runs) if key(c, r, "warned") not in done.ranks]
    with Progress(True, "sample") as bar:
        bar.expect(len(todo), "level")
        found = Parallel(n_jobs, return_as="generator")(delayed(run_case)(*task) for task in todo)
        for task, outcomes in zip(todo, found, strict=True):
            done.add({key(*task, outcome): value for outcome, value in outcomes.items()})
            bar.advance(1)
    return pd.DataFrame(
        case.row
        | {o: sum(done.ranks[key(case, run, o)] for run in range(case.n_runs)) for o in _OUTCOMES}
        for case in CASES
    )
