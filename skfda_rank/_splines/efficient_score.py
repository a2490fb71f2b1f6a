"""Each curve's evidence of covariance that the fitted components leave out.

Let F_k hold some functions at curve k's times, and add F_k Σ F_k' to its covariance V_k. With
u_k = V_k⁻¹ (y_k - X_k β) and J_k = F_k' V_k⁻¹ F_k, twice the log-likelihood's derivative in Σ is

    S_k = (F_k' u_k)(F_k' u_k)' - J_k.

If V_k is the true covariance, S_k has mean zero, whatever the distribution of the curve. Here F
is the q components followed by directions outside their span. The entries in the first q rows of
Σ only move the components. They are nuisance parameters, as the noise variance is, so their
scores are regressed out of the other entries', by the expected information. What is left is the
efficient score, which small errors in the fit do not change. This is the projection of
Chakraborty and Panaretos's Theorem 2, in the inner product that the likelihood gives.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from .._support.types import Floats
from .basis import Basis
from .fit import Fit
from .likelihood import Evaluation

# Rougher directions than the first eight seldom hold a component.
_MOST_DIRECTIONS = 8


class EfficientScore(NamedTuple):
    """The efficient score for Σ in the d smoothest directions, which are orthonormal in L².

    Attributes:
        terms: Each curve's part of it, of shape (n, d, d).
        information: The linear map from Σ to the mean of their sum, of shape (d, d, d, d).
        precision: The sum of the J_k, with the components partialled out, of shape (d, d).
    """

    terms: Floats
    information: Floats
    precision: Floats


def efficient_score(fit: Fit, basis: Basis) -> EfficientScore:
    """Return the score for the smoothest directions in ``basis`` outside the components' span.

    The components and the noise may move anywhere in the mean's basis, which is richer than
    their own. So it is no evidence of a further component that they are not quite splines.
    """
    at, rank, data = fit.at, fit.rank, fit.at.likelihood.data
    tested = basis(data.times) @ _smoothest_directions(fit, basis)[:, :_MOST_DIRECTIONS]
    count, richer = tested.shape[1], fit.bases.mean(data.times)
    leading = np.hstack([np.linalg.qr(at.components)[0], tested])
    functions = np.hstack([leading, _completion(leading, richer)])
    moves = richer if fit.bases.noise.size > 1 else at.likelihood.noise_splines

    solved = at.solve(functions)
    precisions = data.products(functions, solved)
    scores, noise_scores = _scores(fit, functions, precisions)
    rows, columns = np.triu_indices(functions.shape[1])
    kept = (rows < rank) | (columns < rank + count)
    rows, columns = rows[kept], columns[kept]

    # The parameters, in order: the noise's, the first q rows of Σ, and the tested entries.
    terms = np.hstack([data.by_curve @ (noise_scores[:, None] * moves), scores[:, rows, columns]])
    with_noise = np.array([solved.T * (at.noise * move) @ solved for move in moves.T])
    with_noise = with_noise[:, rows, columns]
    information = np.block(
        [
            [_noise_information(at, moves), with_noise],
            [with_noise.T, _entry_information(precisions, rows, columns)],
        ]
    )
    place = np.zeros((count, count), int)
    place[np.triu_indices(count)] = place.T[np.triu_indices(count)] = range(sum(rows >= rank))
    contrasts = _partialling(information, moves.shape[1] + sum(rows < rank))
    total = precisions.sum(axis=0)[: rank + count, : rank + count]
    outside = _partialling(total, rank)
    return EfficientScore(
        (terms @ contrasts)[:, place],
        (contrasts.T @ information @ contrasts)[place][:, :, place],
        outside.T @ total @ outside,
    )


def _smoothest_directions(fit: Fit, basis: Basis) -> Floats:
    """Return the coefficients of functions orthogonal to the components, the smoothest first."""
    nodes, weights = basis.quadrature()
    overlap = basis(nodes).T * weights @ fit.bases.components(nodes) @ fit.at.parameters.factor.T
    outside = np.linalg.qr(overlap, mode="complete")[0][:, fit.rank :]
    slopes, squares = (outside.T @ basis.gram(order) @ outside for order in (1, 0))
    return outside @ eigh(slopes, squares)[1]


def _completion(functions: Floats, splines: Floats) -> Floats:
    """Return the combinations of ``splines`` that are orthogonal to all of ``functions``."""
    return splines @ np.linalg.qr(splines.T @ functions, mode="complete")[0][:, len(functions.T) :]


def _scores(fit: Fit, functions: Floats, precisions: Floats) -> tuple[Floats, Floats]:
    """Return the S_k, and twice the score for each value's log noise variance.

    Fitting the mean takes X Cov(β) X' from the residuals' covariance, so that is given back, as
    restricted maximum likelihood does. This counts the covariates in the degrees of freedom.
    """
    at, design = fit.at, fit.at.likelihood.mean_design
    size = design.shape[1]
    lost = at.solve(design) @ np.linalg.cholesky(fit.covariance[:size, :size])
    projected = at.likelihood.data.products(functions, np.column_stack([at.solved_residuals, lost]))
    return (
        projected @ projected.transpose(0, 2, 1) - precisions,
        2 * at.noise_scores + at.noise * np.einsum("ji,ji->j", lost, lost),
    )


def _entry_information(precisions: Floats, rows: np.ndarray, columns: np.ndarray) -> Floats:
    """Return the sum over curves of (J_ac J_bd + J_ad J_bc) / 2 for entries (a, b) and (c, d)."""
    flat = precisions.reshape(len(precisions), -1)
    products = (flat.T @ flat).reshape(2 * precisions.shape[1:])
    a, b, c, d = rows[:, None], columns[:, None], rows, columns
    return (products[a, c, b, d] + products[a, d, b, c]) / 2


def _noise_information(at: Evaluation, moves: Floats) -> Floats:
    """Return the sum over curves of tr(V⁻¹ D M_a V⁻¹ D M_b), for the columns M of ``moves``.

    V⁻¹ D is I - H, where H = D⁻¹ Φ A Φ' has rank q and the leverages on its diagonal.
    """
    data, weighted = at.likelihood.data, at.components / at.noise[:, None]
    blocks = np.array(
        [at.score_covariance @ data.products(at.components, weighted * m[:, None]) for m in moves.T]
    )
    within = np.tensordot(blocks, blocks, ([1, 2, 3], [1, 3, 2]))
    return moves.T * (1 - 2 * at.leverage) @ moves + within


def _partialling(covariance: Floats, count: int) -> Floats:
    """Return the matrix that turns variables into the residuals of the rest on the first few."""
    units = 1 / np.sqrt(covariance.diagonal()[:count, None] + 1e-300)
    # The ridge allows for variables that the others determine, as on a grid of a few times.
    correlation = units * covariance[:count, :count] * units.T + 1e-9 * np.eye(count)
    slopes = units * np.linalg.solve(correlation, units * covariance[:count, count:])
    return np.vstack([-slopes, np.eye(len(covariance) - count)])
