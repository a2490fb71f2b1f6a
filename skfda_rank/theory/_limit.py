"""Theorem 2's limit of n T_q, as a SciPy distribution."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, optimize, stats

from .._calibration.asymptotic import limit_moments
from .._input import read_factor
from .._support.types import Floats, Seed
from . import _chisquares

_MAX_EXACT_POINTS = 80


def limit_law(factor: ArrayLike, noise_variance: ArrayLike) -> "LimitLaw":
    """Return the limit law of n T_q, when the curves have the covariance CC' of rank q.

    It depends on the span of C and on the noise variances alone. Neither the scores nor the
    noise need be Gaussian. It assumes that:

    - the curves are independent and alike in law, with finite fourth moments, and n grows
      while the grid stays fixed;
    - every cell is observed, and has one value;
    - the noise is independent of the curves, and independent between grid points. Its
      variance may change along the grid, but not from curve to curve.

    So it is not the law of the statistic for counts, for curves that differ in noise, or with
    missing cells, a ``band``, vector values or a ``tolerance``. ``method="multiplier"`` serves
    those.

    Args:
        factor: C, of shape (L, q), with independent columns.
        noise_variance: One positive variance for each grid point, or one for all.

    Examples:
        With equal variances σ² the law is 2σ⁴ times a chi-square.

        >>> from skfda_rank import simulation, theory
        >>> law = theory.limit_law(simulation.get_model("A1").factor(n_points=10), 1.0)
        >>> law.degrees_of_freedom, round(float(law.mean()), 6), round(float(law.ppf(0.95)), 2)
        (18, 36.0, 57.74)
    """
    columns = read_factor(factor)
    n_points, rank = columns.shape
    noise = np.asarray(noise_variance, dtype=float)
    if noise.shape not in ((), (n_points,)) or not (np.isfinite(noise) & (noise > 0)).all():
        raise ValueError(
            f"noise_variance must be a positive number, or {n_points} of them, one for each row "
            "of the factor."
        )
    if (n_points - rank) ** 2 <= n_points + rank:
        raise ValueError(
            f"Rank {rank} leaves no degrees of freedom on {n_points} grid points. Use a lower "
            "rank or a longer grid, so that (L - q)² exceeds L + q."
        )
    basis = linalg.orth(columns) if rank else columns
    if basis.shape[1] < rank:
        raise ValueError(
            f"The factor's {rank} columns span only {basis.shape[1]} dimensions. Drop the "
            "redundant ones."
        )
    if np.linalg.eigvalsh((np.eye(n_points) - basis @ basis.T) ** 2)[0] < 1e-10:
        raise ValueError(
            "This grid does not identify the diagonal of CC', so the theorem does not apply. Some "
            "component lives on too few grid points: use a finer grid."
        )
    return LimitLaw(basis, np.broadcast_to(noise, n_points).copy())


class LimitLaw(stats.rv_continuous):
    """A weighted sum of independent χ²₁ variables. Make one with :func:`limit_law`.

    It has the methods of a frozen SciPy distribution: ``pdf``, ``cdf``, ``sf``, ``ppf``,
    ``isf``, ``rvs``, ``mean``, ``var``, ``std``, ``interval`` and the rest. The mean and
    variance are always exact. The others are exact up to 80 grid points; beyond that they use
    the gamma law with the same two moments.

    Attributes:
        degrees_of_freedom: The number of chi-squares, ((L - q)² - (L + q)) / 2.
        exact: Whether the grid is short enough for the weights to be used.
    """

    def __init__(self, basis: Floats, noise: Floats) -> None:
        super().__init__(a=0, name="limit_law")
        n_points, rank = basis.shape
        self.degrees_of_freedom = ((n_points - rank) ** 2 - (n_points + rank)) // 2
        self.exact = n_points <= _MAX_EXACT_POINTS
        self._basis, self._noise = basis, noise
        self._mean, self._variance = limit_moments(basis, noise)
        self._gamma = stats.gamma(self._mean**2 / self._variance, scale=self._variance / self._mean)

    def __repr__(self) -> str:
        return (
            f"LimitLaw(degrees_of_freedom={self.degrees_of_freedom}, mean={self._mean:.6g}, "
            f"var={self._variance:.6g})"
        )

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Floats:
        """Draw from the law. As for a frozen distribution, the size comes first."""
        return super().rvs(size=size, random_state=random_state)

    def stats(self, moments: str = "mv") -> Any:
        """Return the mean (m), variance (v), skewness (s) or excess kurtosis (k)."""
        return super().stats(moments=moments)

    @cached_property
    def weights(self) -> Floats:
        """The weights of the chi-squares, falling. They take O(L⁶) time, so need ``exact``."""
        if not self.exact:
            raise ValueError(
                f"The weights are computed for at most {_MAX_EXACT_POINTS} grid points, and there "
                f"are {len(self._basis)}. Use a shorter grid, or mean() and var()."
            )
        # A matrix E with EC = 0 is VBV', for V orthogonal to C. Choose V so that V'DV is
        # diagonal, and the entries of B are independent. Then impose diag E = 0.
        rest = np.linalg.qr(self._basis, mode="complete")[0][:, self._basis.shape[1] :]
        variances, axes = np.linalg.eigh((rest.T * self._noise) @ rest)
        rest = rest @ axes
        i, j = np.triu_indices(len(variances))
        constraints = np.linalg.qr((rest[:, i] * rest[:, j] * np.where(i == j, 1, 2**0.5)).T)[0]
        spread = np.sqrt(2 * variances[i] * variances[j])
        scaled = spread[:, None] * constraints
        values = np.linalg.eigvalsh(np.diag(spread**2) - scaled @ scaled.T)
        return np.maximum(values[::-1][: self.degrees_of_freedom], 0)

    def _evaluate(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        if not self.exact:
            return self._gamma.pdf(x), self._gamma.cdf(x), self._gamma.sf(x)
        return np.vectorize(lambda one: _chisquares.evaluate(self.weights, one))(x)

    def _pdf(self, x: Floats) -> Floats:
        return self._evaluate(x)[0]

    def _cdf(self, x: Floats) -> Floats:
        return self._evaluate(x)[1]

    def _sf(self, x: Floats) -> Floats:
        return self._evaluate(x)[2]

    def _ppf(self, probability: Floats) -> Floats:
        return np.vectorize(self._quantile)(probability, 1 - probability)

    def _isf(self, probability: Floats) -> Floats:
        return np.vectorize(self._quantile)(1 - probability, probability)

    def _quantile(self, below: float, above: float) -> float:
        """Solve for the smaller of the two tails, from the gamma law's quantile."""

        def excess(log_ratio: float) -> float:
            _, cdf, sf = self._evaluate(guess * np.exp(log_ratio))
            return float(cdf / below - 1 if below < above else 1 - sf / above)

        guess = self._gamma.ppf(below) if below < above else self._gamma.isf(above)
        reach = 0.01
        while excess(-reach) > 0 or excess(reach) < 0:
            reach *= 2
        return float(guess * np.exp(optimize.brentq(excess, -reach, reach, xtol=1e-11)))

    def _stats(self, moments: str = "mv") -> tuple[float, float, float | None, float | None]:
        if not {"s", "k"} & set(moments):
            return self._mean, self._variance, None, None
        if not self.exact:
            return self._gamma.stats("mvsk")
        standard = self.weights / np.sqrt(self._variance)
        return self._mean, self._variance, 8 * (standard**3).sum(), 48 * (standard**4).sum()

    def _rvs(self, size: tuple[int, ...], random_state: Any) -> Floats:
        if not self.exact:
            return self._gamma.rvs(size, random_state=random_state)
        return np.asarray(sum(w * random_state.standard_normal(size) ** 2 for w in self.weights))
