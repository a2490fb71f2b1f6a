"""Cases on real curves, tested as they are."""

from functools import partial

from measure import FILES, medians, product, real, target

from skfda_rank import offdiagonal_scree, simulation


def real_sets():
    for name in ("tecator", "medfly", *FILES):
        curves = real(name)
        tasks = product(curves), partial(offdiagonal_scree, curves), product(curves, tolerance=0.02)
        test, scree, close = medians(*tasks, rounds=3)
        line = f"{name}: default {test:.2f} s, scree {scree:.2f} s, tolerance {close:.2f} s"
        yield line + target(test <= max(3 * scree, 2), "at most 3 screes or 2 s")


def gaps_and_vectors():
    for name in ("cd4", "dti_rcst", "gait"):
        (seconds,) = medians(product(real(name)), rounds=3)
        yield f"{name}: {seconds:.2f} s" + target(seconds < 10, "under 10 s")


def _auto_band(label, curves):
    fitted = []
    (seconds,) = medians(lambda: fitted.append(product(curves, band="auto")()), rounds=1)
    line = f"{label}: {seconds:.1f} s, band {fitted[0].result_.band}, rank {fitted[0].rank_}"
    return line + target(seconds < 60, "under 60 s")


def auto_band():
    curves = simulation.make_curves("ar1", 150, 365, random_state=0)
    yield _auto_band("AR(1) noise on 365 points", curves)
    for name in ("canadian_temp", "canadian_precip"):
        yield _auto_band(name, real(name))


CASES = (real_sets, gaps_and_vectors, auto_band)
