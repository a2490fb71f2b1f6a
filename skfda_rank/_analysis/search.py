"""The stepwise search: test rank after rank, and stop at the first that stands."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._calibration import CALIBRATIONS, Evidence, Hypothesis, Replicates, Resampler
from .._calibration.paper import choose_noise_rank
from .._fit import FitPath
from .._input import largest_rank
from .._support.memory import keep_freed_memory
from .._support.progress import Progress
from .._support.threads import single_threaded
from .._support.workers import run_each
from .settings import Settings


@dataclass(frozen=True)
class Step:
    """One rank's test."""

    hypothesis: Hypothesis
    evidence: Evidence
    rejected: bool


def search(path: FitPath, settings: Settings, progress: Progress) -> list[Step]:
    """Return the test of each rank from ``min_rank`` on."""
    steps, largest = [], largest_rank(path.sample)
    for rank in range(settings.min_rank, settings.max_rank + 1):
        progress.expect(settings.n_reps, f"rank {rank}")
        noise_rank = rank
        if settings.method == "paper":
            noise_rank = settings.noise_rank or choose_noise_rank(path, rank, largest)
        hypothesis = Hypothesis(path.sample, path[rank], path[noise_rank], settings.homoskedastic)
        run = partial(_run, settings=settings, progress=progress)
        evidence = CALIBRATIONS[settings.method](hypothesis, run)
        steps.append(Step(hypothesis, evidence, evidence.pvalue <= settings.alpha))
        if settings.stop_early and not steps[-1].rejected:
            break
    return steps


def final_step(steps: list[Step]) -> Step:
    """Return the first step that is not rejected, or else the last."""
    return next((step for step in steps if not step.rejected), steps[-1])


def _run(resampler: Resampler, settings: Settings, progress: Progress) -> Replicates:
    """Solve all of one rank's replicates, in batches that any worker may take."""
    size = resampler.batch_size
    tasks = (
        (resampler, settings.seed, index, min(size, settings.n_reps - start))
        for index, start in enumerate(range(0, settings.n_reps, size))
    )
    batches = []
    for batch in run_each(_run_batch, tasks, settings.n_jobs):
        batches.append(batch)
        progress.advance(len(batch.statistic))
    return Replicates(*map(np.concatenate, zip(*batches, strict=True)))


def _run_batch(resampler: Resampler, seed: int, index: int, size: int) -> Replicates:
    """Solve a batch from a stream that depends on the seed, the rank and the batch alone."""
    stream = np.random.SeedSequence(seed, spawn_key=(resampler.hypothesis.fit.rank, index))
    keep_freed_memory()
    with single_threaded():
        return resampler.replicate(np.random.Generator(np.random.SFC64(stream)), size)
