"""All the plots in one figure."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from .._input.wording import percent
from ._by_grid import plot_missed_component, plot_noise_variance
from ._by_rank import plot_bootstrap, plot_pvalues, plot_scree
from ._common import RankTest, final_rank, model_of, new_figure, result_of
from ._error import plot_error
from ._own_times import plot_design, plot_paths
from ._residuals import plot_residuals
from ._shares import plot_explained_variance

_HISTOGRAMS = 5


def plot_overview(test: RankTest, figure: Figure | None = None) -> Figure:
    """Draw the shares of variance, both screes, the p-values, the noise and the residuals.

    The last ranks' replicates, the missed component and the relative error are added if the
    test gives them. Curves on their own times have paths and the design in place of the screes.
    This is what ``test.plot()`` calls.

    Args:
        test: A fitted test. Its ``result_`` is not enough.
        figure: An empty figure to fill; by default a new one.
    """
    model_of(test)
    result = result_of(test)
    names: list[Any] = [
        *["shares"] * ("share" in result),
        *(["paths", "paths", "design"] if "n_basis" in result else ["scree", "classical"]),
        *["error"] * ("error" in result),
        "pvalues",
        *["replicates"] * ("replicate" in result.dims),
        *["missed"] * ("missed_component" in result),
        "noise",
    ]
    # The noise takes two places, if that is needed to fill two rows.
    names += ["noise"] * (len(names) % 2 == 0) + ["residuals"]
    width = len(names) // 2
    figure = new_figure(10.5 if width == 3 else 12.5, 6.4) if figure is None else figure
    panels = figure.subplot_mosaic([names[:width], names[width:]])

    if "paths" in panels:
        plot_paths(test, panels["paths"])
        plot_design(test, panels["design"])
    else:
        plot_scree(test, [panels["scree"], panels["classical"]])
    plot_pvalues(test, panels["pvalues"])
    plot_noise_variance(test, panels["noise"])
    plot_residuals(test, panels["residuals"])
    if "shares" in panels:
        plot_explained_variance(test, panels["shares"])
    if "error" in panels:
        plot_error(test, panels["error"])
    if "missed" in panels:
        plot_missed_component(test, panels["missed"])
    if "replicates" in panels:
        ranks = result.q.sel(q=slice(None, final_rank(result))).values[-_HISTOGRAMS:]
        plot_bootstrap(test, panels["replicates"], ranks=ranks)
    figure.suptitle(_title(result), parse_math=False, fontweight="bold")
    return figure


def _title(result: xr.Dataset) -> str:
    attrs, name = result.attrs, result.attrs["dataset_name"]
    verdict = f"rank {'at least ' if attrs['exceeds_max_rank'] else ''}{attrs['selected_rank']}"
    settings = [
        f"tolerance {percent(attrs['tolerance'])}" if attrs.get("tolerance") else attrs["method"],
        *["homoskedastic"] * attrs["homoskedastic"],
        *([f"band {attrs['band']}"] if attrs.get("band") else []),
        f"α = {attrs['alpha']:g}",
    ]
    return f"{name + ':' if name else 'Selected'} {verdict} ({', '.join(settings)})"
