"""Other ways to choose the number of components, for comparison with the test."""

from ._rules import CRITERIA, criterion_values, parallel_analysis, select_ranks
from ._smoother import SmoothedCovariance, smooth_covariance

__all__ = [
    "CRITERIA",
    "SmoothedCovariance",
    "criterion_values",
    "parallel_analysis",
    "select_ranks",
    "smooth_covariance",
]
