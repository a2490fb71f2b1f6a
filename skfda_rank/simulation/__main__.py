"""Run the full study again: ``python -m skfda_rank.simulation FOLDER``."""

import argparse
from functools import partial
from pathlib import Path

from ..criteria import CRITERIA
from ..datasets import load_tecator
from ._catalogue import MODELS
from ._checkpoint import Checkpoint
from ._level import run_level_study
from ._stored import LEVEL_FILE, STUDY_FILE, TECATOR_FILE, write_ranks
from ._study import run_noise_study, run_study

_GENERAL = ["bootstrap", "wild", "asymptotic", *CRITERIA]
_EQUAL_NOISE = [name for name in MODELS if name not in ("I3", "I4", "poisson")]
_UNEQUAL_NOISE = [f"{name}-het" for name in MODELS if name[0] in "AS" and name[1] != "F"]
_TECATOR_VARIANCES = [1, 0.5, 0.1, 0.05, 0.01, 0.005, 0.001, 0.0005, 0.0001]


def main() -> None:
    """Run the paper's scenarios, the Tecator table and the checks of the level."""
    parser = argparse.ArgumentParser("python -m skfda_rank.simulation", description=main.__doc__)
    parser.add_argument("folder", type=Path, help="where to write the three CSV files")
    parser.add_argument(
        "--checkpoint",
        type=Path,
        default="study-checkpoints/study.jsonl",
        help="finished samples, to resume from; delete it to start afresh (default: %(default)s)",
    )
    parser.add_argument("--jobs", type=int, default=-1, help="workers (default: every core)")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)

    study = partial(run_study, checkpoint=arguments.checkpoint, n_jobs=arguments.jobs)
    paper = partial(study, methods="paper", n_runs=50, n_reps=99)
    parts = [
        study([*MODELS, *_UNEQUAL_NOISE], n_points=[25, 50], methods=_GENERAL),
        study(_EQUAL_NOISE, n_points=[25, 50], methods="homoskedastic"),
        paper(["A1", "A5", "S1", "SF3"], n_points=[25, 50], noise_rank=10),
        *(paper(["I1", "I2"], n_points=L, noise_rank=(L - 1) // 2) for L in (25, 50)),
    ]
    write_ranks(parts, arguments.folder / STUDY_FILE)
    tecator = run_noise_study(
        load_tecator(),
        _TECATOR_VARIANCES,
        [*_GENERAL, "homoskedastic"],
        checkpoint=arguments.checkpoint,
        n_jobs=arguments.jobs,
    )
    write_ranks([tecator], arguments.folder / TECATOR_FILE)
    level = run_level_study(Checkpoint(arguments.checkpoint), arguments.jobs)
    level.to_csv(arguments.folder / LEVEL_FILE, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
