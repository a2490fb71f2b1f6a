"""Theorem 1 made constructive: a low-rank matrix's diagonal, from the rest of it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import qr

from .._input import read_covariance
from .._support.checks import check_fraction, check_integer
from .._support.types import Floats

_MAX_SPLITS = 500


def recover_diagonal(covariance: ArrayLike, rank: int, *, tolerance: float = 1e-10) -> Floats:
    """Return the diagonal that gives a matrix the stated rank, from its other entries.

    Take a grid point i, and two disjoint sets A and B of q other points. The minor on rows
    A + i and columns B + i is zero, and holds one diagonal entry. So that entry is
    K[i, B] K[A, B]⁻¹ K[A, i], provided that K[A, B] is invertible.

    Args:
        covariance: A symmetric matrix of exactly that rank, once its diagonal is right. The
            diagonal given is ignored, and may be NaN. For a sample covariance use
            :func:`~skfda_rank.offdiagonal_fit`.
        rank: The rank q, at most (L - 1) / 2.
        tolerance: A singular value below this share of the largest entry counts as zero.

    Raises:
        ValueError: If the minors do not identify some entry, or contradict the rank.

    Examples:
        >>> from numpy import nan
        >>> from skfda_rank import theory
        >>> theory.recover_diagonal([[nan, 2, 3], [2, nan, 6], [3, 6, nan]], rank=1)
        array([1., 4., 9.])
    """
    matrix, tolerance = read_covariance(covariance), check_fraction("tolerance", tolerance)
    size = len(matrix)
    reason = f", as the minors need 2 q + 1 grid points and there are {size}"
    rank = check_integer("rank", rank, 1, (size - 1) // 2, reason)
    zero = tolerance * np.abs(matrix).max()

    diagonal = np.full(size, np.nan)
    for point in range(size):
        if np.isnan(diagonal[point]):
            rows, columns = _invertible_block(matrix, rank, point, zero)
            served = np.setdiff1d(np.flatnonzero(np.isnan(diagonal)), [*rows, *columns])
            solved = np.linalg.solve(matrix[np.ix_(rows, columns)], matrix[np.ix_(rows, served)])
            diagonal[served] = (matrix[np.ix_(columns, served)] * solved).sum(axis=0)

    values = np.linalg.svd(matrix + np.diag(diagonal), compute_uv=False)
    if values[rank] > np.sqrt(tolerance) * values[0]:
        raise ValueError(
            f"No diagonal gives this matrix rank {rank}: its minors disagree. Try a higher rank, "
            "or, for a sample covariance, offdiagonal_fit with covariance=True."
        )
    return diagonal


def _invertible_block(
    matrix: Floats, rank: int, point: int, zero: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return disjoint rows and columns, without ``point``, whose block is invertible."""
    others, rng = np.delete(np.arange(len(matrix)), point), np.random.default_rng(0)
    # Alternate points come first, as they suit smooth functions best. Then random halves.
    for _ in range(_MAX_SPLITS):
        rows, columns = others[::2], others[1::2]
        columns = columns[qr(matrix[np.ix_(rows, columns)], mode="r", pivoting=True)[1][:rank]]
        rows = rows[qr(matrix[np.ix_(columns, rows)], mode="r", pivoting=True)[1][:rank]]
        if np.linalg.svd(matrix[np.ix_(rows, columns)], compute_uv=False)[-1] > zero:
            return rows, columns
        others = rng.permutation(others)
    raise ValueError(
        f"The minors do not identify the diagonal at index {point}: every {rank} x {rank} block "
        f"that was tried, off the diagonal and without that point, is singular. Either the rank "
        f"is below {rank}, or some component lives on too few grid points. Try a lower rank, or "
        "a finer grid."
    )
