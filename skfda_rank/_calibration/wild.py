"""The wild bootstrap: flip the sign of each residual, so each cell keeps its own variance."""

from typing import Any

import numpy as np

from .._fit import Solutions
from .._support.draws import signs
from .._support.types import Floats
from .base import Bootstrap, Evidence, Hypothesis, Runner, compare, ratio


def calibrate(hypothesis: Hypothesis, run: Runner) -> Evidence:
    """Compare T, over the residuals' fourth moments, with its values under sign flips."""
    return compare(WildBootstrap(hypothesis), run)


def split_residuals(values: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """Return the curves' projection on ``basis``, and residuals corrected for leverage."""
    scores = values @ basis
    fitted = scores @ basis.T
    leverage = 1 / len(values) + (np.linalg.qr(scores)[0] ** 2).sum(axis=1)
    return fitted, (values - fitted) / np.sqrt(np.maximum(1 - leverage, 1e-12))[:, None]


class WildBootstrap(Bootstrap):
    """Fitted curves plus residuals with independent random signs."""

    def __init__(self, hypothesis: Hypothesis) -> None:
        super().__init__(hypothesis)
        sample, fit = hypothesis.sample, hypothesis.fit
        root = sample.values / np.sqrt(sample.n_curves)
        self.noise = hypothesis.noise
        fitted, residuals = split_residuals(root, fit.basis)
        residuals *= np.sqrt(self.noise / np.maximum((residuals**2).sum(axis=0), 1e-300))
        # Single precision is twice as fast. It is used where its rounding of a covariance
        # is under a ten-thousandth of the sampling error that the noise causes.
        coarse = np.median(self.noise) / np.sqrt(sample.n_curves) > 1e-3 * sample.variance.max()
        precision = np.float32 if coarse else np.float64
        self._fitted, self._residuals = fitted.astype(precision), residuals.astype(precision)
        self.observed_pivot = float(_pivot(np.array([fit.statistic]), root[None], fit.basis)[0])
        self.numbers_per_replicate = root.size // 3

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        n, n_points = self._fitted.shape
        roots: Any = signs(rng, (size, n, n_points), self._fitted.dtype)
        roots *= self._residuals
        roots += self._fitted
        roots -= (np.full(n, 1 / n, roots.dtype) @ roots)[:, None]
        return roots

    def pivots(self, roots: Floats, solutions: Solutions) -> Floats:
        return _pivot(solutions.misfit, roots, np.linalg.qr(solutions.factors.mT)[0])


def _pivot(statistic: Floats, roots: Floats, basis: Floats) -> Floats:
    """Return T over the sum of E_ki^2 E_kj^2, across curves k and grid points i != j."""
    _, n, n_points = roots.shape
    rows = basis.mT.astype(roots.dtype, order="C")
    squares = (rows @ roots.mT).mT @ rows
    squares -= roots
    squares *= squares
    totals = squares @ np.ones(n_points, roots.dtype)
    flat = squares.reshape(len(roots), -1)
    pairs = np.maximum(np.vecdot(totals, totals) - np.vecdot(flat, flat), 0).astype(float)
    return ratio(statistic, n**2 * pairs)
