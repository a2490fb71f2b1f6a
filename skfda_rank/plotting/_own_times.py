"""Plots for curves on their own times: each subject's path, and pairs of times."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from scipy import sparse

from .._input.visits import Visits
from .._input.wording import listing
from .._splines import SplineModel
from .._support.threads import single_threaded
from .._support.types import Floats
from ._common import GREY, LINE_STYLES, RankTest, add_colour_bar, axes_or_new, model_of

_N_PATHS, _MOST_BINS = 4, 30


def plot_paths(
    test: RankTest, ax: Axes | None = None, *, curves: Sequence[int] | None = None
) -> Axes:
    """Draw some subjects' values over their predicted paths, with pointwise 95% intervals.

    An interval is for the noise-free curve, so the values scatter more widely. It widens away from
    the times at which its subject was seen.

    Args:
        test: A test that was fitted by ``method="spline"``.
        ax: The axes.
        curves: The rows to draw, from 0. By default they are four that range from low to high.
    """
    model = _spline_model(test)
    visits, grid = model.visits, model.visits.default_grid
    rows = _spread_out(model) if curves is None else np.atleast_1d(curves)
    if not rows.size or not np.isin(rows, np.arange(len(visits.counts))).all():
        raise ValueError(
            f"curves must be rows from 0 to {len(visits.counts) - 1}; got {listing(rows, str)}."
        )
    with single_threaded():
        paths, errors = model.predict(visits, grid, with_errors=True)
    ax = axes_or_new(ax, 6, 3.8)
    ax.plot(grid, model.mean().data_matrix.ravel(), "--", color=GREY, linewidth=1, label="mean")
    for index, row in enumerate(rows.astype(int)):
        (colour, marker), own = LINE_STYLES[index % len(LINE_STYLES)], visits.curve == row
        path, half = paths[row], 1.96 * errors[row]
        name = visits.sample_names[row] if visits.sample_names else None
        label = f"curve {row}" if name is None else str(name)
        ax.fill_between(grid, path - half, path + half, color=colour, alpha=0.15, linewidth=0)
        ax.plot(grid, path, color=colour, linewidth=1.2)
        ax.plot(visits.times[own], visits.values[own], marker, color=colour, ms=4, label=label)
    ax.set_title("Predicted paths, with 95% intervals")
    ax.set_xlabel(visits.time_name or "time", parse_math=False)
    ax.set_ylabel(visits.value_name or "value", parse_math=False)
    ax.margins(y=0.15)  # Room for the legend.
    for text in ax.legend(fontsize="x-small", ncols=3).get_texts():
        text.set_parse_math(False)
    return ax


def _spread_out(model: SplineModel) -> np.ndarray:
    """Return rows with at least the median number of values, from a low first score to a high."""
    counts = model.visits.counts
    rows = np.flatnonzero(counts >= np.median(counts[counts > 0]))
    if model.rank:
        rows = rows[model.scores(model.visits)[rows, 0].argsort()]
    return rows[(np.linspace(0.05, 0.95, _N_PATHS) * len(rows)).astype(int)]


def plot_design(test: RankTest, ax: Axes | None = None) -> Axes:
    """Draw how often each pair of times was seen in one curve.

    Only such pairs show the covariance. Where the map is blank, it is extrapolated from the
    components, and the test cannot check it.

    Args:
        test: A test that was fitted by ``method="spline"``.
        ax: The axes.
    """
    visits = _spline_model(test).visits
    edges = _edges(visits)
    counts = _pair_sums(visits, edges, np.ones((len(visits.times), 1)))
    ax = axes_or_new(ax, 4.8, 3.8)
    colours = colormaps["viridis_r"].with_extremes(bad="white")
    mesh = ax.pcolormesh(edges, edges, counts, cmap=colours, norm=LogNorm(1), rasterized=True)
    add_colour_bar(ax, mesh, "pairs of values")
    ax.set(title="Times seen together", aspect="equal")
    ax.set_xlabel(visits.time_name or "time", parse_math=False)
    ax.set_ylabel(visits.time_name or "time", parse_math=False)
    return ax


def binned_residuals(model: SplineModel) -> tuple[Floats, Floats]:
    """Return the edges of bins of time, and the mean product of two of a curve's errors in them.

    Given the curve, that product's expectation is e_i e_j + Φ_i A Φ_j', with e the residuals
    from the predicted path. Its mean is zero if the rank is right. Pairs never seen are NaN.
    """
    visits, edges = model.visits, _edges(model.visits)
    at = model.given(visits)
    roots = np.linalg.cholesky(at.score_covariance)[visits.curve]
    columns = [at.solved_residuals * at.noise, np.einsum("ji,jik->jk", at.components, roots)]
    sums = _pair_sums(visits, edges, model.scaling.spread * np.column_stack(columns))
    counts = _pair_sums(visits, edges, np.ones((len(visits.times), 1)))
    return edges, sums / np.where(counts > 0, counts, np.nan)


def _edges(visits: Visits) -> Floats:
    """Return the edges of even bins, or of a bin for each time if there are few."""
    times = visits.distinct[0]
    if len(times) > _MOST_BINS:
        return np.linspace(times[0], times[-1], _MOST_BINS + 1)
    padded = np.pad(times, 1, mode="reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def _pair_sums(visits: Visits, edges: Floats, rows: Floats) -> Floats:
    """Return, for each two bins, the sum of rows[i] · rows[j] over values i ≠ j of one curve."""
    bins, size = np.digitize(visits.times, edges[1:-1]), len(edges) - 1
    sums = -np.diag(np.bincount(bins, (rows**2).sum(axis=1), size).astype(float))
    for column in rows.T:
        by_bin = sparse.csr_array((column, (visits.curve, bins)), (len(visits.counts), size))
        sums += (by_bin.T @ by_bin).toarray()
    return sums


def _spline_model(test: RankTest) -> SplineModel:
    if not isinstance(model := model_of(test), SplineModel):
        raise ValueError('This plot is for curves on their own times. Fit with method="spline".')
    return model
