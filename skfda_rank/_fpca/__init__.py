"""Functional PCA with a tested number of components."""

from .estimator import RankSelectedFPCA

__all__ = ["RankSelectedFPCA"]
