"""The misfit as a sum over pairs of curves. This algebra is ours, not the paper's.

The book's chapter on sign flips derives it for an easy case. For the plain test, read this text,
``Contributions.__init__`` and ``_by_curves``. Below, w_k is centred curve k, K = Σ w_k w_k' / n,
T is the misfit of the fit CC', <X, Y> = Σ X_ij Y_ij, and ∘ is the product entry by entry.

**Contributions.** Let U be an orthonormal basis of the fitted components, Q = I - UU', and
e_k = Q w_k the residual of curve k. For an L x L matrix X, let P(X) = Q (X - diag(a)) Q, with a
chosen to make the diagonal zero. This is the projection in the paper's Theorem 2: it removes all
that a small change of the fit, or the noise, could explain. At the best fit, what is left of K has
a zero diagonal and is orthogonal to C, so it is P(K). That is the mean of the curves'
*contributions* P(e_k e_k'). So, exactly,

    n² T = Σ_kl G_kl,    G_kl = <P(e_k e_k'), P(e_l e_l')>,                             (1)

and solving for a gives G_kl = (e_k'e_l)² - (e_k∘e_k)'(Q∘Q)⁻¹(e_l∘e_l).

If the rank is right, each contribution has mean zero, whatever the noise's distribution. Were the
residual curves independent, each term with k ≠ l would have mean zero too. A curve with gaps
contributes its expectation given its observed cells.

**The correction.** The residual curves are not independent. Their n x L matrix E is very nearly M
times the noise, where M is the n x n residual maker of ``residual_maker.py``. Give curve k Gaussian
noise with the variances σ_k D. The covariance between residual curves k and l is then R_kl QDQ,
where R = M diag(σ) M. By Isserlis's formula for fourth moments, the mean of G_kl has one term in
R_kk R_ll and one in R_kl². The first is a multiple of |P(D)|², which is zero: P removes noise. So

    mean of G_kl = κ R_kl²,                                                             (2)

where κ is of order L², and does not depend on k or l. With equal noise, the R_kl² for k ≠ l add up
to about q + 1. So the sum has a bias of order qL², beside a standard deviation of order nL. That
matters unless qL is far below n.

The terms with k = l tell how large the bias is. The diagonal of R is r = (M∘M) σ. As M² = M, the
sum of all R_kl² is σ'(M∘M)σ = r'(M∘M)⁻¹r. By (2), d_k = G_kk^½ estimates κ^½ r_k, so d'(M∘M)⁻¹d
estimates the mean of the whole of (1), and

    S = Σ_kl G_kl - d'(M∘M)⁻¹d                                                          (3)

has a mean near zero. With M = I it is the sum over k ≠ l. Solving (M∘M) σ = r for unequal
variances is the estimator of Rao (1970), and Cattaneo, Jansson and Newey (2018) correct
standard errors with it. Using it for the misfit is our own step. The derivation treats the
scores as fixed and the noise as Gaussian; the level in other cases is known from simulation.

**The distribution.** The terms whose signs are flipped must be free of that dependence too. It lies
in their first part, the squares of the inner products Γ = EE'. Solve (M∘M) v = the diagonal of Γ.
Then M diag(v) M is what fitting alone puts into Γ, and subtracting it leaves Γ°. With Γ° for Γ,

    A_kl = (G_kl - Γ_kl² + Γ°_kl²) / (M_kk M_ll)^½ for k ≠ l,    A_kk = 0,              (4)

and for random signs s, s'As has about the distribution of S. The divisor sets the variance: with
equal noise and ν = tr M degrees of freedom, the variance of S is in proportion to ν², and so is
Σ A_kl², as G_kl has a size in proportion to M_kk M_ll.

Each curve takes a sign of its own, unless there are many hundreds. They are then put into about
two hundred *blocks* that share a sign, which keeps the cost linear in n.

References:
    Rao, C. R. (1970). Estimation of heteroscedastic variances in linear models. Journal of the
    American Statistical Association 65, 161-172.

    Cattaneo, M. D., Jansson, M. and Newey, W. K. (2018). Inference in linear regression models
    with many covariates and heteroscedasticity. Journal of the American Statistical Association
    113, 1350-1361.
"""

from dataclasses import dataclass
from math import isqrt

import numpy as np
from scipy import sparse

from .._fit import RankFit, Sample, mask_solver
from .._fit.design import Design
from .._support.ragged import Ragged
from .._support.types import Floats, Ints
from .patterned_gaps import oblique_contributions
from .residual_maker import LEAST_DIAGONAL, RIDGE, ResidualMaker

# A unit is one curve, or a group of dependent ones. With more units than this, and than grid
# points, they take turns to join _N_BLOCKS blocks. That number is a prime, so that no short cycle
# in the rows matches the blocks.
_MANY_UNITS = 300
_N_BLOCKS = 211


