"""Models of noisy curves whose rank is known, and Monte Carlo studies on them."""

from ._catalogue import FAULT_MODELS, MODELS, get_model, make_curves
from ._model import Model, add_noise
from ._selectors import METHODS
from ._stored import (
    load_dependence_study,
    load_fault_study,
    load_level_study,
    load_own_times_study,
    load_power_study,
    load_published_study,
    load_published_tecator,
    load_share_study,
    load_study,
    load_tecator_study,
    load_tolerance_study,
)
from ._study import run_noise_study, run_study

__all__ = [
    "FAULT_MODELS",
    "METHODS",
    "MODELS",
    "Model",
    "add_noise",
    "get_model",
    "load_dependence_study",
    "load_fault_study",
    "load_level_study",
    "load_own_times_study",
    "load_power_study",
    "load_published_study",
    "load_published_tecator",
    "load_share_study",
    "load_study",
    "load_tecator_study",
    "load_tolerance_study",
    "make_curves",
    "run_noise_study",
    "run_study",
]
