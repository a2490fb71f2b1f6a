"""The paper's 17 models, three that break its assumptions, and the faults of real curves."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from types import MappingProxyType

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import eval_legendre
from skfda import FDataGrid

from .._support.checks import check_flag
from .._support.types import Floats, Seed
from . import _gap_laws, _laws
from ._model import Function, Model


def _sin(k: int) -> Function:
    return lambda t: np.sqrt(2) * np.sin(2 * np.pi * k * t)


def _cos(k: int) -> Function:
    return lambda t: np.sqrt(2) * np.cos(2 * np.pi * k * t)


def _splines(degree: int, knots: tuple[float, ...]) -> tuple[Function, ...]:
    """Return all B-splines but the last, orthonormalised on [0, 1] from left to right."""
    breaks = np.array([0, *knots, 1])
    padded = np.pad(breaks, degree, mode="edge")
    # Gauss-Legendre nodes on each piece integrate the products exactly.
    nodes, weights = np.polynomial.legendre.leggauss(degree + 1)
    half = np.diff(breaks)[:, None] / 2
    design = BSpline.design_matrix((breaks[:-1, None] + half * (nodes + 1)).ravel(), padded, degree)
    values = design.toarray() * np.sqrt(half * weights).reshape(-1, 1)
    coefficients = np.linalg.inv(np.linalg.cholesky(values.T @ values))
    return tuple(BSpline(padded, row, degree) for row in coefficients[:-1])


def _polynomial(degree: int) -> Function:
    """Return a Legendre polynomial in t², as if it were seen on a grid that is denser near 0."""
    return lambda t: np.sqrt(2 * degree + 1) * eval_legendre(degree, 2 * t**2 - 1)


def _parabola(t: Floats) -> Floats:
    return 5 * (t - 0.6) ** 2


def _intensity(t: Floats) -> Floats:
    """Return the mean for which the counts' intensity has non-negative coefficients."""
    return np.sqrt(2) * sum(np.sqrt(v) * f(t) for v, f in zip(_RATES, _BUMPS, strict=True))


_FOURIER = (np.ones_like, _sin(1), _cos(1), _sin(2), _cos(2), _sin(3))
_RATES = (9, 4, 1)
_BUMPS: tuple[Function, ...] = (
    np.ones_like,
    lambda t: 1 + np.sin(2 * np.pi * t),
    lambda t: 1 + np.cos(2 * np.pi * t),
)

_A1 = Model("A1", (0.6, 0.3, 0.1), _FOURIER[:3], mean=_parabola, noise=1)
_A3 = Model(
    "A3",
    (4, 2, 1),
    (np.ones_like, _cos(1), _sin(2)),
    mean=lambda t: 12.5 * (t - 0.5) ** 2 - 1.25,
    noise=2,
)
_A5 = Model("A5", (4, 3.5, 3, 2.5, 2, 1.5), _FOURIER, noise=3)
_S1 = Model(
    "S1", (2, 1.7, 1.4, 1.1, 0.8, 0.5), _splines(3, (0.3, 0.5, 0.7)), mean=_parabola, noise=3
)
_S3 = Model("S3", (1.4, 1.1, 0.8, 0.5), _splines(2, (0.2, 0.6)), mean=_parabola, noise=2)
_I1 = Model("I1", kernel=np.minimum, noise=1)
_I2 = Model("I2", kernel=lambda s, t: np.exp(-((s - t) ** 2) / 10), noise=1)

_ALL = (
    _A1,
    replace(
        _A1, name="A2", functions=(np.ones_like, _sin(1), _cos(2)), score_law=_laws.mixture_scores
    ),
    _A3,
    replace(_A3, name="A4", score_law=_laws.mixture_scores),
    _A5,
    _S1,
    replace(_S1, name="S2", score_law=_laws.mixture_scores),
    _S3,
    replace(_S3, name="S4", score_law=_laws.mixture_scores),
    Model(
        "S5",
        (1.1, 0.8, 0.5),
        _splines(1, (0.2, 0.6)),
        mean=_parabola,
        score_law=_laws.mixture_scores,
    ),
    replace(_A1, name="SF1", variances=(4, 0.2, 0.1)),
    replace(_A5, name="SF2", variances=(5, 4, 0.2, 0.2, 0.1, 0.1), noise=1),
    replace(_A5, name="SF3", variances=(4, 3.5, 3, 0.3, 0.2, 0.1)),
    _I1,
    _I2,
    replace(_I1, name="I3", noise=lambda t: t),
    replace(_I2, name="I4", noise=lambda t: t),
    Model(
        "poisson",
        _RATES,
        _BUMPS,
        mean=_intensity,
        noise=_intensity,
        score_law=_laws.gamma_scores,
        noise_law=_laws.poisson_noise,
    ),
    replace(_A1, name="curve-scaled", noise_law=_laws.curve_scaled_noise),
    replace(_A1, name="ar1", noise_law=_laws.ar1_noise),
)

_UNITS = np.array([1, 1000])
_SECOND_COORDINATE: tuple[Function, ...] = (_sin(1), np.ones_like, _cos(2))


def _pair(first: Function, second: Function) -> Function:
    return lambda t: np.column_stack([first(t), second(t)]) * _UNITS


