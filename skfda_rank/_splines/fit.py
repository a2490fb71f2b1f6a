"""One local maximum of the penalised likelihood, with the penalties' weights estimated too.

Where data are thin, free splines swing. So each function pays for the squared differences of
its coefficients, which pulls the mean and the components towards straight lines, and the noise
variance towards a constant. A penalty is a Gaussian prior, and its weight is chosen to make
the data likely, by the update of Wood and Fasiolo (2017).
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from .._support.types import Floats
from .likelihood import Bases, Evaluation, Likelihood, Parameters

# A fit has converged when a further step promises less than this gain in log-likelihood.
TOLERANCE = 0.01
_ROUNDS, _STEPS, _HALVINGS = 30, 25, 25
# The weights have settled when the effective number of parameters moves by less than this.
_SETTLED = 0.3
_WEIGHT_RANGE, _WEIGHT_UPDATES = (1e-6, 1e5), 4
# Added to the information, so that what the data say nothing of still has a finite variance.
_RIDGE = 1e-3
_EM_STEPS = 3


class Penalty(NamedTuple):
    """The coefficients θ[place] cost half of θ' matrix θ, times a weight. It has this rank."""

    place: slice
    matrix: Floats
    rank: int


def _penalties(bases: Bases, parameters: Parameters) -> list[Penalty]:
    """Return those of the mean, of each covariate's effect, of all of C, and of the noise."""
    differences = [
        *[bases.mean.differences(2)] * len(parameters.mean),
        np.kron(np.eye(len(parameters.factor)), bases.components.differences(2)),
        bases.noise.differences(1),
    ]
    ends = np.cumsum([rows.shape[1] for rows in differences])
    return [
        Penalty(slice(end - rows.shape[1], end), rows.T @ rows, len(rows))
        for end, rows in zip(ends, differences, strict=True)
    ]


