"""Time the package beside the baseline: ``python tests/benchmarks/run.py [case ...]``.

The sides of a comparison take turns, and each is reported by its median, so that a busy
machine slows them alike. BLAS has one thread throughout.
"""

import argparse
import contextlib
import json
import os
import platform
import subprocess
import sys
import time
import tracemalloc
import warnings
from pathlib import Path

import baseline
import numpy as np
from threadpoolctl import threadpool_limits

from skfda_rank import OffDiagonalRankTest, RankTestWarning, datasets, simulation
from skfda_rank._calibration import Hypothesis
from skfda_rank._calibration.bootstrap import RerankingBootstrap
from skfda_rank._fit import FitPath, Refitter, Sample, from_roots
from skfda_rank._fit.newton import solve_by_diagonal


def medians(*tasks, rounds=5):
    times = np.empty((rounds, len(tasks)))
    for turn, index in np.ndindex(times.shape):
        start = time.perf_counter()
        tasks[index]()
        times[turn, index] = time.perf_counter() - start
    return np.median(times, axis=0)


def a1(n_samples=150, n_points=50):
    return simulation.make_curves("A1", n_samples, n_points, random_state=0).data_matrix[..., 0]


def product(curves, **settings):
    return lambda: OffDiagonalRankTest(random_state=0, progress=False, **settings).fit(curves)


def against_baseline(label, curves, rounds=5, **settings):
    ours = product(curves, **settings)
    ranks = ours().result_.q.values
    fast, slow = medians(ours, lambda: baseline.pvalues(curves, ranks, 499), rounds=rounds)
    return f"{label}, ranks 1-{ranks[-1]}: {fast:.2f} s against {slow:.2f} s, {slow / fast:.1f}x"


def in_new_process(code):
    """Run ``code`` in a new interpreter that can import this file; return what it prints."""
    command = [sys.executable, "-c", f"from run import *; threadpool_limits(1); {code}"]
    return json.loads(subprocess.check_output(command, cwd=Path(__file__).parent))


def default():
    yield against_baseline("A1", a1())


def wild():
    yield against_baseline("A1, wild", a1(), method="wild")


def medfly():
    try:
        counts = datasets.fetch_medfly(download_if_missing=False).data_matrix[..., 0]
    except OSError as error:
        yield f"skipped. {error}"
        return
    for method in ("bootstrap", "wild"):
        yield against_baseline(f"medfly, {method}", counts, rounds=3, alpha=0.01, method=method)


def tecator():
    matrix = np.cov(np.random.default_rng(0).standard_normal((100, 215)))
    search, eigh = medians(
        product(datasets.load_tecator()),
        lambda: [np.linalg.eigh(matrix) for _ in range(3000)],
        rounds=3,
    )
    each, eigh = search / (49 * 499), eigh / 3000
    yield f"raw Tecator: {1e3 * each:.2f} ms a replicate, {each / eigh:.2f} calls of eigh"


def first_call():
    ours, theirs = (
        in_new_process(f"x = a1(); print(medians({task}, rounds=1)[0])")
        for task in ("product(x)", "lambda: baseline.pvalues(x, [1, 2, 3], 499)")
    )
    yield f"first call in a new process: {ours:.2f} s against {theirs:.2f} s"


def parallel():
    for label, curves, n_reps in [("A1", a1(), 49_999), ("A1, L = 500", a1(150, 500), 999)]:
        one, two = medians(*(product(curves, n_reps=n_reps, n_jobs=n) for n in (1, 2)), rounds=3)
        yield f"{label}, {n_reps} replicates: {one:.1f} s, two jobs {two:.1f} s, {one / two:.2f}x"


def more_curves():
    for method in ("bootstrap", "wild"):
        tasks = [product(a1(n), method=method, max_rank=3) for n in (150, 1500, 15_000)]
        times = medians(*tasks, rounds=3)
        yield f"{method}, n = 150, 1,500 and 15,000: " + ", ".join(f"{t:.2f} s" for t in times)


def longer_grid():
    short, long = medians(*(product(a1(150, L), max_rank=3) for L in (50, 500)), rounds=3)
    yield f"L = 50 and 500: {short:.2f} s, {long:.2f} s, {long / short:.0f}x"
    for method in ("bootstrap", "wild", "asymptotic"):
        seconds, kilobytes = in_new_process(
            f"import resource; t = medians(product(a1(150, 2000), method='{method}'), rounds=1); "
            "print([float(t[0]), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss])"
        )
        yield f"L = 2,000, {method}: {seconds:.0f} s, {kilobytes / 2**20:.2f} GB for the process"


def more_replicates():
    for n_reps in (499, 4999):
        tracemalloc.start()
        result = product(a1(), n_reps=n_reps)().result_
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"{n_reps} replicates: peak {peak / 1e6:.1f} MB, result {result.nbytes / 1e6:.2f} MB"


def accuracy():
    """Count the default's replicates whose misfit Newton's method can lower by over 1e-4."""
    cases = [("A1", a1(), (3, 4, 6))]
    with contextlib.suppress(OSError):
        counts = datasets.fetch_medfly(download_if_missing=False).data_matrix[..., 0]
        cases.append(("medfly", counts, (7, 9, 12)))
    for label, curves, ranks in cases:
        path = FitPath(Sample(curves))
        for rank in ranks:
            scheme = RerankingBootstrap(Hypothesis(path.sample, path[rank], path[rank], False))
            stack = from_roots(scheme.draw(np.random.default_rng(0), 499))
            found = Refitter(path[rank].basis, scheme.noise)(stack)
            tight = [
                solve_by_diagonal(stack.matrix(i), found.factors[i], 1e-11)[0] for i in range(499)
            ]
            excess = found.misfit / stack.misfit(np.array(tight)) - 1
            yield f"{label}, rank {rank}: {(excess > 1e-4).sum()} of 499, worst {excess.max():.0e}"


CASES = {
    case.__name__: case
    for case in (
        default,
        wild,
        medfly,
        tecator,
        first_call,
        parallel,
        more_curves,
        longer_grid,
        more_replicates,
        accuracy,
    )
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; by default all")
    names = parser.parse_args().cases or list(CASES)
    if unknown := set(names) - set(CASES):
        parser.error(f"no case {unknown.pop()!r}; choose from {', '.join(CASES)}")
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, NumPy {np.__version__}")
    warnings.simplefilter("ignore", RankTestWarning)
    with threadpool_limits(1):
        for name in names:
            for line in CASES[name]():
                print(line, flush=True)


if __name__ == "__main__":
    main()
