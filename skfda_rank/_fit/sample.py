"""A centred sample of curves, in units that keep fourth powers within range."""

from __future__ import annotations

from copy import copy
from functools import cached_property

import numpy as np

from .._support.ragged import Ragged
from .._support.types import Bools, Floats, Ints
from .covariances import CovarianceStack, from_roots
from .design import Design
from .mask import Mask
from .overlap import Pattern


class Sample:
    """The n x L data W, and their covariance K = W'W / n.

    W holds the curves less their means. The columns are multiplied by ``weights``, the rows by
    ``curve_weights``, and the whole is divided by ``scale``. None of that changes the rank.

    Args:
        values: The curves, of shape (n, L), with NaN in the missing cells.
        weights: A factor for each grid point; by default one.
        mask: The pairs of grid points that a fit ignores; by default the diagonal.
        curve_weights: A factor for each curve; by default one.
        design: The mean's regressors and the dependence between curves; by default the paper's
            constant mean and independent curves.

    Attributes:
        values: W, with zeros in the missing cells.
        units: The factor, for each column, that takes W back to the data's units.
        coefficients: The mean's regression coefficients, (1 + p, L), in the data's units.
        mean: Their first row, which is the mean curve where the centred covariates are zero.
        missing: Which cells are missing, or None if none is.
        conditional_roots: None, except in a sample whose gaps :meth:`completed` has filled.
        pattern: None, except where those gaps had a pattern, as cohorts or windows give.
    """

    missing: Bools | None = None
    conditional_roots: Ragged | None = None
    pattern: Pattern | None = None

    def __init__(
        self,
        values: Floats,
        weights: Floats | None = None,
        mask: Mask | None = None,
        curve_weights: Floats | None = None,
        design: Design | None = None,
    ) -> None:
        self.n_curves, self.n_points = values.shape
        self.weights: Floats = np.ones(self.n_points) if weights is None else weights
        if mask is not None:
            self.mask = mask
        if curve_weights is not None:
            self.curve_weights = curve_weights
        if design is not None:
            self.design = design.weighted(self.curve_weights)
        gaps = np.isnan(values)
        if curve_weights is None and not gaps.any():
            self.mean: Floats = values.mean(axis=0)
            centred = values - self.mean
        else:
            self.missing = gaps if gaps.any() else None
            shares = self.curve_weights**2
            self.mean = shares @ np.where(gaps, 0, values) / (shares @ ~gaps)
            centred = np.where(gaps, 0, values - self.mean) * self.curve_weights[:, None]
        if design is not None and design.regressors.shape[1] > 1:
            centred, self.coefficients = self.design.regress_observed(centred, gaps)
            self.coefficients[0] += self.mean
            self.mean = self.coefficients[0]
        centred = centred * self.weights
        self.scale = float(np.abs(centred).max())
        self.values: Floats = centred / self.scale
        self.units: Floats = self.scale / self.weights

    @cached_property
    def design(self) -> Design:
        """The mean's regressors, and the pairs of curves that may be dependent."""
        return Design.of(self.n_curves).weighted(self.curve_weights)

    @cached_property
    def coefficients(self) -> Floats:
        """The mean's coefficients. Without covariates, the mean curve is their only row."""
        return self.mean[None]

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
        self, values: Floats, shift: Floats, roots: Ragged | None, covariance: CovarianceStack
    ) -> Sample:
        """Return this sample with its gaps filled, as the E step of the EM algorithm leaves it.

        Args:
            values: The new W, (n, L), with each missing cell at its conditional expectation.
            shift: The change in the mean's coefficients, (1 + p, L), in the units of W.
            roots: For each curve a matrix R with L columns, such that R'R is the curve's
                covariance given its observed cells, apart from terms inside the mask.
            covariance: The new K, which includes those conditional covariances.
        """
        other = copy(self)
        for stale in ("variance", "svd"):
            vars(other).pop(stale, None)
        other.coefficients = self.coefficients + shift * self.units
        other.values, other.mean = values, other.coefficients[0]
        other.missing, other.conditional_roots = None, roots
        other.covariance = covariance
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
        return self.mask.misfit(self.covariance, factors)

    @cached_property
    def svd(self) -> tuple[Floats, Floats, Floats]:
        """The factors of W / sqrt(n) = U diag(s) V', without the null space."""
        left, values, right = np.linalg.svd(self.values, full_matrices=False)
        keep = values > values[0] * max(self.values.shape) * np.finfo(float).eps
        return left[:, keep], values[keep] / np.sqrt(self.n_curves), right[keep]

    def eigenvalues(self, ranks: Ints) -> Floats:
        """Return K's q-th largest eigenvalue for each q, in the data's units; NaN for q = 0."""
        return np.r_[np.nan, (self.svd[1] * self.scale) ** 2, np.zeros(ranks.max())][ranks]

    def scores(self, factor: Floats) -> Floats:
        """Return the factor scores F = W K⁺ C, (n, q), for a factor C of shape (L, q).

        FC' is the best linear predictor of the noise-free curves. The pseudo-inverse is taken
        through the SVD of W, so K may be singular, as it is when n <= L.
        """
        left, values, right = self.svd
        scores: Floats = np.sqrt(self.n_curves) * left @ (right @ factor / values[:, None])
        return scores
