"""The labelled result of a search. It holds only what SciPy's netCDF engine can store."""

from typing import Any

import numpy as np
import xarray as xr

from .._analysis import Analysis
from .._analysis.search import final_step
from .._fit import Sample
from .._input import Curves
from .._version import __version__
from .verdict import verdict
from .warnings import warnings

FORMAT_VERSION = 1

_LONG_NAMES = {
    "q": "rank tested",
    "replicate": "bootstrap replicate",
    "statistic": "off-diagonal misfit T_q",
    "pvalue": "p-value",
    "rejected": "whether the p-value is at most alpha",
    "noise_variance": "noise variance",
    "weight": "factor applied to the grid point before fitting",
    "eigenvalue": "q-th largest eigenvalue of the covariance matrix",
    "converged": "whether the fit to the data converged",
    "heywood": "number of grid points where the fitted variance exceeds the observed",
    "pivot": "quantity compared with its replicates",
    "bootstrap_statistic": "off-diagonal misfit T_q of the replicate",
    "bootstrap_pivot": "pivot of the replicate",
    "bootstrap_converged": "whether the fit to the replicate converged",
    "noise_rank": "rank M of the fit that gave the noise variance",
}


def build_result(analysis: Analysis, raw: Sample) -> xr.Dataset:
    """Return the search in the data's own units. ``raw`` is the sample before weighting."""
    curves, steps, settings = analysis.curves, analysis.steps, analysis.settings
    sample = steps[0].hypothesis.sample
    fits = [step.hypothesis.fit for step in steps]
    ranks = np.array([fit.rank for fit in fits])
    variables: dict[str, Any] = {
        "statistic": ("q", np.array([fit.statistic for fit in fits]) * sample.scale**4),
        "pvalue": ("q", [step.evidence.pvalue for step in steps]),
        "rejected": ("q", [step.rejected for step in steps]),
        "noise_variance": (
            ("q", "grid_point"),
            [step.evidence.noise * sample.units**2 for step in steps],
        ),
        "weight": ("grid_point", sample.weights.copy()),
        "eigenvalue": ("q", raw.eigenvalues(ranks)),
        "converged": ("q", [fit.converged for fit in fits]),
        "heywood": ("q", [int(fit.heywood.sum()) for fit in fits]),
    }
    coordinates: dict[str, Any] = {"q": ranks, **grid_coordinates(curves)}

    replicates = [step.evidence.replicates for step in steps if step.evidence.replicates]
    if replicates:
        statistic, pivot, converged = map(np.array, zip(*replicates, strict=True))
        # The printed method's pivot is T itself. The others have no units.
        unit = sample.scale**4 if settings.method == "paper" else 1.0
        coordinates["replicate"] = np.arange(settings.n_reps)
        variables |= {
            "pivot": ("q", np.array([step.evidence.pivot for step in steps]) * unit),
            "bootstrap_statistic": (("q", "replicate"), statistic * sample.scale**4),
            "bootstrap_pivot": (("q", "replicate"), pivot * unit),
            "bootstrap_converged": (("q", "replicate"), converged),
        }
    if settings.method == "paper":
        variables["noise_rank"] = ("q", [step.hypothesis.noise_fit.rank for step in steps])

    result = xr.Dataset(variables, coordinates, _attributes(analysis))
    for name in _LONG_NAMES.keys() & result.variables.keys():
        result[name].attrs["long_name"] = _LONG_NAMES[str(name)]
    return result


def grid_coordinates(curves: Curves) -> dict[str, Any]:
    """Return the varying grid points. A surface's are numbered, with its axes beside them."""
    points = curves.points[curves.varying]
    if len(curves.axes) == 1:
        name = curves.axis_names[0] or "grid point"
        return {"grid_point": ("grid_point", points[:, 0], {"long_name": name})}
    numbers = np.flatnonzero(curves.varying)
    return {"grid_point": ("grid_point", numbers, {"long_name": "grid point number"})} | {
        f"axis_{index}": ("grid_point", points[:, index], {"long_name": name or f"axis {index}"})
        for index, name in enumerate(curves.axis_names)
    }


def _attributes(analysis: Analysis) -> dict[str, str | int | float]:
    curves, settings, final = analysis.curves, analysis.settings, final_step(analysis.steps)
    return {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "selected_rank": final.hypothesis.fit.rank + final.rejected,
        "exceeds_max_rank": int(final.rejected),
        "verdict": verdict(analysis),
        "warnings": "\n".join(warnings(analysis)),
        "method": settings.method,
        "alpha": settings.alpha,
        "homoskedastic": int(settings.homoskedastic),
        "n_reps": settings.n_reps,
        "min_rank": settings.min_rank,
        "max_rank": settings.max_rank,
        "stop_early": int(settings.stop_early),
        "downweight": int(settings.downweight),
        "seed": str(settings.seed),
        "n_samples": len(curves.values),
        "dataset_name": curves.dataset_name or "",
        "value_name": curves.value_name or "",
        "constant_grid_points": ", ".join(
            curves.point_label(int(index)) for index in np.flatnonzero(~curves.varying)
        ),
    }
