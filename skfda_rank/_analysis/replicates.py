"""Drawing one rank's replicates in batches, with the same result for any number of workers."""

import numpy as np

from .._calibration import Replicates, Resampler
from .._support.memory import keep_freed_memory
from .._support.progress import Progress
from .._support.threads import single_threaded
from .._support.workers import run_each
from .settings import Settings


def draw_replicates(resampler: Resampler, settings: Settings, progress: Progress) -> Replicates:
    """Return ``n_reps`` replicates, drawn in batches that any worker may take."""
    size = resampler.batch_size
    tasks = (
        (resampler, settings.seed, index, min(size, settings.n_reps - start))
        for index, start in enumerate(range(0, settings.n_reps, size))
    )
    progress.expect(settings.n_reps)
    batches = []
    for batch in run_each(_draw_batch, tasks, settings.n_jobs if size < settings.n_reps else 1):
        batches.append(batch)
        progress.advance(len(batch.statistic))
    return Replicates(*map(np.concatenate, zip(*batches, strict=True)))


def _draw_batch(resampler: Resampler, seed: int, index: int, size: int) -> Replicates:
    """Draw a batch from a stream that depends on the seed, the rank and the batch alone."""
    stream = np.random.SeedSequence(seed, spawn_key=(resampler.hypothesis.fit.rank, index))
    keep_freed_memory()
    with single_threaded():
        return resampler.replicate(np.random.Generator(np.random.SFC64(stream)), size)
