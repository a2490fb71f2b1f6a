"""The labelled result of a search by ``method="spline"``, with its notes and warnings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from .._analysis.null import exact_conclusion
from .._input.design import repeated_names
from .._input.visits import Visits
from .._input.wording import counted, listing
from .._splines import SplineAnalysis
from .._splines.path import BASIS_SIZES
from .._splines.settings import LARGEST_BASIS
from .result import described, shared_attributes
from .shares import CONFIDENCE, with_shares
from .warnings import SMOOTHING, shared_names

_LONG_NAMES = {
    "statistic": "largest eigenvalue of the standardised efficient score",
    "bootstrap_statistic": "that eigenvalue in the replicate",
    "eigenvalue": "q-th largest eigenvalue of the rank-q fit's covariance operator",
    "log_likelihood": "Gaussian log-likelihood of all the curves",
    "n_basis": "number of splines in each component",
}
# A value this many interquartile ranges beyond the central 90% may be a slip, or a code.
_FAR_OUT = 10
# Curves that each cover less of the range than this leave much of the covariance unseen.
_SHORT_SPAN = 0.75
_NEXT_TO_NO_NOISE = 1e-5


def build_spline_result(analysis: SplineAnalysis, reason: str) -> xr.Dataset:
    """Return the search in the data's own units. ``reason`` is why ``"auto"`` chose splines."""
    settings, steps, (model, _, rejected) = analysis.settings, analysis.steps, analysis.final
    visits, models = model.visits, [step.model for step in steps]
    statistics, pivots, pvalues = map(np.array, zip(*(s.evidence for s in steps), strict=True))
    grid, by_replicate = visits.default_grid.copy(), ("q", "replicate")
    in_units = len(visits.values) * np.log(model.scaling.spread)
    variables = {
        "statistic": ("q", statistics[:, 0]),
        "pvalue": ("q", pvalues),
        "rejected": ("q", [step.rejected for step in steps]),
        "log_likelihood": ("q", [one.fit.at.log_likelihood - in_units for one in models]),
        "n_basis": ("q", [one.n_basis for one in models]),
        "noise_variance": (
            ("q", "grid_point"),
            [one.noise_variance().data_matrix.ravel() for one in models],
        ),
        "weight": ("grid_point", np.ones(len(grid))),
        "eigenvalue": ("q", [one.eigenvalues[-1] if one.rank else np.nan for one in models]),
        "converged": ("q", [one.fit.converged for one in models]),
        "heywood": ("q", np.zeros(len(steps), int)),
        "pivot": ("q", pivots[:, 0]),
        "bootstrap_statistic": (by_replicate, statistics[:, 1:]),
        "bootstrap_pivot": (by_replicate, pivots[:, 1:]),
        "bootstrap_converged": (by_replicate, np.ones(pivots[:, 1:].shape, bool)),
    }
    coordinates = {
        "q": [one.rank for one in models],
        "replicate": np.arange(settings.n_reps),
        "grid_point": ("grid_point", grid, {"long_name": visits.time_name or "time"}),
    }
    n_curves = int(np.count_nonzero(visits.counts))
    attributes = shared_attributes(settings, visits.design, visits, model.rank, rejected) | {
        "verdict": _verdict(analysis),
        "notes": "\n".join(_notes(analysis)),
        "warnings": "\n".join([*_about_the_values(visits), *_about_the_search(analysis)]),
        "method": "spline",
        "method_reason": reason,
        "band": 0,
        "max_rank": settings.last_rank(analysis.limit.rank),
        "n_samples": n_curves,
        "n_values": len(visits.values),
        "n_times": visits.n_times,
        "n_missing": 0,
        "constant_grid_points": "",
    }
    shares = None
    if settings.min_rank != settings.max_rank:
        attributes["no_signal"] = int(not model.fits.has_signal)
        if count := models[-1].rank + rejected:
            shares = model.shares(count, CONFIDENCE)
    return with_shares(
        described(xr.Dataset(variables, coordinates, attributes), _LONG_NAMES), shares
    )


def _verdict(analysis: SplineAnalysis) -> str:
    model, _, rejected = analysis.final
    found, no_more = exact_conclusion(analysis.settings, model.rank, rejected)
    if model.rank >= analysis.limit.rank:
        return f"{found}. Too few {analysis.limit.scarce} are left to test a higher rank."
    # Sign flips grow very cautious once the fit has taken a quarter of the curves.
    if not rejected and 4 * (model.rank + 1) > (model.visits.counts > 1).sum():
        return f"{found}. Too few curves are left for the test to tell whether there are more."
    return f"{found}{no_more}."


