"""Methods for scikit-fda's classes. They have no hook for plugins, so these are set on them."""

from typing import Any

import xarray as xr
from skfda import FData

from . import _scree
from ._estimator import OffDiagonalRankTest
from ._support.warnings import warn


def rank_test(
    self: FData,
    alpha: float = 0.05,
    *,
    groups: object = None,
    covariates: object = None,
    **settings: Any,
) -> OffDiagonalRankTest:
    """Return ``skfda_rank.OffDiagonalRankTest(alpha, **settings)``, fitted to these curves."""
    return OffDiagonalRankTest(alpha, **settings).fit(self, groups=groups, covariates=covariates)


def offdiagonal_scree(self: FData, max_rank: int | None = None, *, band: int = 0) -> xr.DataArray:
    """Return ``skfda_rank.offdiagonal_scree`` of these curves: T_q from q = 0."""
    return _scree.offdiagonal_scree(self, max_rank, band=band)


def offdiagonal_error(
    self: FData, max_rank: int | None = None, confidence: float = 0.9, band: int = 0, **design: Any
) -> xr.Dataset:
    """Return ``skfda_rank.offdiagonal_error`` of these curves: each rank's relative error."""
    return _scree.offdiagonal_error(self, max_rank, confidence, band, **design)


def explained_variance(
    self: FData, max_rank: int | None = None, confidence: float = 0.9, band: int = 0, **design: Any
) -> xr.Dataset:
    """Return ``skfda_rank.explained_variance`` of these curves: the noise-free shares."""
    return _scree.explained_variance(self, max_rank, confidence, band, **design)


def register(cls: type) -> None:
    """Add the methods to ``cls``, never replacing one that it has."""
    for method in (rank_test, explained_variance, offdiagonal_scree, offdiagonal_error):
        if not hasattr(cls, method.__name__):
            setattr(cls, method.__name__, method)
        elif getattr(getattr(cls, method.__name__), "__module__", None) != __name__:
            warn(
                f"{cls.__name__}.{method.__name__} already exists and was left as it is. Call "
                "skfda_rank.OffDiagonalRankTest, or the function of that name, directly."
            )
