"""The masked fit: minimise |K - CC'|^2 outside a mask. It knows nothing of tests."""

from .covariances import CovarianceStack, from_roots
from .gaps import fit_path
from .mask import Mask
from .path import FitPath, RankFit, residual_matrix
from .projection import mask_solver
from .sample import Sample
from .solve import Refitter, Solutions

__all__ = [
    "CovarianceStack",
    "FitPath",
    "Mask",
    "RankFit",
    "Refitter",
    "Sample",
    "Solutions",
    "fit_path",
    "from_roots",
    "mask_solver",
    "residual_matrix",
]
