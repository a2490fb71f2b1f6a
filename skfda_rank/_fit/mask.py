"""The pairs of grid points whose noise may be correlated, which the fit therefore ignores."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from .._support.types import Bools, Floats, Ints
from .covariances import CANCELLATION, CovarianceStack, RootStack, inner, product_diagonal
from .descent import descend, diagonal_coupling
from .masked import descend_masked
from .solve import solve, step_budget
from .tiles import Tiles

# The most numbers that a temporary array holds.
_CHUNK = 2**20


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

    def _pairs_within(self, reach: int) -> tuple[Ints, Ints]:
        """Return the pairs i <= j that are at most ``reach`` steps apart, row by row."""
        first, second = KDTree(self.positions).query_pairs(reach, np.inf, output_type="ndarray").T
        places = np.r_[
            first * self.n_points + second, np.arange(self.n_points) * (self.n_points + 1)
        ]
        return np.divmod(np.sort(places), self.n_points)

    def holds(self, rows: Ints, columns: Ints) -> Bools:
        """Mark the pairs that are inside, among a rows and b columns; the shape is (a, b)."""
        near = [np.abs(axis[rows, None] - axis[columns]) <= self.band for axis in self.positions.T]
        return np.logical_and.reduce(near)

    @cached_property
    def inside(self) -> Bools:
        """The mask as an L x L matrix."""
        points = np.arange(self.n_points)
        return self.holds(points, points)

    @cached_property
    def tiles(self) -> Tiles:
        """The layout in which the solvers hold matrices inside the mask."""
        return Tiles(self.positions, self.band)

    def beyond(self) -> tuple[Ints, Ints]:
        """Return the pairs i < j of one coordinate that lie nearest to the mask, outside it."""
        first = second = np.zeros(0, int)
        for reach in range(self.band + 1, int(np.ptp(self.positions)) + 1):
            first, second = self._pairs_within(reach)
            steps = np.abs(self.positions[first] - self.positions[second]).max(axis=1)
            found = (steps == reach) & (self.coordinate[first] == self.coordinate[second])
            if (first := first[found]).size + (second := second[found]).size:
                break
        return first, second

    @cached_property
    def pairs(self) -> tuple[Ints, Ints, Floats]:
        """The row, the column and the factor, 1 or √2, of each entry."""
        rows, columns = self._pairs_within(self.band)
        return rows, columns, np.where(rows == columns, 1, np.sqrt(2))

    @cached_property
    def _widths(self) -> Ints:
        """The number of columns that each is masked with, itself included."""
        counts, side = np.zeros(self.positions.max(axis=0) + 1), 2 * self.band + 1
        np.add.at(counts, tuple(self.positions.T), side**counts.ndim)
        sums = ndimage.uniform_filter(counts, side, mode="constant")
        return np.asarray(sums[tuple(self.positions.T)].round(), int)

    @property
    def n_entries(self) -> int:
        """The number of pairs i <= j inside."""
        return int(self._widths.sum() + self.n_points) // 2

    @property
    def width(self) -> int:
        """The most columns that any one is masked with, itself included."""
        return int(self._widths.max())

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
        first, second, factors = self.pairs
        total = np.zeros((len(groups), len(first)))
        step = max(1, _CHUNK // 8 // total.size)
        for rows in (groups[:, start : start + step] for start in range(0, groups.shape[1], step)):
            total += np.einsum("grp,grp->gp", rows.take(first, 2), rows.take(second, 2))
        return total * factors

    def sandwich(self, outer: Floats) -> Floats:
        """Return the matrix that maps the entries of N to those of QNQ, for an L x L matrix Q."""
        rows, columns, factors = self.pairs
        upper, lower = outer[rows], outer[columns]
        system = upper[:, rows] * lower[:, columns] + upper[:, columns] * lower[:, rows]
        return system * np.outer(factors, factors / 2)

    def matrix(self, entries: Floats) -> sparse.csr_array:
        """Return the symmetric matrix that has these entries, and zeros outside the mask."""
        rows, columns, factors = self.pairs
        halves = entries * factors / 2
        upper = sparse.csr_array((halves, (rows, columns)), shape=(self.n_points,) * 2)
        return upper + upper.T

    def blank(self, matrix: Floats, value: float = 0.0) -> Floats:
        """Overwrite the inside of ``matrix``, and return it."""
        matrix[self.pairs[:2]] = matrix.T[self.pairs[:2]] = value
        return matrix

    def noise(self, covariance: CovarianceStack, factors: Floats) -> Floats:
        """Return K - CC' inside the mask, in the form that :meth:`times` takes."""
        return self.tiles.of(covariance) - self.tiles.products(factors, factors)

    def times(self, rows: Floats, noise: Floats) -> Floats:
        """Return the product of rows, (stack, m, L), with matrices that :meth:`noise` gave."""
        return self.tiles.times(rows, noise)

    def misfit(self, covariance: CovarianceStack, factors: Floats) -> Floats:
        """Return |K - CC'|² outside the mask, for one K and factors of shape (stack, q, L).

        On a long grid it is the misfit off the diagonal, less the rest of the mask's part. If that
        cancels, or the grid is short, the residuals are summed, a few rows at a time.
        """
        if isinstance(covariance, RootStack):
            noise = self.noise(covariance, factors)
            diagonal = covariance.diagonal - product_diagonal(factors, factors)
            subtracted = inner(noise, noise)
            misfit = covariance.misfit(factors) + inner(diagonal, diagonal) - subtracted
            if (misfit > CANCELLATION**2 * subtracted).all() or not subtracted.any():
                return misfit
        points, misfit = np.arange(self.n_points), np.zeros(len(factors))
        step = max(1, _CHUNK // (len(factors) * self.n_points))
        for rows in (points[first : first + step] for first in points[::step]):
            residuals = covariance.block(rows, points) - factors.mT[:, rows] @ factors
            residuals *= ~self.holds(rows, points)
            misfit += inner(residuals, residuals)
        return misfit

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
        misfit = self.misfit(covariance, starts)
        factors, done = descend_masked(covariance, self.tiles, starts, misfit, tolerance, max_steps)
        return factors, self.misfit(covariance, factors) if max_steps else misfit, done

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

    @cached_property
    def _widths(self) -> Ints:
        return np.ones(self.n_points, int)

    def products(self, left: Floats, right: Floats) -> Floats:
        return left * right

    def scatter(self, groups: Floats) -> Floats:
        return np.einsum("grl,grl->gl", groups, groups)

    def sandwich(self, outer: Floats) -> Floats:
        return outer**2

    def noise(self, covariance: CovarianceStack, factors: Floats) -> Floats:
        return covariance.diagonal - product_diagonal(factors, factors)

    def times(self, rows: Floats, noise: Floats) -> Floats:
        return rows * noise[:, None]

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
