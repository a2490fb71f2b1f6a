"""An analysis as a labelled Dataset, and in words."""

from .own_times import build_spline_result
from .result import build_result, error_dataset
from .shares import share_dataset, with_shares
from .summary import Summary, pvalue_floor

__all__ = [
    "Summary",
    "build_result",
    "build_spline_result",
    "error_dataset",
    "pvalue_floor",
    "share_dataset",
    "with_shares",
]
