"""Cases on real curves, tested as they are."""

from functools import partial

from measure import FILES, a1, medians, product, real, target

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
    (chosen,) = medians(lambda: fitted.append(product(curves, band="auto")()), rounds=1)
    band = fitted[0].result_.band
    (given,) = medians(product(curves, band=band), rounds=1)
    return (
        f"{label}: {chosen:.1f} s for band {band} and rank {fitted[0].rank_}, {given:.2f} s given "
        f"the band, {chosen / given:.1f}x" + target(chosen <= 3 * given, "at most 3x")
    )


def auto_band():
    curves = simulation.make_curves("ar1", 150, 365, random_state=0)
    yield _auto_band("AR(1) noise on 365 points", curves)
    for name in ("canadian_temp", "canadian_precip"):
        yield _auto_band(name, real(name))


def gaps_and_a_band():
    for share in (0.02, 0.3):
        tasks = (product(a1(150, 500, missing), band=2) for missing in (share, 0))
        gappy, whole = medians(*tasks, rounds=1)
        line = f"150 x 500, {share:.0%} missing: {gappy:.1f} s, {whole:.2f} s if complete"
        yield f"{line}, {gappy / whole:.0f}x" + target(gappy <= 3 * whole, "at most 3x")


CASES = (real_sets, gaps_and_vectors, auto_band, gaps_and_a_band)
