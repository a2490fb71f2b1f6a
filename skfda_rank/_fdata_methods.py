"""Methods for ``FDataGrid``, which has no hook for plugins, so they are set on the class."""

from typing import Any

import xarray as xr
from skfda import FDataGrid

from . import _scree
from ._estimator import OffDiagonalRankTest
from ._support.warnings import warn


def rank_test(self: FDataGrid, alpha: float = 0.05, **settings: Any) -> OffDiagonalRankTest:
    """Return ``skfda_rank.OffDiagonalRankTest(alpha, **settings)``, fitted to these curves."""
    return OffDiagonalRankTest(alpha, **settings).fit(self)


def offdiagonal_scree(self: FDataGrid, max_rank: int | None = None) -> xr.DataArray:
    """Return ``skfda_rank.offdiagonal_scree`` of these curves: T_q from q = 0."""
    return _scree.offdiagonal_scree(self, max_rank)


def register(cls: type) -> None:
    """Add the methods to ``cls``, never replacing one that it has."""
    for method in (rank_test, offdiagonal_scree):
        if not hasattr(cls, method.__name__):
            setattr(cls, method.__name__, method)
        elif getattr(getattr(cls, method.__name__), "__module__", None) != __name__:
            warn(
                f"{cls.__name__}.{method.__name__} already exists and was left as it is. Call "
                "skfda_rank.OffDiagonalRankTest or skfda_rank.offdiagonal_scree directly."
            )
