"""The Gaussian likelihood of the reduced-rank mixed model of James, Hastie and Sugar (2000).

Curve k has the values y_k at its own times. With B_k the m splines at those times,

    y_k = X_k β + B_k C f_k + ε_k,    V_k = Cov(y_k) = B_k C C' B_k' + D_k.

The q scores f_k have unit variance, C is m x q, and the columns of X_k are the mean's splines,
alone and times each covariate. D_k is diagonal, and its logarithm is a spline in time.

No V_k is formed. With Φ_k = B_k C and A_k = (I + Φ_k' D_k⁻¹ Φ_k)⁻¹, which is the covariance of
the scores given the curve, Woodbury's identity gives V_k⁻¹ = D_k⁻¹ - D_k⁻¹ Φ_k A_k Φ_k' D_k⁻¹.
So time and memory are linear in N, the number of values in all n curves.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._support.types import Floats, Ints
from .basis import Basis

# The least noise variance, in units of the variance about the mean. Without a floor, the
# likelihood of curves that the components fit exactly would have no maximum.
NOISE_FLOOR = 1e-6
_LARGEST_LOG_NOISE = 30.0


class Bases(NamedTuple):
    """The splines of the mean, of the components, and of the log noise variance."""

    mean: Basis
    components: Basis
    noise: Basis


class Parameters(NamedTuple):
    """The coefficients of the model's functions.

    Attributes:
        mean: β, with a row for the mean and one for the effect of each covariate.
        factor: C', of shape (q, m).
        log_noise: The coefficients of the log noise variance.
    """

    mean: Floats
    factor: Floats
    log_noise: Floats

    def flat(self) -> Floats:
        """Return all the coefficients as one vector."""
        return np.concatenate([part.ravel() for part in self])

    def with_values(self, flat: Floats) -> "Parameters":
        """Return parameters of the same shapes that hold this vector."""
        first, second = self.mean.size, self.mean.size + self.factor.size
        return Parameters(
            flat[:first].reshape(self.mean.shape),
            flat[first:second].reshape(self.factor.shape),
            flat[second:],
        )


@dataclass(frozen=True)
class Observations:
    """Curves as flat arrays, in standard units.

    Attributes:
        times: The N times, curve after curve.
        values: The N values.
        counts: The number of values of each of the n curves, which may be zero.
        regressors: The n x (1 + p) matrix of a constant and the covariates.
    """

    times: Floats
    values: Floats
    counts: Ints
    regressors: Floats

    @cached_property
    def curve(self) -> Ints:
        """The curve that each value belongs to."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def by_curve(self) -> sparse.csr_array:
        """The n x N matrix that sums over each curve's values."""
        return self.summing(np.ones((len(self.times), 1)))

    def summing(self, columns: Floats) -> sparse.csr_array:
        """Return the (n c) x N matrix that gives F_k' v_k for every curve, from F of N x c."""
        width = columns.shape[1]
        value, column = np.nonzero(columns)
        places = (self.curve[value] * width + column, value)
        shape = (len(self.counts) * width, len(columns))
        return sparse.csr_array((columns[value, column], places), shape)

    def products(self, left: Floats, right: Floats) -> Floats:
        """Return left_k' right_k for every curve, of shape (n, a, b), from N x a and N x b."""
        products = np.empty((len(self.counts), left.shape[1], right.shape[1]))
        for index, column in enumerate(left.T):
            products[:, index] = self.by_curve @ (column[:, None] * right)
        return products


class Likelihood:
    """The splines at the observed times, arranged so that each evaluation is quick."""

    def __init__(self, data: Observations, bases: Bases) -> None:
        self.data, self.bases = data, bases
        self.splines, self.noise_splines = bases.components(data.times), bases.noise(data.times)
        self.mean_design = (
            data.regressors[data.curve, :, None] * bases.mean(data.times)[:, None]
        ).reshape(len(data.times), data.regressors.shape[1] * bases.mean.size)
        self.project = data.summing(self.splines)
        # Only a few neighbouring splines are not zero at any time, so the matrix that turns N
        # weights w into every B_k' diag(w_k) B_k is sparse.
        size, width = bases.components.size, bases.components.degree + 1
        near = np.minimum((self.splines != 0).argmax(axis=1), size - width)[:, None]
        near = near + np.arange(width)
        local = np.take_along_axis(self.splines, near, axis=1)
        cells = (data.curve[:, None, None] * size + near[:, :, None]) * size + near[:, None]
        self.quadratic_forms = sparse.csr_array(
            (
                (local[:, :, None] * local[:, None]).ravel(),
                cells.ravel(),
                np.arange(len(near) + 1) * width**2,
            ),
            (len(near), len(data.counts) * size**2),
        )
        self.weighted_grams = self.quadratic_forms.T


