"""The objective Ψ(C) = |off(K - CC')|², and its derivatives."""

import numpy as np
from numpy.typing import ArrayLike

from .._input import read_covariance, read_factor
from .._support.types import Floats

_MAX_HESSIAN = 10_000


def psi(factor: ArrayLike, covariance: ArrayLike) -> float:
    """Return Ψ(C), the sum of squares of K - CC' off its diagonal.

    Args:
        factor: C, of shape (L, q).
        covariance: K, of shape (L, L). Its diagonal is ignored.

    Examples:
        >>> from skfda_rank import theory
        >>> theory.psi([1, 1, 2], [[9, 1, 2], [1, 9, 3], [2, 3, 9]])
        2.0
    """
    _, residual = _residual(factor, covariance)
    return float(np.vdot(residual, residual))


def psi_gradient(factor: ArrayLike, covariance: ArrayLike) -> Floats:
    """Return Ψ's gradient, -4 off(K - CC') C, of shape (L, q)."""
    columns, residual = _residual(factor, covariance)
    return -4 * residual @ columns


def psi_hessian(factor: ArrayLike, covariance: ArrayLike) -> Floats:
    """Return Ψ's Hessian, of shape (Lq, Lq), for C's columns stacked as in ``ravel("F")``.

    Its quadratic form in E is 2 ‖off(CE' + EC')‖² - 4 tr(E' off(K - CC') E). Rotating C
    leaves Ψ unchanged, so at a minimum at least q(q - 1)/2 eigenvalues are zero.

    Examples:
        >>> import numpy as np
        >>> from skfda_rank import simulation, theory
        >>> factor = simulation.get_model("A1").factor(n_points=10)
        >>> hessian = theory.psi_hessian(factor, factor @ factor.T)
        >>> len(hessian), int(np.linalg.matrix_rank(hessian))
        (30, 27)
    """
    c, residual = _residual(factor, covariance)
    if c.size > _MAX_HESSIAN:
        raise ValueError(
            f"The Hessian would have L q = {c.size:,} rows, and the limit is {_MAX_HESSIAN:,}. "
            "Use a shorter grid."
        )
    identity = np.eye(len(c))
    crossed = np.einsum("ib,ja,ij->aibj", c, c, 1 - 2 * identity).reshape(c.size, c.size)
    return 4 * (np.kron(c.T @ c, identity) + crossed - np.kron(np.eye(c.shape[1]), residual))


def _residual(factor: ArrayLike, covariance: ArrayLike) -> tuple[Floats, Floats]:
    columns, residual = read_factor(factor), read_covariance(covariance)
    if len(columns) != len(residual):
        raise ValueError(
            f"The factor has {len(columns)} rows and the covariance {len(residual)}. Each needs "
            "one for every grid point."
        )
    residual -= columns @ columns.T
    np.fill_diagonal(residual, 0)
    return columns, residual
