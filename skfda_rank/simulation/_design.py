"""The design of the stored study, in parts that can be run one at a time."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ..criteria import CRITERIA
from ..datasets import load_tecator
from . import _dependence, _faults, _level, _own_times, _power, _shares, _tolerance
from ._cases import CountPlan
from ._catalogue import FINITE_RANK, HETEROSKEDASTIC, MODELS
from ._ranks import RankPlan
from ._stored import (
    DEPENDENCE_FILE,
    FAULT_FILE,
    LEVEL_FILE,
    OWN_TIMES_FILE,
    POWER_FILE,
    SHARE_FILE,
    STUDY_FILE,
    TECATOR_FILE,
    TOLERANCE_FILE,
)
from ._study import plan_noise_study, plan_study
from ._tasks import Task

_INFINITE = ["I1", "I2", "I3", "I4"]
_LOUD = ["loud-10", "outlier"]
_REFITS = ["bootstrap", "wild", "asymptotic"]
_SIGNS = ["auto", "multiplier", "multiscale", "multiscale-1%"]
_TECATOR_VARIANCES = [1, 0.5, 0.1, 0.05, 0.01, 0.005, 0.001, 0.0005, 0.0001]


class Part(NamedTuple):
    """Some rows of one stored file."""

    file: str
    plans: list[RankPlan | CountPlan]

    def tasks(self) -> Iterator[Task]:
        """Yield every sample of the part."""
        for plan in self.plans:
            yield from plan.tasks()


def design(max_runs: int | None = None) -> dict[str, Part]:
    """Return the parts by name. ``data/README.md`` describes them."""
    study = partial(plan_study, n_points=[25, 50])
    printed = partial(study, methods="paper", n_runs=50, n_reps=99)
    tecator = partial(plan_noise_study, load_tecator(), _TECATOR_VARIANCES)
    every = [*MODELS, *HETEROSKEDASTIC]
    equal_noise = [name for name in MODELS if name not in ("I3", "I4", "poisson")]
    parts = {
        "refits": Part(
            STUDY_FILE,
            [
                study(every, methods=_REFITS),
                study(equal_noise, methods="homoskedastic"),
                printed(["A1", "A5", "S1", "SF3"], noise_rank=10),
                *(printed(["I1", "I2"], n_points=L, noise_rank=(L - 1) // 2) for L in (25, 50)),
            ],
        ),
        "criteria": Part(STUDY_FILE, [study(every, methods=CRITERIA)]),
        "finite-signs": Part(STUDY_FILE, [study(FINITE_RANK + HETEROSKEDASTIC, methods=_SIGNS)]),
        "hard-signs": Part(
            STUDY_FILE,
            [
                study([*_INFINITE, "ar1"], methods=_SIGNS, n_runs=40),
                study(["poisson", "curve-scaled"], methods=_SIGNS, n_runs=100),
            ],
        ),
        "loud-refits": Part(
            STUDY_FILE,
            [
                study(_LOUD, methods="bootstrap", n_runs=20),
                study(_LOUD, methods=CRITERIA, n_runs=100),
            ],
        ),
        "loud-signs": Part(STUDY_FILE, [study(_LOUD, methods=_SIGNS, n_runs=100)]),
        "tecator-refits": Part(TECATOR_FILE, [tecator([*_REFITS, "homoskedastic"])]),
        "tecator-criteria": Part(TECATOR_FILE, [tecator(CRITERIA)]),
        "tecator-signs": Part(TECATOR_FILE, [tecator(_SIGNS)]),
    }
    for name, file, cases_by_part in [
        ("level", LEVEL_FILE, _level.CASES),
        ("faults", FAULT_FILE, _faults.CASES),
        ("tolerance", TOLERANCE_FILE, _tolerance.cases()),
        ("shares", SHARE_FILE, _shares.cases()),
        ("power", POWER_FILE, _power.CASES),
        ("own-times", OWN_TIMES_FILE, _own_times.CASES),
    ]:
        parts |= {key: Part(file, [CountPlan(name, cases)]) for key, cases in cases_by_part.items()}
    # Two of these parts have rows in common, so each has keys of its own in a checkpoint.
    for name, cases in _dependence.cases().items():
        parts[name] = Part(DEPENDENCE_FILE, [CountPlan(name, cases)])
    if max_runs is None:
        return parts
    return {
        name: Part(file, [plan.at_most(max_runs) for plan in plans])
        for name, (file, plans) in parts.items()
    }
