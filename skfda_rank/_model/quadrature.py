"""The weights that turn a sum over grid points into an integral."""

import numpy as np

from .._input import Curves
from .._support.types import Bools, Floats


def integration_weights(grid: Floats, known: Bools) -> Floats:
    """Return a weight for each point of one axis, which is zero where ``known`` is false.

    The rule is Simpson's, as in scikit-fda. On a grid so uneven that it has a weight of zero or
    less, the trapezoidal rule is used instead. A point that is repeated shares its weight.
    """
    points, which, repeats = np.unique(grid[known], return_inverse=True, return_counts=True)
    steps = np.diff(points)
    each = np.convolve(steps, [0.5, 0.5]) if len(steps) else np.full(1, np.ptp(grid) or 1)
    if len(steps) > 1 and (simpson := _simpson(steps)).min() > 1e-8 * simpson.max():
        each = simpson
    weights = np.zeros(len(grid))
    weights[known] = (each / repeats)[which]
    return weights


def _simpson(steps: Floats) -> Floats:
    """Return the weights of ``scipy.integrate.simpson``, which offers no way to ask for them.

    A parabola is integrated over each two steps. An odd last step gets the parabola through the
    last three points.
    """
    weights, paired = np.zeros(len(steps) + 1), len(steps) // 2 * 2
    a, b = steps[:paired:2], steps[1:paired:2]
    weights[:paired:2] += (a + b) * (2 - b / a) / 6
    weights[1:paired:2] += (a + b) ** 3 / (6 * a * b)
    weights[2 : paired + 1 : 2] += (a + b) * (2 - a / b) / 6
    if len(steps) % 2:
        a, b = steps[-2:]
        ends = [-b * b / (a * (a + b)), (b + 3 * a) / a, (2 * b + 3 * a) / (a + b)]
        weights[-3:] += b / 6 * np.array(ends)
    return weights


def column_weights(curves: Curves) -> Floats:
    """Return the weight of each tested column. On a surface it is a product over the axes."""
    weights = np.ones(len(curves.varying))
    for index in range(curves.n_coordinates):
        own = curves.coordinate == index
        for axis, steps in zip(curves.axes, curves.positions.T, strict=True):
            known = np.bincount(steps[own & ~curves.sparse], minlength=len(axis)) > 0
            weights[own] *= integration_weights(axis, known)[steps[own]]
    return weights[curves.varying]
