"""The principal components of a spline model, and the expected scores of curves on them."""

from typing import Any, NamedTuple

import numpy as np

from .._input import CurvesLike
from .._input.rows import Rows
from .._model.quadrature import integration_weights
from .._splines import SplineModel
from .._support.types import Bools, Floats
from .components import Preparation
from .exact import ExactFPCA


class SplineComponents(NamedTuple):
    """How ``RankSelectedFPCA`` treats curves on their own times, as ``GridComponents`` does others.

    A few values cannot be integrated against a component. So the components are the fitted
    covariance's eigenfunctions, and a score is its expectation given the curve's values.
    """

    model: SplineModel
    fpca: ExactFPCA
    preparation: Preparation

    @classmethod
    def fit(cls, model: SplineModel, n_components: int) -> "SplineComponents":
        """Find this many components, and hold them in an ``FPCA`` on the model's default grid."""
        model, fpca = model.of_rank(max(model.rank, n_components)), ExactFPCA(n_components)
        grid, n = model.visits.default_grid, int(np.count_nonzero(model.visits.counts))
        fpca.mean_, fpca.components_ = model.mean(), model.components()[:n_components]
        fpca.quadrature_ = integration_weights(grid, np.ones(len(grid), bool))
        noise = model.noise_variance().data_matrix.ravel() @ fpca.quadrature_
        fpca.explained_variance_ = kept = model.eigenvalues[:n_components]
        fpca.explained_variance_ratio_ = kept / (model.eigenvalues.sum() + noise)
        fpca.singular_values_, fpca.n_samples_ = np.sqrt((n - 1) * kept), n
        return cls(model, fpca, Preparation(denoise=True))

    def scores(self, X: CurvesLike | None, covariates: object) -> tuple[Floats, tuple[Any, ...]]:
        """Return the scores and the names of new curves, or for ``None`` of the fitted ones."""
        new, count = self.model.read(X, covariates), self.fpca.n_components
        model = self.model.of_rank(max(self.model.rank, count))
        return model.scores(new)[:, :count], new.sample_names or ()

    def effects(self, covariates: object, rows: Rows) -> Floats:
        """Return what the covariates of each of these rows add to the mean."""
        return self._effects(self.model.visits.coding.regressors(covariates, rows)[:, 1:])

    def _effects(self, coded: Floats, times: Floats | None = None) -> Floats:
        difference = self.model.mean(times, coded).data_matrix - self.model.mean(times).data_matrix
        return difference[..., 0]

    @property
    def used(self) -> Bools:
        """The fitted curves that are worth showing."""
        return self.model.visits.counts > 1

    def measured(self, row: int) -> tuple[str, Floats, Floats]:
        """Return a fitted curve's label, its times, and its values less the covariates' effects."""
        visits = self.model.visits
        times, values = visits.times[visits.curve == row], visits.values[visits.curve == row]
        distinct, places = np.unique(times, return_inverse=True)
        effects = self._effects(visits.covariates[[row]], distinct)[0, places]
        return visits.curve_label(row), times, (values - effects)[:, None]
