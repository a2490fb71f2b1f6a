"""What a pickled estimator holds, and how the pickles of earlier versions are opened.

A pickle names the class of every object in it. So a fitted model is stored as plain arrays, and
its private classes are free to move. Versions 0.1 and 0.2 stored those classes themselves. This
is the only file that knows their names and attributes.
"""

import sys
from importlib.util import find_spec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any, Self

import numpy as np

from ._fit import fit_path
from ._fit.gap_starts import FactorModel
from ._fit.path import describe
from ._input import Curves
from ._model import GridModel
from ._model.grid import reported_noise
from ._model.parameters import Parameters
from ._splines import SplineModel

State = dict[str, Any]

_MODELS: dict[str, Any] = {"grid": GridModel, "spline": SplineModel}


def flat_state(state: State) -> State:
    """Return a rank test's attributes, with any fitted model as plain values."""
    if "model_" not in state:
        return state
    kind = next(kind for kind, cls in _MODELS.items() if isinstance(state["model_"], cls))
    return state | {"model_": (kind, state["model_"].state())}


def restored_state(state: State) -> State:
    """Return a rank test's attributes, from a pickle of any version."""
    state = {"tolerance": 0.0, "band": 0, "lag": 0, "n_basis": "auto", **state}
    if "model_" in state:
        kind, flat = state["model_"]
        state["model_"] = _MODELS[kind].from_state(flat)
    elif "_analysis" in state:  # Version 0.2.
        old = state.pop("_analysis")
        state["model_"] = _model_from(
            state["result_"], old.curves, old.path, vars(old).get("signal")
        )
    elif "_path" in state:  # Version 0.1.
        curves, path, _ = (state.pop(name) for name in ("_curves", "_path", "_final"))
        state["model_"] = _model_from(state["result_"], curves, path, None)
    return state


def restored_fpca_state(state: State) -> State:
    """Return a ``RankSelectedFPCA``'s attributes, from a pickle of any version."""
    state = {"n_components": "test"} | state
    if "fpca_" in state and "_denoise" not in state:
        old = state.pop("_preparation", None)  # Version 0.1 never denoised.
        state["_denoise"], state["_extra"] = (old.denoise, old.extra) if old else (False, None)
    return state


def restored_exact_fpca_state(state: State) -> State:
    """Return an ``ExactFPCA``'s attributes. Version 0.2 kept its weights under another name."""
    return state if state.get("_weights") is None else {"quadrature_": state["_weights"]} | state


def _model_from(result: Any, curves: Curves, path: Any, signal: Any) -> GridModel:
    """Return the model of an old test from its fits, or from its predictor if it had made one."""
    rank = int(min(result.selected_rank, result.q.max()))
    old, factor, homoskedastic = vars(path.sample), path._fits[rank].factor, result.homoskedastic
    given = {name: value for name, value in vars(curves).items() if name in Curves.__annotations__}
    model = GridModel.from_state(
        {
            "curves": Curves(**given).state(),
            "band": int(result.attrs.get("band", 0)),
            "point_weights": old["weights"],
            "curve_weights": old.get("curve_weights", np.ones(old["n_curves"])),
            "parameters": None,
            "rank": rank,
            "noise": result.noise_variance.sel(q=rank).values,
            "homoskedastic": bool(homoskedastic),
            "searched": False,
        }
    )
    sample = model.fits.sample
    if sample.missing is not None:
        shift, *rest = path._models[rank]
        sample = fit_path(sample)._expect(FactorModel(shift[None], *rest), by_curve=True)  # type: ignore[attr-defined]
    fit = describe(sample, factor.T, converged=True)
    model.parameters = Parameters.of(sample, fit, model.homoskedastic)
    if signal is not None:
        model.parameters = Parameters(signal.mean[None], signal.units, signal.factor, signal.noise)
    if (sample.curve_weights < 1).any():
        scaled_down = model.noise / sample.units**2
        model.noise = (
            signal.variances * signal.units**2
            if signal
            else reported_noise(model.fits, fit, scaled_down)
        )
    return model


class _Record:
    """Stands for a class that is gone, and only holds the attributes that were pickled."""


class _Row(tuple[Any, ...]):
    """Stands for a named tuple that is gone."""

    def __new__(cls, *fields: Any) -> Self:
        return super().__new__(cls, fields)


# The private classes in old pickles that are no longer where they were, and what stands for them.
_OLD_NAMES: dict[str, type | str] = {
    "_analysis.assumptions.Findings": _Record,
    "_analysis.assumptions.LoudComponents": _Row,
    "_analysis.components.Preparation": _Record,
    "_analysis.exact_fpca.ExactFPCA": "skfda_rank._fpca.exact:ExactFPCA",
    "_analysis.method.Choice": _Record,
    "_analysis.signal.Signal": _Record,
    "_fit.gaps._Model": _Row,
}


def register_old_names() -> None:
    """Let ``pickle`` find those names, which it looks up in ``sys.modules``."""
    for old, stand_in in _OLD_NAMES.items():
        module, _, name = f"{__package__}.{old}".rpartition(".")
        if module not in sys.modules and find_spec(module) is None:
            sys.modules[module] = ModuleType(module)
        found = resolve_name(stand_in) if isinstance(stand_in, str) else stand_in
        setattr(resolve_name(f"{module}:"), name, found)
