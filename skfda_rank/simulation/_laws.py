"""Laws for the scores, standardised, and for the noise."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from .._support.types import Floats

ScoreLaw = Callable[[Generator, tuple[int, int]], Floats]
NoiseLaw = Callable[[Generator, Floats, Floats], Floats]


def gaussian_scores(rng: Generator, shape: tuple[int, int]) -> Floats:
    """Draw standard normal scores."""
    return rng.standard_normal(shape)


def mixture_scores(rng: Generator, shape: tuple[int, int]) -> Floats:
    """Draw the paper's skewed scores: N(2, 1) with probability 1/3, else N(-1, 1), over √3."""
    return (np.where(rng.random(shape) < 1 / 3, 2, -1) + rng.standard_normal(shape)) / np.sqrt(3)


def gamma_scores(rng: Generator, shape: tuple[int, int]) -> Floats:
    """Draw standardised gamma scores of shape 2, which are never below -√2."""
    return (rng.gamma(2, size=shape) - 2) / np.sqrt(2)


def gaussian_noise(rng: Generator, signal: Floats, variance: Floats) -> Floats:
    """Add independent Gaussian noise."""
    return signal + np.sqrt(variance) * rng.standard_normal(signal.shape)


def t5_noise(rng: Generator, signal: Floats, variance: Floats) -> Floats:
    """Add heavy-tailed noise: Student's t with five degrees of freedom, rescaled."""
    return signal + np.sqrt(0.6 * variance) * rng.standard_t(5, signal.shape)


def poisson_noise(rng: Generator, signal: Floats, variance: Floats) -> Floats:
    """Draw counts whose means are the curves, which therefore set the variance too."""
    return rng.poisson(signal).astype(float)


def curve_scaled_noise(rng: Generator, signal: Floats, variance: Floats) -> Floats:
    """Add Gaussian noise, scaled in each curve by exp(0.3 z) over its root mean square."""
    scale = np.exp(0.3 * rng.standard_normal((len(signal), 1)) - 0.3**2)
    return gaussian_noise(rng, signal, variance * scale**2)


def ar1_noise(rng: Generator, signal: Floats, variance: Floats) -> Floats:
    """Add stationary AR(1) noise, with correlation 0.3 between neighbouring grid points."""
    noise = rng.standard_normal(signal.shape)
    for point in range(1, signal.shape[1]):
        noise[:, point] = 0.3 * noise[:, point - 1] + np.sqrt(1 - 0.3**2) * noise[:, point]
    return signal + np.sqrt(variance) * noise
