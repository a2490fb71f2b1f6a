"""The rules that turn eigenvalues and residuals into a number of components."""

import numpy as np
import pandas as pd

from .._input import CurvesLike, check_rank, largest_rank
from .._support.checks import check_fraction, check_integer, resolve_seed
from .._support.types import Floats, Seed
from ._likelihood import LIKELIHOOD_RULES, grid_step, likelihood_rank
from ._smoother import SmoothedCovariance, read_complete, smooth_covariance

_DESCRIPTIONS = {
    "aic_yao": "marginal AIC (Yao, Müller and Wang)",
    "aic_m": "modified AIC (after Li, Wang and Carroll; unverified)",
    "bic_m": "modified BIC (after Li, Wang and Carroll; unverified)",
    "pc_p1": "PC_p1 (adapted from Bai and Ng)",
    "ic_p1": "IC_p1 (Bai and Ng)",
    "fve": "fraction of variance explained",
    "parallel": "parallel analysis",
    "fa_lrt": "factor analysis's likelihood-ratio test",
    "pca_mle": 'scikit-learn\'s PCA(n_components="mle")',
}
CRITERIA = tuple(_DESCRIPTIONS)


def select_ranks(
    X: CurvesLike,
    *,
    bandwidth: float | None = None,
    max_rank: int | None = None,
    fraction: float = 0.95,
    random_state: Seed = None,
) -> pd.DataFrame:
    """Return the number of components that each of nine criteria selects.

    The first five minimise :func:`criterion_values`, which gives their formulas and sources;
    ``aic_yao`` stops before its first rise. ``fve`` is the fewest components that hold
    ``fraction`` of the smoothed covariance's positive eigenvalues, and ``parallel`` is
    :func:`parallel_analysis`. If the smoothed covariance has no positive eigenvalue, the
    first six select 0. The table's ``attrs`` hold the bandwidth.

    The last two take the curves for Gaussian vectors, and do not smooth. ``fa_lrt`` is the first
    number of factors that maximum-likelihood factor analysis does not reject at 5%, with
    Bartlett's correction. It assumes that all curves are equally noisy. ``pca_mle`` is
    scikit-learn's ``PCA(n_components="mle")``, which assumes that all grid points are. Both need
    fewer grid points than curves, and are slow beyond 200. A finer grid is thinned for them, and
    their ``description`` then says so.

    Args:
        X: The curves, complete and with one value at each point.
        bandwidth: As in :func:`smooth_covariance`.
        max_rank: As in :func:`criterion_values`. It bounds the first five only.
        fraction: The fraction of variance to explain.
        random_state: The seed of parallel analysis.

    Examples:
        >>> from skfda_rank import criteria, simulation
        >>> table = criteria.select_ranks(simulation.make_curves("A3", random_state=0))
        >>> int(table.loc["bic_m", "selected_rank"])
        3
    """
    fraction, seed = check_fraction("fraction", fraction), resolve_seed(random_state)
    smoothed, values = _evaluate(X, bandwidth, max_rank)
    ranks = {name: values[name].idxmin() if len(values) else 0 for name in values}
    if (rises := np.diff(values["aic_yao"]) > 0).any():
        ranks["aic_yao"] = 1 + int(rises.argmax())
    explained = np.r_[0, np.cumsum(smoothed.eigenvalues[: smoothed.n_components])]
    ranks["fve"] = int((explained < fraction * explained[-1]).sum())
    ranks["parallel"] = parallel_analysis(X, random_state=seed)
    _, sample = read_complete(X)
    ranks |= {name: likelihood_rank(name, sample.values) for name in LIKELIHOOD_RULES}
    table = pd.DataFrame({"selected_rank": ranks, "description": _DESCRIPTIONS})
    if (step := grid_step(sample.n_curves, sample.n_points)) > 1:
        table.loc[list(LIKELIHOOD_RULES), "description"] += f", on one grid point in {step}"
    table.attrs["bandwidth"] = smoothed.bandwidth
    return table.rename_axis("criterion")


