"""Plots of a rank test.

Each takes a fitted test. Those that do not need the curves also take its ``result_``, fresh or
reloaded, if that holds what they show. Each draws on the axes given, or on new ones, and returns
them.
"""

from ._by_grid import plot_missed_component, plot_noise_variance
from ._by_rank import plot_bootstrap, plot_pvalues, plot_scree
from ._error import plot_error
from ._overview import plot_overview
from ._own_times import plot_design, plot_paths
from ._residuals import plot_residuals
from ._shares import plot_explained_variance

__all__ = [
    "plot_bootstrap",
    "plot_design",
    "plot_error",
    "plot_explained_variance",
    "plot_missed_component",
    "plot_noise_variance",
    "plot_overview",
    "plot_paths",
    "plot_pvalues",
    "plot_residuals",
    "plot_scree",
]
