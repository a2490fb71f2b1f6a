"""Stacks of covariance matrices, stored in whichever form is smaller.

A bootstrap fits hundreds of covariances, so the solvers work on a *stack* of them at once, and see
each covariance K only through the methods below. Their factors are stacked and transposed, with
shape (stack, q, L), so that the long axis is contiguous in memory.
"""

from __future__ import annotations

from functools import cached_property
from typing import TypeAlias

import numpy as np

from .._support.types import Bools, Floats, Ints

# A residual this small, relative to K, is rounding error: the fit is exact.
_ROUNDING = 50 * np.finfo(float).eps
# A difference of sums is not trusted if it is below this share of what was subtracted.
CANCELLATION = 1e-4


def inner(a: Floats, b: Floats) -> Floats:
    """Return the Frobenius inner product of each pair of matrices in two stacks."""
    products: Floats = np.vecdot(a.reshape(len(a), -1), b.reshape(len(b), -1))
    return products


def product_diagonal(a: Floats, b: Floats) -> Floats:
    """Return the diagonal of a'b, of shape (stack, L), for stacks of shape (stack, q, L)."""
    diagonal: Floats = np.einsum("bij,bij->bj", a, b)
    return diagonal


def rounding_floor(diagonal: Floats) -> Floats:
    """Return the misfit below which a fit counts as exact, given K's diagonal, of shape (..., L).

    Each entry of K is rounded in proportion to its size, and |K| is at most the trace of K.
    """
    floor: Floats = (_ROUNDING * diagonal.sum(axis=-1)) ** 2
    return floor


class DenseStack:
    """Covariances held whole, with shape (stack, L, L). A stack of one serves any factors."""

    def __init__(self, matrices: Floats) -> None:
        self._matrices = matrices
        self.diagonal: Floats = np.einsum("bii->bi", matrices).copy()

    def select(self, keep: Bools) -> DenseStack:
        """Return the covariances marked in ``keep``."""
        return self if len(self.diagonal) == 1 else DenseStack(self._matrices[keep])

    def matrix(self, index: int) -> Floats:
        """Return one covariance as an L x L matrix."""
        matrix: Floats = self._matrices[index % len(self.diagonal)]
        return matrix

    def one(self, index: int) -> DenseStack:
        """Return one covariance, as a stack of one."""
        return DenseStack(self.matrix(index)[None])

    def block(self, rows: Ints, columns: Ints) -> Floats:
        """Return parts of the first K, (..., a, b), for grid points (..., a) and (..., b)."""
        return self._matrices[0][rows[..., None], columns[..., None, :]]

    def times(self, factors: Floats) -> Floats:
        """Return C'K for each factor; both have shape (stack, q, L)."""
        return factors @ self._matrices

    def squared_norm(self) -> Floats:
        """Return |K|^2."""
        return inner(self._matrices, self._matrices)

    def misfit(self, factors: Floats) -> Floats:
        """Return |off(K - CC')|² for factors of shape (stack, q, L).

        It is summed from the residuals themselves. Expanding the square would subtract large sums,
        and lose every digit of a close fit.
        """
        # The copy avoids NumPy's symmetric product, which is slow for thin factors.
        residuals = factors.mT.copy() @ factors
        residuals -= self._matrices
        np.einsum("bii->bi", residuals)[...] = 0
        return inner(residuals, residuals)


