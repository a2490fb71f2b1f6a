"""Cases that set the package beside the baseline, a tighter solver, or another of its methods."""

import baseline
import numpy as np
from measure import a1, in_new_process, medians, product, real, target

from skfda_rank._calibration import Hypothesis
from skfda_rank._calibration.bootstrap import RerankingBootstrap
from skfda_rank._fit import FitPath, Refitter, Sample, from_roots
from skfda_rank._fit.newton import solve_by_diagonal


def _against_baseline(label, curves, least=None, rounds=5, **settings):
    ours = product(curves, **settings)
    ranks = ours().result_.q.values
    fast, slow = medians(ours, lambda: baseline.pvalues(curves, ranks, 499), rounds=rounds)
    line = f"{label}, ranks 1-{ranks[-1]}: {fast:.3g} s against {slow:.3g} s, {slow / fast:.1f}x"
    return line + (target(slow >= least * fast, f"at least {least}x") if least else "")


def default():
    yield _against_baseline("A1", a1(), least=18)


def multiplier():
    yield _against_baseline("A1, multiplier", a1(), least=113, method="multiplier")


def wild():
    yield _against_baseline("A1, wild", a1(), method="wild")


def medfly():
    for method in ("bootstrap", "multiplier"):
        yield _against_baseline(
            f"medfly, {method}", real("medfly"), rounds=1, alpha=0.01, method=method
        )


def first_call():
    ours, theirs = (
        in_new_process(f"medians({task}, rounds=1)[0]")
        for task in ("product(a1())", "lambda x=a1(): baseline.pvalues(x, [1, 2, 3], 499)")
    )
    yield f"first call in a new process: {ours:.2f} s against {theirs:.2f} s"


def multiscale():
    for n, n_points in [(150, 25), (150, 50), (150, 200), (1500, 50)]:
        tasks = (
            product(a1(n, n_points), method=m, max_rank=3) for m in ("multiplier", "multiscale")
        )
        plain, scaled = medians(*tasks, rounds=15)
        yield (
            f"n = {n}, L = {n_points}: multiscale {scaled:.3f} s, multiplier {plain:.3f} s, "
            f"{scaled / plain:.2f}x" + target(scaled <= 2 * plain, "at most 2x")
        )


def accuracy():
    """Count the bootstrap's replicates whose misfit Newton's method can lower by over 1e-4."""
    for label, ranks in [("A1", (3, 4, 6)), ("medfly", (7, 9, 12))]:
        path = FitPath(Sample(a1() if label == "A1" else real(label)))
        for rank in ranks:
            scheme = RerankingBootstrap(Hypothesis(path.sample, path[rank], path[rank], False))
            stack = from_roots(scheme.draw(np.random.default_rng(0), 499))
            found = Refitter(path[rank].basis, scheme.noise)(stack)
            tight = [
                solve_by_diagonal(stack.matrix(i), found.factors[i], 1e-11)[0] for i in range(499)
            ]
            excess = found.misfit / stack.misfit(np.array(tight)) - 1
            high = (excess > 1e-4).sum()
            line = f"{label}, rank {rank}: {high} of 499, worst {excess.max():.0e}"
            yield line + target(high == 0, "none")


CASES = (default, multiplier, wild, medfly, first_call, multiscale, accuracy)
