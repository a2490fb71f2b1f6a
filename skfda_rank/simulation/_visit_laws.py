"""Models for curves on their own times: when each subject is seen, and what is measured."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy.special import expit
from skfda.representation import FDataIrregular

from .._support.types import Floats, Ints
from ._model import Model

# Draws the times of n subjects in [0, 1], as increasing rows that end in NaN if they are short.
Schedule: TypeAlias = Callable[[Generator, int], Floats]


def random_times(rng: Generator, n: int, fewest: int = 3, most: int = 8) -> Floats:
    """Draw between ``fewest`` and ``most`` independent uniform times."""
    kept = np.arange(most) < rng.integers(fewest, most + 1, (n, 1))
    return np.sort(np.where(kept, rng.random((n, most)), np.nan), axis=1)


def yearly_visits(rng: Generator, n: int) -> Floats:
    """Draw six visits a "year" apart, from a uniform start in the first of six years."""
    return (rng.random((n, 1)) + np.arange(6)) / 6


def short_windows(rng: Generator, n: int) -> Floats:
    """Draw random times within a window that covers 30% of the range."""
    return 0.7 * rng.random((n, 1)) + 0.3 * random_times(rng, n)


def lopsided_counts(rng: Generator, n: int) -> Floats:
    """Draw 200 uniform times for every fiftieth subject, and from 1 to 5 for the others."""
    counts = np.where(np.arange(n) % 50, rng.integers(1, 6, n), 200)
    return np.sort(np.where(np.arange(200) < counts[:, None], rng.random((n, 200)), np.nan), axis=1)


class Cohort(NamedTuple):
    """A sample, with its groups and covariates if the model has them, and its noise-free curves."""

    curves: FDataIrregular
    groups: Ints | None
    covariates: Floats | None
    truth: Callable[[Floats], Floats]


@dataclass(frozen=True)
class VisitModel:
    """A model's curves, each seen at its own times.

    Attributes:
        curves: The mean, the components and the noise. It must have a finite rank.
        schedule: Draws the times.
        dropout: Whether a subject leaves after a visit, with a chance that rises with the value
            there from 0 to a half.
        group_size: Curves in a group of this size share half of the variance of their scores.
            They also have the same times, and share half of the variance of their noise.
        n_covariates: The number of standard normal covariates. The j-th adds itself times
            cos(jπt) to the mean.
    """

    curves: Model
    schedule: Schedule = random_times
    dropout: bool = False
    group_size: int = 1
    n_covariates: int = 0

    def sample(self, n: int, rng: Generator) -> Cohort:
        """Draw n curves."""
        model, groups = self.curves, np.arange(n) // self.group_size

        def shared(draws: Floats) -> Floats:
            """Mix each curve's draws with those of a further row, which stands for its group."""
            return draws[:n] if self.group_size == 1 else (draws[:n] + draws[n + groups]) / 2**0.5

        times = self.schedule(rng, n)[groups]
        scores = shared(model.score_law(rng, (2 * n, len(model.variances))))
        covariates = rng.standard_normal((n, self.n_covariates))

        def truth(t: Floats) -> Floats:
            terms = zip(scores.T, model.variances, model.functions, strict=True)
            signal = sum(score[:, None] * np.sqrt(size) * shape(t) for score, size, shape in terms)
            effects = sum(z[:, None] * np.cos(j * np.pi * t) for j, z in enumerate(covariates.T, 1))
            return np.zeros((n, 1)) + _at(model.mean, t) + signal + effects

        noise = shared(model.noise_law(rng, np.zeros((2 * n, times.shape[1])), np.ones(1)))
        values = truth(times) + np.sqrt(_at(model.noise, times)) * noise
        seen = ~np.isnan(times)
        if self.dropout:
            leaves = rng.random(times.shape) < expit(2 * (values - 2.5)) / 2
            seen &= leaves.cumsum(axis=1) - leaves == 0
        counts = seen.sum(axis=1)
        curves = FDataIrregular(counts.cumsum() - counts, times[seen], values[seen])
        return Cohort(
            curves,
            groups if self.group_size > 1 else None,
            covariates if self.n_covariates else None,
            truth,
        )


def _at(function: object, times: Floats) -> Floats:
    return function(times) if callable(function) else np.full(times.shape, function)