_AVERAGES = {"ma1": (1, 1), "ma3": (1, 1, 1, 1), "differenced": (1, -1)}
_GAPS: dict[str, _gap_laws.GapLaw] = {
    **{f"missing-{p}": partial(_gap_laws.scattered_gaps, share=p / 100) for p in (10, 30, 50)},
    "cut-short": _gap_laws.early_ends,
    "dropout": _gap_laws.dropout,
    "six-points": _gap_laws.six_points,
    "windows": partial(_gap_laws.windows, share=0.4),
    "cohorts": _gap_laws.cohorts,
}
_CORRELATED: dict[str, _laws.NoiseLaw] = {
    **{name: partial(_laws.moving_average_noise, weights=w) for name, w in _AVERAGES.items()},
    **{f"ar1-{r}": partial(_laws.ar1_noise, correlation=r) for r in (0.1, 0.3, 0.6)},
}
_UNEQUAL: dict[str, _laws.NoiseLaw] = {
    **{f"scaled-{s}": partial(_laws.curve_scaled_noise, spread=s) for s in (0.05, 0.1, 0.2, 0.5)},
    **{f"loud-{k}": partial(_laws.loud_noise, factor=k) for k in (2, 3, 10)},
    "outlier": _laws.one_curve_times_ten,
}
_CIRCLE = Model(
    "circle", (1, 1), (lambda t: np.cos(np.pi * t), lambda t: np.sin(np.pi * t)), noise=0.09
)
_FAULTY = (
    *(replace(_A3, name=name, gap_law=law) for name, law in _GAPS.items()),
    *(replace(_A3, name=name, noise_law=law) for name, law in _CORRELATED.items()),
    replace(_A3, name="ma1-missing-30", noise_law=_CORRELATED["ma1"], gap_law=_GAPS["missing-30"]),
    *(
        replace(_CIRCLE, name=f"circle-{gaps}", gap_law=_GAPS[gaps])
        for gaps in ("windows", "cohorts")
    ),
    replace(_CIRCLE, name="circle-short-windows", gap_law=partial(_gap_laws.windows, share=0.25)),
    replace(_S1, name="splines-ma1", noise_law=_CORRELATED["ma1"]),
    Model(
        "polynomials-ma1",
        (4, 2, 1, 0.5, 0.25),
        tuple(map(_polynomial, range(5))),
        noise_law=_CORRELATED["ma1"],
    ),
    replace(_A5, name="A5-ma3", noise_law=_CORRELATED["ma3"]),
    replace(_A1, name="A1-differenced", noise_law=_CORRELATED["differenced"]),
    Model(
        "pair",
        _A3.variances,
        tuple(map(_pair, _A3.functions, _SECOND_COORDINATE)),
        noise=lambda t: np.full((len(t), 2), 2.0) * _UNITS**2,
        noise_law=_laws.paired_noise,
        n_coordinates=2,
    ),
    *(replace(_A1, name=name, noise_law=law) for name, law in _UNEQUAL.items()),
)

MODELS: Mapping[str, Model] = MappingProxyType({model.name: model for model in _ALL})
# These stand apart, as not every method and criterion can take them.
FAULT_MODELS: Mapping[str, Model] = MappingProxyType({model.name: model for model in _FAULTY})
_BY_NAME = {**MODELS, **FAULT_MODELS}

FINITE_RANK = tuple(name for name in MODELS if name[0] in "AS")
HETEROSKEDASTIC = tuple(f"{name}-het" for name in FINITE_RANK if name[1] != "F")


def get_model(model: str | Model, *, heteroskedastic: bool = False) -> Model:
    """Return a model by name. The suffix ``-het`` also asks for heteroskedastic noise."""
    heteroskedastic = check_flag("heteroskedastic", heteroskedastic)
    if not isinstance(model, Model):
        if not isinstance(model, str) or model.removesuffix("-het") not in _BY_NAME:
            raise ValueError(f"model must be a Model or one of {list(_BY_NAME)}; got {model!r}.")
        heteroskedastic |= model.endswith("-het")
        model = _BY_NAME[model.removesuffix("-het")]
    return model.heteroskedastic() if heteroskedastic else model


def make_curves(
    model: str | Model,
    n_samples: int = 150,
    n_points: int = 50,
    *,
    heteroskedastic: bool = False,
    noisy: bool = True,
    random_state: Seed = None,
) -> FDataGrid:
    """Draw noisy curves from a model, on the grid (j - 1/2) / L.

    Args:
        model: A name in ``MODELS`` or ``FAULT_MODELS``, or your own :class:`Model`.
        n_samples: The number of curves, n.
        n_points: The number of grid points, L.
        heteroskedastic: Use the paper's noise that varies along the grid.
        noisy: If false, return the curves that the same seed gives before noise and gaps.
        random_state: An integer, a ``Generator`` or a ``RandomState``.

    Examples:
        >>> from skfda_rank import simulation
        >>> simulation.make_curves("S1", n_points=25, random_state=0).data_matrix.shape
        (150, 25, 1)
    """
    chosen = get_model(model, heteroskedastic=heteroskedastic)
    return chosen.sample(n_samples, n_points, random_state, noisy=noisy)
