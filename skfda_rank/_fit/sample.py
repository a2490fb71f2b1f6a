"""A centred sample of curves, in units that keep fourth powers within range."""

from __future__ import annotations

from copy import copy
from functools import cached_property

import numpy as np

from .._support.types import Bools, Floats, Ints
from .covariances import CovarianceStack, DenseStack, from_roots
from .mask import Mask
from .masked import masked_misfit


class Sample:
    """The n x L data W, centred, weighted and divided by ``scale``, with K = W'W / n.

    Multiplying a column of W by its entry in ``units``, and dividing a row by its entry in
    ``curve_weights``, gives the centred data back. The cells marked in ``missing`` hold zeros.

    In a sample that :meth:`completed` returns they hold their expectations. Then ``hidden``,
    of shape (n, r, L), has for each curve rows R such that R'R is its covariance given its
    observed cells, but for a part inside the mask, and K includes those covariances.
    """

    missing: Bools | None = None
    hidden: Floats | None = None

    def __init__(
        self,
        values: Floats,
        weights: Floats | None = None,
        mask: Mask | None = None,
        curve_weights: Floats | None = None,
    ) -> None:
        self.n_curves, self.n_points = values.shape
        self.weights: Floats = np.ones(self.n_points) if weights is None else weights
        if mask is not None:
            self.mask = mask
        gaps = np.isnan(values)
        if curve_weights is None and not gaps.any():
            self.mean: Floats = values.mean(axis=0)
            centred = (values - self.mean) * self.weights
        else:
            if curve_weights is not None:
                self.curve_weights = curve_weights
            self.missing = gaps if gaps.any() else None
            shares = self.curve_weights**2
            self.mean = shares @ np.where(gaps, 0, values) / (shares @ ~gaps)
            centred = np.where(gaps, 0, values - self.mean) * self.weights
            centred *= self.curve_weights[:, None]
        self.scale = float(np.abs(centred).max())
        self.values: Floats = centred / self.scale
        self.units: Floats = self.scale / self.weights

    @cached_property
    def mask(self) -> Mask:
        """The pairs of grid points that a fit ignores; by default the diagonal."""
        return Mask.diagonal(self.n_points)

    @cached_property
    def curve_weights(self) -> Floats:
        """The factor applied to each centred curve; by default one."""
        return np.ones(self.n_curves)

    def with_band(self, band: int) -> Sample:
        """Return this sample under the mask of another band."""
        other = copy(self)
        other.mask = self.mask.with_band(band)
        return other

    def completed(
        self, values: Floats, shift: Floats, hidden: Floats, covariance: Floats
    ) -> Sample:
        """Return this sample with its gaps filled, and its mean moved by ``shift``."""
        other = copy(self)
        for stale in ("variance", "svd"):
            vars(other).pop(stale, None)
        other.values, other.mean = values, self.mean + shift * self.units
        other.missing, other.hidden = None, hidden
        other.covariance = DenseStack(covariance[None])
        return other

    @cached_property
    def covariance(self) -> CovarianceStack:
        """K, as a stack of one."""
        return from_roots(self.values[None] / np.sqrt(self.n_curves))

    @cached_property
    def variance(self) -> Floats:
        """The diagonal of K."""
        variance: Floats = self.covariance.diagonal[0]
        return variance

    def misfit(self, factors: Floats) -> Floats:
        """Return |K - CC'|^2 outside the mask, for factors of shape (stack, q, L)."""
        if self.mask.is_diagonal:
            return self.covariance.misfit(factors)
        return masked_misfit(self.covariance.matrix(0), self.mask, factors)

    @cached_property
    def svd(self) -> tuple[Floats, Floats, Floats]:
        """The factors of W / sqrt(n) = U diag(s) V', without the null space."""
        left, values, right = np.linalg.svd(self.values, full_matrices=False)
        keep = values > values[0] * max(self.values.shape) * np.finfo(float).eps
        return left[:, keep], values[keep] / np.sqrt(self.n_curves), right[keep]

    def eigenvalues(self, ranks: Ints, factors: Floats | None = None) -> Floats:
        """Return K's q-th largest eigenvalue for each q, in the data's units; NaN for q = 0.

        A completed sample needs ``factors``, by which its columns are first multiplied.
        """
        if factors is None:
            spectrum = self.svd[1] ** 2
        else:
            matrix = self.covariance.matrix(0) * np.outer(factors, factors)
            spectrum = np.maximum(np.linalg.eigvalsh(matrix)[::-1], 0)
        return np.r_[np.nan, spectrum * self.scale**2, np.zeros(ranks.max())][ranks]

    def scores(self, factor: Floats) -> Floats:
        """Return the factor scores W K⁺ C."""
        left, values, right = self.svd
        scores: Floats = np.sqrt(self.n_curves) * left @ (right @ factor / values[:, None])
        return scores
