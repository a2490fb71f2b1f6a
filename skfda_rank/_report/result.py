"""The labelled result of a search. It holds only what SciPy's netCDF engine can store."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from .._analysis import Analysis
from .._analysis.errors import ErrorPath
from .._analysis.settings import Settings
from .._calibration.multiscale import SCALE_NAMES
from .._fit.design import Design
from .._input import Curves
from .._input.design import describe_dependence
from .._input.visits import Visits
from .._model import GridModel, Shares
from .._model.full_size import FullSize
from .._model.grid import reported_noise
from .._support.types import Floats, Ints
from .._version import __version__
from .notes import notes
from .shares import CONFIDENCE, share_parts
from .verdict import verdict
from .warnings import warnings

FORMAT_VERSION = 3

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
    "curve": "row of the data, from 0",
    "curve_weight": "factor applied to the centred curve before fitting",
    "scale": "scale at which the residuals are viewed",
    "scale_pvalue": "p-value at one scale alone",
    "strongest_scale": "scale that gave the most evidence",
    "missed_component": "component that the fit leaves out, times its standard deviation",
    "error": "relative error",
    "lower": "lower confidence limit of the relative error",
    "upper": "upper confidence limit of the relative error",
    "within": "relative error allowed",
    "close_rank": "lower bound for the least rank that is close enough; -1 if all were rejected",
}


def build_result(analysis: Analysis, model: GridModel) -> xr.Dataset:
    """Return the search in the data's own units."""
    steps, fits, settings = analysis.steps, analysis.fits, analysis.settings
    ranks = np.array([step.rank for step in steps])
    noise = [reported_noise(fits, step.fit, step.evidence.noise) for step in steps]
    variables: dict[str, Any] = {
        "statistic": ("q", np.array([step.fit.statistic for step in steps]) * fits.sample.scale**4),
        "pvalue": ("q", [step.evidence.pvalue for step in steps]),
        "rejected": ("q", [step.rejected for step in steps]),
        "noise_variance": (("q", "grid_point"), noise),
        "weight": ("grid_point", fits.sample.weights / fits.raw.weights),
        "eigenvalue": ("q", eigenvalues(model, ranks)),
        "converged": ("q", [step.fit.converged for step in steps]),
        "heywood": ("q", [int(step.fit.heywood.sum()) for step in steps]),
    }
    variables |= _replicates(analysis) | _extras(analysis)
    coordinates = {"q": ranks, **grid_coordinates(fits.curves)}

    # The shares need a search for the noise, which a test of one rank is spared.
    shares, searched = None, settings.min_rank != settings.max_rank
    if searched and (count := steps[-1].rank + analysis.final.rejected):
        shares = model.shares(count, CONFIDENCE)
    attributes = _attributes(analysis, model, shares)
    if searched and fits.errors.limit > 0:
        attributes["no_signal"] = int(not model.detected[1])
    more, advice = share_parts(shares, attributes)
    return described(xr.Dataset(variables | more, coordinates, attributes | advice))


def eigenvalues(model: GridModel, ranks: Ints) -> Floats:
    """Return each rank's eigenvalue of the covariance, without weights and with any gaps filled."""
    raw = model.fits.raw
    if raw.missing is None:
        return raw.eigenvalues(ranks)
    sample = model.fits.path.completed(model.rank)
    spectrum = FullSize(sample).eigenvalues(raw.weights / sample.weights, max(ranks.max(), 1))
    return np.r_[np.nan, spectrum * sample.scale**2][ranks]


def described(result: xr.Dataset, own: dict[str, str] | None = None) -> xr.Dataset:
    """Give each variable its long name. Those in ``own`` replace the usual ones."""
    names = _LONG_NAMES | (own or {})
    for name in names.keys() & result.variables.keys():
        result.variables[name].attrs["long_name"] = names[str(name)]
    return result


def _replicates(analysis: Analysis) -> dict[str, Any]:
    steps, unit = analysis.steps, analysis.fits.sample.scale**4
    replicates = [step.evidence.replicates for step in steps if step.evidence.replicates]
    if not replicates:
        return {}
    statistic, pivot, converged = map(np.array, zip(*replicates, strict=True))
    # The printed method's pivot is T itself. The others have no units.
    pivot_unit = unit if analysis.settings.method == "paper" else 1.0
    return {
        "replicate": ("replicate", np.arange(analysis.settings.n_reps)),
        "pivot": ("q", np.array([step.evidence.pivot for step in steps]) * pivot_unit),
        "bootstrap_statistic": (("q", "replicate"), statistic * unit),
        "bootstrap_pivot": (("q", "replicate"), pivot * pivot_unit),
        "bootstrap_converged": (("q", "replicate"), converged),
    }


