"""Work that joblib spreads over workers."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice, starmap
from typing import Any, TypeVar

from joblib import Parallel, delayed, wrap_non_picklable_objects
from joblib.parallel import get_active_backend

Result = TypeVar("Result")

_TASKS_PER_WORKER = 4


def run_each(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[Result]:
    """Yield ``function(*task)`` for each task, in order, as the results arrive."""
    backend, configured = get_active_backend()
    wanted = n_jobs or configured or backend.default_n_jobs
    if wanted == 1:
        return starmap(function, tasks)
    if getattr(backend, "supports_return_generator", False):
        return Parallel(n_jobs, return_as="generator")(delayed(function)(*task) for task in tasks)
    # multiprocessing uses the plain pickle, which cannot send a lambda, as a model may hold.
    calls = (delayed(wrap_non_picklable_objects(partial(function, *task)))() for task in tasks)
    return _in_rounds(calls, n_jobs, _TASKS_PER_WORKER * backend.effective_n_jobs(wanted))


def _in_rounds(calls: Iterator[Any], n_jobs: int | None, size: int) -> Iterator[Any]:
    """Stream from a backend that returns only whole lists, such as ``multiprocessing``."""
    with Parallel(n_jobs) as parallel:
        while some := list(islice(calls, size)):
            yield from parallel(some)
