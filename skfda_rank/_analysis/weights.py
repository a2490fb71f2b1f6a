"""Weights that keep a few very noisy grid points from capturing a component.

The fit is unweighted least squares. Where a few points are far noisier than the rest, it
gains more by fitting their chance covariances than by fitting a weak true component. That
component then stays in the residual, and the true rank is rejected. Multiplying a grid
point by a constant changes neither the rank nor the independence of the noise, so such
points can be scaled down first.
"""

import numpy as np

from .._fit import Sample
from .._support.types import Floats

# Weights are used only if some noise variance is this many times the median. Below it the
# level holds without them; at nine times, a true rank is rejected twice as often as it should be.
_TRIGGER = 5
_NEIGHBOURS = 6
# Noise below this share of the median variance is too small for the pilot to measure.
_RESOLUTION = 1e-6


def noise_weights(sample: Sample) -> Floats | None:
    """Return weights that cap the noise at its lower quartile, or None if not needed."""
    pilot = np.maximum(_pilot_variance(sample.values), _RESOLUTION * np.median(sample.variance))
    if pilot.max() <= _TRIGGER * np.median(pilot):
        return None
    return np.sqrt(np.minimum(np.quantile(pilot, 0.25) / pilot, 1))


def _pilot_variance(values: Floats) -> Floats:
    """Return the variance at each grid point that its neighbours cannot predict.

    This is a rough noise variance that needs no rank.
    """
    n, n_points = values.shape
    width = 1 + min(_NEIGHBOURS, n_points - 1, n // 5)
    standardised = values / np.linalg.norm(values, axis=0)
    windows = np.lib.stride_tricks.sliding_window_view(standardised.T.copy(), width, axis=0)
    precision = np.linalg.inv(windows.mT @ windows + 1e-12 * np.eye(width))
    points = np.arange(n_points)
    window = np.clip(points - width // 2, 0, n_points - width)
    return values.var(axis=0) / precision[window, points - window, points - window]