def noise_variance(log_noise: Floats) -> Floats:
    """Return the noise variances that values of the noise's spline stand for."""
    return NOISE_FLOOR + np.exp(np.minimum(log_noise, _LARGEST_LOG_NOISE))


class Evaluation:
    """The model at given parameters: each curve's scores, the likelihood and its derivatives.

    Attributes:
        noise: The N noise variances.
        scores: The n x q expected scores given each curve, A_k Φ_k' D_k⁻¹ (y_k - X_k β).
        score_covariance: The A_k, of shape (n, q, q).
        log_likelihood: The sum over the curves.
    """

    def __init__(self, likelihood: Likelihood, parameters: Parameters) -> None:
        self.likelihood, self.parameters = likelihood, parameters
        data, factor = likelihood.data, parameters.factor
        n, (rank, size) = len(data.counts), factor.shape
        self.noise = noise_variance(likelihood.noise_splines @ parameters.log_noise)
        self._weights = 1 / self.noise
        self._centred = data.values - likelihood.mean_design @ parameters.mean.ravel()
        weighted = self._weights * self._centred

        # A row for each curve holds G_k = B_k' D_k⁻¹ B_k, and C ⊗ C turns it into C' G_k C.
        self._grams = (likelihood.weighted_grams @ self._weights).reshape(n, size**2)
        self._kronecker = (factor[:, None, :, None] * factor[:, None]).reshape(rank**2, size**2)
        self._projected = (likelihood.project @ weighted).reshape(n, size)
        precision = (self._kronecker @ self._grams.T).reshape(rank, rank, n)
        covariance, log_determinant = _invert(precision + np.eye(rank)[:, :, None])
        loadings = factor @ self._projected.T
        scores = (covariance * loadings).sum(axis=1)
        self.scores, self.score_covariance = scores.T, covariance.transpose(2, 0, 1)

        distance = weighted @ self._centred - np.vdot(scores, loadings)
        log_determinant += np.log(2 * np.pi * self.noise).sum()
        self.log_likelihood = float(-(distance + log_determinant) / 2)

    @cached_property
    def components(self) -> Floats:
        """Φ at the observed times, of shape (N, q)."""
        return self.likelihood.splines @ self.parameters.factor.T

    @cached_property
    def solved_residuals(self) -> Floats:
        """The N values of u_k = V_k⁻¹ (y_k - X_k β)."""
        scores = np.repeat(self.scores, self.likelihood.data.counts, axis=0)
        return self._weights * (self._centred - np.einsum("ji,ji->j", self.components, scores))

    @cached_property
    def leverage(self) -> Floats:
        """The weight of each of the N values in its own prediction."""
        flat = self.score_covariance.reshape(len(self.scores), -1)
        return self._weights * (self.likelihood.quadratic_forms @ (flat @ self._kronecker).ravel())

    @cached_property
    def noise_scores(self) -> Floats:
        """The derivative of the log-likelihood in each of the N log noise variances."""
        precision = self._weights * (1 - self.leverage)
        return (self.solved_residuals**2 - precision) * (self.noise - NOISE_FLOOR) / 2

    def solve(self, columns: Floats) -> Floats:
        """Return V_k⁻¹ F_k, curve after curve, for F of shape (N, c)."""
        data, weights = self.likelihood.data, self._weights[:, None]
        scores = self.score_covariance @ data.products(self.components, weights * columns)
        residuals = columns.copy()
        for index, component in enumerate(self.components.T):
            residuals -= component[:, None] * scores[data.curve, index]
        return weights * residuals

    def gradient(self) -> Floats:
        """Return the log-likelihood's gradient, laid out as ``Parameters.flat``.

        That in C is the sum of B_k' D_k⁻¹ (y_k - X_k β) f_k' - G_k C (A_k + f_k f_k').
        """
        likelihood, factor, scores = self.likelihood, self.parameters.factor, self.scores.T
        rank, size = factor.shape
        moments = self.score_covariance.transpose(1, 2, 0) + scores[:, None] * scores
        summed = moments.reshape(rank**2, len(self._grams)) @ self._grams
        explained = np.einsum("ijab,jb->ia", summed.reshape(rank, rank, size, size), factor)
        return Parameters(
            self.solved_residuals @ likelihood.mean_design,
            scores @ self._projected - explained,
            self.noise_scores @ likelihood.noise_splines,
        ).flat()

    def curve_gradients(self) -> Floats:
        """Return each curve's part of the gradient, as a row."""
        likelihood, solved = self.likelihood, self.solved_residuals
        by_curve, n = likelihood.data.by_curve, len(self.scores)
        projected = (likelihood.project @ solved).reshape(n, 1, -1)
        in_factor = self.scores[:, :, None] * projected - self.score_covariance @ self._loaded
        return np.hstack(
            [
                by_curve @ (solved[:, None] * likelihood.mean_design),
                in_factor.reshape(n, -1),
                by_curve @ (self.noise_scores[:, None] * likelihood.noise_splines),
            ]
        )

    @cached_property
    def _loaded(self) -> Floats:
        """C' G_k for each curve, of shape (n, q, m)."""
        size = self.parameters.factor.shape[1]
        return self.parameters.factor @ self._grams.reshape(-1, size, size)

    def information(self) -> tuple[Floats, Floats, Floats]:
        """Return the expected information on β, on C and on the noise, each with the rest known.

        With J_k = B_k' V_k⁻¹ B_k, that on the entries (a, i) and (b, j) of C is the sum of
        (J_k)_ab (C' J_k C)_ij + (J_k C)_aj (J_k C)_bi. That on the noise leaves out the small
        terms for pairs of different values.
        """
        likelihood, covariance = self.likelihood, self.score_covariance
        n, (rank, size) = len(covariance), self.parameters.factor.shape
        weighted = self._weights[:, None] * likelihood.mean_design
        loaded = likelihood.data.products(self.components, weighted)
        absorbed = np.tensordot(loaded, covariance @ loaded, ([0, 1], [0, 1]))
        on_mean = likelihood.mean_design.T @ weighted - absorbed

        mixed = covariance @ self._loaded  # C' J_k
        outer = self._grams - (self._loaded.transpose(0, 2, 1) @ mixed).reshape(n, size**2)
        inner = (np.eye(rank) - covariance).reshape(n, rank**2)  # C' J_k C
        mixed = mixed.reshape(n, rank * size)
        on_factor = (inner.T @ outer).reshape(rank, rank, size, size).transpose(0, 2, 1, 3)
        on_factor = on_factor + (mixed.T @ mixed).reshape(2 * (rank, size)).transpose(2, 1, 0, 3)

        free = (1 - self.leverage) * (1 - NOISE_FLOOR * self._weights)
        rows = free[:, None] * likelihood.noise_splines
        return on_mean, on_factor.reshape(rank * size, rank * size), rows.T @ rows / 2


def _invert(matrices: Floats) -> tuple[Floats, float]:
    """Invert n matrices of shape (q, q, n) in place, and sum their log determinants.

    Gauss-Jordan elimination on all at once is several times as quick as a LAPACK call for each
    small matrix. Each is the identity plus a covariance, so no pivot is under 1 but by rounding.
    """
    log_determinant = 0.0
    for index in range(len(matrices)):
        pivot, column = np.maximum(matrices[index, index], 1), matrices[:, index].copy()
        matrices[:, index], matrices[index, index] = 0, 1
        row = matrices[index] / pivot
        matrices -= column[:, None] * row
        matrices[index] = row
        log_determinant += np.log(pivot).sum()
    return matrices, log_determinant
