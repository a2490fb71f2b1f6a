"""How often the interval for a rank's relative error misses the truth, on each side."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator
from skfda import FDataGrid

from .. import _scree
from .._support.types import Floats
from ._cases import Case, Measure
from ._gap_laws import scattered_gaps
from ._model import Model

_RANKS, _N_POINTS = (1, 2, 3), 50


def _ornstein_uhlenbeck(s: Floats, t: Floats) -> Floats:
    return np.exp(-np.abs(s - t) / 0.5)


def _matern(s: Floats, t: Floats) -> Floats:
    distance = np.sqrt(3) * np.abs(s - t) / 0.3
    return (1 + distance) * np.exp(-distance)


KERNELS = [
    Model("brownian", kernel=np.minimum, noise=0.1),
    Model("ornstein-uhlenbeck", kernel=_ornstein_uhlenbeck, noise=0.1),
    Model("matern", kernel=_matern, noise=0.1),
]


def _misses(case: Case, curves: FDataGrid, rng: Generator) -> dict[str, int]:
    found = _scree.offdiagonal_error(curves, max_rank=max(_RANKS), confidence=0.9)
    lower, upper = found.lower.to_series(), found.upper.to_series()
    truth = {q: case.labels[f"true_error_{q}"] for q in _RANKS}
    return {f"rejected_{q}": lower[q] > truth[q] for q in _RANKS} | {
        f"upper_too_low_{q}": upper[q] < truth[q] for q in _RANKS
    }


_OUTCOMES = tuple(f"{side}_{q}" for side in ("rejected", "upper_too_low") for q in _RANKS)
_MISSES = Measure(_misses, _OUTCOMES, method="multiplier")


def true_errors(model: Model, n_points: int) -> dict[int, float]:
    """Return the population's relative error of each of the first ranks."""
    matrix = model.covariance(n_points, noisy=True)
    misfit = [_scree.offdiagonal_fit(matrix, q, covariance=True).statistic for q in (0, *_RANKS)]
    return {q: round((misfit[q] / misfit[0]) ** 0.5, 6) for q in _RANKS}


def cases() -> dict[str, list[Case]]:
    """Return the cases by part, each labelled with its population's relative errors."""
    complete, gapped = [], []
    for model in KERNELS:
        truth = {f"true_error_{q}": error for q, error in true_errors(model, _N_POINTS).items()}
        complete += [Case(_MISSES, model, n, _N_POINTS, labels=truth) for n in (40, 150, 500)]
        law = partial(scattered_gaps, share=0.3)
        holed = replace(model, name=f"{model.name}-missing-30", gap_law=law)
        gapped.append(Case(_MISSES, holed, 150, _N_POINTS, n_runs=300, labels=truth))
    return {"tolerance": complete, "tolerance-gaps": gapped}
