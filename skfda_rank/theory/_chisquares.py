"""The law of a weighted sum of independent χ²₁ variables, accurate far into both tails."""

import numpy as np
from scipy.optimize import brentq

from .._support.types import Floats

_STEP = 0.07
_NODES = _STEP * (np.arange(90) + 0.5)
# A hyperbola that leaves the real axis upright and bends right, where exp(-sx) dies fast.
_PATH = (np.cosh(_NODES) - 1) / 2 + 1j * np.sinh(_NODES)
_VELOCITY = np.sinh(_NODES) / 2 + 1j * np.cosh(_NODES)


def evaluate(weights: Floats, x: float) -> tuple[float, float, float]:
    """Return the density, the distribution function and the upper tail at ``x`` > 0.

    The moment generating function is inverted along a contour through its saddle point.
    The integrand barely oscillates there, so the smaller tail keeps its relative accuracy.
    """
    x, weights = x / weights.max(), weights / (scale := weights.max())
    if not 1e-100 < x < 1e6 * len(weights):
        return 0.0, float(x > 1), float(x < 1)

    # The saddle point s solves sum(w / (1 - 2ws)) = x. The unknown is log(1 - 2s).
    def excess(log_gap: float) -> float:
        return float((weights / (1 - weights + weights * np.exp(log_gap))).sum() - x)

    saddle = -np.expm1(brentq(excess, -np.log(2 * x), np.log(2 + 2 * len(weights) / x))) / 2
    # The tail's integrand has a pole at zero, which the contour must clear.
    clearance = 0.5 / np.sqrt(2 * weights @ weights)
    centre = saddle if abs(saddle) > clearance else -clearance
    width = 1 / np.sqrt(2 * ((weights / (1 - 2 * weights * centre)) ** 2).sum())

    s = centre + width * _PATH
    log_terms = -np.log(1 - 2 * np.outer(s, weights)).sum(axis=1) / 2 - s * x
    terms = np.exp(log_terms) * _VELOCITY * width * _STEP / np.pi
    density, tail = float(terms.imag.sum() / scale), float((terms / s).imag.sum())
    return (density, 1 - tail, tail) if centre > 0 else (density, -tail, 1 + tail)
