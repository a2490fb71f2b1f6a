"""Work that joblib spreads over workers."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice, starmap
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs, wrap_non_picklable_objects

Result = TypeVar("Result")

_TASKS_PER_WORKER = 4


def run_each(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[Result]:
    """Yield ``function(*task)`` for each task, in order, as the results arrive."""
    if (n_workers := effective_n_jobs(n_jobs)) == 1:
        return starmap(function, tasks)
    try:
        parallel = Parallel(n_jobs, return_as="generator")
    except ValueError:
        # multiprocessing cannot stream, and its plain pickle cannot send a model's lambda.
        calls = (delayed(wrap_non_picklable_objects(partial(function, *task)))() for task in tasks)
        return _in_rounds(calls, n_jobs, _TASKS_PER_WORKER * n_workers)
    return parallel(delayed(function)(*task) for task in tasks)


def _in_rounds(calls: Iterator[Any], n_jobs: int | None, size: int) -> Iterator[Any]:
    """Stream from a backend that returns only whole lists, such as ``multiprocessing``."""
    with Parallel(n_jobs) as parallel:
        while some := list(islice(calls, size)):
            yield from parallel(some)
