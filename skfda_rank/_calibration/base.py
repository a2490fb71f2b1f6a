"""What the calibrations share: the hypothesis that they take and the evidence that they give."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from .._fit import RankFit, Refitter, Sample, Solutions, from_roots
from .._support.types import Bools, Floats

# Numbers held by a batch's largest array: few enough to stay near the processor's cache.
_BATCH_BUDGET = 2**18


@dataclass(frozen=True)
class Hypothesis:
    """The claim that ``sample`` has the rank of ``fit``.

    ``noise_fit`` is the fit that the noise variances are read from. It is ``fit``
    itself for every method but the paper's. ``grid`` holds each column's grid point, for
    the method that asks what is smooth.
    """

    sample: Sample
    fit: RankFit
    noise_fit: RankFit
    homoskedastic: bool
    grid: Floats | None = None

    def pooled(self, noise: Floats) -> Floats:
        """Return noise variances, averaged along the grid if they are assumed equal."""
        if self.homoskedastic:
            return np.broadcast_to(noise.mean(axis=-1, keepdims=True), noise.shape)
        return noise

    @property
    def residual_dof(self) -> int:
        """The curves' degrees of freedom, less the mean and the q scores."""
        return self.sample.n_curves - 1 - self.fit.rank

    @property
    def noise(self) -> Floats:
        """D: the noise variances with their lost degrees of freedom restored."""
        return self.pooled(self.fit.noise) * self.sample.n_curves / self.residual_dof


class Replicates(NamedTuple):
    """T*, the pivot and the solver's verdict, for each replicate."""

    statistic: Floats
    pivot: Floats
    converged: Bools


class Scales(NamedTuple):
    """Each scale's own p-value, and the missed component that the strongest one shows."""

    pvalues: Floats
    strongest: int
    component: Floats


@dataclass(frozen=True)
class Evidence:
    """The outcome of one rank's test, in the units of its sample."""

    pvalue: float
    noise: Floats
    pivot: float | None = None
    replicates: Replicates | None = None
    scales: Scales | None = None


class Resampler(ABC):
    """A way to draw a pivot's values under a hypothesis, in batches."""

    hypothesis: Hypothesis
    noise: Floats
    observed_pivot: float
    numbers_per_replicate: int

    @property
    def batch_size(self) -> int:
        """Replicates drawn together. It depends on the data's shape alone."""
        return max(1, _BATCH_BUDGET // self.numbers_per_replicate)

    @abstractmethod
    def replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        """Draw one batch."""


class Bootstrap(Resampler):
    """A resampler that draws whole samples, and fits each."""

    def __init__(self, hypothesis: Hypothesis) -> None:
        self.hypothesis = hypothesis
        self._refit = Refitter(hypothesis.fit.basis, hypothesis.noise)

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Return ``size`` matrices Z, each with Z'Z a replicate's covariance."""

    @abstractmethod
    def pivots(self, roots: Floats, solutions: Solutions) -> Floats:
        """Return the pivot of each replicate."""

    def replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        """Draw and solve one batch."""
        roots = self.draw(rng, size)
        solutions = self._refit(from_roots(roots))
        return Replicates(solutions.misfit, self.pivots(roots, solutions), solutions.converged)


Runner: TypeAlias = Callable[[Resampler], Replicates]
Calibration: TypeAlias = Callable[[Hypothesis, Runner], Evidence]


def compare(resampler: Resampler, run: Runner) -> Evidence:
    """Return the share of replicates, the data counted among them, at least as extreme."""
    replicates = run(resampler)
    exceed = int((replicates.pivot >= resampler.observed_pivot).sum())
    pvalue = (1 + exceed) / (1 + len(replicates.pivot))
    return Evidence(pvalue, resampler.noise, resampler.observed_pivot, replicates)


def sum_of_pairs(values: Floats) -> Floats:
    """Return the sum over i != j of v_i v_j along the last axis, with no subtraction."""
    pairs: Floats = 2 * np.vecdot(values[..., 1:], np.cumsum(values[..., :-1], axis=-1))
    return pairs


def ratio(statistic: Floats, scale: Floats) -> Floats:
    """Return statistic / scale, which is 0 for an exact fit and infinite with no noise."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(statistic > 0, statistic / scale, 0.0)
