"""The residual covariance as a heat map."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from .._analysis import Fits
from .._fit import Residual
from .._input import check_rank
from .._input.wording import quantity_name
from .._splines import SplineModel
from .._support.checks import check_integer
from .._support.threads import single_threaded
from .._support.types import Floats, Ints
from ._common import (
    RankTest,
    add_colour_bar,
    axes_or_new,
    coordinate_columns,
    final_rank,
    model_of,
    result_of,
)
from ._own_times import binned_residuals

_COLOURS = colormaps["RdBu_r"].with_extremes(bad="#8c8c8c")
# A picture has fewer pixels a side than this.
_MOST_POINTS = 1000


def plot_residuals(test: RankTest, ax: Axes | None = None, *, rank: int | None = None) -> Axes:
    """Draw K - CC' as a heat map. The diagonal and any band, which the fit ignores, are grey.

    An adequate fit leaves a patternless speckle. A missed component leaves broad patches, and
    correlated noise a stripe along the diagonal. High ranks absorb that stripe bit by bit, so it
    is plainest at the elbow of the scree.

    Vector-valued curves have a block for each two coordinates, each scaled to a mean variance of
    one. A surface's grid points are numbered, row by row. With missing cells, K is the covariance
    that the fit expects, so pairs that were seldom seen together are pale. Curves on their own
    times are put in bins of time, and pairs of bins that were never seen together are grey.
    A grid of over 1,000 points is thinned evenly to that many or fewer.

    Args:
        test: A fitted test. Its ``result_`` is not enough.
        ax: The axes.
        rank: The rank of the fit; by default the selected one.
    """
    model, result = model_of(test), result_of(test)
    blocks = coordinate_columns(result.grid_point)
    if isinstance(model, SplineModel):
        rank = model.rank if rank is None else check_integer("rank", rank, 0, result.max_rank)
        grid, residuals = binned_residuals(model.of_rank(rank))
    else:
        rank = final_rank(result) if rank is None else check_rank("rank", rank, model.fits.raw)
        step = -(-model.fits.raw.n_points // _MOST_POINTS)
        blocks = {name: columns[::step] for name, columns in blocks.items()}
        order = np.concatenate(list(blocks.values()))
        residuals = _residuals(model.fits, rank, order)
        grid = result.grid_point.values[order] if len(blocks) == 1 else np.arange(float(len(order)))
    limit = float(np.nanquantile(np.abs(residuals), 0.995)) or 1.0

    ax = axes_or_new(ax, 4.8, 3.8)
    mesh = ax.pcolormesh(
        grid, grid, residuals, cmap=_COLOURS, clim=(-limit, limit), rasterized=True
    )
    band = f"\n(band {result.band} in grey)" if result.attrs.get("band") else ""
    ax.set(title=f"Residuals at rank {rank}{band}", aspect="equal")
    if len(blocks) == 1:
        add_colour_bar(ax, mesh, quantity_name("covariance", result.attrs["value_name"]))
        ax.set_xlabel(result.grid_point.attrs["long_name"], parse_math=False)
        ax.set_ylabel(result.grid_point.attrs["long_name"], parse_math=False)
    else:
        add_colour_bar(ax, mesh, "standardised covariance")
        _mark_blocks(ax, blocks)
    return ax


def _residuals(fits: Fits, rank: int, points: Ints) -> Floats:
    """Return the residuals at some points, without the test's weights, and NaN inside the mask."""
    with single_threaded():
        fit, sample = fits.path[rank], fits.path.completed(rank)
    units = (sample.units * fits.raw.weights)[points] * (fit.statistic > 0)
    return Residual(sample, fit.factor).block(points, points, np.nan) * np.outer(units, units)


def _mark_blocks(ax: Axes, blocks: dict[str, Ints]) -> None:
    sizes = np.array([len(columns) for columns in blocks.values()])
    ends = sizes.cumsum() - 0.5
    for end in ends[:-1]:
        ax.axvline(end, color="black", linewidth=1)
        ax.axhline(end, color="black", linewidth=1)
    ax.set_xticks(ends - sizes / 2, list(blocks), parse_math=False)
    ax.set_yticks(ends - sizes / 2, list(blocks), parse_math=False, rotation=90, va="center")
    ax.tick_params(length=0)
