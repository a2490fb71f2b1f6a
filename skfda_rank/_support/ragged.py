"""Groups of vectors of unequal sizes, and the inner products between them, in bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from .types import Floats, Ints

# The most numbers that a temporary array holds.
_CHUNK = 2**20


class Ragged:
    """Matrices R_1, ..., R_m with L columns and any numbers of rows, stored without padding.

    Each stands for the L x L matrix R'R, which is never formed whole.

    Args:
        rows: The rows of all the matrices, of shape (total, L).
        owner: For each row, the number of its matrix, of shape (total,).
        size: The number of matrices, m. A matrix may have no rows.
    """

    def __init__(self, rows: Floats, owner: Ints, size: int) -> None:
        if (np.diff(owner) < 0).any():
            order = np.argsort(owner, kind="stable")
            rows, owner = rows[order], owner[order]
        self.rows, self.owner, self.size = rows, owner, size

    @classmethod
    def one_each(cls, rows: Floats) -> Ragged:
        """Return a matrix for each row."""
        return cls(rows, np.arange(len(rows)), len(rows))

    def with_rows(self, rows: Floats) -> Ragged:
        """Return these groups with other rows in the same places."""
        return Ragged(rows, self.owner, self.size)

    def joined(self, other: Ragged) -> Ragged:
        """Return each matrix with the rows of its counterpart in ``other`` put below it."""
        return Ragged(np.vstack([self.rows, other.rows]), np.r_[self.owner, other.owner], self.size)

    def merged(self, labels: Ints, size: int) -> Ragged:
        """Return ``size`` matrices, each with the rows of all those that have its label."""
        return Ragged(self.rows, labels[self.owner], size)

    def stacks(self, extra: int = 0) -> Iterator[tuple[Ints, Floats]]:
        """Yield the numbers of some matrices of one height r, and their stack of shape (·, r, L).

        A stack is small enough to leave room for ``extra`` more numbers for each matrix.
        """
        heights = np.bincount(self.owner, minlength=self.size)
        starts = heights.cumsum() - heights
        for height in np.unique(heights).tolist():
            members = np.flatnonzero(heights == height)
            step = max(1, _CHUNK // (1 + extra + height * self.rows.shape[1]))
            for first in range(0, len(members), step):
                some = members[first : first + step]
                yield some, self.rows[starts[some, None] + np.arange(height)]

    def map(self, function: Callable[[Floats], Floats], extra: int = 0) -> Floats:
        """Apply a function to each of the :meth:`stacks`, and return its results in order."""
        numbers, results = zip(*((i, function(x)) for i, x in self.stacks(extra)), strict=True)
        return np.concatenate(results)[np.argsort(np.concatenate(numbers))]

    def gram(self) -> Floats:
        """Return the m x m matrix of <R_a'R_a, R_b'R_b>, by the cheaper of two routes."""
        total, length = self.rows.shape
        return self._by_rows() if 2 * total**2 < length * self.size**2 else self._by_scatter()

    def _by_rows(self) -> Floats:
        """Sum the squared inner products of the rows of R_a with those of R_b."""
        gram, total = np.zeros((self.size, self.size)), len(self.rows)
        step = max(1, 2 * _CHUNK // max(total, 1))
        members = sparse.csc_array(
            (np.ones(total), self.owner, np.arange(total + 1)), (self.size, total)
        )
        for first in range(0, total, step):
            squares = self.rows @ self.rows[first : first + step].T
            squares *= squares
            gram += members[:, first : first + step] @ (members @ squares).T
        return gram

    def _by_scatter(self) -> Floats:
        """Form a few rows of every R'R at a time, and take their inner products.

        R'R is symmetric, so the columns past those rows count twice, and the earlier ones not.
        """
        gram, length = np.zeros((self.size, self.size)), self.rows.shape[1]
        stacks, step = list(self.stacks()), max(1, 2 * _CHUNK // (self.size * length))
        for first in range(0, length, step):
            scatter = np.empty((self.size, min(step, length - first), length - first))
            for some, stack in stacks:
                scatter[some] = stack[:, :, first : first + step].mT @ stack[:, :, first:]
            scatter[:, :, step:] *= np.sqrt(2)
            flat = scatter.reshape(self.size, -1)
            gram += flat @ flat.T
        return gram
