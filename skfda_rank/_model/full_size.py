"""The curves at their own sizes, where the test has scaled unusually noisy ones down.

Those weights protect the test. What is reported, such as a noise variance or an eigenvalue,
describes the curves as they were given, so it is computed here.
"""

from functools import cached_property

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from .._fit import RankFit, Sample
from .._support.ragged import Ragged
from .._support.types import Floats

# On a longer grid, only the eigenvalues that are wanted are sought.
_SHORT_GRID = 500


class FullSize:
    """A sample without gaps, with its curves' weights undone. The grid points' weights stay.

    Attributes:
        values: The n x L curves less their unweighted mean, in the sample's units.
        coefficients: That mean's coefficients, of shape (1 + p, L), in the data's units.
        rows: For each curve, vectors v whose Σ vv' is its expected second moment: its own values
            and, if it had gaps, a root of its conditional covariance.
        unseen: The part of the covariance's diagonal, (L,), that ``rows`` lack. It is the
            independent noise of the missing cells.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample, self._weights = sample, sample.curve_weights[:, None]
        self.design = sample.design.weighted(np.ones(sample.n_curves))
        self.values, shift = self.design.regress(sample.values / self._weights)
        self.coefficients = sample.coefficients + shift * sample.units
        self.rows, self.unseen = Ragged.one_each(self.values), np.zeros(sample.n_points)
        if (roots := sample.conditional_roots) is not None:
            self.rows = self.rows.joined(roots.with_rows(roots.rows / self._weights[roots.owner]))
            seen = (sample.values**2).sum(axis=0) + (roots.rows**2).sum(axis=0)
            self.unseen = np.maximum(sample.variance - seen / sample.n_curves, 0)

    @cached_property
    def variance(self) -> Floats:
        """The unbiased variance at each grid point, the noise included, in the data's units."""
        total = (self.rows.rows**2).sum(axis=0) + self.unseen * self.sample.n_curves
        return total / self.design.dof * self.sample.units**2

    def eigenvalues(self, factors: Floats, count: int) -> Floats:
        """Return the largest eigenvalues of the covariance, with its columns times ``factors``."""
        rows = self.rows.rows * (factors / np.sqrt(self.sample.n_curves))
        extra, n_points = self.unseen * factors**2, len(factors)
        if n_points <= max(_SHORT_GRID, 10 * count):
            values = np.linalg.eigvalsh(rows.T @ rows + np.diag(extra))
        else:
            times = LinearOperator(
                (n_points,) * 2, lambda v: rows @ v @ rows + extra * v, dtype=float
            )
            values = eigsh(times, count, v0=np.cos(np.arange(n_points)), return_eigenvectors=False)
        return np.maximum(np.sort(values)[::-1][:count], 0)

    def factor(self, fit: RankFit) -> Floats:
        """Return the L x q factor of the noise-free covariance at full size.

        The components U stay. Their covariance grows by as much as that of the curves' scores
        does, less the part of that growth which is noise.
        """
        sample, basis = self.sample, fit.basis
        if (sample.curve_weights == 1).all():
            return fit.factor
        full = self.rows.rows @ basis
        scaled = full * self._weights[self.rows.owner]
        more_noise = fit.noise * (noise_growth(sample, fit) - 1)
        growth = (
            full.T @ full - scaled.T @ scaled
        ) / sample.n_curves - basis.T * more_noise @ basis
        variances, axes = np.linalg.eigh(np.diag((fit.factor**2).sum(axis=0)) + growth)
        return basis @ axes * np.sqrt(np.maximum(variances, 0))


def noise_growth(sample: Sample, fit: RankFit) -> Floats:
    """Return, for each grid point, the factor by which the noise variance grows at full size.

    It is that of the squared residuals. A point that the fit explains fully keeps its zero noise.
    """
    if (sample.curve_weights == 1).all():
        return np.ones(sample.n_points)
    squares = (sample.values - sample.values @ fit.basis @ fit.basis.T) ** 2 + 1e-300
    return sample.curve_weights**-2 @ squares / squares.sum(axis=0)
