"""How often the test is right, and what it chooses and says, on curves with real faults."""

from numpy.random import Generator
from skfda import FDataGrid

from ._cases import Case, Measure
from ._catalogue import FINITE_RANK, HETEROSKEDASTIC, get_model

# An AR(1) band leaves out correlations of about 0.01 at most.
SUFFICIENT_BANDS = {"ma1": 1, "ma3": 3, "differenced": 1, "ar1-0.1": 2, "ar1-0.3": 4, "ar1-0.6": 8}
_OTHER_SIGNALS = ("splines-ma1", "A5-ma3", "A1-differenced")
_FOR_MULTISCALE = ("scaled-0.5", "loud-10", "outlier", "missing-30", "dropout")


def _search(case: Case, curves: FDataGrid, rng: Generator) -> dict[str, int]:
    test = case.test(rng).fit(curves)
    attrs = test.result_.attrs
    return {
        "too_high": test.rank_ > case.rank,
        "right": test.rank_ == case.rank,
        "warned": bool(attrs["warnings"]),
        "warned_of_correlation": "short-range correlation" in attrs["warnings"],
        "advised_band": 'band="auto"' in attrs["warnings"],
        "chose_bootstrap": attrs["method"] == "bootstrap",
        "with_band": attrs["band"] > 0,
        "mean_band": attrs["band"],
    }


_WARNINGS = ("warned", "warned_of_correlation", "advised_band")
_CHOICES = ("chose_bootstrap", "with_band", "mean_band")
_SEARCH = Measure(_search, ("too_high", "right", *_WARNINGS, *_CHOICES))


def _case(name: str, n: int = 150, L: int = 50, n_runs: int = 1000, **settings: int | str) -> Case:
    return Case(_SEARCH, get_model(name), n, L, settings, n_runs)


CASES = {
    "unequal": [
        _case("A1"),
        _case("poisson"),
        *(
            _case(f"scaled-{spread}", *size)
            for size in [(150, 50), (40, 100)]
            for spread in (0.05, 0.1, 0.2, 0.5)
        ),
        *map(_case, ["loud-2", "loud-3", "loud-10", "outlier"]),
    ],
    "gaps": [
        *map(_case, ["missing-10", "missing-30", "missing-50", "cut-short", "dropout"]),
        _case("six-points", 366, 40),
        _case("ma1-missing-30", n_runs=400, band=1),
    ],
    "patterns": [
        *(_case(name, 300, 20) for name in ("windows", "cohorts", "circle-cohorts")),
        *(_case(f"circle-{name}", 400, 16) for name in ("windows", "short-windows")),
    ],
    "pair": [_case("pair", L=25)],
    "band": [_case(name, band=band) for name, band in SUFFICIENT_BANDS.items()],
    "band-auto": [
        *(_case(name, band="auto") for name in (*SUFFICIENT_BANDS, *_OTHER_SIGNALS)),
        _case("polynomials-ma1", L=36, band="auto"),
    ],
    "no-band": [_case(name, n_runs=100) for name in SUFFICIENT_BANDS],
    "faults-multiscale": [
        *(_case(name, n_runs=200, method="multiscale") for name in _FOR_MULTISCALE),
        _case("pair", L=25, n_runs=200, method="multiscale"),
        _case("ma3", n_runs=200, method="multiscale", band=3),
        _case("ar1-0.3", n_runs=200, method="multiscale", band=4),
    ],
    "clean": [
        _case(name, L=L, n_runs=25)
        for name in (*FINITE_RANK, *HETEROSKEDASTIC)
        for L in (25, 50)
        if (name, L) != ("A1", 50)
    ],
}
