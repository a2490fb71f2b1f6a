"""How often the true rank is rejected, and how often the test warns, in chosen hard cases."""

from dataclasses import replace
from functools import partial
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
_OTHER_PAPERS = [model for name, model in MODELS.items() if name[0].isupper() and name != "A1"]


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


_TRUE_RANK = Measure(_test_true_rank, ("rejected",))
_SEARCH = Measure(_search, ("rejected",))
_WARNINGS = Measure(_search, ("rejected", "warned", "advised_wild"))


def _refitting_methods() -> list[Case]:
    case, bootstrap, wild = partial(Case, _SEARCH), {"method": "bootstrap"}, {"method": "wild"}
    printed: list[dict[str, Any]] = [{"method": "paper", "noise_rank": 10}, {"method": "paper"}]
    weighting: list[dict[str, Any]] = [bootstrap, {**bootstrap, "downweight": False}]
    general: list[dict[str, Any]] = [
        bootstrap,
        {"homoskedastic": True},
        wild,
        {"method": "asymptotic"},
    ]
    return [
        *(case(_A1, n, L, settings) for n, L in _SIZES for settings in general),
        *(case(model, 150, L, wild) for model in _UNEQUAL for L in _GRIDS),
        *(case(m, 150, L, how) for m in (WIDE, SPIKY) for L in _GRIDS for how in weighting),
        *(case(_HEAVY, 150, L, bootstrap) for L in _GRIDS),
        case(_A1, 30, 25, bootstrap),
        case(MODELS["curve-scaled"], 60, 25, wild),
        *(case(_A1, 150, L, settings, 200) for L in _GRIDS for settings in printed),
    ]


_SIGNS: list[dict[str, Any]] = [{}, {"method": "multiplier"}, {"method": "multiscale"}]
CASES = {
    "level-refits": _refitting_methods(),
    "level-warnings": [
        Case(_WARNINGS, model, 150, L, {"method": "bootstrap"}, 25)
        for model in _UNEQUAL
        for L in _GRIDS
    ],
    "level-signs": [
        Case(_TRUE_RANK, model, n, L, settings)
        for model, n, L in [
            *((_A1, *size) for size in (*_SIZES, (30, 25))),
            *((model, 150, 50) for model in (*_UNEQUAL, WIDE, SPIKY, _HEAVY)),
        ]
        for settings in _SIGNS
    ],
    "level-default": [
        *(Case(_TRUE_RANK, model, 150, 25) for model in (*_UNEQUAL, WIDE, SPIKY, _HEAVY)),
        *(
            Case(_TRUE_RANK, model, 150, L, {"downweight": False})
            for model in (WIDE, SPIKY)
            for L in _GRIDS
        ),
        *(Case(_WARNINGS, model, 150, 50, n_runs=100) for model in _OTHER_PAPERS),
    ],
}
