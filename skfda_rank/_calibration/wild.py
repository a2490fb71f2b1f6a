"""A wild bootstrap, for noise whose size differs from curve to curve, as with counts. It is ours.

A replicate is the fitted curves plus the residuals, each cell with a random sign of its own. So
each cell keeps its variance, and the noise is uncorrelated along the grid, as the hypothesis says.
"""

from typing import Any

import numpy as np

from .._fit import Sample, Solutions
from .._support.draws import signs
from .._support.types import Floats
from .base import Bootstrap, Evidence, Hypothesis, Runner, compare, ratio
from .residual_maker import ResidualMaker


def calibrate(hypothesis: Hypothesis, run: Runner) -> Evidence:
    """Compare T, over the residuals' fourth moments, with its values under sign flips."""
    return compare(WildBootstrap(hypothesis), run)


def standardised_residuals(sample: Sample, components: Floats) -> Floats:
    """Return the residual curves e_k / M_kk^½, (n, L), off orthonormal components (L, q).

    M_kk is one less the curve's leverage, and the share of its noise variance that the fit leaves.
    """
    residuals = sample.values - sample.values @ components @ components.T
    return residuals / np.sqrt(ResidualMaker(sample, components).diagonal)[:, None]


class WildBootstrap(Bootstrap):
    """Fitted curves plus residuals with independent random signs."""

    def __init__(self, hypothesis: Hypothesis) -> None:
        super().__init__(hypothesis)
        sample, fit = hypothesis.sample, hypothesis.fit
        root = sample.values / np.sqrt(sample.n_curves)
        self.noise = hypothesis.noise
        fitted, residuals = (
            root @ fit.basis @ fit.basis.T,
            standardised_residuals(sample, fit.basis),
        )
        # Each grid point's residuals are scaled to its estimated noise variance.
        residuals *= np.sqrt(self.noise / np.maximum((residuals**2).sum(axis=0), 1e-300))
        # Single precision is twice as fast. It is used where its rounding of a covariance
        # is under a ten-thousandth of the sampling error that the noise causes.
        coarse = np.median(self.noise) / np.sqrt(sample.n_curves) > 1e-3 * sample.variance.max()
        precision = np.float32 if coarse else np.float64
        self._fitted, self._residuals = fitted.astype(precision), residuals.astype(precision)
        self._regressors = sample.design.basis.astype(precision)
        self.observed_pivot = float(_pivot(np.array([fit.statistic]), root[None], fit.basis)[0])
        self.numbers_per_replicate = root.size // 3

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        n, n_points = self._fitted.shape
        roots: Any = signs(rng, (size, n, n_points), self._fitted.dtype)
        roots *= self._residuals
        roots += self._fitted
        roots -= self._regressors @ (self._regressors.T @ roots)
        return roots

    def pivots(self, roots: Floats, solutions: Solutions) -> Floats:
        return _pivot(solutions.misfit, roots, np.linalg.qr(solutions.factors.mT)[0])


def _pivot(statistic: Floats, roots: Floats, basis: Floats) -> Floats:
    """Return T over the sum of E_ki² E_kj², across curves k and grid points i ≠ j.

    That sum estimates n² times the mean of T when each cell has its own variance. For a stack of
    samples, ``statistic`` has shape (size,), ``roots`` holds W / √n, (size, n, L), and ``basis``
    the orthonormal components, (size, L, q) or (L, q).
    """
    _, n, n_points = roots.shape
    rows = basis.mT.astype(roots.dtype, order="C")
    squares = (rows @ roots.mT).mT @ rows
    squares -= roots
    squares *= squares
    totals = squares @ np.ones(n_points, roots.dtype)
    flat = squares.reshape(len(roots), -1)
    pairs = np.maximum(np.vecdot(totals, totals) - np.vecdot(flat, flat), 0).astype(float)
    return ratio(statistic, n**2 * pairs)
