"""The sum over pairs when some curves may be dependent, and a check for dependence. Both are ours.

The paper leaves out the pairs of grid points whose noise is correlated. Here we also leave out
the pairs of curves that may be dependent, and flip one sign for each of the design's units.
The notation and the numbered equations are those of ``contributions.py``.

**The correction.** Let the noise's rows have covariance Σ, which is zero outside the dependent
pairs. Equation (2) still holds, with R = MΣM, so fitting spreads the dependence over all the
other pairs. The inner products Γ = EE' estimate a multiple of R. On the dependent pairs they
determine Σ, and Σ gives an estimate of R on the rest.

The square of that estimate is too large, by its variance, and subtracting it would make the test
cautious. So the grid is split into two interleaved halves, which give two nearly independent
estimates, R¹ and R². Their product has no such bias:

    S = Σ (G_kl - c R¹_kl R²_kl),    c = Σ_k G_kk / Σ_k Γ¹_kk Γ²_kk,                    (5)

where the first sum is over the pairs that cannot be dependent, and c stands for κ.

**The distribution.** A sums G_kl - Γ_kl² + (Γ - R¹ - R²)_kl² over those pairs, for each two
units, and is scaled in two ways. A unit's part in the variance of Σ_k P(e_k e_k') is in
proportion to the sum of Σ_kl R_kl over its pairs, but its own contributions show only that of
R_kl². The ratio of the two takes the place of 1 / M_kk in (4). And in a series, the signs part
dependent curves wherever two runs touch. G_kl estimates the covariance of two contributions, so
its sum over all dependent pairs, against its sum within runs, restores the variance lost there.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._fit import Mask, RankFit, Sample
from .._support.ragged import Ragged
from .._support.types import Bools, Floats
from .contributions import Contributions, PairSums, independent_sums
from .residual_maker import ResidualMaker

# The most numbers that a temporary array holds.
_CHUNK = 2**19
_TINY = 1e-300
# Covariates are many if they take this share of the degrees of freedom.
MANY_COVARIATES = 0.1
# A standard normal score is this far from zero in one sample of a thousand.
NEIGHBOUR_LIMIT = 3.3


def pair_sums(contributions: Contributions) -> PairSums:
    """Return the sums over the pairs of curves that the sample's design holds independent.

    Equation (3) squares an estimate, and so is too low by about p / (n - p) standard deviations
    if there are p covariates. Equation (5) is slower but has no such bias, so it also serves
    independent curves with many covariates, such as indicators of the subjects.
    """
    design = contributions.sample.design
    plain = design.independent and design.shrinkage >= 1 - MANY_COVARIATES
    return independent_sums(contributions) if plain else dependent_sums(contributions)


def dependent_sums(contributions: Contributions) -> PairSums:
    """Return S of equation (5), and its matrix A. The time grows as n², and the memory as n."""
    design, maker, residuals = (
        contributions.sample.design,
        contributions.maker,
        contributions.residuals,
    )
    n, pairs, units = design.n_curves, design.dependent_pairs, design.units
    first_half = _alternate(contributions.sample.mask)
    halves = [residuals[:, first_half], residuals[:, ~first_half]]
    own = contributions.squared_norms(Ragged.one_each(residuals)).sum()
    c = own / (np.vecdot(halves[0], halves[0]) @ np.vecdot(halves[1], halves[1]) + _TINY)
    # The residuals are only nearly of the form MZ, and the equations for Σ need that exactly.
    inner = [design.pair_products(half, half) for half in map(maker.times, halves)]
    sigmas = [maker.before_fitting(half) for half in inner]
    induced = [maker.induced(sigma) for sigma in sigmas]

    members = sparse.csr_array((np.ones(n), (np.arange(n), contributions.blocks)))
    statistic, matrix, dependent_terms = 0.0, np.zeros((contributions.n_blocks,) * 2), []
    oblique = contributions.oblique()
    for rows, gram in _rows_of_gram(contributions):
        if oblique is not None:
            # The sum of all terms is the misfit, but the oblique terms say how it varies.
            statistic += gram.sum()
            gram = oblique[rows] @ oblique.T
            statistic -= gram.sum()
        dependent = (
            np.repeat(np.arange(len(gram)), np.diff(pairs[rows].indptr)),
            pairs[rows].indices,
        )
        dependent_terms.append(gram[dependent])
        first, second = (left[rows] @ right.T for left, right in induced)
        terms = gram - c * first * second
        terms[dependent] = 0
        statistic += terms.sum()
        terms = gram + (first + second) * (first + second - 2 * residuals[rows] @ residuals.T)
        terms[dependent] = 0
        matrix += members[rows].T @ (terms @ members)

    # A unit's scale. Here k and l run over the dependent pairs.
    k, l = np.repeat(np.arange(n), np.diff(pairs.indptr)), pairs.indices  # noqa: E741
    gamma, sigma = inner[0] + inner[1], sigmas[0] + sigmas[1]
    true, shown = (np.bincount(contributions.blocks[k], x * gamma) for x in (sigma, gamma))
    restore = np.maximum(true / (shown + 1e-12 * shown.mean() + _TINY), 1)
    n_apart = n**2 - len(k)
    covariances = np.concatenate(dependent_terms) - statistic / n_apart
    across_runs = _ratio(covariances.sum(), covariances[units[k] == units[l]].sum(), 2)
    design_effect = _ratio(covariances.sum(), covariances[k == l].sum(), len(k) / n)

    # Units that were dealt to one block are independent, and other pairs stand in for theirs.
    sizes = np.bincount(contributions.blocks)
    counts = np.outer(sizes, sizes) - (members.T @ pairs @ members).toarray()
    for square in (counts, matrix):
        np.fill_diagonal(square, 0)
    matrix *= np.sqrt(n_apart / counts.sum())
    scales = np.sqrt(restore * across_runs)
    left_by_fit = _ratio(sigma[k == l].sum(), gamma[k == l].sum(), n) ** -2
    return PairSums(
        float(statistic),
        matrix * np.outer(scales, scales),
        scales=scales[contributions.blocks],
        n_pairs=n_apart * left_by_fit,
        means=matrix / np.maximum(counts, 1) / left_by_fit,
        shares=counts / counts.sum(),
        inflation=across_runs * _ratio(true.sum(), shown.sum(), n),
        n_independent=n * design.shrinkage / design_effect,
    )


def _ratio(numerator: float, denominator: float, most: float) -> float:
    """Return a ratio that is known to lie between 1 and ``most``."""
    return float(np.clip(numerator / denominator, 1, most)) if denominator > 0 else 1.0


def _alternate(mask: Mask) -> Bools:
    """Mark half of the columns, in alternating stretches that are long beside the mask's band."""
    places = np.column_stack([np.unique(axis, return_inverse=True)[1] for axis in mask.positions.T])
    stretch = min(4 * mask.band + 1, (places.max() + 1) // 2)
    return (places // stretch).sum(axis=1) % 2 == 0


def _rows_of_gram(contributions: Contributions) -> Iterator[tuple[slice, Floats]]:
    """Yield a few curves at a time, with their rows of the n x n matrix G."""
    rows, n = contributions.rows, contributions.sample.n_curves
    entries = contributions.inside_mask(rows)
    solved = contributions.solve(entries)
    starts = np.searchsorted(rows.owner, np.arange(n + 1))
    step = max(1, _CHUNK * n // len(rows.owner) ** 2)
    for first in range(0, n, step):
        curves, ends = slice(first, first + step), starts[first : first + step + 1]
        squares = (rows.rows[ends[0] : ends[-1]] @ rows.rows.T) ** 2
        if len(rows.owner) > n:
            squares = np.add.reduceat(squares, ends[:-1] - ends[0])
            squares = np.add.reduceat(squares, starts[:-1], axis=1)
        yield curves, squares - entries[curves] @ solved.T


def undeclared_dependence(sample: Sample, fit: RankFit) -> float | None:
    """Return :func:`neighbour_score` if it shows dependence that the design does not allow for."""
    score = neighbour_score(sample, fit) if sample.design.independent else 0.0
    return score if abs(score) > NEIGHBOUR_LIMIT else None


def neighbour_score(sample: Sample, fit: RankFit) -> float:
    """Return a z-score for dependence between the residual curves of neighbouring rows.

    The terms are Γ°_kl for l = k + 1, the inner products without the dependence that fitting
    induces. For independent curves they have mean zero and are nearly uncorrelated, so their sum
    over the root of their sum of squares is about standard normal. Visits that stand in
    neighbouring rows move it, and so does a series. Dependent scores do not, unless ``fit`` has
    rank 0. The sample's design must be one of independent curves.
    """
    if fit.statistic == 0:
        return 0.0
    maker = ResidualMaker(sample, fit.basis)
    residuals = maker.times(sample.values - sample.values @ fit.basis @ fit.basis.T)
    left, right = maker.induced(maker.before_fitting(np.vecdot(residuals, residuals)))
    terms = np.vecdot(residuals[:-1], residuals[1:]) - np.vecdot(left[:-1], right[1:])
    return float(terms.sum() / np.sqrt(terms @ terms + _TINY))
