"""What the calibrations share: the hypothesis that they take and the evidence that they give.

A calibration turns one rank's misfit T_q into a p-value. Most do so by resampling, in three
steps. A :class:`Resampler` computes a *pivot* from the data: T_q on a scale where its
distribution depends little on the unknown noise. It then draws the pivot's values in
*replicates*, for which the hypothesis is true. Last, :func:`compare` counts the replicates that
reach the data's pivot.
"""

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

    Attributes:
        sample: The centred curves, with any gaps filled.
        fit: The best fit CC' of the rank q that is tested.
        noise_fit: The fit whose noise ``paper.py`` uses. No other calibration reads it.
        homoskedastic: Whether the noise variance is assumed equal at all grid points.
        grid: Each column's grid point, (L, axes), for the method that asks what is smooth.
    """

    sample: Sample
    fit: RankFit
    noise_fit: RankFit
    homoskedastic: bool
    grid: Floats | None = None

    def pooled(self, noise: Floats) -> Floats:
        """Return noise variances, (..., L), averaged along the grid if they are assumed equal."""
        if self.homoskedastic:
            return np.broadcast_to(noise.mean(axis=-1, keepdims=True), noise.shape)
        return noise

    @property
    def residual_dof(self) -> int:
        """ν, the degrees of freedom that the mean and the q scores leave: usually n - 1 - q."""
        return self.sample.design.dof - self.fit.rank

    @property
    def noise(self) -> Floats:
        """D = D0 n / ν, the noise variances, of shape (L,).

        D0 is the diagonal of K - CC', with any negative entry set to zero. It is a sum of squared
        residuals over n, so it is too small by the factor ν / n, as in any regression.
        """
        return self.pooled(self.fit.noise) * self.sample.n_curves / self.residual_dof


class Replicates(NamedTuple):
    """For each replicate, its misfit T*, its pivot, and whether its fit converged."""

    statistic: Floats
    pivot: Floats
    converged: Bools


class Scales(NamedTuple):
    """From the multiscale test: each scale's p-value, the strongest, and what that one shows."""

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
    """A way to draw a pivot's values under a hypothesis, in batches.

    Attributes:
        hypothesis: What the replicates make true.
        noise: The noise variances that they have, of shape (L,).
        observed_pivot: The pivot of the data.
        numbers_per_replicate: About how many numbers one replicate holds in memory.
    """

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
        """Draw one batch of ``size`` replicates."""


class Bootstrap(Resampler):
    """A resampler that draws whole samples, and fits rank q to each.

    The data are fitted from several starts, but a replicate only from the data's components. Those
    are its true ones, so the best fit lies near them. A local minimum could only raise T*, which
    makes the test cautious.
    """

    def __init__(self, hypothesis: Hypothesis) -> None:
        self.hypothesis = hypothesis
        self._refit = Refitter(hypothesis.fit.basis, hypothesis.noise)

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Return matrices Z, stacked as (size, rows, L), each with Z'Z a replicate's covariance."""

    @abstractmethod
    def pivots(self, roots: Floats, solutions: Solutions) -> Floats:
        """Return each replicate's pivot, of shape (size,), from its Z and its fit."""

    def replicate(self, rng: np.random.Generator, size: int) -> Replicates:
        """Draw one batch of samples, and fit each."""
        roots = self.draw(rng, size)
        solutions = self._refit(from_roots(roots))
        return Replicates(solutions.misfit, self.pivots(roots, solutions), solutions.converged)


# A runner draws all of a resampler's batches. The search supplies it, with the seed and workers.
Runner: TypeAlias = Callable[[Resampler], Replicates]
Calibration: TypeAlias = Callable[[Hypothesis, Runner], Evidence]


def compare(resampler: Resampler, run: Runner) -> Evidence:
    """Return the p-value (1 + #{pivot* >= pivot}) / (B + 1), from B replicates.

    The data count as one more replicate. So the p-value is never zero, and a test that rejects
    at p <= α has level α if the data's pivot has the replicates' distribution.
    """
    replicates = run(resampler)
    exceed = int((replicates.pivot >= resampler.observed_pivot).sum())
    pvalue = (1 + exceed) / (1 + len(replicates.pivot))
    return Evidence(pvalue, resampler.noise, resampler.observed_pivot, replicates)


def sum_of_pairs(values: Floats) -> Floats:
    """Return the sum of v_i v_j over i ≠ j, along the last axis.

    Running sums are used, as (Σ v)² - Σ v² loses every digit when one v_i is far above the rest.
    """
    pairs: Floats = 2 * np.vecdot(values[..., 1:], np.cumsum(values[..., :-1], axis=-1))
    return pairs


def ratio(statistic: Floats, scale: Floats) -> Floats:
    """Return statistic / scale, which is 0 for an exact fit and infinite with no noise."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(statistic > 0, statistic / scale, 0.0)
