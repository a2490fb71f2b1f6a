"""Functional PCA with a tested number of components."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate
from skfda import FDataGrid
from skfda.preprocessing.dim_reduction import FPCA
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin, clone
from sklearn.utils.validation import check_is_fitted

from ._estimator import OffDiagonalRankTest
from ._input import CurvesLike, read_curves
from ._support.types import Floats
from ._support.warnings import warn


class RankSelectedFPCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Test the rank, then run scikit-fda's ``FPCA`` with that many components.

    If the test selects rank 0, one component is kept, so that a pipeline still has a feature.
    If it rejects every rank up to d, d + 1 are kept. Both cases raise a warning.

    ``FPCA`` integrates by Simpson's rule. On a grid so uneven that the rule has a weight of
    zero or less, the trapezoidal rule is used instead.

    Args:
        test: The rank test. It is cloned, and a grid search reaches its settings as
            ``test__alpha`` and so on. ``None`` stands for ``OffDiagonalRankTest()``.

    Attributes:
        test_: The fitted test.
        fpca_: The fitted ``FPCA``.
        n_components_: The number of components kept.
        components_: The principal components, as an ``FDataGrid``.
        explained_variance_: The variance of each component's scores.
        explained_variance_ratio_: Its share of the total variance, the noise included.
        mean_: The mean curve.

    Examples:
        >>> from skfda_rank import OffDiagonalRankTest, RankSelectedFPCA, simulation
        >>> fd = simulation.make_curves("A1", random_state=0)
        >>> RankSelectedFPCA(OffDiagonalRankTest(random_state=0)).fit_transform(fd).shape
        (150, 3)
    """

    def __init__(self, test: OffDiagonalRankTest | None = None) -> None:
        self.test = test

    def set_params(self, **params: object) -> Self:
        """Set parameters. ``test__alpha`` and the like also work on the default test."""
        if params.get("test", self.test) is None and any("test__" in name for name in params):
            params["test"] = OffDiagonalRankTest()
        return super().set_params(**params)

    def fit(self, X: CurvesLike, y: object = None) -> Self:
        """Test the rank of the curves in ``X`` and find their components. ``y`` is ignored."""
        test = OffDiagonalRankTest() if self.test is None else self.test
        if not isinstance(test, OffDiagonalRankTest):
            raise TypeError(
                f"test must be an OffDiagonalRankTest or None; got {test!r}. For a fixed number "
                "of components, use scikit-fda's FPCA."
            )
        curves = read_curves(X)
        if len(curves.axes) != 1:
            raise ValueError(
                "scikit-fda's FPCA takes curves of one argument, not surfaces. "
                "OffDiagonalRankTest can test and denoise surfaces."
            )
        self.test_: OffDiagonalRankTest = clone(test).fit(X)
        self.n_components_: int = max(self.test_.rank_, 1)
        self.fpca_ = FPCA(self.n_components_, _weights=_quadrature(curves.axes[0]))
        self.fpca_.fit(curves.to_fdata(curves.values, curves.value_name))
        self.components_: FDataGrid = self.fpca_.components_
        self.mean_: FDataGrid = self.fpca_.mean_
        self.explained_variance_: Floats = self.fpca_.explained_variance_
        self.explained_variance_ratio_: Floats = self.fpca_.explained_variance_ratio_
        self._n_features_out = self.n_components_

        if self.test_.rank_ == 0:
            warn(
                "The test finds no signal (rank 0). One component is kept so that there is a "
                "feature, but it may be pure noise. Check test_.summary() before using it."
            )
        if self.test_.exceeds_max_rank_:
            warn(
                f"Every rank up to {self.test_.rank_ - 1} is rejected, so the {self.n_components_} "
                "components kept are only a lower bound. See test_.summary() for the likely "
                "causes, or choose the number of components by cross-validation."
            )
        return self

    def transform(self, X: CurvesLike) -> Floats:
        """Return the scores of curves on the fitted grid, a row for each."""
        check_is_fitted(self)
        fitted = self.test_._analysis.curves
        new = fitted.align(read_curves(X, to_fit=False))
        return self.fpca_.transform(fitted.to_fdata(new.values, fitted.value_name))

    def inverse_transform(self, X: ArrayLike) -> FDataGrid:
        """Return the curves that have these scores."""
        check_is_fitted(self)
        scores = np.atleast_2d(np.asarray(X, dtype=float))
        if scores.ndim != 2 or scores.shape[1] != self.n_components_:
            raise ValueError(
                f"The scores need a row for each curve and {self.n_components_} columns; got "
                f"shape {scores.shape}."
            )
        return self.fpca_.inverse_transform(scores)


def _quadrature(grid: Floats) -> Floats:
    identity = np.eye(len(grid))
    weights = integrate.simpson(identity, x=grid)
    positive = weights.min() > 1e-8 * weights.max()
    return weights if positive else integrate.trapezoid(identity, x=grid)
