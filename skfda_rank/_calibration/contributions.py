"""The misfit as a sum over pairs of curves. This algebra is ours, not the paper's.

Let e_k be curve k's residual off the fitted components, and P Theorem 2's projection. Curve k
*contributes* P(e_k e_k'), and at the fit, exactly,

    n² T = Σ_kl G_kl,    G_kl = <P(e_k e_k'), P(e_l e_l')>.

If the rank is right, each contribution has mean zero whatever the noise's law, and so has each
term with k ≠ l. A curve with gaps contributes its expectation given its observed cells.
"""

from collections.abc import Callable
from functools import cached_property
from math import isqrt

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .._fit import RankFit, Sample, mask_solver
from .._support.grams import group_gram, in_groups
from .._support.types import Floats

# With more curves than this, and than grid points, no n x n matrix is formed.
_MANY_CURVES = 300
_N_BLOCKS = 211
_CHUNK = 2**20


def largest_testable_rank(n_curves: int) -> int:
    """Return the highest rank that leaves enough curves for :class:`Contributions`.

    It solves n equations in the residuals' ν(ν + 1) / 2 products, ν = n - 1 - q, and wants
    half as many again as that.
    """
    return n_curves - 1 - (isqrt(12 * n_curves) + 1) // 2


class Contributions:
    """Each curve's contribution to the misfit of one fit.

    Fitting the mean and the scores ties the residual curves together. M is the identity less
    the hat matrix of that regression, and ``slack`` is its diagonal.
    """

    def __init__(self, sample: Sample, fit: RankFit) -> None:
        self._mask, self._basis = sample.mask, fit.basis
        self._solve = mask_solver(fit.basis, sample.mask)
        scores = sample.values @ fit.basis
        self._design = np.linalg.qr(np.column_stack([sample.curve_weights, scores]))[0]
        self.slack: Floats = np.maximum(1 - np.vecdot(self._design, self._design), 1e-8)
        # A curve contributes the sum of P(vv') over its rows v: its residual, then what it hides.
        rows = sample.values[:, None]
        if sample.hidden is not None:
            rows = np.concatenate([rows, sample.hidden], axis=1)
        self._rows: Floats = self.project(rows.reshape(-1, sample.n_points)).reshape(rows.shape)
        many = sample.n_curves > max(_MANY_CURVES, sample.n_points)
        self.n_blocks = _N_BLOCKS if many else sample.n_curves

    def project(self, vectors: Floats) -> Floats:
        """Return Qv for each row v."""
        return vectors - vectors @ self._basis @ self._basis.T

    def by_block(self, values: Floats) -> Floats:
        """Sum along the first axis over the curves of each block. A block shares one sign."""
        return in_groups(values, self.n_blocks).sum(axis=1)

    @cached_property
    def pair_sums(self) -> tuple[float, Floats]:
        """The statistic S, and the matrix A whose s'As has its law, for random signs s.

        S is Σ G_kl less what each curve adds alone. With d² = diag G that is d'(M∘M)⁻¹d.
        """
        return self._by_curves() if self.n_blocks == len(self.slack) else self._by_blocks()

    def _by_curves(self) -> tuple[float, Floats]:
        residuals, n = self._rows[:, 0], len(self.slack)
        gamma, masked = residuals @ residuals.T, self._masked(self._rows[:, :1])
        gram = gamma**2 - masked @ self._solve(masked).T
        ties = np.eye(n) - self._design @ self._design.T
        lengths = np.sqrt(np.maximum(np.diag(gram), 0))
        own, norms = np.linalg.solve(
            ties**2 + 1e-10 * np.eye(n), np.column_stack([lengths, np.diag(gamma)])
        ).T
        if self._rows.shape[1] > 1:
            gram = self._gram(self._rows)
        statistic = gram.sum() - np.trace(gram) + lengths @ (lengths - own)

        # Take from Γ = EE' what the ties alone would put there: M diag(norms) M.
        tied = ties * norms
        untied = gamma - tied + tied @ self._design @ self._design.T
        return float(statistic), _normalised(gram + untied**2 - gamma**2, self.slack)

    def _by_blocks(self) -> tuple[float, Floats]:
        n, _, n_points = self._rows.shape
        gram = self._gram(in_groups(self._rows, self.n_blocks).reshape(self.n_blocks, -1, n_points))
        squares = self._each(lambda rows: self._squared_norms(rows[:, :1]))
        alone = self._each(self._squared_norms) if self._rows.shape[1] > 1 else squares
        lengths = np.sqrt(np.maximum(squares, 0))
        statistic = gram.sum() - alone.sum() + lengths @ (lengths - self._untie(lengths))

        sizes = self.by_block(np.ones(n))
        # Pairs within a block are in S but take no signs, so the others stand in for them.
        within = np.sqrt(n * (n - 1) / (n**2 - sizes @ sizes))
        return float(statistic), within * _normalised(gram, self.by_block(self.slack) / sizes)

    def _untie(self, vector: Floats) -> Floats:
        """Return (M∘M)⁻¹ times a vector, without forming M."""
        design, n = self._design, len(vector)

        def times(x: Floats) -> Floats:
            return (2 * self.slack - 1) * x + np.vecdot(design @ (design.T * x @ design), design)

        scaling = LinearOperator((n, n), lambda x: x / self.slack**2, dtype=float)
        return cg(LinearOperator((n, n), times, dtype=float), vector, rtol=1e-9, M=scaling)[0]

    def _masked(self, groups: Floats) -> Floats:
        """Return the entries of each group's sum of vv' that lie inside the mask."""
        if self._mask.is_diagonal:
            return np.einsum("grl,grl->gl", groups, groups)
        return np.asarray(sum(self._mask.products(rows, rows) for rows in groups.swapaxes(0, 1)))

    def _gram(self, groups: Floats) -> Floats:
        masked = self._masked(groups)
        return group_gram(groups) - masked @ self._solve(masked).T

    def _squared_norms(self, groups: Floats) -> Floats:
        masked = self._masked(groups)
        return ((groups @ groups.mT) ** 2).sum(axis=(1, 2)) - np.vecdot(masked, self._solve(masked))

    def _each(self, function: Callable[[Floats], Floats]) -> Floats:
        """Apply a function to the curves' rows, a bounded number of curves at a time."""
        step = max(1, _CHUNK // (self._mask.n_entries + self._rows[0].size))
        starts = range(0, len(self._rows), step)
        return np.concatenate([function(self._rows[start : start + step]) for start in starts])

    def seen_from(self, directions: Floats) -> Floats:
        """Return V' P(e e') V for each curve, where the m rows of V' are orthogonal to the fit."""
        first, second = np.triu_indices(len(directions))
        solved = self._solve(self._mask.products(directions[first], directions[second]))

        def view(rows: Floats) -> Floats:
            scores = (rows.reshape(-1, rows.shape[2]) @ directions.T).reshape(*rows.shape[:2], -1)
            matrices = scores.mT @ scores
            matrices[:, first, second] -= self._masked(rows) @ solved.T
            matrices[:, second, first] = matrices[:, first, second]
            return matrices

        return self._each(view)

    def beyond_mask(self) -> Floats:
        """Return each contribution's sum over the pairs that lie just outside the mask."""
        first, second = self._mask.beyond()
        pairs = np.zeros((self._mask.n_points, self._mask.n_points))
        pairs[first, second] = pairs[second, first] = 0.5
        solved = self._solve(self._mask.entries(self.project(self.project(pairs).T))[None])[0]
        return self._each(
            lambda rows: (
                np.einsum("krp,krp->k", rows[..., first], rows[..., second])
                - self._masked(rows) @ solved
            )
        )


def _normalised(gram: Floats, slack: Floats) -> Floats:
    """Return G_kl / (M_kk M_ll)^½, with a zero diagonal."""
    matrix = gram / np.outer(np.sqrt(slack), np.sqrt(slack))
    np.fill_diagonal(matrix, 0)
    return matrix
