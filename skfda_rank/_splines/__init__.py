"""The rank of curves on their own times: ``method="spline"``. This method is ours.

Read ``likelihood`` for the model, ``fit`` and ``path`` for how it is fitted, ``efficient_score``
and ``sign_flips`` for the test of one rank, and ``search`` for the whole. ``settings`` says when
the method is chosen, and ``model`` what a fit offers.
"""

from .model import SplineModel
from .search import SplineAnalysis, analyse_visits
from .settings import check_spline_settings, choose_input

__all__ = [
    "SplineAnalysis",
    "SplineModel",
    "analyse_visits",
    "check_spline_settings",
    "choose_input",
]
