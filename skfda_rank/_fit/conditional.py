"""What a curve's observed cells say about its missing ones, in the Gaussian factor model.

A centred curve has the covariance CC' + N, where C is the L x q factor. The noise covariance N is
given as a vector of L variances if the noise is independent, and otherwise as an L x L matrix.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg import lapack

from .._support.ragged import Ragged
from .._support.types import Bools, Floats, Ints
from .sample import Sample

# The most numbers in one stack of conditional covariances.
_CHUNK = 2**21
# Matrices up to this size are inverted a stack at a time, and larger ones one by one.
_SMALL = 24


def usable_noise(sample: Sample, factor: Floats, variances: Floats | None = None) -> Floats:
    """Return the noise covariance N that the factor leaves in the mask, made positive definite.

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
    if is_positive(noise - np.diag(floor)):
        return noise
    values, vectors = np.linalg.eigh(noise / scale)
    return (vectors * np.maximum(values, 1)) @ vectors.T * scale


def is_positive(matrix: Floats) -> bool:
    """Return whether a symmetric matrix is positive definite."""
    return not lapack.dpotrf(matrix)[1]


def expect(values: Floats, missing: Bools, factor: Floats, noise: Floats) -> tuple[Floats, Ragged]:
    """Return centred curves with their gaps at the conditional means, and the uncertainty left.

    ``values`` and ``missing`` have shape (n, L). The uncertainty is a matrix R for each curve,
    such that R'R is its covariance given its observed cells, less the variances of independent
    noise. A complete curve's R has no rows.
    """
    filled, gappy = np.where(missing, 0, values), np.flatnonzero(missing.any(axis=1))
    condition = _through_scores if noise.ndim == 1 else _through_precision
    means, rows, heights = condition(filled[gappy], missing[gappy], factor, noise)
    filled[gappy] += means
    return filled, Ragged(rows, gappy.repeat(heights), len(values))


