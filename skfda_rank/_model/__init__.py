"""What a fit says about curves on a shared grid: predictions, noise and shares of variance.

``grid`` has the fitted model that users meet as ``model_``. It rests on ``parameters`` for its
predictions, and on ``noise`` and ``shares`` for the shares of noise-free variance.
"""

from .grid import GridModel
from .shares import Shares

__all__ = ["GridModel", "Shares"]
