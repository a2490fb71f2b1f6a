"""How often each selector finds one weak component, added to model A1."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from skfda import FDataGrid

from .._support.checks import resolve_seed
from .._support.types import Floats
from ..criteria import CRITERIA
from ..criteria._likelihood import LIKELIHOOD_RULES
from ._cases import Case, Measure
from ._catalogue import MODELS
from ._selectors import select

_BASE = MODELS["A1"]
_CLEAR = len(_BASE.variances)
_VARIANCES = {
    25: (0.01, 0.02, 0.03, 0.045, 0.07, 0.11),
    50: (0.005, 0.01, 0.02, 0.03, 0.045, 0.07),
    200: (0.002, 0.004, 0.008, 0.012, 0.016, 0.024),
}


def _smooth(t: Floats) -> Floats:
    return np.asarray(np.sqrt(2) * np.sin(4 * np.pi * t))


def _rough(t: Floats) -> Floats:
    return np.resize([1.0, -1.0], len(t))


_COMPONENTS = {"smooth": _smooth, "rough": _rough}


def _found(case: Case, curves: FDataGrid, rng: Generator) -> dict[str, int]:
    seed, selectors = resolve_seed(rng), case.measure.outcomes
    if selectors[0] in CRITERIA:
        ranks = select(curves, selectors, {}, seed)
        return {name: ranks[name] > _CLEAR for name in selectors}
    test = case.test(seed, min_rank=_CLEAR, max_rank=_CLEAR)
    return {name: test.set_params(method=name).fit(curves).rank_ > _CLEAR for name in selectors}


def _case(
    selectors: tuple[str, ...], component: str, variance: float, n: int, L: int, n_runs: int
) -> Case:
    model = _BASE
    if variance:
        model = replace(
            _BASE,
            name=f"A1+{component}-{variance}",
            variances=(*_BASE.variances, variance),
            functions=(*_BASE.functions, _COMPONENTS[component]),
        )
    labels = {"component": component, "variance": variance}
    return Case(Measure(_found, selectors), model, n, L, n_runs=n_runs, labels=labels)


def _by_variance(selectors: tuple[str, ...], n_runs: dict[int, int]) -> list[Case]:
    return [
        _case(selectors, component, variance, 150, L, n_runs[L])
        for L in n_runs
        for component in _COMPONENTS
        for variance in (0.0, *_VARIANCES[L])
    ]


_SIGNS, _FEWER = ("multiplier", "multiscale"), {25: 100, 50: 100, 200: 40}
# The likelihood rules need fewer grid points than curves, so they sit out at L = 200.
_ANY_GRID = tuple(name for name in CRITERIA if name not in LIKELIHOOD_RULES)
CASES = {
    "power": _by_variance(_SIGNS, dict.fromkeys(_VARIANCES, 200)),
    "power-bootstrap": _by_variance(("bootstrap",), _FEWER),
    "power-criteria": _by_variance(CRITERIA, {25: 100, 50: 100})
    + _by_variance(_ANY_GRID, {200: 40}),
    "power-by-n": [
        _case(_SIGNS, "smooth", 0.008, n, 200, 100) for n in (40, 60, 90, 250, 400, 600)
    ],
}
