"""The stepwise search: test rank after rank, and stop at the first that stands."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._calibration import CALIBRATIONS, Evidence, Hypothesis, Replicates, Resampler
from .._calibration.paper import choose_noise_rank
from .._fit import FitPath, RankFit
from .._input import largest_rank
from .._support.memory import keep_freed_memory
from .._support.progress import Progress
from .._support.threads import single_threaded
from .._support.types import Floats
from .._support.workers import run_each
from .errors import ErrorPath
from .settings import Settings


@dataclass(frozen=True)
class Step:
    """One rank's test. ``noise_rank`` is the rank of the fit that gave the noise."""

    fit: RankFit
    noise_rank: int
    evidence: Evidence
    rejected: bool

    @property
    def rank(self) -> int:
        return self.fit.rank


def search(
    path: FitPath, settings: Settings, progress: Progress, grid: Floats | None = None
) -> list[Step]:
    """Return the test of each exact rank from ``min_rank`` on, by the method that is named."""
    run = partial(_run, settings=settings, progress=progress)

    def test(rank: int) -> tuple[Hypothesis, Evidence]:
        progress.expect(settings.n_reps, f"rank {rank}")
        noise_rank = rank
        if settings.method == "paper":
            largest = largest_rank(path.sample)
            noise_rank = settings.noise_rank or choose_noise_rank(path, rank, largest)
        hypothesis = Hypothesis(
            path.completed(rank), path[rank], path[noise_rank], settings.homoskedastic, grid
        )
        return hypothesis, CALIBRATIONS[settings.method](hypothesis, run)

    return _climb(test, settings, settings.last_rank(path.sample))


def search_within(errors: ErrorPath, settings: Settings, progress: Progress) -> list[Step]:
    """Return the test of whether each rank is within the tolerance."""

    def test(rank: int) -> tuple[Hypothesis, Evidence]:
        progress.expect(1, f"rank {rank}")
        fit = errors.path[rank]
        hypothesis = Hypothesis(errors.path.completed(rank), fit, fit, homoskedastic=False)
        evidence = Evidence(errors[rank].pvalue(settings.tolerance), hypothesis.noise)
        progress.advance(1)
        return hypothesis, evidence

    return _climb(test, settings, min(settings.last_rank(errors.raw), errors.limit))


def _climb(
    test: Callable[[int], tuple[Hypothesis, Evidence]], settings: Settings, last: int
) -> list[Step]:
    steps: list[Step] = []
    for rank in range(settings.min_rank, max(last, settings.min_rank) + 1):
        hypothesis, evidence = test(rank)
        rejected = evidence.pvalue <= settings.alpha
        steps.append(Step(hypothesis.fit, hypothesis.noise_fit.rank, evidence, rejected))
        if settings.stop_early and not steps[-1].rejected:
            break
    return steps


def final_step(steps: list[Step]) -> Step:
    """Return the first step that is not rejected, or else the last."""
    return next((step for step in steps if not step.rejected), steps[-1])


def _run(resampler: Resampler, settings: Settings, progress: Progress) -> Replicates:
    """Draw all of one rank's replicates, in batches that any worker may take."""
    size = resampler.batch_size
    tasks = (
        (resampler, settings.seed, index, min(size, settings.n_reps - start))
        for index, start in enumerate(range(0, settings.n_reps, size))
    )
    batches = []
    for batch in run_each(_run_batch, tasks, settings.n_jobs if size < settings.n_reps else 1):
        batches.append(batch)
        progress.advance(len(batch.statistic))
    return Replicates(*map(np.concatenate, zip(*batches, strict=True)))


def _run_batch(resampler: Resampler, seed: int, index: int, size: int) -> Replicates:
    """Draw a batch from a stream that depends on the seed, the rank and the batch alone."""
    stream = np.random.SeedSequence(seed, spawn_key=(resampler.hypothesis.fit.rank, index))
    keep_freed_memory()
    with single_threaded():
        return resampler.replicate(np.random.Generator(np.random.SFC64(stream)), size)
