"""The pairs of grid points whose noise may be correlated, which the fit therefore ignores."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._support.types import Bools, Floats, Ints
from .covariances import CovarianceStack
from .descent import descend, diagonal_coupling
from .masked import descend_masked, masked_misfit
from .solve import solve, step_budget


class Mask:
    """The pairs of columns that are at most ``band`` grid steps apart along every axis.

    The coordinates of a vector-valued curve are no steps apart, so their pairs at one grid point
    are always inside. If only the diagonal is inside, as in the paper, the constructor returns a
    :class:`DiagonalMask`, which answers the same questions by shorter routes.

    A symmetric matrix's *entries* are its values on the mask's upper triangle, those off the
    diagonal times √2, so that their dot product is the matrices' inner product.

    Args:
        positions: Each column's place on the grid, in steps, of shape (L, axes).
        coordinate: The coordinate that each column belongs to, of shape (L,).
        band: The half-width b.
    """

    is_diagonal = False
    # How widely a fit looks for the least of its local minima: see ``FitPath``.
    n_residual_starts, n_point_starts, n_principal_starts = 2, 0, 1

    def __new__(
        cls, positions: Ints | None = None, coordinate: Ints | None = None, band: int = 0
    ) -> Mask:
        """Choose the class that suits the pattern. Pickle calls this with no arguments."""
        if positions is None:
            return super().__new__(cls)
        diagonal = band == 0 and np.diff(positions, axis=0).any(axis=1).all()
        return super().__new__(DiagonalMask if diagonal else Mask)

    def __init__(self, positions: Ints, coordinate: Ints, band: int = 0) -> None:
        self.positions, self.coordinate, self.band = positions, coordinate, band
        self.n_points = len(positions)

    @classmethod
    def diagonal(cls, n_points: int) -> Mask:
        """Return the paper's mask."""
        return cls(np.arange(n_points)[:, None], np.zeros(n_points, int))

    def with_band(self, band: int) -> Mask:
        """Return the mask of another band on this grid."""
        return self if band == self.band else Mask(self.positions, self.coordinate, band)

    @property
    def extension(self) -> str | None:
        """What takes this mask beyond the paper's diagonal, in words for a message."""
        return "a band" if self.band else "vector-valued curves"

    @property
    def rank_bound(self) -> str:
        """The formula for the highest rank that the grid identifies, in words for a message."""
        return f"(L - {self.width}) / 2, with band={self.band},"

    def _steps(self) -> Ints:
        axes = self.positions.T.astype(np.int16)
        return np.max([np.abs(axis[:, None] - axis) for axis in axes], axis=0)

    @cached_property
    def inside(self) -> Bools:
        """The mask as an L x L matrix."""
        return self._steps() <= self.band

    def beyond(self) -> tuple[Ints, Ints]:
        """Return the pairs i < j of one coordinate that lie nearest to the mask, outside it."""
        steps = self._steps()
        candidates = np.triu(steps > self.band) & (self.coordinate[:, None] == self.coordinate)
        nearest = steps.min(where=candidates, initial=steps.max())
        first, second = np.nonzero(candidates & (steps == nearest))
        return first, second

    @cached_property
    def pairs(self) -> tuple[Ints, Ints, Floats]:
        """The row, the column and the factor, 1 or √2, of each entry."""
        rows, columns = np.nonzero(np.triu(self.inside))
        return rows, columns, np.where(rows == columns, 1, np.sqrt(2))

    @property
    def n_entries(self) -> int:
        """The number of pairs i <= j inside."""
        return len(self.pairs[0])

    @property
    def width(self) -> int:
        """The most columns that any one is masked with, itself included."""
        return int(self.inside.sum(axis=1).max())

    def entries(self, matrix: Floats) -> Floats:
        """Return the entries of a symmetric matrix."""
        rows, columns, factors = self.pairs
        return matrix[rows, columns] * factors

    def products(self, left: Floats, right: Floats) -> Floats:
        """Return the entries of (ab' + ba') / 2, for vectors a and b along the last axes."""
        rows, columns, factors = self.pairs
        products = left.take(rows, axis=-1) * right.take(columns, axis=-1)
        if left is not right:
            products = (products + left.take(columns, axis=-1) * right.take(rows, axis=-1)) / 2
        return products * factors

    def scatter(self, groups: Floats) -> Floats:
        """Return the entries of each group's Σ vv', for vectors v of shape (groups, rows, L)."""
        return np.asarray(sum(self.products(rows, rows) for rows in groups.swapaxes(0, 1)))

    def sandwich(self, outer: Floats) -> Floats:
        """Return the matrix that maps the entries of N to those of QNQ, for an L x L matrix Q."""
        rows, columns, factors = self.pairs
        upper, lower = outer[rows], outer[columns]
        system = upper[:, rows] * lower[:, columns] + upper[:, columns] * lower[:, rows]
        return system * np.outer(factors, factors / 2)

    def matrix(self, entries: Floats) -> Floats:
        """Return the symmetric matrix that has these entries, and zeros outside the mask."""
        rows, columns, factors = self.pairs
        matrix = np.zeros((self.n_points, self.n_points))
        matrix[rows, columns] = matrix[columns, rows] = entries / factors
        return matrix

    def blank(self, matrix: Floats, value: float = 0.0) -> Floats:
        """Overwrite the inside of ``matrix``, and return it."""
        matrix[self.pairs[:2]] = matrix.T[self.pairs[:2]] = value
        return matrix

    def misfit(self, covariance: CovarianceStack, factors: Floats) -> Floats:
        """Return |K - CC'|² outside the mask, for one K and factors of shape (stack, q, L)."""
        return masked_misfit(covariance.matrix(0), self, factors)

    @property
    def screening_steps(self) -> int:
        """The steps after which the most promising start can be told from the others."""
        return 12

    def descend(
        self,
        covariance: CovarianceStack,
        starts: Floats,
        tolerance: float,
        max_steps: int,
        basis: Floats | None = None,
    ) -> tuple[Floats, Floats, Bools]:
        """Lower the misfit from each start; return the factors, misfits and which converged."""
        return descend_masked(covariance.matrix(0), self.inside, starts, tolerance, max_steps)

    def finish(
        self, covariance: CovarianceStack, finalists: Floats, tolerance: float
    ) -> tuple[Floats, bool]:
        """Return the (q, L) factor that the best starts lead to, and whether it converged."""
        factors = self.descend(covariance, finalists[:1], tolerance, 150)[0]
        # A band often leaves a valley so flat that no step gains enough to matter.
        return factors[0], bool(self.descend(covariance, factors, 1e-4, 0)[2][0])