def expect_in_total(
    values: Floats, missing: Bools, factor: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """Return what :func:`expect` does for correlated noise, with the Σ R'R, (L, L), of all curves.

    EM needs no more, and it spares a row of L numbers for every missing cell.
    """
    filled, n_points = np.where(missing, 0, values), len(factor)
    precision = np.asarray(np.linalg.inv(factor @ factor.T + noise))
    weighted, total = filled @ precision, np.zeros(n_points**2)
    for some, cells, spread in _by_gaps(missing, precision, _inverses):
        filled[some[:, None], cells] = -np.vecdot(spread, weighted[some[:, None], cells][:, None])
        np.add.at(total, (cells[:, :, None] * n_points + cells[:, None]).ravel(), spread.ravel())
    return filled, total.reshape(n_points, n_points)


def log_likelihoods(values: Floats, missing: Bools, factor: Floats, noise: Floats) -> Floats:
    """Return the Gaussian log density of each centred curve's observed cells, of shape (n,)."""
    values, seen = np.where(missing, 0, values), ~missing
    if noise.ndim == 1:
        # Woodbury's identity, and the matrix determinant lemma.
        root = score_roots(missing, factor, noise)
        scores = (root @ (values / noise @ factor)[:, :, None])[..., 0]
        distance = np.vecdot(values, values / noise) - np.vecdot(scores, scores)
        log_det = seen @ np.log(noise) - 2 * np.log(root.diagonal(0, 1, 2)).sum(axis=1)
    else:
        # The density of the whole curve, over that of the missing cells given the rest.
        precision = np.asarray(np.linalg.inv(factor @ factor.T + noise))
        weighted = values @ precision
        distance = np.vecdot(values, weighted)
        log_det = np.full(len(values), -np.linalg.slogdet(precision)[1])
        for some, cells, root in _by_gaps(missing, precision, _inverse_roots):
            pulls = root @ weighted[some[:, None], cells][:, :, None]
            distance[some] -= (pulls**2).sum(axis=(1, 2))
            log_det[some] -= 2 * np.log(root.diagonal(0, 1, 2)).sum(axis=1)
    return -(distance + log_det + seen.sum(axis=1) * np.log(2 * np.pi)) / 2


def score_roots(missing: Bools, factor: Floats, noise: Floats) -> Floats:
    """Return, for each curve, the q x q root of its scores' covariance (I + C'N⁻¹C)⁻¹.

    Only the observed cells' rows of C count. The noise must be independent.
    """
    n_points, rank = factor.shape
    squares = ((factor / noise[:, None])[:, :, None] * factor[:, None]).reshape(n_points, rank**2)
    precision = (~missing @ squares).reshape(len(missing), rank, rank)
    precision += np.eye(rank) * (1 + 1e-12 * precision)
    return _inverse_roots(precision)


def _inverses(matrices: Floats) -> Floats:
    """Return the inverse of each positive matrix of a stack, which may be overwritten."""
    if matrices.shape[1] <= _SMALL:
        return np.asarray(np.linalg.inv(matrices))
    upper = ~np.tri(matrices.shape[1], k=-1, dtype=bool)
    for matrix in matrices:
        root, failed = lapack.dpotrf(matrix.T)
        half = np.linalg.pinv(matrix) if failed else lapack.dpotri(root, overwrite_c=True)[0]
        matrix[:] = np.where(upper, half, half.T)
    return matrices


def _inverse_roots(matrices: Floats) -> Floats:
    """Return the lower triangular R with R'R = P⁻¹, for each positive matrix P of a stack."""
    roots = np.asarray(np.linalg.cholesky(matrices))
    if roots.shape[1] <= _SMALL:
        return np.asarray(np.linalg.inv(roots))
    for root in roots:
        root[:] = lapack.dtrtri(root.T)[0].T
    return roots


def _through_scores(
    values: Floats, missing: Bools, factor: Floats, noise: Floats
) -> tuple[Floats, Floats, Ints]:
    """With independent noise, all that is unknown about a curve lies in its q scores."""
    (n, n_points), rank = values.shape, factor.shape[1]
    root = score_roots(missing, factor, noise)
    rows = (root.reshape(n * rank, rank) @ factor.T).reshape(n, rank, n_points)
    rows *= missing[:, None]
    means = ((root @ (values @ (factor / noise[:, None]))[:, :, None]).mT @ rows)[:, 0]
    return means, rows.reshape(n * rank, n_points), np.full(n, rank)


def _by_gaps(
    missing: Bools, precision: Floats, invert: Callable[[Floats], Floats]
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Yield some curves with m gaps each, their missing cells, and ``invert`` of their precisions.

    Given the other cells, the missing ones have their block of the precision as their precision.
    Taking together the curves with equally many gaps spares all padding.
    """
    counts = missing.sum(axis=1)
    for count in np.unique(counts[counts > 0]).tolist():
        members, step = np.flatnonzero(counts == count), max(1, _CHUNK // count**2)
        for first in range(0, len(members), step):
            some = members[first : first + step]
            cells = np.nonzero(missing[some])[1].reshape(len(some), count)
            blocks = precision.take(cells[:, :, None] * len(precision) + cells[:, None])
            np.einsum("bii->bi", blocks)[...] *= 1 + 1e-12
            yield some, cells, invert(blocks)


def _through_precision(
    values: Floats, missing: Bools, factor: Floats, noise: Floats
) -> tuple[Floats, Floats, Ints]:
    """With correlated noise, a curve's conditional covariance has a row for each of its gaps."""
    precision = np.asarray(np.linalg.inv(factor @ factor.T + noise))
    weighted, heights = values @ precision, missing.sum(axis=1)
    starts = heights.cumsum() - heights
    means, rows = np.zeros_like(values), np.zeros((heights.sum(), values.shape[1]))
    for some, cells, root in _by_gaps(missing, precision, _inverse_roots):
        pulls = root @ weighted[some[:, None], cells][:, :, None]
        means[some[:, None], cells] = -(pulls.mT @ root)[:, 0]
        places = starts[some, None] + np.arange(cells.shape[1])
        rows[places[:, :, None], cells[:, None]] = root
    return means, rows, heights