class Contributions:
    """Each curve's contribution P(e_k e_k') to the misfit of one fit.

    No contribution is formed, as each is L x L. Inner products between them are enough, and
    <P(X), P(Y)> = <X, Y> - m_X' Ω⁻¹ m_Y, where m holds a matrix's entries inside the mask. For the
    paper's mask, m is the diagonal and Ω = Q∘Q. ``_fit/projection.py`` applies Ω⁻¹ for any mask.

    Attributes:
        sample: The curves, with any gaps filled.
        maker: The residual maker M.
        residuals: E, of shape (n, L).
        rows: For each curve, the vectors v whose P(vv') add up to its contribution. They are its
            residual and, if it has gaps, a root of its conditional covariance.
        solve: The map from rows m to rows Ω⁻¹m.
        blocks: For each curve, the number of the random sign that it takes.
    """

    def __init__(self, sample: Sample, fit: RankFit) -> None:
        self.sample, self._mask, self._components = sample, sample.mask, fit.basis
        self.solve = mask_solver(fit.basis, sample.mask)
        self.maker = ResidualMaker(sample, fit.basis)
        self.residuals = self.project(sample.values)
        self.rows = Ragged.one_each(self.residuals)
        if (roots := sample.conditional_roots) is not None:
            # A curve that is alone in its category is fitted exactly, and says nothing.
            informative = self.maker.diagonal[roots.owner, None] > LEAST_DIAGONAL
            self.rows = self.rows.joined(roots.with_rows(self.project(roots.rows) * informative))
        design = sample.design
        many = design.n_units > max(_MANY_UNITS, sample.n_points)
        self.n_blocks = _N_BLOCKS if many else design.n_units
        self.blocks: Ints = design.units % self.n_blocks

    def oblique(self) -> Floats | None:
        """Return the contributions of ``patterned_gaps.py``, if the gaps call for them."""
        return oblique_contributions(self.sample, self._components)

    def project(self, vectors: Floats) -> Floats:
        """Return Qv for each row v of a matrix with L columns."""
        return vectors - vectors @ self._components @ self._components.T

    def by_block(self, values: Floats) -> Floats:
        """Sum an array of shape (n, ...) over the curves of each block."""
        sums = np.zeros((self.n_blocks, *values.shape[1:]))
        np.add.at(sums, self.blocks, values)
        return sums

    def inside_mask(self, rows: Ragged) -> Floats:
        """Return m, the entries of Σ vv' that lie inside the mask, for each group of rows v."""
        return rows.map(self._mask.scatter, self._mask.n_entries)

    def gram(self, rows: Ragged) -> Floats:
        """Return G: the inner products between the matrices P(Σ vv'), one for each group."""
        entries = self.inside_mask(rows)
        return rows.gram() - entries @ self.solve(entries).T

    def squared_norms(self, rows: Ragged) -> Floats:
        """Return the diagonal of :meth:`gram`, without forming the rest."""

        def of_stack(stack: Floats) -> Floats:
            entries = self._mask.scatter(stack)
            whole = ((stack @ stack.mT) ** 2).sum(axis=(1, 2))
            return whole - np.vecdot(entries, self.solve(entries))

        return rows.map(of_stack, self._mask.n_entries)

    def seen_from(self, directions: Floats) -> Floats:
        """Return V' P(e_k e_k') V, (n, m, m), for m rows of V' that are orthogonal to the fit.

        This serves the multiscale test.
        """
        first, second = np.triu_indices(len(directions))
        solved = self.solve(self._mask.products(directions[first], directions[second]))

        def of_stack(stack: Floats) -> Floats:
            scores = stack.reshape(-1, stack.shape[2]) @ directions.T
            scores = scores.reshape(*stack.shape[:2], -1)
            matrices = scores.mT @ scores
            matrices[:, first, second] -= self._mask.scatter(stack) @ solved.T
            matrices[:, second, first] = matrices[:, first, second]
            return matrices

        return self.rows.map(of_stack, self._mask.n_entries)

    def beyond_mask(self) -> Floats:
        """Return each contribution's sum over the pairs of grid points just outside the mask.

        That is <P(e_k e_k'), J>, of shape (n,), where J is ½ on those pairs. Noise that is
        correlated a little further than the mask reaches gives these sums a mean other than zero.
        """
        first, second = self._mask.beyond()
        u, mask = self._components, self._mask
        # QJQ is J - UV' - VU', with V = JU - U(U'JU) / 2, and J is zero inside the mask.
        half = sparse.csr_array((np.full(len(first), 0.5), (first, second)), (len(u),) * 2)
        v = half @ u + half.T @ u
        v -= u @ (u.T @ v) / 2
        solved = self.solve(-2 * mask.products(u.T, v.T).sum(axis=0, keepdims=True))[0]

        def of_stack(stack: Floats) -> Floats:
            whole = np.einsum("krp,krp->k", stack[..., first], stack[..., second])
            return whole - self._mask.scatter(stack) @ solved

        return self.rows.map(of_stack, self._mask.n_entries)


