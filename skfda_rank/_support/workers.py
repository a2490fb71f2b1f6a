"""Work that joblib spreads over workers."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from joblib import Parallel, delayed

Result = TypeVar("Result")


def run_each(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[Result]:
    """Yield ``function(*task)`` for each task, in order, as the results arrive."""
    return Parallel(n_jobs, return_as="generator")(delayed(function)(*task) for task in tasks)
