"""The bias and coverage of the noise-free shares, and the coverage of the denoised curves."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import integrate
from skfda import FDataGrid

from .. import _scree
from .._support.types import Floats
from ._cases import Case, Measure
from ._catalogue import get_model
from ._gap_laws import dropout, scattered_gaps
from ._laws import moving_average_noise
from ._model import Model, midpoints
from ._tolerance import KERNELS

_RANKS = (1, 2, 3)
# A checkpoint holds integers, so fractions are counted in these parts.
PARTS = 10_000
# Each signal has a mean variance of about one.
_SIGNALS = {
    "finite": get_model("A1"),
    "rough": Model("rough", kernel=lambda s, t: 2 * np.minimum(s, t)),
    "smooth": next(model for model in KERNELS if model.name == "matern"),
}
_FAULTS: dict[str, dict[str, Any]] = {
    "missing-30": {"gap_law": partial(scattered_gaps, share=0.3)},
    "dropout": {"gap_law": dropout},
    "ma1": {"noise_law": partial(moving_average_noise, weights=(1, 1))},
    "uneven": {},
}


def _grid(model: Model, n_points: int) -> Floats:
    """Return where the columns are said to lie. The uneven grid's steps grow tenfold."""
    return 10 ** midpoints(n_points) if model.name.endswith("uneven") else midpoints(n_points)


def true_shares(model: Model, n_points: int) -> Floats:
    """Return the cumulative shares of the model's covariance, with Simpson's weights."""
    weights = integrate.simpson(np.eye(n_points), x=_grid(model, n_points))
    roots = np.sqrt(weights.repeat(model.n_coordinates))
    eigenvalues = np.linalg.eigvalsh(model.covariance(n_points) * np.outer(roots, roots))[::-1]
    return np.minimum(eigenvalues.cumsum() / eigenvalues.sum(), 1)


def _errors(case: Case, curves: FDataGrid, rng: Generator) -> dict[str, int]:
    on_grid = FDataGrid(curves.data_matrix, _grid(case.model, case.n_points))
    found = _scree.explained_variance(on_grid, max(_RANKS), **case.settings)
    outcomes: dict[str, int] = {}
    for q in _RANKS:
        truth, one = case.labels[f"true_share_{q}"], found.sel(q=q)
        outcomes |= {
            f"mean_bias_{q}": round(PARTS * (float(one.share) - truth)),
            f"mean_width_{q}": round(PARTS * float(one.upper - one.lower)),
            f"covered_{q}": bool(one.lower <= truth <= one.upper),
        }
    return outcomes


def _coverage(case: Case, curves: FDataGrid, rng: Generator) -> dict[str, int]:
    """Return the share of a fresh sample's noise-free values that lie within 1.96 errors."""
    seed, size = int(rng.integers(2**32)), (case.n_samples, case.n_points)
    noisy, truth = (case.model.sample(*size, seed, noisy=noise) for noise in (True, False))
    predicted, errors = case.test(rng, method="multiplier").fit(noisy).denoise(return_std=True)
    inside = np.abs((predicted - truth).data_matrix) <= 1.96 * errors.data_matrix
    return {"mean_denoised": round(PARTS * inside.mean())}


def _both(case: Case, curves: FDataGrid, rng: Generator) -> dict[str, int]:
    return _errors(case, curves, rng) | _coverage(case, curves, rng)


_NAMES = [f"{name}_{q}" for name in ("mean_bias", "mean_width", "covered") for q in _RANKS]
_BOTH = Measure(_both, (*_NAMES, "mean_denoised"), method="multiplier")


def _case(model: Model, n: int, n_points: int, n_runs: int, **settings: int) -> Case:
    shares = true_shares(model, n_points)
    truth = {f"true_share_{q}": round(shares[q - 1], 6) for q in _RANKS}
    return Case(_BOTH, model, n, n_points, dict(settings), n_runs, truth)


def cases() -> dict[str, list[Case]]:
    """Return the cases by part, each labelled with its true shares."""
    plain = [
        _case(replace(model, name=f"{name}-{level}", noise=noise), n, 50, 100 if n == 500 else 200)
        for name, model in _SIGNALS.items()
        for level, noise in (("light", 0.1), ("heavy", 1))
        for n in (40, 150, 500)
    ]
    faulty = [
        _case(
            replace(_SIGNALS[name], name=f"{name}-{fault}", noise=0.5, **laws),
            *(150, 50, 100),
            **({"band": 1} if fault == "ma1" else {}),
        )
        for name in ("finite", "rough")
        for fault, laws in _FAULTS.items()
    ]
    others = [("pair", 150, 25), ("S4-het", 150, 50), ("A3", 40, 200), ("loud-10", 150, 50)]
    faulty += [_case(get_model(name), n, n_points, 100) for name, n, n_points in others]
    return {"shares": plain, "shares-faults": faulty}
