"""Covariance matrices given in place of curves."""

import numpy as np
from numpy.typing import ArrayLike

from .._fit import Sample
from .._support.types import Floats
from .sizes import MAX_WHOLE


def read_covariance(matrix: ArrayLike) -> Floats:
    """Return off(K) for a symmetric matrix K, whose diagonal may be missing."""
    array = np.asarray(matrix)
    if array.ndim != 2 or array.shape[0] != array.shape[1] or not 2 <= len(array) <= MAX_WHOLE:
        raise ValueError(
            f"The covariance must be a square matrix with 2 to {MAX_WHOLE:,} rows; "
            f"got shape {array.shape}."
        )
    if array.dtype.kind not in "iuf":
        raise TypeError(f"The covariance must hold real numbers; got dtype {array.dtype}.")
    off_diagonal = np.where(np.eye(len(array), dtype=bool), 0.0, array.astype(float))
    if not np.isfinite(off_diagonal).all():
        raise ValueError("The covariance must be finite off its diagonal.")
    if np.abs(off_diagonal - off_diagonal.T).max() > 1e-6 * np.abs(off_diagonal).max():
        raise ValueError("The covariance must be symmetric. Check that it is not the curves.")
    return (off_diagonal + off_diagonal.T) / 2


def sample_with_covariance(matrix: ArrayLike) -> Sample:
    """Return a centred sample whose covariance is exactly ``matrix``."""
    off_diagonal = read_covariance(matrix)
    diagonal = np.diag(np.asarray(matrix, dtype=float))
    if not (np.isfinite(diagonal) & (diagonal > 0)).all():
        raise ValueError("The covariance needs a positive diagonal. Drop any constant grid points.")
    values, vectors = np.linalg.eigh(off_diagonal + np.diag(diagonal))
    if values[0] < -1e-6 * values[-1]:
        raise ValueError(
            f"The matrix is not a covariance: it has the eigenvalue {values[0]:.3g}. Adding "
            f"{-values[0]:.3g} or more to its diagonal mends that, and leaves T as it is."
        )
    root = (vectors * np.sqrt(len(values) * np.maximum(values, 0))).T
    return Sample(np.vstack([root, -root]))


def read_factor(factor: ArrayLike) -> Floats:
    """Return a factor C of shape (L, q). A vector stands for one column."""
    array = np.asarray(factor)
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise ValueError("The factor must hold finite real numbers.")
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or not array.shape[1] < len(array) <= MAX_WHOLE:
        raise ValueError(
            f"The factor needs a row for each of at most {MAX_WHOLE:,} grid points, and fewer "
            f"columns than rows; got shape {array.shape}."
        )
    return array.astype(float)
