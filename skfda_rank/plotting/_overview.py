"""All the plots in one figure."""

from matplotlib.figure import Figure

from ._by_grid import plot_noise_variance, plot_residuals
from ._by_rank import plot_bootstrap, plot_pvalues, plot_scree
from ._common import RankTest, analysis_of, final_rank, new_figure, result_of

_HISTOGRAMS = 5


def plot_overview(test: RankTest, figure: Figure | None = None) -> Figure:
    """Draw both screes, the p-values, the last ranks' replicates, the noise and the residuals.

    This is what ``test.plot()`` calls. It fills ``figure``, or a new one, and returns it.
    """
    analysis_of(test)
    result = result_of(test)
    figure = new_figure(10.5, 6.4) if figure is None else figure
    resampled = "replicate" in result.dims
    panels = figure.subplot_mosaic("abc;def" if resampled else "abc;eef")
    plot_scree(test, [panels["a"], panels["b"]])
    plot_pvalues(test, panels["c"])
    if resampled:
        ranks = result.q.sel(q=slice(None, final_rank(result))).values[-_HISTOGRAMS:]
        plot_bootstrap(test, panels["d"], ranks=ranks)
    plot_noise_variance(test, panels["e"])
    plot_residuals(test, panels["f"])

    name = result.attrs["dataset_name"]
    verdict = f"rank {'at least ' if result.exceeds_max_rank else ''}{result.selected_rank}"
    method = result.attrs["method"] + ", homoskedastic" * result.attrs["homoskedastic"]
    title = f"{name + ':' if name else 'Selected'} {verdict} ({method}, α = {result.alpha:g})"
    figure.suptitle(title, parse_math=False, fontweight="bold")
    return figure
