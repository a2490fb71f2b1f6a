"""The factor model that one rank's fit gives, and its predictions of the noise-free curves.

A curve is its mean, plus Cf for q uncorrelated scores f of variance one, plus noise of covariance
N. The best linear predictor of f from a centred curve w is C'(CC' + N)⁻¹w, and its error has the
covariance (I + C'N⁻¹C)⁻¹. Neither needs Gaussian curves.
"""

from typing import NamedTuple

import numpy as np

from .._calibration import Hypothesis
from .._fit import RankFit, Sample
from .._fit.conditional import expect, log_likelihoods, usable_noise
from .._support.types import Floats
from .full_size import FullSize, noise_growth


class Parameters(NamedTuple):
    """A factor model on L grid points.

    Attributes:
        coefficients: The mean's coefficients, of shape (1 + p, L), in the data's units.
        units: For each grid point, the data's units in one unit of the two below.
        factor: C, of shape (L, q).
        noise: N, positive definite: a vector of L variances, or else an L x L matrix.
    """

    coefficients: Floats
    units: Floats
    factor: Floats
    noise: Floats

    @classmethod
    def of(cls, sample: Sample, fit: RankFit, homoskedastic: bool) -> "Parameters":
        """Return the model of the curves at full size, from a fit to a sample without gaps."""
        full = FullSize(sample)
        noise = usable_noise(sample, fit.factor, Hypothesis(sample, fit, fit, homoskedastic).noise)
        # One factor serves all points, as a few noisy curves make each point's own erratic.
        noise = noise * noise_growth(sample, fit).mean()
        factor = full.factor(fit) / np.sqrt(sample.design.shrinkage)
        return cls(full.coefficients, sample.units, factor, noise)

    @property
    def noise_variances(self) -> Floats:
        """The diagonal of N."""
        return self.noise if self.noise.ndim == 1 else self.noise.diagonal()

    def centred(self, values: Floats, regressors: Floats) -> Floats:
        """Return curves (n, L) less the means that their regressors (n, 1 + p) give."""
        return (values - regressors @ self.coefficients) / self.units

    def log_likelihoods(self, values: Floats, regressors: Floats) -> Floats:
        """Return the Gaussian log density of each curve's observed cells, in the data's units."""
        missing, centred = np.isnan(values), self.centred(values, regressors)
        densities = log_likelihoods(centred, missing, self.factor, self.noise)
        return densities - ~missing @ np.log(self.units)


class Prediction:
    """What curves of shape (n, L), with NaN in any gaps, say of their noise-free values.

    Gaps are first set to their conditional means, which gives the prediction from the observed
    cells alone. The scores are rotated so that C'N⁻¹C is diagonal, which keeps the algebra exact
    when the noise is tiny.

    Attributes:
        scores: The predicted scores, of shape (n, q).
        curves: The predicted noise-free curves, of shape (n, L), in the data's units.
    """

    def __init__(self, model: Parameters, values: Floats, regressors: Floats) -> None:
        self._model, self._missing, self._roots = model, np.isnan(values), None
        centred = model.centred(values, regressors)
        if self._missing.any():
            centred, self._roots = expect(centred, self._missing, model.factor, model.noise)
        if model.noise.ndim == 1:
            root = np.sqrt(model.noise)[:, None]
            basis, lengths, _ = np.linalg.svd(model.factor / root, full_matrices=False)
            into, back = basis / root, basis * root
        else:
            root = np.linalg.cholesky(model.noise)
            whitened = np.linalg.solve(root, model.factor)
            basis, lengths, _ = np.linalg.svd(whitened, full_matrices=False)
            into, back = np.linalg.solve(root.T, basis), root @ basis
        self._score_variances = 1 / (1 + lengths**2)
        self._to_scores, self._factor = into * lengths * self._score_variances, back * lengths
        self.scores = centred @ self._to_scores
        self.curves = regressors @ model.coefficients + self.scores @ self._factor.T * model.units

    def variances(self) -> Floats:
        """Return the variance of each prediction's error, (n, L), were the model known exactly.

        A gap adds to the scores' error all that its true values would have changed.
        """
        model, to_scores, factor = self._model, self._to_scores, self._factor
        covariances = np.tile(np.diag(self._score_variances), (len(self.scores), 1, 1))
        if (roots := self._roots) is not None:
            covariances += roots.with_rows(roots.rows @ to_scores).map(lambda rows: rows.mT @ rows)
            if model.noise.ndim == 1:
                squares = to_scores[:, :, None] * to_scores[:, None]
                covariances += np.tensordot(self._missing * model.noise, squares, 1)
        return np.tensordot(covariances, factor.T[:, None] * factor.T, 2) * model.units**2
