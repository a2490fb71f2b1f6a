"""The off-diagonal fit: minimise |off(K - CC')|^2 over C. It knows nothing of tests."""

from .covariances import CovarianceStack, from_roots
from .path import FitPath, RankFit
from .sample import Sample
from .solve import Refitter, Solutions

__all__ = ["CovarianceStack", "FitPath", "RankFit", "Refitter", "Sample", "Solutions", "from_roots"]
