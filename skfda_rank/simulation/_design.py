"""The design of the stored study, in parts that can be run one at a time."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ..criteria import CRITERIA
from ..datasets import load_tecator
from . import _faults, _level, _power, _tolerance
from ._cases import CountPlan
from ._catalogue import FINITE_RANK, HETEROSKEDASTIC
from ._ranks import RankPlan
from ._stored import FAULT_FILE, LEVEL_FILE, POWER_FILE, STUDY_FILE, TECATOR_FILE, TOLERANCE_FILE
from ._study import plan_noise_study, plan_study
from ._tasks import Task

_INFINITE = ["I1", "I2", "I3", "I4"]
_GENERAL = ["bootstrap", "wild", "asymptotic", *CRITERIA]
_REFITTING = [*_GENERAL, "homoskedastic"]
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
    finite = partial(study, skip_clear=True)
    printed = partial(study, methods="paper", n_runs=10, n_reps=99)
    tecator = partial(plan_noise_study, load_tecator(), _TECATOR_VARIANCES)
    parts = {
        "finite": Part(
            STUDY_FILE,
            [finite(FINITE_RANK, methods=_REFITTING), finite(HETEROSKEDASTIC, methods=_GENERAL)],
        ),
        "hard": Part(
            STUDY_FILE,
            [
                study(_INFINITE[:2], methods=_REFITTING, n_runs=100),
                study(_INFINITE[2:], methods=_GENERAL, n_runs=100),
                study(["poisson", "curve-scaled"], methods=["wild", *CRITERIA]),
                study(["poisson", "curve-scaled"], methods=["bootstrap", "asymptotic"], n_runs=30),
                study("ar1", methods=["bootstrap", "wild", "asymptotic"], n_runs=30),
                study("ar1", methods=CRITERIA),
                printed(["A1", "A5", "S1", "SF3"], noise_rank=10),
                *(printed(["I1", "I2"], n_points=L, noise_rank=(L - 1) // 2) for L in (25, 50)),
            ],
        ),
        "finite-signs": Part(STUDY_FILE, [study(FINITE_RANK + HETEROSKEDASTIC, methods=_SIGNS)]),
        "hard-signs": Part(
            STUDY_FILE,
            [
                study([*_INFINITE, "poisson", "curve-scaled"], methods=_SIGNS, n_runs=100),
                study("ar1", methods=_SIGNS, n_runs=30),
                study("missing-30", methods=_SIGNS, n_runs=100),
                study(["loud-10", "outlier"], methods=[*_SIGNS, *CRITERIA], n_runs=100),
                study(["loud-10", "outlier"], methods=["bootstrap", "wild"], n_runs=30),
                study("ar1-0.1", methods=[*_SIGNS, *CRITERIA], n_runs=30),
            ],
        ),
        "tecator": Part(TECATOR_FILE, [tecator(_REFITTING)]),
        "tecator-signs": Part(TECATOR_FILE, [tecator(_SIGNS)]),
    }
    for name, file, cases_by_part in [
        ("level", LEVEL_FILE, _level.CASES),
        ("faults", FAULT_FILE, _faults.CASES),
        ("tolerance", TOLERANCE_FILE, _tolerance.cases()),
        ("power", POWER_FILE, _power.CASES),
    ]:
        parts |= {key: Part(file, [CountPlan(name, cases)]) for key, cases in cases_by_part.items()}
    if max_runs is None:
        return parts
    return {
        name: Part(file, [plan.at_most(max_runs) for plan in plans])
        for name, (file, plans) in parts.items()
    }
