"""The scikit-learn transformer."""

from __future__ import annotations

from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from skfda import FDataGrid
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin, clone
from sklearn.utils.validation import check_is_fitted

from .._estimator import OffDiagonalRankTest
from .._input import CurvesLike
from .._input.rows import Rows
from .._input.wording import counted, percent
from .._model import Shares
from .._model.shares import NO_SIGNAL
from .._pickles import restored_fpca_state
from .._report import Summary, with_shares
from .._report.shares import IN_RESULT
from .._splines import SplineModel
from .._support.threads import single_threaded
from .._support.types import Floats
from .._support.warnings import warn
from .components import GridComponents, Preparation
from .own_times import SplineComponents
from .plot import N_CURVES, draw_fpca

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _InRequestedTable(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """scikit-learn wraps every ``transform``, so this one shows what ``set_output`` asked for."""

    def transform(self, X: Any) -> Any:
        return X


class RankSelectedFPCA(_InRequestedTable):
    """Functional PCA whose number of components is tested, or carries a share of the signal.

    Choose ``n_components`` by purpose. To describe the curves, take a share such as 0.95. To
    denoise them or fill gaps, take the tested rank. To predict an outcome, cross-validate a number.

    As a rule, the result is that of scikit-fda's ``FPCA`` with that number of components.
    But ``FPCA`` can spend components on very noisy grid points or curves, which the test
    discounts. So if its scores miss a quarter of the denoised curves' variance in some
    direction (1%, if the test scaled grid points down), or if cells are missing, it is run on
    the denoised curves, and new curves are denoised before they are scored. That rule is ours.
    A new curve's gaps are always filled by ``test_.denoise``.

    For curves on their own times, and whenever the test's method is ``"spline"``, the components
    are the smooth eigenfunctions of the fitted covariance. A score is then its expectation given
    the curve's values, which may lie at any times in the fitted range.

    If the test selects rank 0, one component is kept, so that a pipeline still has a feature.
    If it rejects every rank up to d, d + 1 are kept.

    Integrals use Simpson's rule, or the trapezoidal rule on a grid so uneven that Simpson's has
    a weight of zero or less. They are summed over the coordinates of vector-valued curves, each
    in its own units. At a grid point with too few values to test, the mean and the components
    are interpolated.

    Args:
        test: The rank test. It is cloned, and a grid search reaches its settings as
            ``test__alpha``, ``test__tolerance`` and so on. ``None`` stands for
            ``OffDiagonalRankTest()``.
        n_components: ``"test"`` keeps the tested rank. A fraction keeps the components that carry
            that share of the noise-free variance, but never more than the tested rank. An integer
            keeps that many, and then only that one rank is tested.

    Attributes:
        test_: The fitted test.
        fpca_: The fitted ``FPCA``, solved exactly at any size.
        denoised_: Whether it was fitted to the denoised curves.
        n_components_: The number of components kept.
        components_: The principal components, as an ``FDataGrid``.
        explained_variance_: The variance of each component's scores.
        explained_variance_ratio_: Its share of the total variance, the noise included.
        noise_free_variance_ratio_: Its share of the variance without the noise, as
            :func:`explained_variance` estimates it. It is NaN if no signal was found.
        mean_: The mean curve, at the average of any covariates.
        n_features_in_: The number of columns that ``fit`` was given.
        feature_names_in_: Their labels, if all were text.

    Examples:
        >>> from skfda_rank import OffDiagonalRankTest, RankSelectedFPCA, simulation
        >>> fd = simulation.make_curves("A1", random_state=0)
        >>> RankSelectedFPCA(OffDiagonalRankTest(random_state=0)).fit_transform(fd).shape
        (150, 3)
        >>> RankSelectedFPCA(n_components=0.75).fit(fd).n_components_
        2
    """

    # Under metadata routing, groups that are meant for a splitter reach the test only on request.
    __metadata_request__fit: ClassVar = {"groups": False, "covariates": True}
    __metadata_request__transform: ClassVar = {"covariates": True}
    __metadata_request__inverse_transform: ClassVar = {"covariates": True}
    __metadata_request__score: ClassVar = {"covariates": True}

    def __init__(
        self,
        test: OffDiagonalRankTest | None = None,
        n_components: float | Literal["test"] = "test",
    ) -> None:
        self.test = test
        self.n_components = n_components

    def set_params(self, **params: object) -> Self:
        """Set parameters. ``test__alpha`` and the like also work on the default test."""
        if params.get("test", self.test) is None and any("test__" in name for name in params):
            params["test"] = OffDiagonalRankTest()
        return super().set_params(**params)

    def fit(
        self, X: CurvesLike, y: object = None, groups: object = None, covariates: object = None
    ) -> Self:
        """Test the rank of the curves in ``X`` and find their components.

        ``y`` is ignored. ``groups`` and ``covariates`` go to :meth:`OffDiagonalRankTest.fit`, and
        the components are those of what the covariates leave.
        """
        if getattr(X, "dim_domain", 1) != 1:
            raise ValueError(
                "scikit-fda's FPCA takes curves of one argument, not surfaces. "
                "OffDiagonalRankTest can test and denoise surfaces."
            )
        test = self._unfitted_test()
        try:
            self.test_: OffDiagonalRankTest = test.fit(
                X, **_given(groups=groups, covariates=covariates)
            )
        except ValueError as error:
            if not isinstance(self.n_components, Integral) or "min_rank" not in str(error):
                raise
            reason = str(error).replace("min_rank", "n_components").replace("from 0", "from 1")
            raise ValueError(f"These curves do not allow that many components. {reason}") from None

        self.n_components_: int = self._number_to_keep()
        with single_threaded():
            _, self.fpca_, (self._denoise, self._extra) = self._case.fit(
                self.test_.model_, self.n_components_
            )
        self.components_: FDataGrid = self.fpca_.components_
        self.mean_: FDataGrid = self.fpca_.mean_
        self.explained_variance_: Floats = self.fpca_.explained_variance_
        self.explained_variance_ratio_: Floats = self.fpca_.explained_variance_ratio_
        self._n_features_out = self.n_components_
        return self

    @property
    def _case(self) -> Any:
        """The class that knows how to treat the kind of curves that were fitted."""
        return SplineComponents if isinstance(self.test_.model_, SplineModel) else GridComponents

    @property
    def _components(self) -> GridComponents | SplineComponents:
        return self._case(self.test_.model_, self.fpca_, Preparation(self._denoise, self._extra))

    def _unfitted_test(self) -> OffDiagonalRankTest:
        """Check the parameters, and return a copy of the test that suits ``n_components``."""
        test, wanted = OffDiagonalRankTest() if self.test is None else self.test, self.n_components
        if not isinstance(test, OffDiagonalRankTest):
            raise TypeError(
                f"test must be an OffDiagonalRankTest or None; got {test!r}. For a fixed number "
                "of components, or a share of variance, pass it as n_components=."
            )
        if isinstance(wanted, Integral) and not isinstance(wanted, bool) and int(wanted) >= 1:
            return clone(test).set_params(min_rank=wanted, max_rank=wanted)
        if (isinstance(wanted, str) and wanted == "test") or (
            isinstance(wanted, Real) and 0 < float(wanted) < 1
        ):
            return clone(test)
        raise ValueError(
            'n_components must be "test", a whole number from 1, or a share of the noise-free '
            f"variance between 0 and 1, such as 0.95 for 95%; got {wanted!r}."
        )

    def _number_to_keep(self) -> int:
        test, wanted, rank = self.test_, self.n_components, self.test_.rank_
        if isinstance(wanted, Integral):
            return int(wanted)
        if not isinstance(wanted, str):
            if (shares := self._shares(max(rank, 1))) is None:
                raise ValueError(f'{NO_SIGNAL} Use n_components=1 or "test" to go on regardless.')
            if (needed := shares.needed(wanted, rank).estimate) > 0:
                return needed
        if rank == 0 or test.result_.attrs.get("no_signal"):
            warn(
                f"The test finds no signal (rank 0). {counted(max(rank, 1), 'component')} will be "
                "kept so that there is a feature, but may be pure noise. Check summary() first."
            )
        elif test.exceeds_max_rank_ and test.max_rank is not None:
            warn(
                f"Every rank up to max_rank={rank - 1} is rejected, so the number kept, {rank}, "
                "is only a lower bound. Raise max_rank, or fix the number with n_components=."
            )
        return max(rank, 1)

    def _shares(self, count: int) -> Shares | None:
        """Return the test's shares of variance. A test of one rank finds them only now."""
        result = self.test_.result_
        if "share" in result:
            return Shares(**{name: result[stored].values for name, stored in IN_RESULT.items()})
        with single_threaded():
            return self.test_.model_.shares(count)

    @property
    def noise_free_variance_ratio_(self) -> Floats:
        """Each component's share of the variance without the noise."""
        check_is_fitted(self)
        if (shares := self._shares(self.n_components_)) is None:
            return np.full(self.n_components_, np.nan)
        return np.diff(shares.share[: self.n_components_], prepend=0)

    @property
    def denoised_(self) -> bool:
        """Whether ``fpca_`` was fitted to the denoised curves."""
        check_is_fitted(self)
        return self._denoise

    @property
    def n_features_in_(self) -> int:
        """The number of columns that ``fit`` was given."""
        return self.test_.n_features_in_

    @property
    def feature_names_in_(self) -> Any:
        """Their labels, if all were text."""
        return self.test_.feature_names_in_

    def fit_transform(
        self, X: CurvesLike, y: object = None, groups: object = None, covariates: object = None
    ) -> Floats:
        """Fit the curves, and return their scores."""
        self.fit(X, y, **_given(groups=groups, covariates=covariates))
        return self.transform(X, **_given(covariates=covariates))

    def transform(self, X: CurvesLike, covariates: object = None) -> Floats:
        """Return the scores of curves such as ``test_.denoise`` takes, a row for each.

        If ``fit`` had ``covariates``, these curves need theirs.
        """
        check_is_fitted(self)
        with single_threaded():
            scores, names = self._components.scores(X, covariates)
        # scikit-learn keeps the index of a DataFrame, but knows no other sample names.
        if any(name is not None for name in names) and not isinstance(X, pd.DataFrame):
            table = super().transform(scores)
            return table.set_axis(list(names)) if isinstance(table, pd.DataFrame) else scores  # type: ignore[return-value]
        return scores

    def inverse_transform(self, X: ArrayLike, covariates: object = None) -> FDataGrid:
        """Return the curves that have these scores, at these ``covariates`` or else the average."""
        check_is_fitted(self)
        scores = np.atleast_2d(np.asarray(X, dtype=float))
        if scores.ndim != 2 or scores.shape[1] != self.n_components_:
            raise ValueError(
                f"The scores need a row for each curve and {self.n_components_} columns; got "
                f"shape {scores.shape}."
            )
        curves = self.fpca_.inverse_transform(scores)
        if covariates is None:
            return curves
        effects = self._components.effects(covariates, Rows.of(X, len(scores), None))
        values = curves.data_matrix
        return curves.copy(data_matrix=values + np.reshape(effects, values.shape))

    def score(self, X: CurvesLike, y: object = None, covariates: object = None) -> float:
        """Return the curves' mean log-likelihood, for cross-validation. ``y`` is ignored.

        The model is Gaussian: the off-diagonal fit with ``n_components_`` components, plus its
        noise. On held-out curves the score falls again once further components only fit noise.

        Examples:
            >>> from sklearn.model_selection import GridSearchCV
            >>> from skfda_rank import RankSelectedFPCA, simulation
            >>> search = GridSearchCV(RankSelectedFPCA(), {"n_components": [1, 3, 6]}, cv=2)
            >>> search.fit(simulation.make_curves("A1", 150, 15, random_state=0)).best_params_
            {'n_components': 3}
        """
        check_is_fitted(self)
        model = self.test_.model_
        with single_threaded():
            return model.of_rank(min(self.n_components_, model.rank)).log_likelihood(X, covariates)

    def summary(self) -> Summary:
        """Return the test's summary, with the components that were kept and their share."""
        return Summary(self._result())

    def _result(self) -> xr.Dataset:
        check_is_fitted(self)
        result, kept, wanted = self.test_.result_, self.n_components_, self.n_components
        shares = self._shares(max(kept, self.test_.rank_))
        sentence = f"This FPCA keeps {counted(kept, 'component')}"
        if shares is not None:
            _, share, lower, upper = (values[kept - 1] for values in shares)
            sentence += f", with {share:.1%} of that variance ({lower:.1%} to {upper:.1%})"
            if isinstance(wanted, float) and share < wanted:
                sentence += f". That is under {percent(wanted)}, but no more are detected"
        return with_shares(result, shares).assign_attrs(kept=f"{sentence}.")

    def plot(self, figure: Figure | None = None) -> Figure:
        """Draw the mean, the components, their shares, the scores and a few fitted curves.

        Those curves are the ones with a low, a middling and a high first score.
        """
        result, components = self._result(), self._components
        scores, used = components.scores(None, None)[0], components.used
        ordered = np.flatnonzero(used)[scores[used, 0].argsort()]
        rows = ordered[np.linspace(0.1 * len(ordered), 0.9 * len(ordered), N_CURVES).astype(int)]
        examples = [
            (*components.measured(row), self.inverse_transform(scores[row])) for row in rows
        ]
        return draw_fpca(figure, self.mean_, self.components_, result, scores[used], examples)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(restored_fpca_state(state))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _given(**arguments: object) -> dict[str, Any]:
    """Return the arguments that are not None, which a subclass's method may not know."""
    return {name: value for name, value in arguments.items() if value is not None}