class RootStack:
    """Covariances K = Z'Z + diag(d), held as their roots Z, for long grids.

    Only :meth:`matrix` forms an L x L matrix. The rest takes time and memory in proportion to L.

    Args:
        roots: Z, of shape (stack, rows, L).
        extra: d, of shape (L,). It is the noise variance that filled gaps lack.
    """

    _extra: Floats | None = None

    def __init__(self, roots: Floats, extra: Floats | None = None) -> None:
        self._roots, self._extra = roots, extra
        self.diagonal = product_diagonal(roots, roots) + (0 if extra is None else extra)

    def select(self, keep: Bools) -> RootStack:
        """Return the covariances marked in ``keep``."""
        return self if len(self.diagonal) == 1 else RootStack(self._roots[keep], self._extra)

    def matrix(self, index: int) -> Floats:
        """Return one covariance as an L x L matrix."""
        points = np.arange(self.diagonal.shape[1])
        return self.one(index).block(points, points)

    def one(self, index: int) -> RootStack:
        """Return one covariance, as a stack of one."""
        return self if len(self.diagonal) == 1 else RootStack(self._roots[[index]], self._extra)

    def block(self, rows: Ints, columns: Ints) -> Floats:
        """Return parts of the first K, (..., a, b), for grid points (..., a) and (..., b)."""
        by_point = self._roots[0].T
        block: Floats = by_point[rows] @ by_point[columns].mT
        if self._extra is not None:
            block += (rows[..., None] == columns[..., None, :]) * self._extra[rows][..., None]
        return block

    def times(self, factors: Floats) -> Floats:
        """Return C'K as (C'Z')Z for each factor; both have shape (stack, q, L)."""
        if len(self._roots) == 1:
            # One tall product reads Z once, and not once for each factor.
            rows, root = factors.reshape(-1, factors.shape[2]), self._roots[0]
            product = ((rows @ root.T) @ root).reshape(factors.shape)
        else:
            product = (factors @ self._roots.mT) @ self._roots
        return product if self._extra is None else product + factors * self._extra

    @cached_property
    def _gram(self) -> Floats:
        """ZZ', which has the nonzero eigenvalues of Z'Z."""
        return self._roots @ self._roots.mT

    def squared_norm(self) -> Floats:
        """Return |K|^2."""
        norm = inner(self._gram, self._gram)
        if self._extra is None:
            return norm
        return norm + (2 * self.diagonal - self._extra) @ self._extra

    def misfit(self, factors: Floats) -> Floats:
        """Return |off(K - CC')|² for factors of shape (stack, q, L), to full accuracy.

        It is the whole sum of squares less the diagonal's. That cancels if a few entries of the
        diagonal are far above the rest of the residual, as in a Heywood case or an exact fit.
        """
        misfit, subtracted = self._by_subtraction(factors)
        doubtful = misfit + rounding_floor(self.diagonal) < CANCELLATION * subtracted
        for index in np.flatnonzero(doubtful).tolist():
            misfit[index] = self.one(index)._with_points_apart(factors[index])
        return np.maximum(misfit, 0)

    def _by_subtraction(self, factors: Floats) -> tuple[Floats, Floats]:
        """Return the misfits, and the squares of the diagonal that were subtracted to get them.

        Expanding |Z'Z - CC'|² would lose every digit of a close fit. So the difference is split
        into blocks inside and outside the span U of C, and the signal cancels entry by entry in
        each. With S = ZU and Q = I - UU', they are S'S - U'CC'U, then S'ZQ twice, and QZ'ZQ,
        which has the norm of the small matrix ZZ' - SS'.
        """
        basis, triangle = np.linalg.qr(factors.mT)
        scores = self._roots @ basis
        spanned = scores.mT @ scores
        inside = spanned - triangle @ triangle.mT
        across = scores.mT @ self._roots - spanned @ basis.mT
        outside = self._gram - scores @ scores.mT.copy()
        whole = inner(inside, inside) + 2 * inner(across, across) + inner(outside, outside)
        diagonal = self.diagonal - product_diagonal(factors, factors)
        if self._extra is not None:
            diagonal -= self._extra
        subtracted = np.vecdot(diagonal, diagonal)
        return whole - subtracted, subtracted

    def _with_points_apart(self, factor: Floats) -> float:
        """Return one misfit, summing entry by entry the rows with the largest diagonal entries.

        In an exact fit Z'Z - CC' is diagonal, so it has no more nonzero entries than its rank.
        That many rows are taken, and the subtraction is left to the other grid points.
        """
        root = self._roots[0]
        diagonal = np.vecdot(root.T, root.T) - np.vecdot(factor.T, factor.T)
        apart = np.argsort(-np.abs(diagonal))[: len(root) + len(factor)]
        rows = root[:, apart].T @ root - factor[:, apart].T @ factor
        rows[np.arange(len(apart)), apart] = 0
        others = np.ones(len(diagonal), bool)
        others[apart] = False
        squares = np.vecdot(rows.T, rows.T)
        rest = RootStack(root[None] * others)._by_subtraction(factor[None] * others)[0][0]
        return float(squares.sum() + squares[others].sum() + rest)


CovarianceStack: TypeAlias = DenseStack | RootStack


def from_roots(roots: Floats, extra: Floats | None = None) -> CovarianceStack:
    """Return the covariances Z'Z + diag(extra), for roots Z of shape (stack, rows, L).

    A product with K costs L² for each vector, and one through Z costs 2 L times its rows. So the
    roots are kept if the grid is over twice as long as that. K is then never over twice their size.
    """
    _, n_rows, n_points = roots.shape
    if n_points > 2 * n_rows:
        return RootStack(roots.astype(float, copy=False), extra)
    matrices = (roots.mT @ roots).astype(float, copy=False)
    return DenseStack(matrices if extra is None else matrices + np.diag(extra))
