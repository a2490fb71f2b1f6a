"""Test the rank of a covariance from noisy curves: a plugin for scikit-fda.

Importing the package adds the methods ``rank_test`` and ``offdiagonal_scree`` to ``FDataGrid``.
"""

from skfda import FDataGrid as _FDataGrid

from . import _methods, datasets, simulation
from ._estimator import OffDiagonalRankTest
from ._scree import OffDiagonalFit, offdiagonal_fit, offdiagonal_scree
from ._summary import Summary
from ._version import __version__
from ._warnings import RankTestWarning

__all__ = [
    "OffDiagonalFit",
    "OffDiagonalRankTest",
    "RankTestWarning",
    "Summary",
    "__version__",
    "datasets",
    "offdiagonal_fit",
    "offdiagonal_scree",
    "simulation",
]

_methods.register(_FDataGrid)
