"""Models of noisy curves whose rank is known."""

from ._catalogue import MODELS, get_model, make_curves
from ._model import Model, add_noise

__all__ = ["MODELS", "Model", "add_noise", "get_model", "make_curves"]