class DiagonalMask(Mask):
    """The paper's mask, for noise that is independent from one grid point to the next."""

    is_diagonal = True
    n_residual_starts, n_point_starts, n_principal_starts = 4, 2, 2

    @property
    def extension(self) -> None:
        return None

    @property
    def rank_bound(self) -> str:
        return "(L - 1) / 2"

    @cached_property
    def pairs(self) -> tuple[Ints, Ints, Floats]:
        points = np.arange(self.n_points)
        return points, points, np.ones(self.n_points)

    @property
    def width(self) -> int:
        return 1

    def products(self, left: Floats, right: Floats) -> Floats:
        return left * right

    def scatter(self, groups: Floats) -> Floats:
        return np.einsum("grl,grl->gl", groups, groups)

    def sandwich(self, outer: Floats) -> Floats:
        return outer**2

    def misfit(self, covariance: CovarianceStack, factors: Floats) -> Floats:
        return covariance.misfit(factors)

    @property
    def screening_steps(self) -> int:
        return step_budget(self.n_points)

    def descend(
        self,
        covariance: CovarianceStack,
        starts: Floats,
        tolerance: float,
        max_steps: int,
        basis: Floats | None = None,
    ) -> tuple[Floats, Floats, Bools]:
        coupling = diagonal_coupling(np.linalg.qr(starts[0].T)[0] if basis is None else basis)
        return descend(covariance, starts, coupling, tolerance, max_steps)

    def finish(
        self, covariance: CovarianceStack, finalists: Floats, tolerance: float
    ) -> tuple[Floats, bool]:
        coupling = diagonal_coupling(np.linalg.qr(finalists[0].T)[0])
        found = solve(covariance, finalists, coupling, tolerance)
        best = found.misfit.argmin()
        return found.factors[best], bool(found.converged[best])
