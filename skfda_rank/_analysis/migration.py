"""The analysis behind an estimator that version 0.1 pickled."""

from typing import Any

from .._calibration import Evidence
from .analysis import Analysis
from .assumptions import Findings
from .search import Step
from .settings import check_settings


def migrate(state: dict[str, Any]) -> dict[str, Any]:
    """Return an estimator's attributes as this version keeps them.

    Version 0.1 kept the curves, the fits and the last hypothesis loose. The earlier steps and
    the findings are not rebuilt: only ``result_`` reads them, and it is stored.
    """
    state = dict(state)
    if "_path" in state:
        curves, path, final = (state.pop(name) for name in ("_curves", "_path", "_final"))
        result = state["result_"].sel(q=final.fit.rank)
        used = {name: bool(result.attrs[name]) for name in _FLAGS} | {
            name: result.attrs[name] for name in _SETTINGS
        }
        unstored = {"noise_rank": None, "n_jobs": None, "random_state": int(result.seed)}
        step = Step(final, Evidence(float(result.pvalue), final.noise), bool(result.rejected))
        settings = check_settings(used | unstored, path.sample)
        state["_analysis"] = Analysis(curves, settings, path, [step], Findings())
    return state


_FLAGS = ("homoskedastic", "stop_early", "downweight")
_SETTINGS = ("alpha", "method", "n_reps", "min_rank", "max_rank")
