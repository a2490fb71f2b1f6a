"""Functional PCA with a tested number of components."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from skfda import FDataGrid
from sklearn import get_config
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin, clone
from sklearn.utils.validation import check_is_fitted

from ._analysis.components import Preparation, find_components
from ._estimator import OffDiagonalRankTest
from ._input import CurvesLike, read_like
from ._support.threads import single_threaded
from ._support.types import Floats
from ._support.warnings import warn


class RankSelectedFPCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Test the rank, then find the principal components that the test counted.

    As a rule, the result is that of scikit-fda's ``FPCA`` with the tested number of components.
    But ``FPCA`` can spend components on very noisy grid points or curves, which the test
    discounts. So if its scores miss a quarter of the denoised curves' variance in some
    direction (1%, if the test scaled grid points down), or if cells are missing, it is run on
    the denoised curves, and new curves are denoised before they are scored. That rule is ours.
    A new curve's gaps are always filled by ``test_.denoise``.

    If the test selects rank 0, one component is kept, so that a pipeline still has a feature.
    If it rejects every rank up to d, d + 1 are kept. Both cases raise a warning.

    Integrals use Simpson's rule, or the trapezoidal rule on a grid so uneven that Simpson's has
    a weight of zero or less. They are summed over the coordinates of vector-valued curves, each
    in its own units. At a grid point with too few values to test, the mean and the components
    are interpolated.

    Args:
        test: The rank test. It is cloned, and a grid search reaches its settings as
            ``test__alpha``, ``test__tolerance`` and so on. ``None`` stands for
            ``OffDiagonalRankTest()``.

    Attributes:
        test_: The fitted test.
        fpca_: The fitted ``FPCA``, solved exactly at any size.
        denoised_: Whether it was fitted to the denoised curves.
        n_components_: The number of components kept.
        components_: The principal components, as an ``FDataGrid``.
        explained_variance_: The variance of each component's scores.
        explained_variance_ratio_: Its share of the total variance, the noise included.
        mean_: The mean curve.
        n_features_in_: The number of columns that ``fit`` was given.
        feature_names_in_: Their labels, if all were text.

    Examples:
        >>> from skfda_rank import OffDiagonalRankTest, RankSelectedFPCA, simulation
        >>> fd = simulation.make_curves("A1", random_state=0)
        >>> RankSelectedFPCA(OffDiagonalRankTest(random_state=0)).fit_transform(fd).shape
        (150, 3)
    """

    # Version 0.1 never denoised, and its pickles lack this.
    _preparation = Preparation()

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
        if getattr(X, "dim_domain", 1) != 1:
            raise ValueError(
                "scikit-fda's FPCA takes curves of one argument, not surfaces. "
                "OffDiagonalRankTest can test and denoise surfaces."
            )
        self.test_: OffDiagonalRankTest = clone(test).fit(X)
        self.n_components_: int = max(self.test_.rank_, 1)
        with single_threaded():
            self.fpca_, self._preparation = find_components(
                self.test_._analysis, self.n_components_
            )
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
        # With no max_rank, the test has given its own warning.
        if self.test_.exceeds_max_rank_ and test.max_rank is not None:
            warn(
                f"Every rank up to {self.test_.rank_ - 1} is rejected, so the {self.n_components_} "
                "components kept are only a lower bound. See test_.summary() for the likely "
                "causes, or choose the number of components by cross-validation."
            )
        return self

    @property
    def denoised_(self) -> bool:
        """Whether ``fpca_`` was fitted to the denoised curves."""
        check_is_fitted(self)
        return self._preparation.denoise

    @property
    def n_features_in_(self) -> int:
        """The number of columns that ``fit`` was given."""
        return self.test_.n_features_in_

    @property
    def feature_names_in_(self) -> Any:
        """Their labels, if all were text."""
        return self.test_.feature_names_in_

    def transform(self, X: CurvesLike) -> Floats:
        """Return the scores of curves on the fitted grid, a row for each."""
        check_is_fitted(self)
        analysis = self.test_._analysis
        new = read_like(X, analysis.curves)
        with single_threaded():
            values = self._preparation.apply(analysis.signal, new)
            scores = self.fpca_.transform(new.to_fdata(values, new.value_name))
        # scikit-learn keeps the index of a DataFrame, but knows no other sample names.
        setting = getattr(self, "_sklearn_output_config", {})
        as_pandas = setting.get("transform", get_config()["transform_output"]) == "pandas"
        named = any(name is not None for name in new.sample_names or ())
        if as_pandas and named and not isinstance(X, pd.DataFrame):
            return pd.DataFrame(scores, list(new.sample_names or ()))  # type: ignore[return-value]
        return scores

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

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
