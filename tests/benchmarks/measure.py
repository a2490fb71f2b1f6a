"""What the cases share: the clock, the memory gauge, the data and the wording of a target."""

import json
import os
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from skfda import FDataGrid

from skfda_rank import OffDiagonalRankTest, datasets, simulation

FILES = (
    "canadian_temp",
    "canadian_precip",
    "growth",
    "gait_hip",
    "gait_knee",
    "phoneme",
    "poblenou",
    "electricity_monday",
    "gasoline",
)


class Unavailable(Exception):
    """A case needs something that is not here."""


def medians(*tasks, rounds=5, clock=time.process_time):
    """Return each task's median time. They take turns, so that a busy machine slows them alike."""
    times = np.empty((rounds, len(tasks)))
    for turn, index in np.ndindex(times.shape):
        start = clock()
        tasks[index]()
        times[turn, index] = clock() - start
    return np.median(times, axis=0)


def allocated(task):
    """Return the most megabytes that a task held at once."""
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def resident():
    """Return the most gigabytes that this process has held, libraries and all. Linux only."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9


def in_new_process(expression):
    """Return the value of an expression in a new interpreter, with this file's names."""
    code = f"import baseline; from measure import *; print(json.dumps({expression}))"
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    command = [sys.executable, "-W", "ignore", "-c", code]
    output = subprocess.check_output(
        command, cwd=Path(__file__).parent, env=os.environ | one_thread
    )
    return json.loads(output)


def seconds_and_gigabytes(task):
    """Return the time and the process's memory for a task, which is given as source code."""
    if sys.platform != "linux":
        raise Unavailable("a process's memory is read as Linux reports it")
    return in_new_process(f"[medians({task}, rounds=1)[0], resident()]")


def target(met, text):
    """Return a target, for the end of a line."""
    return f" [{text}: {'met' if met else 'MISSED'}]"


def product(curves, **settings):
    """Return a task that tests these curves."""
    return lambda: OffDiagonalRankTest(random_state=0, progress=False, **settings).fit(curves)


def a1(n_samples=150, n_points=50, missing=0.0):
    """Return a sample of model A1, with this share of its cells missing at random."""
    values = simulation.make_curves("A1", n_samples, n_points, random_state=0).data_matrix[..., 0]
    return np.where(np.random.default_rng(0).random(values.shape) < missing, np.nan, values)


def walks(n_points, n_samples=300):
    """Return random walks, whose rank is as high as it can be."""
    return np.random.default_rng(0).normal(size=(n_samples, n_points)).cumsum(axis=1)


def with_coordinates(count):
    """Return 150 vector-valued curves of rank 3, on 50 points."""
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, 50)
    shapes = np.cos(np.outer([3, 6, 9], grid))[:, :, None] * rng.normal(size=(3, 1, count))
    signal = np.tensordot(rng.normal(size=(150, 3)), shapes, 1)
    return FDataGrid(signal + rng.normal(size=signal.shape), grid)


def real(name):
    """Return real curves. Most are tables in $SKFDA_RANK_DATA/real, with the grid as the header."""
    if name == "tecator":
        return datasets.load_tecator()
    if name == "gait":
        hip, knee = real("gait_hip"), real("gait_knee")
        return FDataGrid(np.stack([hip, knee], axis=-1), hip.columns.astype(float))
    try:
        if name == "medfly":
            return datasets.fetch_medfly(download_if_missing=False).data_matrix[..., 0]
        return pd.read_csv(Path(os.environ["SKFDA_RANK_DATA"], "real", f"{name}.csv"))
    except (KeyError, OSError) as error:
        raise Unavailable(f"needs {name} in the folder that SKFDA_RANK_DATA names") from error
