"""How large a sample must be, and the highest rank that it can test."""

import numpy as np

from .._fit import Sample
from .._support.checks import check_integer
from .curves import Curves, CurvesLike
from .readers import read_curves

_MIN_SIZE = 4
# T is a fourth power of the data, and must fit in a float64.
_SCALE_LIMIT = 1e70


def read_sample(X: CurvesLike) -> tuple[Curves, Sample]:
    """Return the curves in ``X``, and the centred sample on their varying grid points."""
    curves = read_curves(X)
    n_curves, n_points = curves.values.shape
    if n_curves < _MIN_SIZE:
        raise ValueError(f"At least {_MIN_SIZE} curves are needed, one a row; got {n_curves}.")
    if curves.varying.sum() < _MIN_SIZE:
        raise ValueError(
            f"At least {_MIN_SIZE} grid points at which the curves differ are needed; "
            f"got {curves.varying.sum()}, of {n_points} in all."
        )
    if n_curves == n_points and np.allclose(curves.values, curves.values.T, rtol=1e-12, atol=0):
        raise ValueError(
            "The data form a symmetric matrix, so they look like a covariance and not like "
            "curves. Pass the curves. offdiagonal_fit and offdiagonal_scree also take a "
            "covariance matrix, with covariance=True."
        )
    sample = Sample(curves.values.compress(curves.varying, axis=1))
    if not 1 / _SCALE_LIMIT < sample.scale < _SCALE_LIMIT:
        raise ValueError(
            f"The curves vary by about {sample.scale:.0e}, and must vary by {1 / _SCALE_LIMIT:.0e} "
            f"to {_SCALE_LIMIT:.0e}. Change their units; that leaves the p-values as they are."
        )
    return curves, sample


def largest_rank(sample: Sample) -> int:
    """Return d = min(floor((L - 1) / 2), n - 3). From L = 4, its fit leaves degrees of freedom."""
    return min((sample.n_points - 1) // 2, sample.n_curves - 3)


def check_rank(name: str, value: object, sample: Sample, low: int = 0) -> int:
    """Return ``value`` as a rank from ``low`` up to the largest that the sample allows."""
    reason = (
        f", as a rank is at most (L - 1) / 2 and n - 3, with L = {sample.n_points} varying grid "
        f"points and n = {sample.n_curves} curves"
    )
    return check_integer(name, value, low, largest_rank(sample), reason)
