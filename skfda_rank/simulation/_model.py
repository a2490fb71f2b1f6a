"""A model for noisy curves, and samples from it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from skfda import FDataGrid

from .._input import CurvesLike, as_curves
from .._support.checks import check_integer, resolve_seed
from .._support.types import Floats, Seed
from ._gap_laws import GapLaw
from ._laws import NoiseLaw, ScoreLaw, gaussian_noise, gaussian_scores, poisson_noise

Function = Callable[[Floats], Floats | float]


def midpoints(n_points: int) -> Floats:
    """Return the grid (j - 1/2) / L, for j = 1, ..., L."""
    return (np.arange(check_integer("n_points", n_points, 1)) + 0.5) / n_points


@dataclass(frozen=True)
class Model:
    """Curves on [0, 1] that are a mean, plus scores times functions, plus noise.

    Give ``variances`` and ``functions`` for a finite rank, or ``kernel`` for an infinite
    one. Use :func:`dataclasses.replace` to vary a model.

    Args:
        name: The model's label in a study.
        variances: The variance of each score.
        functions: One function of the grid for each score. If they are orthonormal, they
            are the eigenfunctions and ``variances`` the eigenvalues.
        kernel: The covariance k(s, t), for arrays that broadcast.
        mean: A number, or a function of the grid.
        noise: The noise variance: a number, a function of the grid, or ``"blocks"`` for the
            paper's heteroskedastic noise, which on each fifth of the grid is the mean of
            k(t, t) there over 1.5.
        score_law: Draws scores of mean 0 and variance 1, given a generator and a shape.
        noise_law: Returns the observations, given a generator, the noise-free curves and
            the noise variances.
        gap_law: Marks the cells that go missing, given a generator and the observations.
        n_coordinates: The number of values at each grid point. ``functions``, ``mean`` and
            ``noise`` may then return a column for each. The laws, :meth:`factor` and
            :meth:`noise_variance` lay cells out by grid point, and within that by coordinate.

    Examples:
        >>> import numpy as np
        >>> from skfda_rank.simulation import Model
        >>> lines = Model("lines", variances=(1, 4), functions=(np.ones_like, lambda t: t))
        >>> lines.rank, lines.sample(20, 10, random_state=0).data_matrix.shape
        (2, (20, 10, 1))
    """

    name: str
    variances: Sequence[float] = ()
    functions: Sequence[Function] = ()
    kernel: Callable[[Floats, Floats], Floats] | None = None
    mean: Function | float = 0.0
    noise: Function | float | str = 1.0
    score_law: ScoreLaw = gaussian_scores
    noise_law: NoiseLaw = gaussian_noise
    gap_law: GapLaw | None = None
    n_coordinates: int = 1

    def __post_init__(self) -> None:
        if check_integer("n_coordinates", self.n_coordinates, 1) > 1 and (
            self.kernel is not None or isinstance(self.noise, str)
        ):
            raise ValueError(
                "A kernel and the paper's heteroskedastic noise are for one coordinate. Give a "
                "vector-valued model variances and functions, and its noise as a function."
            )
        if len(self.variances) != len(self.functions):
            raise ValueError(
                f"Give one variance for each function; got {len(self.variances)} variances and "
                f"{len(self.functions)} functions."
            )
        if not all(0 < variance < np.inf for variance in self.variances):
            raise ValueError(f"The variances must be positive; got {self.variances}.")
        if self.kernel is not None and len(self.functions):
            raise ValueError("Give a kernel, or variances and functions, but not both.")
        if isinstance(self.noise, str) and self.noise != "blocks":
            raise ValueError(f'noise must be a number, a function or "blocks"; got {self.noise!r}.')

    @property
    def rank(self) -> int | None:
        """The true rank, or ``None`` if it is infinite."""
        return None if self.kernel else len(self.variances)

    def heteroskedastic(self) -> Model:
        """Return this model with the paper's heteroskedastic noise, named with ``-het``."""
        if self.noise_law is poisson_noise:
            raise ValueError("The variance of a count is its mean: use heteroskedastic=False.")
        return replace(self, name=f"{self.name.removesuffix('-het')}-het", noise="blocks")

    def factor(self, n_points: int) -> Floats:
        """Return a matrix C, with a row for each grid point, whose CC' is the covariance."""
        grid = midpoints(n_points)
        if self.kernel is None:
            rows = np.array([self._evaluate(function, grid) for function in self.functions])
            rows = rows.reshape(-1, n_points * self.n_coordinates)
            return rows.T * np.sqrt(self.variances)
        values, vectors = np.linalg.eigh(self.kernel(grid[:, None], grid[None]))
        if values[0] < -1e-8 * values[-1]:
            raise ValueError("The kernel is not a covariance: it has a negative eigenvalue.")
        # The symmetric root does not depend on the signs that LAPACK gives eigenvectors.
        return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T

    def covariance(self, n_points: int, *, noisy: bool = False) -> Floats:
        """Return the true covariance on the grid; ``noisy`` adds the noise to its diagonal."""
        factor = self.factor(n_points)
        return factor @ factor.T + noisy * np.diag(self.noise_variance(n_points))

    def noise_variance(self, n_points: int) -> Floats:
        """Return the true noise variance at each grid point, averaged over curves."""
        grid = midpoints(n_points)
        if isinstance(self.noise, str):
            signal, block = (self.factor(n_points) ** 2).sum(axis=1), (5 * grid).astype(int)
            return np.bincount(block, signal)[block] / np.bincount(block)[block] / 1.5
        variance = self._evaluate(self.noise, grid)
        if not (variance >= 0).all():
            raise ValueError(f"The noise variance must not be negative; got {variance.min()}.")
        return variance

    def sample(
        self, n_samples: int, n_points: int, random_state: Seed = None, *, noisy: bool = True
    ) -> FDataGrid:
        """Draw curves. With ``noisy=False``, one seed gives them without noise or gaps."""
        n_samples = check_integer("n_samples", n_samples, 1)
        rng = np.random.default_rng(resolve_seed(random_state))
        grid, factor = midpoints(n_points), self.factor(n_points)
        scores = self.score_law(rng, (n_samples, factor.shape[1]))
        values = self._evaluate(self.mean, grid) + scores @ factor.T
        if noisy:
            values = self.noise_law(rng, values, self.noise_variance(n_points))
            if self.gap_law is not None:
                values = np.where(self.gap_law(rng, values), np.nan, values)
        return FDataGrid(
            values.reshape(n_samples, n_points, self.n_coordinates),
            grid_points=grid,
            domain_range=(0, 1),
            dataset_name=f"Model {self.name}",
            argument_names=("t",),
        )

    def _evaluate(self, function: Function | float, grid: Floats) -> Floats:
        values = np.transpose(function(grid) if callable(function) else function)
        return (np.zeros((self.n_coordinates, len(grid))) + values).T.ravel()


def add_noise(X: CurvesLike, variance: float, *, random_state: Seed = None) -> FDataGrid:
    """Return a copy of the curves with independent Gaussian noise of the given variance.

    Gaps stay NaN, and every coordinate gets the same variance. An ``FDataIrregular`` comes back
    on its shared grid.
    """
    if not 0 <= variance < np.inf:
        raise ValueError(f"variance must be a number of at least 0; got {variance!r}.")
    curves = as_curves(X, to_fit=False)
    rng = np.random.default_rng(resolve_seed(random_state))
    values = gaussian_noise(rng, curves.values, np.array(variance))
    return curves.to_fdata(values, curves.value_name, curves.sample_names)