@dataclass(frozen=True)
class PairSums:
    """The statistic S, with what gives its distribution and what makes it an average.

    The multiplier test reads the first two attributes, the multiscale test also the third, and
    ``relative_error.py`` the rest.

    Attributes:
        statistic: S.
        matrix: A, with a row for each block of curves. For random signs s, s'As has about the
            distribution that S has when the rank is right.
        scales: For each curve, the factor that gives its contribution the variance that it adds
            to the sum of all contributions.
        n_pairs: The effective number of pairs in S, so that S / n_pairs estimates the
            population's T_q when the rank is too low.
        means: For each two blocks, the mean term of their pairs, on the scale of that estimate.
        shares: The share of all the pairs that each of those means stands for.
        inflation: The factor by which a block's variance exceeds what ``means`` shows of it.
        n_independent: The number of independent curves that would give a sum as precise.
    """

    statistic: float
    matrix: Floats
    scales: Floats
    n_pairs: float
    means: Floats
    shares: Floats
    inflation: float
    n_independent: float


def independent_sums(contributions: Contributions) -> PairSums:
    """Return the sums over the pairs k ≠ l of independent curves: equations (3) and (4)."""
    design, m = contributions.sample.design, contributions.n_blocks
    n, maker = design.n_curves, contributions.maker
    statistic, matrix = (_by_curves if m == n else _by_blocks)(contributions)
    dof, sizes = n - maker.basis.shape[1], np.bincount(contributions.blocks)
    return PairSums(
        statistic,
        matrix,
        scales=1 / np.sqrt(maker.diagonal),
        n_pairs=dof * (dof - 1),
        means=matrix / np.outer(sizes, sizes) * (n - 1) / dof,
        shares=(1 - np.eye(m)) / (m * (m - 1)),
        inflation=1 / design.shrinkage,
        n_independent=n * design.shrinkage,
    )


def _by_curves(contributions: Contributions) -> tuple[float, Floats]:
    """Return S and A with a sign for each curve, from n x n matrices."""
    residuals, maker = contributions.residuals, contributions.maker
    identity, gamma = np.eye(len(residuals)), residuals @ residuals.T
    entries = contributions.sample.mask.products(residuals, residuals)
    gram = gamma**2 - entries @ contributions.solve(entries).T  # G, of (1).

    # One system in M∘M, with two right-hand sides: d for (3), and the diagonal of Γ for (4).
    maker_matrix, d = identity - maker.basis @ maker.basis.T, np.sqrt(np.maximum(np.diag(gram), 0))
    solved, v = np.linalg.solve(maker_matrix**2 + RIDGE * identity, np.c_[d, np.diag(gamma)]).T
    corrected = gamma - maker.times(v[:, None] * maker_matrix)  # Γ°.

    total = gram.sum()
    if contributions.sample.conditional_roots is not None:
        # With gaps, G gains the conditional covariances. The fit induces no dependence in those,
        # so they take no part in d, and their terms with k = l are simply left out.
        gram = contributions.gram(contributions.rows)
        total = gram.sum()
        if (oblique := contributions.oblique()) is not None:
            gram = oblique @ oblique.T

    # Without gaps d'd is the trace of G, so the two cancel, and this is (3).
    statistic = total - np.trace(gram) + d @ (d - solved)
    return float(statistic), _standardised(gram + corrected**2 - gamma**2, maker.diagonal)  # (4).


def _by_blocks(contributions: Contributions) -> tuple[float, Floats]:
    """Return S and A for many curves, in time and memory that grow only as n.

    S is the same as with a sign for each curve. In A, Γ stands in for Γ°, which it nears when
    n is far above both L and q.
    """
    rows, maker, n = contributions.rows, contributions.maker, contributions.sample.n_curves
    gram = contributions.gram(rows.merged(contributions.blocks, contributions.n_blocks))
    own = squares = contributions.squared_norms(Ragged.one_each(contributions.residuals))
    if contributions.sample.conditional_roots is not None:
        own = contributions.squared_norms(rows)
    total, d = gram.sum(), np.sqrt(np.maximum(squares, 0))
    if (oblique := contributions.oblique()) is not None:
        summed = contributions.by_block(oblique)
        gram, own = summed @ summed.T, np.vecdot(oblique, oblique)
    # Conjugate gradients give d'(M∘M)⁻¹d to the square of their tolerance.
    statistic = total - own.sum() + d @ (d - maker.before_fitting(d, 1e-5))

    # Pairs within a block are in S but take no signs, so the others stand in for them.
    sizes = np.bincount(contributions.blocks)
    stand_in = np.sqrt(n * (n - 1) / (n**2 - sizes @ sizes))
    diagonal = contributions.by_block(maker.diagonal) / sizes
    return float(statistic), stand_in * _standardised(gram, diagonal)


def _standardised(gram: Floats, diagonal: Floats) -> Floats:
    """Return G_kl / (M_kk M_ll)^½, with zeros for k = l."""
    matrix = gram / np.outer(np.sqrt(diagonal), np.sqrt(diagonal))
    np.fill_diagonal(matrix, 0)
    return matrix


def largest_testable_rank(design: Design) -> int:
    """Return the highest rank that leaves enough curves to flip their signs.

    With ν degrees of freedom, the residuals have ν(ν + 1) / 2 distinct inner products. The
    correction uses one up for each pair k <= l that may be dependent, which is n of them for
    independent curves. We ask for half as many again as it uses.
    """
    used = (design.n_dependent_pairs + design.n_curves) // 2
    return design.dof - (isqrt(12 * used) + 1) // 2
