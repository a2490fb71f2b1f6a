"""An analysis as a labelled Dataset, and in words."""

from .result import build_result, error_dataset
from .summary import Summary, pvalue_floor

__all__ = ["Summary", "build_result", "error_dataset", "pvalue_floor"]
