"""The pairs of grid points whose noise may be correlated, which the fit therefore ignores."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._support.types import Bools, Floats, Ints


class Mask:
    """The pairs of columns that are at most ``band`` grid steps apart along every axis.

    The paper's mask is the diagonal. The coordinates of a vector-valued curve are no steps
    apart, so their pairs at one grid point are always inside.

    A symmetric matrix's *entries* are its values on the mask's upper triangle, those off the
    diagonal times √2, so that their dot product is the matrices' inner product.

    Args:
        positions: Each column's place on the grid, in steps, of shape (L, axes).
        coordinate: The coordinate that each column belongs to.
        band: The half-width b.
    """

    def __init__(self, positions: Ints, coordinate: Ints, band: int = 0) -> None:
        self.positions, self.coordinate, self.band = positions, coordinate, band
        self.n_points = len(positions)
        self.is_diagonal = band == 0 and bool(np.diff(positions, axis=0).any(axis=1).all())

    @classmethod
    def diagonal(cls, n_points: int) -> Mask:
        """Return the paper's mask."""
        return cls(np.arange(n_points)[:, None], np.zeros(n_points, int))

    def with_band(self, band: int) -> Mask:
        """Return the mask of another band on this grid."""
        return self if band == self.band else Mask(self.positions, self.coordinate, band)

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
        rows = columns = np.arange(self.n_points)
        if not self.is_diagonal:
            rows, columns = np.nonzero(np.triu(self.inside))
        return rows, columns, np.where(rows == columns, 1, np.sqrt(2))

    @property
    def n_entries(self) -> int:
        """The number of pairs i <= j inside."""
        return len(self.pairs[0])

    @property
    def width(self) -> int:
        """The most columns that any one is masked with, itself included."""
        return 1 if self.is_diagonal else int(self.inside.sum(axis=1).max())

    def entries(self, matrix: Floats) -> Floats:
        """Return the entries of a symmetric matrix."""
        rows, columns, factors = self.pairs
        return matrix[rows, columns] * factors

    def products(self, left: Floats, right: Floats) -> Floats:
        """Return the entries of (ab' + ba') / 2, for vectors a and b along the last axes."""
        if self.is_diagonal:
            return left * right
        rows, columns, factors = self.pairs
        products = left.take(rows, axis=-1) * right.take(columns, axis=-1)
        if left is not right:
            products = (products + left.take(columns, axis=-1) * right.take(rows, axis=-1)) / 2
        return products * factors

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
