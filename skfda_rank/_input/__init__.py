"""The one place where input is read and checked."""

from .alignment import read_like
from .curves import Curves, CurvesLike
from .limits import (
    check_band,
    check_rank,
    grid_limit,
    largest_rank,
    raw_sample,
    read_sample,
    widest_band,
)
from .matrices import read_covariance, read_factor, sample_with_covariance
from .readers import as_curves
from .screening import repeated_curves, screen

__all__ = [
    "Curves",
    "CurvesLike",
    "as_curves",
    "check_band",
    "check_rank",
    "grid_limit",
    "largest_rank",
    "raw_sample",
    "read_covariance",
    "read_factor",
    "read_like",
    "read_sample",
    "repeated_curves",
    "sample_with_covariance",
    "screen",
    "widest_band",
]
