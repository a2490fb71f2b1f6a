"""The share of the noise-free variance that the first components carry, with an interval.

The fitted components carry all of the fitted variance, so their eigenvalues alone would put
the last share at 100%. The variance τ of the components that were too weak to be detected
belongs in the denominator too. It is estimated by one step of Fisher scoring from τ = 0, for a
covariance in the smoothest remaining directions whose j-th eigenvalue falls as 1 / j², as that
of Brownian motion does. Variance in still rougher directions counts as noise.
"""

import numpy as np
from scipy import sparse

from .._model import Shares
from .._support.types import Floats
from .efficient_score import EfficientScore
from .fit import Fit

_DRAWS = 1000


def coefficient_draws(
    fit: Fit, by_unit: sparse.csr_array, size: int, rng: np.random.Generator
) -> Floats:
    """Return rows of coefficients that vary about the fitted ones as the estimates do.

    Their covariance is the sandwich of Liang and Zeger (1986), which needs no Gaussian curves
    and lets the curves of a unit be dependent. The penalty in it allows for the smoothing bias.
    """
    gradients = by_unit @ fit.at.curve_gradients()
    gradients -= gradients.mean(axis=0)
    variances, axes = np.linalg.eigh(gradients.T @ gradients + fit.penalty)
    root = fit.covariance @ axes * np.sqrt(np.maximum(variances, 0))
    return fit.at.parameters.flat() + rng.standard_normal((size, len(root))) @ root.T


def variance_shares(
    fit: Fit,
    score: EfficientScore,
    by_unit: sparse.csr_array,
    count: int,
    confidence: float,
    rng: np.random.Generator,
) -> Shares:
    """Return the shares, with percentile intervals from draws of the coefficients and of τ.

    Args:
        fit: The fit of the selected rank.
        score: Its efficient score.
        by_unit: The matrix that sums over the curves of each independent unit.
        count: The number of components. Those beyond the fit's rank divide τ between them.
        confidence: The intervals' two-sided coverage.
        rng: The source of the draws.
    """
    parameters, gram = fit.at.parameters, fit.bases.components.gram()
    draws = coefficient_draws(fit, by_unit, _DRAWS, rng)
    rows = np.vstack([parameters.flat(), draws])[:, fit.penalties[-2].place]
    factors = fit.rescaling @ rows.reshape(len(rows), *parameters.factor.shape)
    eigenvalues = np.linalg.eigvalsh(factors @ gram @ factors.mT).astype(float)[:, ::-1]
    eigenvalues = np.maximum(eigenvalues, 1e-300)
    # Errors in a component's shape can only add to its variance, so the draws are centred again.
    eigenvalues[1:] *= eigenvalues[0] / np.median(eigenvalues[1:], axis=0)

    shape = 1 / (fit.rank + 1 + np.arange(len(score.precision))) ** 2
    shape /= shape.sum()
    missed, error = _missed_variance(shape, score, by_unit)
    missed_draws = np.maximum(missed + error * np.append(0, rng.standard_normal(_DRAWS)), 0)
    eigenvalues = np.hstack([eigenvalues, np.outer(missed_draws, np.pad(shape, (0, count)))])
    shares = (eigenvalues.cumsum(axis=1) / eigenvalues.sum(axis=1)[:, None])[:, :count]
    share, tail = shares[0].clip(max=1), (1 - confidence) / 2
    lower, upper = np.quantile(shares[1:], [tail, 1 - tail], axis=0)
    return Shares(eigenvalues[0, :count], share, np.minimum(lower, share), upper.clip(share, 1))


def _missed_variance(
    shape: Floats, score: EfficientScore, by_unit: sparse.csr_array
) -> tuple[float, float]:
    """Return the estimate of τ, which may be negative, and its standard error.

    ``shape`` holds the part of τ that each of the score's directions is taken to have.
    """
    terms = by_unit @ (np.einsum("kaa->ka", score.terms) @ shape)
    information = max(shape @ np.einsum("aabb->ab", score.information) @ shape, 1e-300)
    return terms.sum() / information, np.sqrt(len(terms)) * terms.std() / information
