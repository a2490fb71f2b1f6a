"""An analysis as a labelled Dataset, and in words."""

from .result import build_result
from .summary import Summary, pvalue_floor

__all__ = ["Summary", "build_result", "pvalue_floor"]
