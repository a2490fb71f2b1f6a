"""Test the rank of a covariance from noisy curves: a plugin for scikit-fda.

Importing the package adds the methods ``rank_test``, ``explained_variance``, ``offdiagonal_scree``
and ``offdiagonal_error`` to ``FDataGrid`` and ``FDataIrregular``.
"""

from skfda import FDataGrid as _FDataGrid
from skfda.representation import FDataIrregular as _FDataIrregular

from . import _fdata_methods, _pickles, criteria, datasets, plotting, simulation, theory
from ._estimator import OffDiagonalRankTest
from ._fpca import RankSelectedFPCA
from ._reading import read_curves
from ._report import Summary
from ._scree import (
    OffDiagonalFit,
    explained_variance,
    offdiagonal_error,
    offdiagonal_fit,
    offdiagonal_scree,
)
from ._support.warnings import RankTestWarning
from ._version import __version__

__all__ = [
    "OffDiagonalFit",
    "OffDiagonalRankTest",
    "RankSelectedFPCA",
    "RankTestWarning",
    "Summary",
    "__version__",
    "criteria",
    "datasets",
    "explained_variance",
    "offdiagonal_error",
    "offdiagonal_fit",
    "offdiagonal_scree",
    "plotting",
    "read_curves",
    "simulation",
    "theory",
]

_pickles.register_old_names()
_fdata_methods.register(_FDataGrid)
_fdata_methods.register(_FDataIrregular)
