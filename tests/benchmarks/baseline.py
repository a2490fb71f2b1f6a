"""The paper's recipe in SciPy: one L-BFGS-B fit, from the eigenvector start, per replicate."""

import numpy as np
from scipy.optimize import minimize


def fit(covariance, rank):
    """Return the factor and misfit that L-BFGS-B reaches with its default tolerances."""
    n_points = len(covariance)

    def misfit_and_gradient(flat):
        factor = flat.reshape(n_points, rank)
        residual = covariance - factor @ factor.T
        np.fill_diagonal(residual, 0)
        return np.vdot(residual, residual), -4 * (residual @ factor).ravel()

    values, vectors = np.linalg.eigh(covariance)
    start = vectors[:, -rank:] * np.sqrt(values[-rank:])
    found = minimize(misfit_and_gradient, start.ravel(), jac=True, method="L-BFGS-B")
    return found.x.reshape(n_points, rank), found.fun


def pvalues(curves, ranks, n_reps, seed=0):
    """Return the re-ranking bootstrap's p-value for each rank, with the noise from that rank."""
    rng = np.random.default_rng(seed)
    centred = curves - curves.mean(axis=0)
    n = len(centred)
    covariance = centred.T @ centred / n
    found = []
    for rank in ranks:
        factor, statistic = fit(covariance, rank)
        signal = factor @ factor.T
        gain = np.linalg.solve(covariance, signal)
        noise = np.diag(np.maximum(np.diag(covariance - signal), 0))
        values, vectors = np.linalg.eigh(noise + signal - signal @ gain)
        predicted, root = centred @ gain, (vectors * np.sqrt(np.maximum(values, 0))).T
        exceed = 0
        for _ in range(n_reps):
            drawn = predicted[rng.integers(n, size=n)] + rng.standard_normal(centred.shape) @ root
            drawn -= drawn.mean(axis=0)
            exceed += fit(drawn.T @ drawn / n, rank)[1] >= statistic
        found.append((1 + exceed) / (1 + n_reps))
    return found
