"""Laws for which cells go missing. None looks at a value that it hides."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from .._support.types import Bools, Floats

GapLaw = Callable[[Generator, Floats], Bools]


def scattered_gaps(rng: Generator, values: Floats, share: float) -> Bools:
    """Hide each cell with the same chance."""
    return rng.random(values.shape) < share


def early_ends(rng: Generator, values: Floats) -> Bools:
    """End each curve, with chance 1/2, at a random point after the first fifth of the grid."""
    n, n_points = values.shape
    ends = rng.integers(n_points // 5, n_points, (n, 1))
    return (np.arange(n_points) >= ends) & (rng.random((n, 1)) < 0.5)


def dropout(rng: Generator, values: Floats) -> Bools:
    """End a curve, after the first fifth of the grid, more often when its last value is high.

    The chance at each point is 3 expit(2z) / L, where z is the value before it, in the standard
    units of the first grid point.
    """
    n_points = values.shape[1]
    z = (values[:, :-1] - values[:, 0].mean()) / (values[:, 0].std() or 1)
    leaves = np.pad(rng.random(z.shape) < 3 * expit(2 * z) / n_points, ((0, 0), (1, 0)))
    leaves[:, : n_points // 5] = False
    return leaves.cumsum(axis=1) > 0


def six_points(rng: Generator, values: Floats) -> Bools:
    """Keep six cells of each curve, chosen at random."""
    return rng.random(values.shape).argsort(axis=1) >= 6


def windows(rng: Generator, values: Floats, share: float) -> Bools:
    """Keep one run of each curve's cells, placed at random, that covers this share of the grid."""
    n, n_points = values.shape
    width = round(share * n_points)
    offsets = np.arange(n_points) - rng.integers(n_points - width + 1, size=(n, 1))
    return (offsets < 0) | (offsets >= width)


def cohorts(rng: Generator, values: Floats) -> Bools:
    """Keep the first, the middle or the last half of each curve, chosen at random."""
    n, n_points = values.shape
    offsets = np.arange(n_points) - rng.integers(3, size=(n, 1)) * n_points // 4
    return (offsets < 0) | (offsets >= (n_points + 1) // 2)
