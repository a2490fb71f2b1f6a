"""The design of the stored study, in parts that can be run one at a time."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ..criteria import CRITERIA
from ..datasets import load_tecator
from . import _level
from ._cases import CountPlan
from ._catalogue import MODELS
from ._ranks import RankPlan
from ._stored import LEVEL_FILE, STUDY_FILE, TECATOR_FILE
from ._study import plan_noise_study, plan_study
from ._tasks import Task

_FINITE = [name for name in MODELS if name[0] in "AS"]
_HETEROSKEDASTIC = [f"{name}-het" for name in _FINITE if name[1] != "F"]
_INFINITE = ["I1", "I2", "I3", "I4"]
_GENERAL = ["bootstrap", "wild", "asymptotic", *CRITERIA]
_REFITTING = [*_GENERAL, "homoskedastic"]
_TECATOR_VARIANCES = [1, 0.5, 0.1, 0.05, 0.01, 0.005, 0.001, 0.0005, 0.0001]


class Part(NamedTuple):
    """Some rows of one stored file."""

    file: str
    plans: list[RankPlan] | list[CountPlan]

    def tasks(self) -> Iterator[Task]:
        """Yield every sample of the part."""
        for plan in self.plans:
            yield from plan.tasks()


def design() -> dict[str, Part]:
    """Return the parts by name. ``data/README.md`` describes them."""
    study = partial(plan_study, n_points=[25, 50])
    finite = partial(study, skip_clear=True)
    printed = partial(study, methods="paper", n_runs=10, n_reps=99)
    tecator = partial(plan_noise_study, load_tecator(), _TECATOR_VARIANCES)
    return {
        "finite": Part(
            STUDY_FILE,
            [finite(_FINITE, methods=_REFITTING), finite(_HETEROSKEDASTIC, methods=_GENERAL)],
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
        "tecator": Part(TECATOR_FILE, [tecator(_REFITTING)]),
        "level": Part(LEVEL_FILE, [CountPlan("level", _level.REFITTING_CASES)]),
    }
