"""scikit-fda's ``FPCA``, solved exactly."""

from typing import Any, Self

import numpy as np
from skfda import FDataGrid
from skfda.preprocessing.dim_reduction import FPCA
from sklearn.decomposition import PCA

from .._model.quadrature import integration_weights
from .._pickles import restored_exact_fpca_state
from .._support.types import Floats


class ExactFPCA(FPCA):
    """``FPCA`` by a full singular value decomposition, for vector-valued curves too.

    scikit-fda lets scikit-learn choose the solver. On large data that is either a random one
    with no seed, or one that loses the variance beside a large mean.

    A column that is NaN in ``fit`` is left out of the integrals, and the mean and the components
    are interpolated there. ``quadrature_`` holds each column's weight in the integrals.
    """

    def fit(self, X: FDataGrid, y: object = None) -> Self:
        """Find the mean and the components."""
        grid, cells = X.grid_points[0], X.data_matrix
        known, order = ~np.isnan(cells).any(axis=0), np.argsort(grid)
        weights = [integration_weights(grid, points) for points in known.T]
        self.quadrature_: Floats = np.column_stack(weights).ravel()
        roots, mean = np.sqrt(self.quadrature_[known.ravel()]), cells[:, known].mean(axis=0)
        with np.errstate(invalid="ignore"):
            pca = PCA(self.n_components, svd_solver="full").fit((cells[:, known] - mean) * roots)

        def functions(rows: Floats) -> FDataGrid:
            values = np.zeros((len(rows), *known.shape))
            values[:, known] = rows
            for row in values:
                for line, points in zip(row.T, known.T, strict=True):
                    if points.any():
                        rising = order[points[order]]
                        line[~points] = np.interp(grid[~points], grid[rising], line[rising])
            return X.copy(data_matrix=values, sample_names=(None,) * len(rows))

        self.mean_, self.components_ = functions(mean[None]), functions(pca.components_ / roots)
        self.explained_variance_: Floats = pca.explained_variance_
        self.explained_variance_ratio_: Floats = pca.explained_variance_ratio_
        self.singular_values_: Floats = pca.singular_values_
        self.n_samples_ = len(cells)
        return self

    def transform(self, X: FDataGrid, y: object = None) -> Floats:
        """Return the integral of each centred curve times each component."""
        centred = (X.data_matrix - self.mean_.data_matrix).reshape(len(X), len(self.quadrature_))
        components = self.components_.data_matrix.reshape(self.n_components, -1)
        return np.where(self.quadrature_ > 0, centred, 0) * self.quadrature_ @ components.T

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(restored_exact_fpca_state(state))
