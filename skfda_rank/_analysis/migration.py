"""The analysis behind an estimator that version 0.1 pickled."""

from typing import Any

from .._calibration import Evidence
from .._input import raw_sample
from .analysis import Analysis
from .errors import ErrorPath
from .search import Step
from .settings import check_settings

_NEW_PARAMETERS = {"tolerance": 0.0, "band": 0}
_FLAGS = ("homoskedastic", "stop_early", "downweight")
_SETTINGS = ("alpha", "method", "n_reps", "min_rank", "max_rank")


def migrate(state: dict[str, Any]) -> dict[str, Any]:
    """Return an estimator's attributes as this version keeps them.

    Version 0.1 kept the curves, the fits and the last hypothesis loose. The earlier steps and
    the findings are not rebuilt: only ``result_`` reads them, and it is stored.
    """
    state = _NEW_PARAMETERS | state
    if "_path" in state:
        curves, path, final = (state.pop(name) for name in ("_curves", "_path", "_final"))
        result = state["result_"].sel(q=final.fit.rank)
        given = {name: bool(result.attrs[name]) for name in _FLAGS}
        given |= {name: result.attrs[name] for name in _SETTINGS}
        unstored = {"noise_rank": None, "n_jobs": None, "random_state": int(result.seed)}
        settings = check_settings(given | unstored | _NEW_PARAMETERS, path.sample)
        noise = result.noise_variance.values / path.sample.units**2
        evidence = Evidence(float(result.pvalue), noise)
        step = Step(final.fit, final.noise_fit.rank, evidence, bool(result.rejected))
        state["_analysis"] = Analysis(curves, settings, path, ErrorPath(raw_sample(curves)), [step])
    return state
