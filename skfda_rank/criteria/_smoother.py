"""A covariance smoothed without its diagonal, and predictions from its eigenfunctions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real

import numpy as np
from skfda import FDataGrid

from .._fit import Sample
from .._input import Curves, CurvesLike, as_curves, read_sample
from .._support.checks import check_integer
from .._support.types import Floats

_MAX_POINTS = 2000
_N_FOLDS = 5
_N_BANDWIDTHS = 12


@dataclass(frozen=True, eq=False)
class SmoothedCovariance:
    """What :func:`smooth_covariance` estimates, at the grid points where the curves vary.

    Integrals are averages over the grid's range, each point weighted by its cell's width.

    Attributes:
        bandwidth: The Gaussian kernel's standard deviation, in the grid's units.
        covariance: The smoothed L x L matrix.
        eigenvalues: Its L eigenvalues as an operator, falling. The last may be negative.
        eigenfunctions: The matching functions, in columns, of mean square one.
        total_variance: The mean variance of the observations.
        noise_variance: The part of it that the smoothed diagonal leaves, σ².
    """

    bandwidth: float
    covariance: Floats = field(repr=False)
    eigenvalues: Floats = field(repr=False)
    eigenfunctions: Floats = field(repr=False)
    total_variance: float
    noise_variance: float
    _curves: Curves = field(repr=False)

    @property
    def n_components(self) -> int:
        """The number of eigenvalues that are positive, beyond rounding error."""
        return int((self.eigenvalues > 1e-12 * self.total_variance).sum())

    def predict(self, n_components: int) -> FDataGrid:
        """Return each curve's best linear predictor from the leading components.

        This is the conditional expectation that Yao, Müller and Wang (2005) call PACE.
        """
        rank = check_integer("n_components", n_components, 0, self.n_components)
        curves = self._curves
        mean = curves.values.mean(axis=0)
        factor = curves.spread((self.eigenfunctions[:, :rank] * self.eigenvalues[:rank] ** 0.5).T)
        gain = np.linalg.solve(factor @ factor.T + self.noise_variance * np.eye(rank), factor)
        predicted = mean + (curves.values - mean) @ factor.T @ gain
        return curves.to_fdata(predicted, curves.value_name, curves.sample_names)

    def residual_variance(self, n_components: int) -> float:
        """Return s²(p), the mean squared residual that :meth:`predict` leaves."""
        residuals = self._curves.values - self.predict(n_components).data_matrix[..., 0]
        return float((residuals[:, self._curves.varying] ** 2).mean())


def read_complete(X: CurvesLike) -> tuple[Curves, Sample]:
    """Return the curves and their sample, unless they have gaps or are vector-valued."""
    curves = as_curves(X)
    if n_missing := curves.n_missing:
        raise ValueError(
            f"The criteria need complete curves; these have {n_missing:,} missing cells. Keep the "
            "complete curves, or use OffDiagonalRankTest, which takes gaps."
        )
    if (n_coordinates := curves.n_coordinates) > 1:
        raise ValueError(
            f"The criteria need one value at each point; these curves have {n_coordinates}. Pass "
            "one coordinate, such as X.coordinates[0], or use OffDiagonalRankTest for a joint rank."
        )
    return read_sample(X)


def smooth_covariance(X: CurvesLike, bandwidth: float | None = None) -> SmoothedCovariance:
    """Smooth the sample covariance by local planes, leaving out its diagonal.

    Args:
        X: Curves of one argument, on at most 2,000 grid points. The time grows like L³.
        bandwidth: The Gaussian kernel's standard deviation, in the grid's units. ``None``
            chooses it by five-fold cross-validation over curves.

    Examples:
        >>> from skfda_rank import criteria, simulation
        >>> smoothed = criteria.smooth_covariance(simulation.make_curves("A1", random_state=0))
        >>> round(smoothed.noise_variance, 1)
        1.0
    """
    curves, sample = read_complete(X)
    if len(curves.axes) != 1:
        raise ValueError("The smoother takes curves of one argument. Test surfaces directly.")
    if sample.n_points > _MAX_POINTS:
        raise ValueError(
            f"The smoother takes at most {_MAX_POINTS:,} grid points; got {sample.n_points:,}. "
            "Thin the grid."
        )
    grid = curves.axes[0][curves.varying]
    gaps = np.diff(grid)
    # Below this, some point's nearest neighbour has too little weight to fix a plane.
    narrowest = float(np.minimum(np.r_[gaps, np.inf], np.r_[np.inf, gaps]).max() / 2)
    if bandwidth is None:
        widest = max(float(np.ptp(grid)) / 5, 2 * narrowest)
        candidates = np.geomspace(narrowest, widest, _N_BANDWIDTHS)
        bandwidth = min(candidates, key=_cross_validation(sample.values, grid))
    elif not isinstance(bandwidth, Real) or not 0.999 * narrowest <= bandwidth < np.inf:
        raise ValueError(
            f"bandwidth must be None, or a number of at least {narrowest:.4g}, which is half the "
            f"largest gap from a grid point to its nearest neighbour; got {bandwidth!r}."
        )

    raw = sample.covariance.matrix(0) * sample.scale**2
    smoothed = _smoother(grid, float(bandwidth))(raw)
    cells = np.gradient(grid) / np.gradient(grid).sum()
    values, vectors = np.linalg.eigh(smoothed * np.sqrt(np.outer(cells, cells)))
    total = float(cells @ np.diag(raw))
    return SmoothedCovariance(
        bandwidth=float(bandwidth),
        covariance=smoothed,
        eigenvalues=values[::-1],
        eigenfunctions=vectors[:, ::-1] / np.sqrt(cells)[:, None],
        total_variance=total,
        noise_variance=max(total - float(cells @ np.diag(smoothed)), 1e-10 * total),
        _curves=curves,
    )


def _smoother(grid: Floats, bandwidth: float) -> Callable[[Floats], Floats]:
    """Return the map from matrices to their local linear fits, which ignore the diagonal.

    The kernel is a product, so each weighted sum over pairs is two matrix products.
    """
    distance = (grid - grid[:, None]) / bandwidth
    k0, k1, k2 = (np.exp(-(distance**2) / 2) * distance**power for power in range(3))
    off = 1 - np.eye(len(grid))
    s00, s10, s20, s11 = k0 @ off @ k0.T, k1 @ off @ k0.T, k2 @ off @ k0.T, k1 @ off @ k1.T
    s01, s02 = s10.T, s20.T
    # The first row of the inverse of each 3 x 3 normal matrix, by cofactors.
    s20, s02 = s20 + 1e-10 * s00, s02 + 1e-10 * s00
    level, slope = s20 * s02 - s11**2, s01 * s11 - s10 * s02
    determinant = s00 * level + s10 * slope + s01 * slope.T

    def smooth(matrices: Floats) -> Floats:
        right = (matrices * off) @ k0.T
        tilt = slope * (k1 @ right)
        return (level * (k0 @ right) + tilt + tilt.mT) / determinant

    return smooth


def _cross_validation(values: Floats, grid: Floats) -> Callable[[float], float]:
    """Return a bandwidth's error in predicting, off the diagonal, unseen curves' covariance."""
    folds = [values[start::_N_FOLDS] for start in range(min(_N_FOLDS, len(values)))]
    sizes = np.array([len(fold) for fold in folds])[:, None, None]
    scatter = np.array([fold.T @ fold for fold in folds])
    training = (scatter.sum(axis=0) - scatter) / (len(values) - sizes)

    def error(bandwidth: float) -> float:
        residuals = _smoother(grid, bandwidth)(training) - scatter / sizes
        return float((sizes * residuals**2 * (1 - np.eye(len(grid)))).sum())

    return error
