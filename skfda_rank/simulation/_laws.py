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


def curve_scaled_noise(
    rng: Generator, signal: Floats, variance: Floats, spread: float = 0.3
) -> Floats:
    """Add Gaussian noise, scaled in each curve by exp(spread z) over its root mean square."""
    scale = np.exp(spread * rng.standard_normal((len(signal), 1)) - spread**2)
    return gaussian_noise(rng, signal, variance * scale**2)


def loud_noise(rng: Generator, signal: Floats, variance: Floats, factor: float) -> Floats:
    """Add Gaussian noise, whose deviation is ``factor`` times as large in curves 0, 100, ..."""
    scale = np.where(np.arange(len(signal))[:, None] % 100, 1, factor)
    return gaussian_noise(rng, signal, variance * scale**2)


def one_curve_times_ten(rng: Generator, signal: Floats, variance: Floats) -> Floats:
    """Add Gaussian noise, then multiply the first curve by ten, as a slip in its units would."""
    values = gaussian_noise(rng, signal, variance)
    values[0] *= 10
    return values


def ar1_noise(rng: Generator, signal: Floats, variance: Floats, correlation: float = 0.3) -> Floats:
    """Add stationary AR(1) noise, with this correlation between neighbouring grid points."""
    noise, fresh = rng.standard_normal(signal.shape), np.sqrt(1 - correlation**2)
    for point in range(1, signal.shape[1]):
        noise[:, point] = correlation * noise[:, point - 1] + fresh * noise[:, point]
    return signal + np.sqrt(variance) * noise


def moving_average_noise(
    rng: Generator, signal: Floats, variance: Floats, weights: tuple[float, ...]
) -> Floats:
    """Add a moving average of Gaussian noise, with weights in these proportions."""
    white = rng.standard_normal((len(signal), signal.shape[1] + len(weights) - 1))
    windows = np.lib.stride_tricks.sliding_window_view(white, len(weights), axis=1)
    noise: Floats = windows @ weights / np.linalg.norm(weights)
    return signal + np.sqrt(variance) * noise


def paired_noise(rng: Generator, signal: Floats, variance: Floats) -> Floats:
    """Add Gaussian noise to two coordinates, with correlation 0.6 at the same grid point."""
    noise = rng.standard_normal(signal.shape)
    noise[:, 1::2] = 0.6 * noise[:, ::2] + 0.8 * noise[:, 1::2]
    return signal + np.sqrt(variance) * noise
