"""Plots of a rank test.

Each takes a fitted test, and all but :func:`plot_residuals` and :func:`plot_overview` also take
its ``result_``, fresh or reloaded. Each draws on the axes given, or on new ones, and returns them.
"""

from ._by_grid import plot_noise_variance, plot_residuals
from ._by_rank import plot_bootstrap, plot_pvalues, plot_scree
from ._overview import plot_overview

__all__ = [
    "plot_bootstrap",
    "plot_noise_variance",
    "plot_overview",
    "plot_pvalues",
    "plot_residuals",
    "plot_scree",
]
