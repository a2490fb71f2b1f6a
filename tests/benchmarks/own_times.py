"""Curves on their own times, beside the R packages fdapace and face.

A peer is left out unless ``Rscript`` is on the path and can load it. Each runs with its defaults,
but that fdapace chooses its components by the BIC, and gets rounded times, which make it quick.
"""

import os
import shutil
import subprocess
import tempfile
import time
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from measure import Unavailable, allocated, medians, product, real, target
from skfda.representation import FDataIrregular

from skfda_rank.simulation._own_times import BROWNIAN, LINES, WAVES, with_third
from skfda_rank.simulation._visit_laws import VisitModel, yearly_visits

PEERS = ("fdapace", "face")
REAL = ("cd4", "pbcseq_logbili", "bone_density", "content_zlen", "chickweight")
MODELS = {
    "two waves": VisitModel(WAVES),
    "three waves": VisitModel(replace(with_third(WAVES, 0.5), variances=(4, 2, 0.5), noise=0.5)),
    "lines, yearly visits": VisitModel(LINES, yearly_visits),
    "Brownian motion": VisitModel(BROWNIAN),
}
# face is the slowest by far, so it gets only the first of the simulated samples.
N_SAMPLES = {"fdapace": 20, "face": 3}


class Outcome(NamedTuple):
    """One sample's number of components, its CPU seconds, and its errors at the held values."""

    rank: int
    seconds: float
    errors: np.ndarray


@cache
def peers():
    """Return the peers that can be loaded."""
    if not shutil.which("Rscript"):
        return []
    commands = {name: ["Rscript", "-e", f"library({name})"] for name in PEERS}
    return [n for n, c in commands.items() if not subprocess.run(c, capture_output=True).returncode]


def ours(table):
    known, held = table[table.held == 0], table[table.held == 1]
    starts = np.searchsorted(known.id, np.arange(known.id.max() + 1))
    curves = FDataIrregular(starts, known.time.to_numpy(), known.value.to_numpy())
    start = time.process_time()
    test = product(curves, method="spline")()
    seconds = time.process_time() - start
    grid, places = np.unique(held.time, return_inverse=True)
    predicted = test.denoise(grid_points=grid).data_matrix[held.id, places, 0]
    return Outcome(test.rank_, seconds, predicted - held.value.to_numpy())


def theirs(peer, tables):
    script = Path(__file__).with_suffix(".R")
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "visits.csv")
        pd.concat(dict(enumerate(tables)), names=["sample", "row"]).to_csv(path)
        output = subprocess.check_output(
            ["Rscript", script, peer, path], text=True, stderr=subprocess.DEVNULL, env=one_thread
        )
    lines = (line.split()[1:] for line in output.splitlines() if line.startswith("found"))
    return [
        Outcome(int(rank), float(seconds), np.array(rest, float) - one.value[one.held == 1].values)
        for (rank, seconds, *rest), one in zip(lines, tables, strict=True)
    ]


def rms(outcomes, kept=slice(None)):
    return np.sqrt(np.mean(np.concatenate([one.errors for one in outcomes])[kept] ** 2))


def seconds(outcomes):
    return np.mean([one.seconds for one in outcomes])


def simulated(model, seed, n=300):
    """Return a sample, in which each subject's noise-free value at one more time is held."""
    rng = np.random.default_rng([20, seed])
    cohort = model.sample(n, rng)
    times, values = cohort.curves.points[:, 0], cohort.curves.values[:, 0]
    ids = np.searchsorted(cohort.curves.start_indices, np.arange(len(times)), "right") - 1
    known = pd.DataFrame({"id": ids, "time": times, "value": values, "held": 0})
    more = rng.uniform(times.min(), times.max(), n)
    truth = cohort.truth(more[:, None])[:, 0]
    held = pd.DataFrame({"id": range(n), "time": more, "value": truth, "held": 1})
    return pd.concat([known, held]).sort_values(["id", "time"], ignore_index=True)


def own_times_simulated():
    """The rank, the error against the noise-free curves, and the time, on 300 subjects."""
    if not peers():
        raise Unavailable("needs Rscript, with fdapace or face")
    for name, model in MODELS.items():
        tables = [simulated(model, seed) for seed in range(max(N_SAMPLES.values()))]
        mine = list(map(ours, tables))
        for peer in peers():
            pair = (mine[: N_SAMPLES[peer]], theirs(peer, tables[: N_SAMPLES[peer]]))
            ranks = np.array([[one.rank for one in side] for side in pair])
            right, ratio = (
                (ranks == model.curves.rank).sum(axis=1),
                seconds(pair[1]) / seconds(pair[0]),
            )
            yield (
                f"{name}, {len(pair[1])} samples, ours and {peer}: right {right[0]} and "
                f"{right[1]}, mean rank {ranks[0].mean():.1f} and {ranks[1].mean():.1f}, error "
                f"{rms(pair[0]):.3f} and {rms(pair[1]):.3f}, {seconds(pair[0]):.2f} s and "
                f"{seconds(pair[1]):.2f} s" + target(ratio >= 5, f"{ratio:.1f} times, at least 5")
            )


def visits(name):
    """Return a real sample as a long table, with its subjects numbered from 0."""
    if name == "cd4":
        cells = real(name).rename(columns=float).rename_axis(index="id", columns="time")
        table = cells.stack().dropna().rename("value").reset_index()
    else:
        table = real(f"../visits/{name}").dropna(subset="value")
    table = table.assign(id=pd.factorize(table.id)[0], time=table.time.astype(float))
    return table[["id", "time", "value"]].sort_values(["id", "time"], ignore_index=True)


def splits(table):
    """Hold out a random visit of each subject three times, and then each subject's last visit.

    A subject keeps at least one value, and one at the first and at the last time is always kept.
    """
    spare = table[table.groupby("id").time.transform("size") > 1]
    spare = spare.drop([table.time.idxmin(), table.time.idxmax()], errors="ignore")
    held = [spare.groupby("id").sample(random_state=seed) for seed in range(3)]
    held.append(spare.groupby("id").tail(1))
    return [table.assign(held=table.index.isin(rows.index).astype(int)) for rows in held]


def own_times_real():
    """Held-out errors: at a random visit, at those of them near the ends, and at the last visit."""
    for name in REAL:
        tables = splits(table := visits(name))
        times = np.concatenate([one.time[one.held == 1] for one in tables[:3]])
        ends = np.abs((times - table.time.min()) / np.ptp(table.time) - 0.5) > 0.4
        found = {"ours": list(map(ours, tables))} | {peer: theirs(peer, tables) for peer in peers()}
        for who, outcomes in found.items():
            yield (
                f"{name}, {who}: ranks {[one.rank for one in outcomes]}, error "
                f"{rms(outcomes[:3]):.4g}, in the outer tenths {rms(outcomes[:3], ends):.4g}, at "
                f"the last visit {rms(outcomes[3:]):.4g}, {seconds(outcomes):.2f} s"
            )


def own_times_growth():
    """Time and memory, as the subjects grow in number."""
    for n in (300, 3_000, 30_000):
        task = product(VisitModel(WAVES).sample(n, np.random.default_rng(0)).curves)
        yield f"{n:,} subjects: {medians(task, rounds=1)[0]:.2f} s, {allocated(task):.0f} MB"


CASES = (own_times_simulated, own_times_real, own_times_growth)