def _extras(analysis: Analysis) -> dict[str, Any]:
    """Return the variables that only some methods, settings or data have."""
    steps, settings, sample = analysis.steps, analysis.settings, analysis.fits.sample
    extras: dict[str, Any] = {}
    if settings.method == "paper":
        extras["noise_rank"] = ("q", [step.noise_rank for step in steps])
    if settings.tolerance:
        ranks = [step.rank for step in steps]
        extras |= _error_variables(analysis.fits.errors, ranks, settings.confidence)
    if (sample.curve_weights < 1).any():
        extras["curve"] = ("curve", np.flatnonzero(analysis.fits.curves.used))
        extras["curve_weight"] = ("curve", sample.curve_weights.copy())
    if close := analysis.findings.close_ranks:
        extras["within"] = ("within", list(close))
        extras["close_rank"] = ("within", [-1 if rank is None else rank for rank in close.values()])
    if scales := [step.evidence.scales for step in steps if step.evidence.scales]:
        extras |= {
            "scale": ("scale", np.array(SCALE_NAMES, object)),
            "scale_pvalue": (("q", "scale"), [one.pvalues for one in scales]),
            "strongest_scale": ("q", np.array([SCALE_NAMES[s.strongest] for s in scales], object)),
            "missed_component": (
                ("q", "grid_point"),
                [one.component * sample.units for one in scales],
            ),
        }
    return extras


def error_dataset(errors: ErrorPath, last: int, confidence: float) -> xr.Dataset:
    """Return the relative error of ranks 1 to ``last``, with its confidence limits."""
    ranks = range(1, last + 1)
    attributes = {"confidence": confidence, "band": errors.raw.mask.band}
    variables = _error_variables(errors, ranks, confidence)
    result = described(xr.Dataset(variables, {"q": list(ranks)}, attributes))
    result.variables["q"].attrs["long_name"] = "rank"
    return result


def _error_variables(errors: ErrorPath, ranks: Iterable[int], confidence: float) -> dict[str, Any]:
    table = np.reshape([errors.interval(rank, confidence) for rank in ranks], (-1, 3))
    names = ("error", "lower", "upper")
    return {name: ("q", column) for name, column in zip(names, table.T, strict=True)}


def grid_coordinates(curves: Curves) -> dict[str, Any]:
    """Return the tested grid points.

    Those of surfaces and vector-valued curves are numbered, with their labels beside them.
    """
    points = curves.points[curves.varying]
    if len(curves.axes) == curves.n_coordinates == 1:
        name = curves.axis_names[0] or "grid point"
        return {"grid_point": ("grid_point", points[:, 0], {"long_name": name})}
    numbers = np.flatnonzero(curves.varying)
    labelled: dict[str, Any] = {
        "grid_point": ("grid_point", numbers, {"long_name": "grid point number"})
    }
    for index, axis in enumerate(curves.axis_names):
        name = axis or (f"axis {index}" if len(curves.axes) > 1 else "grid point")
        labelled[f"axis_{index}"] = ("grid_point", points[:, index], {"long_name": name})
    if curves.n_coordinates > 1:
        labels = np.array(curves.coordinate_labels, object)[curves.coordinate[numbers]]
        labelled["coordinate"] = ("grid_point", labels, {"long_name": "coordinate"})
    return labelled


def shared_attributes(
    settings: Settings, design: Design, curves: Curves | Visits, rank: int, rejected: bool
) -> dict[str, Any]:
    """Return the attributes that are found alike on a grid and at the curves' own times."""
    return {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "selected_rank": rank + rejected,
        "exceeds_max_rank": int(rejected),
        "advice": "",
        "alpha": settings.alpha,
        "tolerance": settings.tolerance,
        "lag": design.lag,
        "dependence": describe_dependence(design) or "",
        "covariates": str(curves.coding),
        "homoskedastic": int(settings.homoskedastic),
        "n_reps": settings.n_reps,
        "min_rank": settings.min_rank,
        "stop_early": int(settings.stop_early),
        "downweight": int(settings.downweight),
        "seed": str(settings.seed),
        "dataset_name": curves.dataset_name or "",
        "value_name": curves.value_name or "",
    }


def _attributes(analysis: Analysis, model: GridModel, shares: Shares | None) -> dict[str, Any]:
    settings, plan, final = analysis.settings, analysis.plan, analysis.final
    curves, design = analysis.fits.curves, analysis.fits.sample.design
    second_look = analysis.findings.multiscale_pvalue
    shared = shared_attributes(settings, design, curves, final.rank, final.rejected)
    return (
        shared
        | ({} if second_look is None else {"multiscale_pvalue": second_look})
        | {
            "verdict": verdict(analysis),
            "notes": "\n".join(notes(analysis, model, shares)),
            "warnings": "\n".join(warnings(analysis, shares)),
            "method": plan.null.method,
            "method_reason": plan.reason,
            "band": analysis.fits.band,
            "max_rank": settings.last_rank(plan.null.limit),
            "n_samples": int(curves.used.sum()),
            "n_missing": curves.n_missing,
            "constant_grid_points": ", ".join(
                curves.point_label(int(index)) for index in np.flatnonzero(curves.constant)
            ),
        }
    )
