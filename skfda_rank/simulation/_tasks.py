"""What every study is made of: samples to measure, and a checkpoint that remembers them."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from .._support.progress import Progress
from .._support.threads import single_threaded
from .._support.warnings import RankTestWarning
from .._support.workers import run_each
from ._checkpoint import Checkpoint

Measurement = Callable[[list[str]], Mapping[str, int]]


class Task(NamedTuple):
    """One sample. ``measure`` draws it, and returns at least the outcomes that it is asked for.

    ``keys`` gives each outcome's key in a checkpoint.
    """

    measure: Measurement
    keys: dict[str, str]


def unfinished(tasks: Iterable[Task], done: Checkpoint) -> list[Task]:
    """Return the tasks that have work left, each with only the outcomes that it lacks."""
    left = (
        Task(measure, {name: key for name, key in keys.items() if key not in done.ranks})
        for measure, keys in tasks
    )
    return [task for task in left if task.keys]


def complete(
    tasks: Iterable[Task], done: Checkpoint, n_jobs: int | None, bar: Progress, label: str
) -> None:
    """Run what the checkpoint lacks, and record each sample as it finishes."""
    todo = unfinished(tasks, done)
    # Threads share this state, and could restore each other's in the wrong order.
    with bar, _quiet():
        bar.expect(len(todo), label)
        for found in run_each(_run_sample, todo, n_jobs):
            done.add(found)
            bar.advance(1)


@contextmanager
def _quiet() -> Iterator[None]:
    with single_threaded(), warnings.catch_warnings():
        warnings.simplefilter("ignore", RankTestWarning)
        yield


def _run_sample(measure: Measurement, keys: dict[str, str]) -> dict[str, int]:
    with _quiet():
        found = measure(list(keys))
    return {key: int(found[name]) for name, key in keys.items()}
