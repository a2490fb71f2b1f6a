"""How often the true rank is rejected, and how often the test warns, in chosen hard cases."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from skfda import FDataGrid

from ._cases import Case, Measure
from ._catalogue import MODELS
from ._laws import t5_noise

WIDE = replace(MODELS["A1"], name="A1-wide", noise=lambda t: np.geomspace(0.035, 3.5, len(t)) ** 2)
SPIKY = replace(MODELS["A1"], name="A1-spiky", noise=lambda t: np.where(t > 0.94, 9.0, 1.0))
_HEAVY = replace(MODELS["A1"], name="A1-t5", noise_law=t5_noise)
_A1, _GRIDS = MODELS["A1"], (25, 50)
_SIZES = [(150, 25), (150, 50), (40, 100)]
_UNEQUAL = [MODELS["poisson"], MODELS["curve-scaled"]]


def _test_true_rank(case: Case, curves: FDataGrid, rng: Generator) -> dict[str, int]:
    test = case.test(rng, min_rank=case.rank, max_rank=case.rank)
    return {"rejected": test.fit(curves).exceeds_max_rank_}


def _search(case: Case, curves: FDataGrid, rng: Generator) -> dict[str, int]:
    test = case.test(rng).fit(curves)
    text = test.result_.attrs["warnings"]
    found = {"warned": bool(text), "advised_wild": '"wild"' in text}
    if test.rank_ < case.rank < np.inf:
        return found | _test_true_rank(case, curves, rng)
    return found | {"rejected": test.rank_ > case.rank}


_LEVEL = Measure(_test_true_rank, ("rejected",))
_WARNINGS = Measure(_search, ("rejected", "warned", "advised_wild"))


def _released_methods() -> list[Case]:
    bootstrap, wild = {"method": "bootstrap"}, {"method": "wild"}
    printed: list[dict[str, Any]] = [{"method": "paper", "noise_rank": 10}, {"method": "paper"}]
    weighting: list[dict[str, Any]] = [bootstrap, {**bootstrap, "downweight": False}]
    general: list[tuple[dict[str, Any], int]] = [
        (bootstrap, 1000),
        ({**bootstrap, "homoskedastic": True}, 500),
        (wild, 500),
        ({"method": "asymptotic"}, 1000),
    ]
    return [
        *(Case(_LEVEL, _A1, n, L, *how) for n, L in _SIZES for how in general),
        *(Case(_LEVEL, model, 150, L, wild, 500) for model in _UNEQUAL for L in _GRIDS),
        *(
            Case(_LEVEL, model, 150, L, settings, 500)
            for model in (WIDE, SPIKY)
            for L in _GRIDS
            for settings in weighting
        ),
        *(Case(_LEVEL, _HEAVY, 150, L, bootstrap, 500) for L in _GRIDS),
        Case(_LEVEL, _A1, 30, 25, bootstrap, 500),
        Case(_LEVEL, MODELS["curve-scaled"], 60, 25, wild, 500),
        *(Case(_LEVEL, _A1, 150, L, settings, 100) for L in _GRIDS for settings in printed),
    ]


CASES = {
    "level": _released_methods(),
    "level-signs": [
        Case(_LEVEL, model, n, L, {"method": method}, 500)
        for model, n, L in [
            *((_A1, *size) for size in _SIZES),
            *((model, 150, 50) for model in (*_UNEQUAL, WIDE, SPIKY, _HEAVY)),
        ]
        for method in ("multiplier", "multiscale")
    ],
    "level-warnings": [
        *(
            Case(_WARNINGS, model, 150, L, {"method": "bootstrap"}, 50)
            for model in _UNEQUAL
            for L in _GRIDS
        ),
        *(Case(_WARNINGS, MODELS[f"I{k}"], 150, 50, n_runs=100) for k in range(1, 5)),
    ],
}
