"""What a curve's observed cells say about its missing ones, given the covariance CC' + N.

N is the noise covariance: a vector of variances under the diagonal mask, and else a matrix.
"""

import numpy as np

from .._support.types import Bools, Floats
from .sample import Sample


def usable_noise(sample: Sample, factor: Floats, variances: Floats | None = None) -> Floats:
    """Return the noise covariance that the fit leaves, made positive definite.

    A variance estimated at zero would give one grid point infinite weight, so none is taken
    below about its standard error. ``variances`` replaces the diagonal mask's own.
    """
    basis = np.linalg.qr(factor)[0]
    product = sample.covariance.times(basis.T[None])[0].T
    residual = sample.variance - np.vecdot(basis, 2 * product - basis @ (basis.T @ product))
    floor = np.maximum(residual, 0) / np.sqrt(sample.n_curves) + 1e-14 * sample.variance.mean()
    if sample.mask.is_diagonal:
        left = sample.variance - np.vecdot(factor, factor) if variances is None else variances
        return np.maximum(left, floor)
    scale = np.sqrt(np.outer(floor, floor))
    noise = (sample.covariance.matrix(0) - factor @ factor.T) * sample.mask.inside
    values, vectors = np.linalg.eigh(noise / scale)
    return (vectors * np.maximum(values, 1)) @ vectors.T * scale


def expect(values: Floats, missing: Bools, factor: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Return centred curves with their gaps at the conditional means, and what that hides.

    The second array has shape (n, r, L). With R a curve's rows, R'R is its conditional
    covariance, less the variances of independent noise.
    """
    filled, gappy = np.where(missing, 0, values), missing.any(axis=1)
    condition = _through_scores if noise.ndim == 1 else _through_precision
    means, roots = condition(filled[gappy], missing[gappy], factor, noise)
    filled[gappy] += means
    if gappy.all():
        return filled, roots
    hidden = np.zeros((len(values), *roots.shape[1:]))
    hidden[gappy] = roots
    return filled, hidden


def _through_scores(
    values: Floats, missing: Bools, factor: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """With independent noise, all that is unknown lies in a curve's q scores."""
    (n, n_points), rank = values.shape, factor.shape[1]
    weighted = factor / noise[:, None]
    squares = (weighted[:, :, None] * factor[:, None]).reshape(n_points, rank**2)
    precision = (~missing @ squares).reshape(n, rank, rank)
    precision += np.eye(rank) * (1 + 1e-12 * precision)
    root = np.linalg.inv(np.linalg.cholesky(precision))
    rows = (root.reshape(n * rank, rank) @ factor.T).reshape(n, rank, n_points)
    rows *= missing[:, None]
    return ((root @ (values @ weighted)[:, :, None]).mT @ rows)[:, 0], rows


def _through_precision(
    values: Floats, missing: Bools, factor: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """In general, the missing cells' conditional precision is their block of the inverse."""
    precision = np.linalg.inv(factor @ factor.T + noise)
    most = int(missing.sum(axis=1).max(initial=0))
    cells = np.argsort(~missing, axis=1, kind="stable")[:, :most]
    real = np.take_along_axis(missing, cells, axis=1)
    blocks = precision[cells[:, :, None], cells[:, None]]
    blocks = np.where(real[:, :, None] & real[:, None], blocks, np.eye(most))
    root = np.linalg.inv(np.linalg.cholesky(blocks + 1e-12 * blocks * np.eye(most)))
    rows = np.zeros((len(values), most, values.shape[1]))
    np.put_along_axis(rows, cells[:, None], root * real[:, None], axis=2)
    return -((rows @ (values @ precision)[:, :, None]).mT @ rows)[:, 0], rows
