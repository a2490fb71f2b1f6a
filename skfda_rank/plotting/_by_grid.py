"""Plots of a function on the grid: a line for each coordinate, or a heat map of a surface."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._input.wording import quantity_name
from ._common import (
    GREY,
    LINE_STYLES,
    Source,
    add_colour_bar,
    along_grid,
    axes_or_new,
    check_tested,
    coordinate_columns,
    final_rank,
    result_of,
)

# Coordinates whose sizes differ by more than this cannot share a linear axis.
_UNLIKE = 20


def plot_noise_variance(source: Source, ax: Axes | None = None, *, rank: int | None = None) -> Axes:
    """Draw the noise variance along the grid.

    Vector-valued curves get a line for each coordinate, and surfaces a heat map.

    Args:
        source: A fitted test or its result.
        ax: The axes.
        rank: A rank that was tested; by default the selected one.
    """
    result = result_of(source)
    rank = final_rank(result) if rank is None else check_tested(result, rank)
    ax = axes_or_new(ax)
    noise = result.noise_variance.sel(q=rank)
    name, top = quantity_name("variance", result.attrs["value_name"]), float(noise.max()) or 1
    ax.set_title(f"Noise variance at rank {rank}")
    if _is_surface(result):
        _draw_surface(ax, noise, name, "Blues", (0, top))
        return ax
    _draw_lines(ax, noise, name)
    if _unlike(_coordinate_means(noise)):
        ax.set_yscale("log", nonpositive="mask")
    else:
        ax.set_ylim(0, 1.1 * top)
    return ax


def plot_missed_component(
    source: Source, ax: Axes | None = None, *, rank: int | None = None
) -> Axes:
    """Draw the component that a rank leaves out, as ``method="multiscale"`` estimates it.

    It is the residual covariance's leading direction at the scale that gave the most evidence,
    times its standard deviation. Its sign is arbitrary, and any part of it that the fitted
    components can mimic is absent. At a rank that is not rejected it may be mere noise.

    Args:
        source: A test fitted with ``method="multiscale"``, or its result.
        ax: The axes.
        rank: A rank that was tested; by default the last one rejected before the search stopped.

    Examples:
        >>> from skfda_rank import plotting, simulation
        >>> fd = simulation.make_curves("A1", random_state=0)
        >>> test = fd.rank_test(method="multiscale", random_state=0)
        >>> plotting.plot_missed_component(test).get_title().splitlines()[0]
        'Left out at rank 2'
    """
    result = result_of(source)
    if "missed_component" not in result:
        raise ValueError(
            'Only method="multiscale", with no tolerance, estimates the component that a rank '
            "leaves out. Fit with it, or use plot_residuals."
        )
    if rank is None:
        rank = max(min(result.selected_rank - 1, int(result.q.max())), int(result.q.min()))
    one = result.sel(q=check_tested(result, rank))
    component, name = one.missed_component, result.attrs["value_name"] or "component"
    if _unlike(deviations := np.sqrt(_coordinate_means(one.noise_variance))):
        component, name = component / deviations, "in noise standard deviations"

    ax = axes_or_new(ax)
    evidence = f"strongest scale: {one.strongest_scale.item()}" if one.rejected else "not rejected"
    ax.set_title(f"Left out at rank {rank}\n({evidence})")
    if _is_surface(result):
        top = float(np.abs(component).max()) or 1
        _draw_surface(ax, component, name, "RdBu_r", (-top, top))
    else:
        _draw_lines(ax, component, name)
        ax.axhline(0, color=GREY, linewidth=0.5)
    return ax


def _coordinate_means(values: xr.DataArray) -> np.ndarray:
    """Return, at each grid point, the mean of its coordinate's values."""
    means = np.empty(values.size)
    for columns in coordinate_columns(values).values():
        means[columns] = values.values[columns].mean()
    return means


def _unlike(sizes: np.ndarray) -> bool:
    return bool(sizes.max() > _UNLIKE * sizes.min() > 0)


def _is_surface(result: xr.Dataset) -> bool:
    """Return whether one heat map can show a function on this grid."""
    return {"axis_1", "axis_2", "coordinate"} & set(result.coords) == {"axis_1"}


def _draw_lines(ax: Axes, values: xr.DataArray, name: str) -> None:
    grid, groups = along_grid(values), coordinate_columns(values)
    lines = []
    for index, (label, columns) in enumerate(groups.items()):
        colour, marker = LINE_STYLES[index % len(LINE_STYLES)]
        size = 3 if len(columns) <= 120 else 0
        x, y = grid.values[columns], values.values[columns]
        lines += ax.plot(x, y, color=colour, linewidth=1, marker=marker, ms=size, label=label)
    if len(groups) > 1:
        for text in ax.legend(lines, list(groups), fontsize="small").get_texts():
            text.set_parse_math(False)
    ax.set_xlabel(grid.attrs["long_name"], parse_math=False)
    ax.set_ylabel(name, parse_math=False)


def _draw_surface(
    ax: Axes, values: xr.DataArray, name: str, colours: str, limits: tuple[float, float]
) -> None:
    (x, across), (y, up) = (np.unique(values[f"axis_{i}"], return_inverse=True) for i in (0, 1))
    image = np.full((len(y), len(x)), np.nan)
    image[up, across] = values
    mesh = ax.pcolormesh(x, y, image, cmap=colours, clim=limits, rasterized=True)
    add_colour_bar(ax, mesh, name)
    ax.set_xlabel(values.axis_0.attrs["long_name"], parse_math=False)
    ax.set_ylabel(values.axis_1.attrs["long_name"], parse_math=False)
