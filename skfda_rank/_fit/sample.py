"""A centred sample of curves, in units that keep fourth powers within range."""

from functools import cached_property

import numpy as np

from .._support.types import Floats
from .covariances import CovarianceStack, from_roots


class Sample:
    """The n x L data W, centred, weighted and divided by ``scale``, with K = W'W / n.

    Multiplying a column of W by its entry in ``units`` gives the centred data back.
    """

    def __init__(self, values: Floats, weights: Floats | None = None) -> None:
        self.n_curves, self.n_points = values.shape
        self.mean: Floats = values.mean(axis=0)
        self.weights: Floats = np.ones(self.n_points) if weights is None else weights
        centred = (values - self.mean) * self.weights
        self.scale = float(np.abs(centred).max())
        self.values: Floats = centred / self.scale
        self.units: Floats = self.scale / self.weights

    @cached_property
    def covariance(self) -> CovarianceStack:
        """K, as a stack of one."""
        return from_roots(self.values[None] / np.sqrt(self.n_curves))

    @cached_property
    def variance(self) -> Floats:
        """The diagonal of K."""
        variance: Floats = self.covariance.diagonal[0]
        return variance

    @cached_property
    def svd(self) -> tuple[Floats, Floats, Floats]:
        """The factors of W / sqrt(n) = U diag(s) V', without the null space."""
        left, values, right = np.linalg.svd(self.values, full_matrices=False)
        keep = values > values[0] * max(self.values.shape) * np.finfo(float).eps
        return left[:, keep], values[keep] / np.sqrt(self.n_curves), right[keep]

    def eigenvalues(self, ranks: np.ndarray) -> Floats:
        """Return K's q-th largest eigenvalue for each q, in the data's units; NaN for q = 0."""
        return np.r_[np.nan, (self.svd[1] * self.scale) ** 2, np.zeros(ranks.max())][ranks]

    def scores(self, factor: Floats) -> Floats:
        """Return the factor scores W K⁺ C."""
        left, values, right = self.svd
        scores: Floats = np.sqrt(self.n_curves) * left @ (right @ factor / values[:, None])
        return scores
