"""Run the stored study again: ``python -m skfda_rank.simulation FOLDER [PART ...]``."""

import argparse
from pathlib import Path

import pandas as pd

from .._support.progress import Progress
from ._checkpoint import Checkpoint
from ._design import Part, design
from ._tasks import complete, unfinished


def main() -> None:
    """Run the stored study, or some parts of it, and write each file whose parts are finished."""
    parts = design()
    parser = argparse.ArgumentParser("python -m skfda_rank.simulation", description=main.__doc__)
    parser.add_argument("folder", type=Path, help="where to write the CSV files")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument(
        "--checkpoint",
        type=Path,
        default="study-checkpoints/study.jsonl",
        help="finished samples, to resume from; delete it to start afresh (default: %(default)s)",
    )
    parser.add_argument("--jobs", type=int, default=-1, help="workers (default: every core)")
    parser.add_argument(
        "--max-runs", type=int, help="take at most this many samples a case; a later run adds more"
    )
    arguments = parser.parse_intermixed_args()
    if unknown := [name for name in arguments.parts if name not in parts]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(parts)}")
    if arguments.max_runs is not None:
        if arguments.max_runs < 1:
            parser.error("--max-runs must be at least 1")
        parts = design(arguments.max_runs)
    arguments.folder.mkdir(parents=True, exist_ok=True)

    done, names = Checkpoint(arguments.checkpoint), arguments.parts or list(parts)
    for name in names:
        complete(parts[name].tasks(), done, arguments.jobs, Progress(True, "sample"), name)
    for file in dict.fromkeys(parts[name].file for name in names):
        needed = {name: part for name, part in parts.items() if part.file == file}
        print(_write(arguments.folder / file, needed, done))


def _write(path: Path, parts: dict[str, Part], done: Checkpoint) -> str:
    """Write the file if all its parts are finished, and say what was done."""
    if waiting := [name for name, part in parts.items() if unfinished(part.tasks(), done)]:
        return f"{path} is not written yet: it also needs {', '.join(waiting)}."
    table = pd.concat(plan.table(done) for part in parts.values() for plan in part.plans)
    table.to_csv(path, index=False, lineterminator="\n")
    return f"Wrote {path}."


if __name__ == "__main__":
    main()
