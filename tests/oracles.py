"""Slow, plain computations that share no code with the package."""

import numpy as np
from scipy import linalg, optimize, stats


def covariance(values):
    return np.cov(values, rowvar=False, bias=True)


def off(matrix):
    return matrix - np.diag(np.diag(matrix))


def misfit(matrix, factor):
    return (off(matrix - factor @ factor.T) ** 2).sum()


def leading_factor(matrix, rank):
    values, vectors = np.linalg.eigh(matrix)
    return vectors[:, -rank:] * np.sqrt(np.maximum(values[-rank:], 0))


def fit_by_rows(matrix, start, sweeps=2000):
    """Minimise by rows: given the others, each row of C is a linear least-squares fit."""
    factor, last = start.copy(), np.inf
    for _ in range(sweeps):
        for row in range(len(matrix)):
            others = np.arange(len(matrix)) != row
            factor[row] = np.linalg.lstsq(factor[others], matrix[others, row])[0]
        if (now := misfit(matrix, factor)) > (1 - 1e-11) * last:
            break
        last = now
    return now


def fit_by_diagonal(matrix, rank, noise):
    """Minimise over the diagonal with MINPACK, from the given noise variances."""
    upper = np.triu_indices(len(matrix), 1)

    def parts(diagonal):
        values, vectors = np.linalg.eigh(matrix - np.diag(diagonal))
        return values[:-rank], vectors[:, :-rank]

    def residuals(diagonal):
        values, vectors = parts(diagonal)
        rest = (vectors * values) @ vectors.T
        return np.r_[np.diag(rest), np.sqrt(2) * rest[upper]]

    def jacobian(diagonal):
        projector = (vectors := parts(diagonal)[1]) @ vectors.T
        return -np.vstack([projector**2, np.sqrt(2) * projector[upper[0]] * projector[upper[1]]])

    tight = {"ftol": 1e-10, "xtol": 1e-15, "gtol": 1e-15}
    return 2 * optimize.least_squares(residuals, noise, jacobian, method="lm", **tight).cost


def binomial_range(n_runs, rate):
    """Return the central 99.9% range of a binomial count."""
    return stats.binom.interval(0.999, n_runs, rate)


def band_mask(n_points, band):
    return np.abs(np.subtract.outer(np.arange(n_points), np.arange(n_points))) <= band


def fit_outside(matrix, inside, start):
    """Minimise the misfit outside a mask with MINPACK."""

    def residuals(flat):
        factor = flat.reshape(start.shape)
        return (matrix - factor @ factor.T)[~inside]

    return 2 * optimize.least_squares(residuals, start.ravel(), method="lm", ftol=1e-12).cost


def projection(factor, inside):
    """Return the L² x L² projector off all AC' + CA', and all matrices inside the mask."""
    units = np.eye(len(factor))
    spanning = [np.outer(unit, column) for unit in units for column in factor.T]
    spanning += [np.outer(units[i], units[j]) for i, j in np.argwhere(inside)]
    basis = linalg.orth(np.array([(one + one.T).ravel() for one in spanning]).T)
    return np.eye(inside.size) - basis @ basis.T


def conditional(values, covariance):
    """Return a centred Gaussian vector's mean and covariance, given its cells that are not NaN."""
    seen = ~np.isnan(values)
    gain = covariance[:, seen] @ np.linalg.inv(covariance[np.ix_(seen, seen)])
    return gain @ values[seen], covariance - gain @ covariance[seen]


def uncorrelated(n, n_points):
    """Return noise whose sample correlations are about half of what chance would give."""
    noise = np.random.default_rng(0).normal(size=(n, n_points))
    return noise + np.sqrt(n) * np.matmul(*np.linalg.svd(noise, full_matrices=False)[::2])
