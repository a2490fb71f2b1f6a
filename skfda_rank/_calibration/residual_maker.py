"""The dependence that fitting induces between residual curves, and how to undo it.

Taking the mean and the q components off the curves is, very nearly, a regression of each grid
point's n values on the mean's regressors and the q scores. With H the hat matrix of that
regression, M = I - H is its *residual maker*: the n x L noise Z leaves the residuals E = MZ.
So noise whose rows have covariance Σ leaves residuals whose rows have covariance MΣM, and that
is not diagonal even when Σ is.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .._fit import Sample
from .._support.types import Floats

# A curve with leverage one is fitted exactly. This floor lets M_kk divide.
LEAST_DIAGONAL = 1e-8
RIDGE = 1e-10
_MAX_STEPS = 300


class ResidualMaker:
    """M = I - BB', where B is an orthonormal basis of the mean's regressors and the scores.

    Args:
        sample: The curves W, (n, L), and their design.
        components: U, (L, q), an orthonormal basis of the fitted components. The scores are WU.

    Attributes:
        basis: B, of shape (n, 1 + p + q).
        diagonal: M_kk, which is one less the leverage of curve k, of shape (n,).
    """

    def __init__(self, sample: Sample, components: Floats) -> None:
        self._design = sample.design
        regressors = np.column_stack([sample.design.basis, sample.values @ components])
        self.basis: Floats = np.linalg.qr(regressors)[0]
        self.diagonal: Floats = np.maximum(1 - np.vecdot(self.basis, self.basis), LEAST_DIAGONAL)

    def times(self, values: Floats) -> Floats:
        """Return M times a matrix with n rows."""
        return values - self.basis @ (self.basis.T @ values)

    def induced(self, covariance: Floats) -> tuple[Floats, Floats]:
        """Return two thin matrices, X and Y, with MΣM = Σ + XY'.

        ``covariance`` holds Σ's entries on the design's dependent pairs, outside which it is
        zero. Multiplying out gives MΣM = Σ - BV' - VB', with V = ΣB - B(B'ΣB) / 2.
        """
        basis, moved = self.basis, self._moved(covariance)
        return -np.hstack([basis, moved]), np.hstack([moved, basis])

    def _moved(self, covariance: Floats) -> Floats:
        """Return the V of :meth:`induced`."""
        moved = self._design.pairs_times(covariance, self.basis)
        moved -= self.basis @ (self.basis.T @ moved / 2)
        return moved

    def before_fitting(self, observed: Floats, tolerance: float = 1e-9) -> Floats:
        """Return the Σ, zero outside the dependent pairs, whose MΣM is ``observed`` on them.

        Both hold an entry for each of the design's dependent pairs. For independent curves they
        are diagonals, and the equations are (M∘M) σ = observed. They are solved by conjugate
        gradients, so no n x n matrix is formed. Some designs leave Σ open, as indicators of the
        groups do, but every solution then gives the same MΣM.
        """
        design, shape = self._design, (len(observed),) * 2
        scale = design.pair_products(self.diagonal[:, None], self.diagonal[:, None]) + RIDGE

        def after_fitting(covariance: Floats) -> Floats:
            basis, moved = self.basis, self._moved(covariance)
            taken = design.pair_products(basis, moved) + design.pair_products(moved, basis)
            return (1 + RIDGE) * covariance - taken

        system = LinearOperator(shape, after_fitting, dtype=float)
        preconditioner = LinearOperator(shape, lambda x: x / scale, dtype=float)
        return cg(system, observed, rtol=tolerance, maxiter=_MAX_STEPS, M=preconditioner)[0]
