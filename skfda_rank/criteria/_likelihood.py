"""Two rules from multivariate analysis, which take the curves for Gaussian vectors.

Neither smooths, or uses the order of the grid. Both take an n x L array with n > L.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize, stats
from sklearn.decomposition import PCA

from .._support.types import Floats

# Both rules take a time that grows at least like L³, and scikit-learn's is a loop in Python.
_MAX_POINTS = 200
_ALPHA = 0.05
# Added to the correlation matrix's diagonal, so that noise-free curves have a likelihood too.
_RIDGE = 1e-10


def grid_step(n_curves: int, n_points: int) -> int:
    """Return the least s for which every s-th grid point is few enough for these rules."""
    return -(-n_points // min(n_curves - 1, _MAX_POINTS))


def likelihood_ratio_rank(values: Floats) -> int:
    """Return the first number of factors that factor analysis's test does not reject at 5%.

    The hypothesis is the off-diagonal test's, K = CC' + D with q columns in C. The statistic is
    the least :func:`_discrepancy` times Bartlett's factor, n - 1 - (2L + 5) / 6 - 2q / 3. For
    Gaussian curves it is nearly chi-square, on ((L - q)² - (L + q)) / 2 degrees of freedom.
    If every q up to (L - 1) / 2 is rejected, the next is returned.
    """
    n, L = values.shape
    correlation = np.corrcoef(values, rowvar=False) + _RIDGE * np.eye(L)
    for q in range((L + 1) // 2):
        dof = ((L - q) ** 2 - (L + q)) / 2
        bartlett = n - 1 - (2 * L + 5) / 6 - 2 * q / 3
        if dof <= 0 or bartlett * least_discrepancy(correlation, q) <= stats.chi2.isf(_ALPHA, dof):
            return q
    return (L + 1) // 2


def least_discrepancy(correlation: Floats, q: int) -> float:
    """Fit q factors to an L x L correlation matrix by maximum likelihood; return the discrepancy.

    Each noise variance starts at what a regression on the other points leaves unexplained.
    """
    start = -np.log(np.diag(np.linalg.inv(correlation)))
    found = optimize.minimize(
        _discrepancy,
        start,
        (correlation, q),
        method="L-BFGS-B",
        jac=True,
        bounds=optimize.Bounds(np.log(_RIDGE), 0),
        options={"ftol": 1e-6},
    )
    return float(found.fun)


def _discrepancy(log_noise: Floats, correlation: Floats, q: int) -> tuple[float, Floats]:
    """Return -2/n times the log likelihood ratio at the best C, and its gradient in log D.

    Scale the matrix so that the noise has variance 1. The best C then matches the q largest
    eigenvalues, if they exceed 1, and each other eigenvalue θ costs θ - log θ - 1.
    """
    scale = np.exp(-log_noise / 2)
    spectrum, vectors = np.linalg.eigh(correlation * np.outer(scale, scale))
    unmatched = (np.arange(len(spectrum)) < len(spectrum) - q) | (spectrum < 1)
    theta = spectrum[unmatched].clip(_RIDGE)
    return float((theta - np.log(theta) - 1).sum()), vectors[:, unmatched] ** 2 @ (1 - theta)


def pca_mle_rank(values: Floats) -> int:
    """Return the choice of scikit-learn's ``PCA(n_components="mle")``, which is at least 1.

    That is Minka's (2000) Bayesian choice, for noise of one variance at every grid point.
    """
    return int(PCA(n_components="mle", svd_solver="full").fit(values).n_components_)


LIKELIHOOD_RULES: dict[str, Callable[[Floats], int]] = {
    "fa_lrt": likelihood_ratio_rank,
    "pca_mle": pca_mle_rank,
}


def likelihood_rank(name: str, values: Floats) -> int:
    """Apply one of ``LIKELIHOOD_RULES`` to n x L values, on a grid thinned by :func:`grid_step`."""
    return LIKELIHOOD_RULES[name](values[:, :: grid_step(*values.shape)])