def _notes(analysis: SplineAnalysis) -> Iterator[str]:
    (model, _, rejected), limit = analysis.final, analysis.limit
    visits, size, chosen = model.visits, model.n_basis, analysis.settings.n_basis is None
    more = f"Raise n_basis, which may be up to {min(visits.n_times, LARGEST_BASIS)}."
    if chosen:
        largest = f" That is the most that it tries, so finer detail may be missed. {more}"
        yield (
            f'n_basis="auto" chose {size} cubic splines for each component at rank {model.rank}.'
            + largest * (size == BASIS_SIZES[-1] < visits.n_times)
        )
    if model.rank >= limit.rank and limit.scarce == "splines":
        yield f"The basis limits the rank: {size} splines can test no more than {size - 1}. {more}"
    elif rejected and analysis.settings.min_rank < model.rank < limit.rank:
        yield "The search stopped at max_rank. Raise max_rank to count further."
    if np.median(model.fit.at.noise) < _NEXT_TO_NO_NOISE:
        yield f"There is next to no noise, so even tiny components count. {SMOOTHING}"
    yield from _about_the_curves(visits)


def _about_the_curves(visits: Visits) -> Iterator[str]:
    yield from visits.remarks
    if np.ptp(visits.counts):
        yield (
            "Visits are assumed missing at random: whether and when a subject is seen may depend "
            "on its earlier values, but not on unseen ones."
        )
    if single := int((visits.counts == 1).sum()):
        yield (
            f"Curves with one value ({single:,} here) help to fit the mean and the variance, but "
            "cannot tell a component from noise."
        )
    if len(blank := np.flatnonzero(visits.counts == 0)):
        yield f"These have no value, and were left out: {listing(blank, visits.curve_label)}."
    times = pd.Series(visits.times).groupby(visits.curve)
    if (span := (times.max() - times.min()).max()) < _SHORT_SPAN * np.ptp(visits.times):
        yield (
            f"No curve spans more than {span:.3g} of the {np.ptp(visits.times):.3g} units of time. "
            "The covariance of times further apart is extrapolated from the components. The test "
            "cannot check it, and the shares of variance rest on it."
        )


def _about_the_values(visits: Visits) -> Iterator[str]:
    yield from visits.cautions
    low, first, third, high = np.quantile(visits.values, [0.05, 0.25, 0.75, 0.95])
    beyond = np.maximum(low - visits.values, visits.values - high)
    if third > first and (count := int((beyond > _FAR_OUT * (third - first)).sum())):
        worst = beyond.argmax()
        yield (
            f"The data hold {counted(count, 'value')} far from all the rest, such as "
            f"{visits.values[worst]:.6g} in {visits.curve_label(visits.curve[worst])} at time "
            f"{visits.times[worst]:.6g}. A few such values can bend the whole fit. Make any slip "
            "or code for a missing value NaN. If the values are skewed, test their logarithms."
        )
    rows = pd.DataFrame({"curve": visits.curve, "time": visits.times, "value": visits.values})
    copies, repeats = rows.duplicated().sum(), rows.duplicated(["curve", "time"]).sum()
    if copies > max(0.9 * repeats, 0.01 * len(rows)):
        yield (
            f"{copies:,} values repeat another of the same curve at the same time. The test takes "
            "each to have noise of its own, so copies make the rank too high. Keep one of each."
        )
    if visits.regressors is None and (names := repeated_names(visits.sample_names)):
        yield shared_names(names)


def _about_the_search(analysis: SplineAnalysis) -> Iterator[str]:
    model = analysis.final.model
    if analysis.larger_basis_sees_more:
        yield (
            f"The basis limits the rank: with more than n_basis={model.n_basis} splines, rank "
            f'{model.rank} is rejected. Raise n_basis, or leave it at "auto".'
        )
    if ranks := [step.model.rank for step in analysis.steps if not step.model.fit.converged]:
        yield (
            f"The fit did not converge at rank {', '.join(map(str, ranks))}. Treat those p-values "
            "as approximate, or lower max_rank."
        )
