"""The level, the power, the intervals and the warning, for dependent curves and covariates."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from skfda import FDataGrid

from .._estimator import OffDiagonalRankTest
from .._scree import explained_variance, offdiagonal_error
from ._cases import Case, Measure
from ._catalogue import get_model
from ._model import Model
from ._schemes import Scheme
from ._shares import true_shares
from ._tolerance import KERNELS, true_errors

_UNEQUAL = (1, 2, 3, 12, 1, 5, 2, 8, 1, 4)
SCHEMES = {
    scheme.name: scheme
    for scheme in [
        Scheme("independent", (1,)),
        Scheme("visits", (5,), noise=0.2, scores=0.8),
        Scheme("close-visits", (5,), noise=0.6, scores=0.8),
        Scheme("unequal-groups", _UNEQUAL, noise=0.4, scores=0.6),
        Scheme("large-groups", (15,), noise=0.3, scores=0.5),
        Scheme("one-large-group", (40, *[2] * 55), noise=0.3, scores=0.5),
        Scheme("series", noise=0.3, scores=0.5, lag=3),
        Scheme("slow-series", noise=0.6, scores=0.8, lag=8),
        Scheme("several-series", (30,), noise=0.3, scores=0.5, lag=3),
        Scheme("visits-scores", (5,), scores=0.8),
        Scheme("series-scores", scores=0.8, lag=8),
        Scheme("classes", (1,), covariates="classes"),
        Scheme("classes-of-groups", _UNEQUAL, noise=0.4, scores=0.6, covariates="classes"),
        Scheme("subjects", _UNEQUAL, covariates="subjects"),
    ]
}
_FAULTS: list[tuple[str, int, dict[str, Any]]] = [
    ("missing-30", 24, {}),
    ("ma1", 24, {"band": 1}),
    ("pair", 12, {}),
    ("A4", 24, {"method": "multiscale"}),
]
# The intervals are checked at this rank.
_RANK = 2


def _one_rank(
    case: Case, curves: FDataGrid, rng: Generator, rank: int, lag: int = 0, **declared: Any
) -> OffDiagonalRankTest:
    """Test one rank. A search ends above the true rank only if this test rejects it."""
    return case.test(rng, min_rank=rank, max_rank=rank, lag=lag).fit(curves, **declared)


def _level(scheme: Scheme, case: Case, curves: FDataGrid, rng: Generator) -> dict[str, int]:
    test = _one_rank(case, curves, rng, int(case.rank), **scheme.declared(case.n_samples))
    return {"too_high": test.exceeds_max_rank_, "warned": bool(test.result_.attrs["warnings"])}


def _power(scheme: Scheme, case: Case, curves: FDataGrid, rng: Generator) -> dict[str, int]:
    test = partial(_one_rank, case, curves, rng, int(case.rank) - 1)
    return {
        "found": test().exceeds_max_rank_,
        "found_with_groups": test(groups=np.arange(case.n_samples) // 5).exceeds_max_rank_,
        "found_with_lag": test(lag=3).exceeds_max_rank_,
    }


def _undeclared(scheme: Scheme, case: Case, curves: FDataGrid, rng: Generator) -> dict[str, int]:
    test = case.test(rng).fit(curves)
    return {
        "too_high": test.rank_ > case.labels.get("least_rank", case.rank),
        "warned": "lag=" in test.result_.attrs["warnings"],
    }


def _intervals(scheme: Scheme, case: Case, curves: FDataGrid, rng: Generator) -> dict[str, int]:
    misses = {}
    for name, function in [("error", offdiagonal_error), ("share", explained_variance)]:
        found = function(curves, _RANK, 0.9, **scheme.declared(case.n_samples)).sel(q=_RANK)
        misses[f"{name}_below"] = case.labels[f"true_{name}"] < found.lower.item()
        misses[f"{name}_above"] = case.labels[f"true_{name}"] > found.upper.item()
    return misses


_QUESTIONS = {
    "level": (_level, ("too_high", "warned")),
    "power": (_power, ("found", "found_with_groups", "found_with_lag")),
    "undeclared": (_undeclared, ("too_high", "warned")),
    "intervals": (_intervals, ("error_below", "error_above", "share_below", "share_above")),
}


def _case(
    question: str,
    model: str | Model,
    scheme: str,
    n: int = 150,
    L: int = 40,
    n_runs: int = 300,
    **settings: Any,
) -> Case:
    function, outcomes = _QUESTIONS[question]
    measure = Measure(partial(function, SCHEMES[scheme]), outcomes)
    sampled = SCHEMES[scheme].applied_to(get_model(model))
    # Naming the method spares the further searches of "auto", which no outcome records.
    settings = {"method": "multiplier", **settings} if question != "intervals" else settings
    return Case(measure, sampled, n, L, settings, n_runs, {"question": question})


def _with_weak_component(variance: float) -> Model:
    """Return model A1 with a fourth component, the next of its sines and cosines."""
    base, functions = get_model("A1"), get_model("A5").functions[:4]
    variances = (*base.variances, variance)
    return replace(base, name=f"A1+{variance}", variances=variances, functions=functions)


def _interval_case(model: Model, scheme: str) -> Case:
    case = _case("intervals", model, scheme, L=30, n_runs=200)
    truth = {
        "true_error": true_errors(model, 30)[_RANK],
        "true_share": round(true_shares(model, 30)[_RANK - 1], 6),
    }
    return replace(case, labels=case.labels | truth)


def _boundary_case(scheme: str) -> Case:
    """Return a search whose tolerance is the true error of rank 1."""
    model = KERNELS[0]
    case = _case("undeclared", model, scheme, n_runs=100, tolerance=true_errors(model, 40)[1])
    return replace(case, labels=case.labels | {"least_rank": 1})


def cases() -> dict[str, list[Case]]:
    """Return the cases by part."""
    level, undeclared = partial(_case, "level"), partial(_case, "undeclared", n_runs=100)
    both = ("unequal-groups", "series")
    brownian, rough, smooth = KERNELS
    return {
        "dependence-level": [
            *(level("A1", scheme) for scheme in ("visits", *both, "one-large-group")),
            *(level("S4", scheme) for scheme in ("close-visits", "slow-series", "classes")),
            *(level("A3-het", scheme) for scheme in ("large-groups", "several-series", "subjects")),
            level("curve-scaled", "classes-of-groups"),
            *(level("A3", scheme, 60, 100) for scheme in both),
        ],
        "dependence-faults": [
            level(model, scheme, 100, L, 200, **settings)
            for model, L, settings in _FAULTS
            for scheme in both
        ],
        "dependence-power": [
            _case("power", _with_weak_component(variance), "independent", n, L, 200)
            for variance, n, L in [(0.04, 150, 40), (0.05, 60, 100)]
        ],
        "dependence-undeclared": [
            *(undeclared("A1", scheme) for scheme in ("visits", *both)),
            undeclared("A3", "series", 60, 100),
            *map(_boundary_case, ("visits-scores", "series-scores", "independent")),
            undeclared("A1", "visits-scores", n_runs=200),
            undeclared("A3", "series-scores", 60, 100, n_runs=200),
            undeclared("curve-scaled", "independent", n_runs=200),
        ],
        "dependence-intervals": [
            _interval_case(brownian, "visits"),
            _interval_case(brownian, "series"),
            _interval_case(smooth, "unequal-groups"),
            _interval_case(smooth, "large-groups"),
            _interval_case(rough, "slow-series"),
            _interval_case(rough, "subjects"),
            _interval_case(rough, "independent"),
        ],
    }
