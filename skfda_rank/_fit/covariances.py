"""Stacks of covariance matrices, stored in whichever form is smaller.

A bootstrap fits hundreds of covariances, so the solvers work on a *stack* of them at once, and see
each covariance K only through the methods below. Their factors are stacked and transposed, with
shape (stack, q, L), so that the long axis is contiguous in memory.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from .._support.types import Bools, Floats

# A residual this small, relative to K, is rounding error: the fit is exact.
_ROUNDING = 50 * np.finfo(float).eps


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
    """Covariances K = Z'Z held as their roots Z, of shape (stack, rows, L), for long grids."""

    def __init__(self, roots: Floats) -> None:
        self._roots = roots
        self.diagonal = product_diagonal(roots, roots)

    def select(self, keep: Bools) -> RootStack:
        """Return the covariances marked in ``keep``."""
        return self if len(self.diagonal) == 1 else RootStack(self._roots[keep])

    def matrix(self, index: int) -> Floats:
        """Return one covariance as an L x L matrix."""
        root: Floats = self._roots[index % len(self.diagonal)]
        return root.T @ root

    def times(self, factors: Floats) -> Floats:
        """Return C'K as (C'Z')Z for each factor; both have shape (stack, q, L)."""
        return (factors @ self._roots.mT) @ self._roots

    def squared_norm(self) -> Floats:
        """Return |K|^2."""
        gram = self._roots @ self._roots.mT
        return inner(gram, gram)

    def misfit(self, factors: Floats) -> Floats:
        """Return |off(K - CC')|^2 without forming an L x L matrix.

        K - CC' is split into blocks inside and outside the span of C. The signal
        cancels entry by entry within the inside block, so the only sum that is
        subtracted, the squared diagonal, is of the size of the noise.
        """
        basis, triangle = np.linalg.qr(factors.mT)
        scores = self._roots @ basis
        rest = self._roots - scores @ basis.mT
        inside = scores.mT @ scores - triangle @ triangle.mT
        across = scores.mT @ rest
        outside = rest @ rest.mT
        diagonal = product_diagonal(rest, rest) + product_diagonal(
            basis.mT, 2 * across + inside @ basis.mT
        )
        total = inner(inside, inside) + 2 * inner(across, across) + inner(outside, outside)
        misfit: Floats = np.maximum(total - (diagonal**2).sum(axis=1), 0)
        return misfit


CovarianceStack: TypeAlias = DenseStack | RootStack


def from_roots(roots: Floats) -> CovarianceStack:
    """Return the covariances Z'Z, for roots Z of shape (stack, rows, L).

    A product with K costs L² for each vector, and one through Z costs 2 L times its rows. So the
    roots are kept if the grid is over twice as long as that.
    """
    _, n_rows, n_points = roots.shape
    if n_points > 2 * n_rows:
        return RootStack(roots.astype(float, copy=False))
    return DenseStack((roots.mT @ roots).astype(float, copy=False))