def criterion_values(
    X: CurvesLike, *, bandwidth: float | None = None, max_rank: int | None = None
) -> pd.DataFrame:
    """Return five information criteria, for p = 1, 2, ... components. Lower is better.

    The eigenvalues λ, the noise variance σ² and the residual variance s²(p) are those of
    :func:`smooth_covariance`. With N = nL and g = (n + L) / N · log(N / (n + L)):

    - ``aic_yao`` is n (log det Σ + tr Σ⁻¹K) + 2p, where K is the sample covariance, and Σ is
      that of the first p components plus σ² I;
    - ``aic_m`` is N log s²(p) + N + 2np;
    - ``bic_m`` is log(total variance - λ₁ - ... - λₚ) + p log(N) r / σ², where r² is the sum
      of squares of the other eigenvalues, the negative ones too;
    - ``pc_p1`` is s²(p) + p σ² g;
    - ``ic_p1`` is log s²(p) + p g.

    ``aic_yao`` is the marginal likelihood's criterion of Yao, Müller and Wang (2005), as their
    software, PACE, computes it. It is sensitive to the bandwidth. ``ic_p1`` is Bai and Ng's
    (2002). ``pc_p1`` adapts theirs, which scales the penalty by the residual variance at the
    largest rank, not by σ². ``aic_m`` and ``bic_m`` are named after the criteria of Li, Wang and
    Carroll (2013), but have not been checked against that article, and may differ from them.

    Args:
        X: The curves.
        bandwidth: As in :func:`smooth_covariance`.
        max_rank: The largest p. ``None`` is the test's own limit. The table also ends with
            the last positive eigenvalue.
    """
    return _evaluate(X, bandwidth, max_rank)[1]


def _evaluate(
    X: CurvesLike, bandwidth: float | None, max_rank: int | None
) -> tuple[SmoothedCovariance, pd.DataFrame]:
    _, sample = read_complete(X)
    last = largest_rank(sample) if max_rank is None else check_rank("max_rank", max_rank, sample, 1)
    smoothed = smooth_covariance(X, bandwidth)
    p = np.arange(1, min(last, smoothed.n_components) + 1)
    n, size = sample.n_curves, sample.values.size
    g = (n + sample.n_points) / size * np.log(size / (n + sample.n_points))

    noise, eigenvalues = smoothed.noise_variance, smoothed.eigenvalues
    residual = np.array([smoothed.residual_variance(rank) for rank in p.tolist()])
    # Where the components claim more than the total variance, BIC's logarithm does not exist.
    left = smoothed.total_variance - np.cumsum(eigenvalues)[p - 1]
    log_left = np.log(np.where(left > 0, left, np.inf))
    tail = np.array([np.linalg.norm(eigenvalues[rank:]) for rank in p])
    covariance = sample.covariance.matrix(0) * sample.scale**2
    values = {
        "aic_yao": n * _marginal_deviance(smoothed, covariance, len(p)) + 2 * p,
        "aic_m": size * np.log(residual) + size + 2 * n * p,
        "bic_m": log_left + p * np.log(size) * tail / noise,
        "pc_p1": residual + p * noise * g,
        "ic_p1": np.log(residual) + p * g,
    }
    return smoothed, pd.DataFrame(values, index=pd.Index(p, name="p"))


def _marginal_deviance(smoothed: SmoothedCovariance, covariance: Floats, last: int) -> Floats:
    """Return log det Σ + tr Σ⁻¹K for 1, ..., ``last`` components.

    With Σ = σ² (I + FF') and I + F'F = TT', Woodbury's identity makes both terms sums over the
    components, as the leading block of a Cholesky factor is the leading block's factor.
    """
    noise = smoothed.noise_variance
    factor = smoothed.eigenfunctions[:, :last] * np.sqrt(smoothed.eigenvalues[:last] / noise)
    triangle = np.linalg.cholesky(np.eye(last) + factor.T @ factor)
    rows = np.linalg.solve(triangle, factor.T)
    terms = 2 * np.log(np.diag(triangle)) - np.vecdot(rows @ covariance, rows) / noise
    deviance: Floats = len(factor) * np.log(noise) + np.trace(covariance) / noise + terms.cumsum()
    return deviance


def parallel_analysis(
    X: CurvesLike, *, n_permutations: int = 39, quantile: float = 0.95, random_state: Seed = None
) -> int:
    """Return how many leading eigenvalues of the correlation matrix exceed chance.

    Chance is the ``quantile`` of the same eigenvalue when each grid point's values are
    shuffled across curves, which destroys all correlation. The count stops at the first
    eigenvalue that falls short.
    """
    n_permutations = check_integer("n_permutations", n_permutations, 1)
    quantile = check_fraction("quantile", quantile)
    rng = np.random.default_rng(resolve_seed(random_state))
    _, sample = read_complete(X)
    values = sample.values / np.sqrt(sample.variance)
    chance = [_spectrum(rng.permuted(values, axis=0)) for _ in range(n_permutations)]
    return int(np.r_[_spectrum(values) > np.quantile(chance, quantile, axis=0), False].argmin())


def _spectrum(values: Floats) -> Floats:
    gram = values.T @ values if len(values) > values.shape[1] else values @ values.T
    return np.asarray(np.linalg.eigvalsh(gram))[::-1]