@dataclass(frozen=True)
class Fit:
    """The model at some parameters, with its penalties and their weights."""

    at: Evaluation
    penalties: list[Penalty]
    weights: Floats
    converged: bool = False

    @classmethod
    def start(
        cls, likelihood: Likelihood, parameters: Parameters, weights: Floats | None = None
    ) -> "Fit":
        """Return a starting point. Weights of 1 are light, as the values have unit variance."""
        penalties = _penalties(likelihood.bases, parameters)
        weights = np.ones(len(penalties)) if weights is None else weights
        return cls(Evaluation(likelihood, parameters), penalties, weights)

    @property
    def rank(self) -> int:
        """The number of components, q."""
        return len(self.at.parameters.factor)

    @property
    def bases(self) -> Bases:
        """The splines that the model is written in."""
        return self.at.likelihood.bases

    @cached_property
    def penalty(self) -> Floats:
        """The weighted penalties as one matrix, which is the prior's precision."""
        return _combined(self.penalties, self.weights)

    def objective(self, at: Evaluation | None = None) -> float:
        """Return the penalised log-likelihood, here or at other parameters."""
        at = at or self.at
        flat = at.parameters.flat()
        return at.log_likelihood - float(flat @ self.penalty @ flat) / 2

    def gradient(self, at: Evaluation) -> Floats:
        """Return the gradient of ``objective``."""
        return at.gradient() - self.penalty @ at.parameters.flat()

    @cached_property
    def information(self) -> Floats:
        """The expected information on all the coefficients, made invertible.

        Rotating the components changes nothing, so the data have no information on that.
        Rotations are held fixed instead, by giving them as much as any other direction has.
        """
        on_mean, on_factor, on_noise = self.at.information()
        factor = self.at.parameters.factor
        rotations = np.zeros((self.rank * (self.rank - 1) // 2, *factor.shape))
        for rotation, (i, j) in zip(rotations, combinations(range(self.rank), 2), strict=True):
            rotation[i], rotation[j] = factor[j], -factor[i]
        held = np.linalg.qr(rotations.reshape(len(rotations), factor.size).T)[0]
        on_factor = on_factor + on_factor.max(initial=0) * held @ held.T
        information = block_diag(on_mean, on_factor, on_noise)
        return information + np.diag(_RIDGE + 1e-10 * information.diagonal())

    @cached_property
    def covariance(self) -> Floats:
        """The coefficients' approximate posterior covariance."""
        return _inverse(self.information + self.penalty)

    @property
    def n_parameters(self) -> float:
        """The effective number of parameters: a penalised one counts for less than one."""
        free = len(self.penalty) - self.rank * (self.rank - 1) / 2
        return float(free - np.vdot(self.covariance, self.penalty))

    @property
    def shrinkage(self) -> float:
        """(ν - p) / ν for p parameters, where the scores leave the values ν degrees of freedom.

        As in a regression, squared residuals are too small by about this factor. It is kept
        above a quarter, for samples so small that the parameters outnumber the values.
        """
        return max(1 - self.n_parameters / float((1 - self.at.leverage).sum()), 0.25)

    @cached_property
    def rescaling(self) -> Floats:
        """The q x q matrix that, multiplied into C', gives the components their full variance.

        The penalty is meant for the components' shapes, but it shrinks their sizes too, and the
        wavy ones' most. So the scores' covariance is estimated again with the shapes fixed and
        no penalty, by steps of the EM algorithm. The variance that the mean took is restored.
        """
        at, known, product = self.at, self.at.parameters, np.eye(self.rank)
        seen = at.likelihood.data.counts > 0
        for _ in range(_EM_STEPS):
            moments = at.score_covariance[seen].sum(axis=0) + at.scores.T @ at.scores
            product = np.linalg.cholesky(moments / seen.sum()).T @ product
            at = Evaluation(at.likelihood, known._replace(factor=product @ known.factor))
        return product * np.sqrt(seen.sum() / (seen.sum() - len(known.mean)))


def _inverse(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.inv(matrix), float)


def _combined(penalties: list[Penalty], weights: Floats) -> Floats:
    combined = np.zeros(2 * [penalties[-1].place.stop])
    for (place, matrix, _), weight in zip(penalties, weights, strict=True):
        combined[place, place] = weight * matrix
    return combined


def maximise(fit: Fit, tolerance: float = TOLERANCE) -> Fit:
    """Return the local maximum that is reached from ``fit``, with the weights held fixed."""
    for _ in range(_ROUNDS):
        fit = _ascend(fit, fit.covariance, tolerance)
        if fit.converged:
            break
    return fit


def smooth(fit: Fit) -> Fit:
    """Return a local maximum at which the penalties' weights have been estimated too."""
    for _ in range(_ROUNDS):
        weights, covariance = _updated_weights(fit)
        change = np.vdot(covariance, fit.information) - np.vdot(fit.covariance, fit.information)
        if fit.converged and abs(change) < _SETTLED:
            break
        fit = _ascend(Fit(fit.at, fit.penalties, weights), covariance, TOLERANCE)
    return fit


def _updated_weights(fit: Fit) -> tuple[Floats, Floats]:
    """Return better weights, and the posterior covariance that they give.

    Each weight becomes the effective number of the parameters that it penalises, over their
    roughness. That is repeated a few times on a quadratic approximation of the likelihood.
    """
    flat, weights, covariance = fit.at.parameters.flat(), fit.weights.copy(), fit.covariance
    target = fit.information @ flat + fit.penalty @ flat
    for _ in range(_WEIGHT_UPDATES):
        flat = covariance @ target
        for index, (place, matrix, rank) in enumerate(fit.penalties):
            effective = rank - weights[index] * np.vdot(covariance[place, place], matrix)
            roughness = max(flat[place] @ matrix @ flat[place], 1e-12)
            weights[index] = np.clip(effective / roughness, *_WEIGHT_RANGE)
        covariance = _inverse(fit.information + _combined(fit.penalties, weights))
    return weights, covariance


def _ascend(fit: Fit, inverse: Floats, tolerance: float) -> Fit:
    """Take quasi-Newton (BFGS) steps, starting from this guess at the inverse Hessian.

    With the inverse information as the guess, the first step is one of Fisher scoring, and
    about ten suffice. SciPy's minimisers would spend longer on a step than the likelihood does.
    """
    at, value, gradient = fit.at, fit.objective(), fit.gradient(fit.at)
    for _ in range(_STEPS):
        step, flat = inverse @ gradient, at.parameters.flat()
        if gradient @ step < 2 * tolerance:
            return Fit(at, fit.penalties, fit.weights, converged=True)
        # In standard units a coefficient seldom has to move by more than this.
        step *= min(1, 3 / np.abs(step).max())
        for _ in range(_HALVINGS):
            trial = Evaluation(at.likelihood, at.parameters.with_values(flat + step))
            if (reached := fit.objective(trial)) > value + 0.01 * gradient @ step:
                break
            step /= 2
        else:
            break
        previous, at, value, gradient = gradient, trial, reached, fit.gradient(trial)
        change = previous - gradient
        if (curvature := step @ change) > 0:
            moved = inverse @ change / curvature
            half = np.outer(step, step * (1 + change @ moved) / (2 * curvature) - moved)
            inverse = inverse + half + half.T
    return Fit(at, fit.penalties, fit.weights)
