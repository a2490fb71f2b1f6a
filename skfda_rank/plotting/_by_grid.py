"""Plots along the grid. A surface's grid points are numbered, row by row."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter

from .._analysis.signal import quantity_name
from .._input import check_rank
from .._support.threads import single_threaded
from ._common import (
    BLUE,
    RankTest,
    Source,
    analysis_of,
    axes_or_new,
    check_tested,
    final_rank,
    result_of,
)


def plot_noise_variance(source: Source, ax: Axes | None = None, *, rank: int | None = None) -> Axes:
    """Draw the noise variance along the grid, at a tested rank: by default the selected one."""
    result = result_of(source)
    rank = final_rank(result) if rank is None else check_tested(result, rank)
    ax = axes_or_new(ax)
    noise = result.noise_variance.sel(q=rank)
    ax.plot(result.grid_point.values, noise.values, ".-", color=BLUE, linewidth=1, markersize=4)
    ax.set(title=f"Noise variance at rank {rank}", ylim=(0, 1.1 * float(noise.max()) or 1))
    ax.set_xlabel(result.grid_point.attrs["long_name"], parse_math=False)
    ax.set_ylabel(quantity_name("variance", result.attrs["value_name"]), parse_math=False)
    return ax


def plot_residuals(test: RankTest, ax: Axes | None = None, *, rank: int | None = None) -> Axes:
    """Draw K - CC' off its diagonal as a heat map.

    An adequate fit leaves a patternless speckle. A missed component leaves broad patches, and
    correlated noise a band along the diagonal. High ranks absorb that band bit by bit, so it
    is plainest at the elbow of the scree.

    Args:
        test: A fitted test. Its ``result_`` is not enough.
        ax: The axes.
        rank: The rank of the fit; by default the selected one.
    """
    path, result = analysis_of(test).path, result_of(test)
    sample = path.sample
    rank = final_rank(result) if rank is None else check_rank("rank", rank, sample)
    with single_threaded():
        fit = path[rank]
    residuals = sample.covariance.matrix(0) - fit.factor @ fit.factor.T
    residuals *= np.outer(sample.units, sample.units) * (fit.statistic > 0)
    np.fill_diagonal(residuals, np.nan)
    limit = float(np.nanquantile(np.abs(residuals), 0.995)) or 1.0

    ax, grid = axes_or_new(ax, 4.8, 3.8), result.grid_point
    mesh = ax.pcolormesh(
        grid.values, grid.values, residuals, cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True
    )
    ax.set(title=f"Residuals at rank {rank}", aspect="equal")
    ax.set_xlabel(grid.attrs["long_name"], parse_math=False)
    ax.set_ylabel(grid.attrs["long_name"], parse_math=False)
    bar = ax.figure.colorbar(mesh, cax=ax.inset_axes((1.04, 0, 0.05, 1)))
    bar.formatter = FormatStrFormatter("%.3g")
    bar.set_label(quantity_name("covariance", result.attrs["value_name"]), parse_math=False)
    return ax
