"""One figure of a fitted FPCA."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from skfda import FDataGrid

from .._support.types import Floats
from ..plotting import plot_explained_variance
from ..plotting._common import BLUE, GREY, LINE_STYLES, new_figure

# More lines than these cannot be told apart.
_N_COMPONENTS, N_CURVES = 4, 3


def draw_fpca(
    figure: Figure | None,
    mean: FDataGrid,
    components: FDataGrid,
    result: xr.Dataset,
    scores: Floats,
    examples: list[tuple[str, Floats, Floats, FDataGrid]],
) -> Figure:
    """Draw the mean, the components, the shares, the scores and a few fitted curves.

    Each example is a curve's label, its times, its values of shape (times, coordinates), and its
    fit. Vector-valued curves have a row of the panels that show functions for each coordinate.
    """
    count = mean.dim_codomain
    figure = new_figure(11, 3 * (count + 1)) if figure is None else figure
    rows: list[Any] = [
        [f"{name} {i}" for name in ("mean", "parts", "fits") for _ in "12"] for i in range(count)
    ]
    rows.append(["shares"] * 3 + ["scores"] * 3)
    panels = figure.subplot_mosaic(rows)
    grid, shown = mean.grid_points[0], components.data_matrix[:_N_COMPONENTS]
    for index in range(count):
        axes = [panels[f"{name} {index}"] for name in ("mean", "parts", "fits")]
        axes[0].plot(grid, mean.data_matrix[0, :, index], color=GREY)
        axes[1].axhline(0, color=GREY, linewidth=0.5)
        for number, (values, (colour, _)) in enumerate(zip(shown, LINE_STYLES, strict=False), 1):
            dashes = ("-", "--", "-.", ":")[number - 1]
            axes[1].plot(grid, values[:, index], dashes, color=colour, label=str(number))
        for (label, times, values, fit), (colour, marker) in zip(
            examples, LINE_STYLES, strict=False
        ):
            size = 3 if len(times) <= 120 else 1
            axes[2].plot(times, values[:, index], marker, color=colour, ms=size, alpha=0.5)
            axes[2].plot(grid, fit.data_matrix[0, :, index], color=colour, lw=1.2, label=label)
        of_all = f"First {len(shown)} of {len(components)} components"
        titles = (
            "Mean",
            of_all if len(shown) < len(components) else "Components",
            "Curves and their fits",
        )
        for ax, title in zip(axes, titles, strict=True):
            ax.set_title(title if index == 0 else "")
            ax.set_xlabel(mean.argument_names[0] or "grid point", parse_math=False)
        axes[0].set_ylabel(mean.coordinate_names[index] or "", parse_math=False)
    for name, room, columns in (("parts 0", 0.2, _N_COMPONENTS), ("fits 0", 0.45, 1)):
        low, high = panels[name].get_ylim()
        panels[name].set_ylim(low, high + room * (high - low))
        legend = panels[name].legend(loc="upper right", fontsize="small", ncols=columns)
        for text in legend.get_texts():
            text.set_parse_math(False)

    if "share" in result:
        plot_explained_variance(result, panels["shares"], n_components=len(components))
    else:
        panels["shares"].text(0.5, 0.5, "No signal was found to share out.", ha="center")
        panels["shares"].set_axis_off()
    _draw_scores(panels["scores"], scores)
    if mean.dataset_name:
        figure.suptitle(mean.dataset_name, parse_math=False, fontweight="bold")
    return figure


def _draw_scores(ax: Axes, scores: Floats) -> None:
    ax.set(title="Scores", xlabel="component 1")
    if scores.shape[1] == 1:
        ax.hist(scores[:, 0], bins=int(np.clip(np.sqrt(len(scores)), 5, 40)), color=BLUE)
        ax.set_ylabel("curves")
    else:
        ax.scatter(
            scores[:, 0], scores[:, 1], s=10, color=BLUE, alpha=0.6, linewidths=0, rasterized=True
        )
        ax.set_ylabel("component 2")
