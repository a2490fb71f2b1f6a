"""Cases in which one size grows. Most test ranks 1 to 3 of model A1."""

import time
from functools import partial

import numpy as np
from measure import a1, allocated, medians, product, seconds_and_gigabytes, target, walks


def more_curves():
    for method in ("auto", "bootstrap", "multiplier", "multiscale", "wild"):
        tasks = [product(a1(n), method=method, max_rank=3) for n in (150, 1500, 15_000)]
        times = medians(*tasks, rounds=3)
        line = f"{method}, n = 150, 1,500 and 15,000: " + ", ".join(f"{t:.3f} s" for t in times)
        # Ten times the curves may take a little over ten times as long once they leave the cache.
        yield line + target(max(times[2] / times[1], times[2] / times[0] / 10) <= 13, "linear")


def _memory(label, curves, limit, settings):
    for setting in settings:
        seconds, gigabytes = seconds_and_gigabytes(f"product({curves}, max_rank=3, {setting})")
        line = f"{label}, {setting}: {seconds:.1f} s, {gigabytes:.2f} GB for the process"
        yield line + target(gigabytes < limit, f"under {limit} GB")


def many_curves():
    settings = ("method='auto'", "method='multiscale'", "tolerance=0.02", "band=2")
    yield from _memory("n = 15,000", "a1(15_000)", 1, settings)
    yield from _memory("n = 15,000, 30% missing", "a1(15_000, 50, 0.3)", 1, settings[:1])


def longer_grid():
    for method in ("bootstrap", "multiplier"):
        tasks = (product(a1(150, L), method=method, max_rank=3) for L in (50, 500))
        short, long = medians(*tasks, rounds=3)
        yield f"{method}, L = 50 and 500: {short:.3f} s, {long:.2f} s"


def random_walks():
    for n_points, rounds in [(2000, 3), (20_000, 1)]:
        curves = walks(n_points)
        tasks = product(curves, max_rank=20), partial(np.linalg.svd, curves, full_matrices=False)
        test, svd = medians(*tasks, rounds=rounds)
        line = f"20 ranks of 300 x {n_points:,}: {test:.2f} s, {test / svd:.1f} times one thin SVD"
        yield line + target(test <= 25 * svd, "at most 25")


def long_grids():
    """Memory is the most that the test's own arrays hold at once."""
    for missing, settings in [
        (0, {}),
        (0, {"method": "multiscale"}),
        (0, {"method": "asymptotic"}),
        (0, {"method": "bootstrap", "n_reps": 19}),
        (0, {"tolerance": 0.02}),
        (0, {"band": 2}),
        (0.05, {}),
    ]:
        tasks = [product(a1(150, L, missing), max_rank=3, **settings) for L in (2000, 20_000)]
        (short, long), (small, large) = medians(*tasks, rounds=1), map(allocated, tasks)
        yield (
            f"{missing:.0%} missing {settings}, L = 2,000 and 20,000: {short:.2f} s and "
            f"{long:.2f} s, {small:.0f} MB and {large:.0f} MB"
            + target(long <= 13 * short and large <= 11 * small, "linear")
        )
    yield from _memory("L = 100,000", "a1(150, 100_000)", 2, ["method='auto'"])


def coordinates():
    yield from _memory("20 coordinates", "with_coordinates(20)", 0.5, ["method='multiscale'"])


def gaps():
    for n, n_points in [(150, 50), (15_000, 50), (150, 1000)]:
        (whole_time, whole), (gappy_time, gappy) = (
            seconds_and_gigabytes(
                f"product(a1({n}, {n_points}, {share}), method='multiplier', max_rank=3)"
            )
            for share in (0, 0.3)
        )
        yield (
            f"n = {n:,}, L = {n_points:,}, complete and 30% missing: {whole_time:.2f} s and "
            f"{gappy_time:.2f} s, {whole:.2f} GB and {gappy:.2f} GB for the process"
            + target(gappy <= 1.5 * whole, "memory at most 1.5x")
        )


def more_replicates():
    for n_reps in (499, 4999):
        yield f"{n_reps} replicates: peak {allocated(product(a1(), n_reps=n_reps)):.1f} MB"


def parallel():
    """Workers are other processes, so this case reads the wall clock and needs two idle cores."""
    for label, curves, n_reps in [("A1", a1(), 49_999), ("A1, L = 500", a1(150, 500), 999)]:
        tasks = (product(curves, method="bootstrap", n_reps=n_reps, n_jobs=n) for n in (1, 2))
        one, two = medians(*tasks, rounds=3, clock=time.perf_counter)
        yield f"{label}, {n_reps} replicates: {one:.1f} s, two jobs {two:.1f} s, {one / two:.2f}x"


CASES = (more_curves, many_curves, longer_grid, random_walks, long_grids, coordinates, gaps)
CASES += (more_replicates, parallel)
