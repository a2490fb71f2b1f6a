"""The scikit-learn estimator."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from skfda import FDataGrid
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ._analysis import Fits, analyse, check_settings
from ._input import CurvesLike, read_sample
from ._input.visits import Visits, with_design
from ._model import GridModel
from ._pickles import flat_state, restored_state
from ._report import Summary, build_result, build_spline_result
from ._splines import SplineModel, analyse_visits, check_spline_settings, choose_input
from ._support.checks import check_flag
from ._support.progress import Progress, ProgressSetting
from ._support.threads import single_threaded
from ._support.types import Seed
from ._support.warnings import warn
from .plotting import plot_overview

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Method: TypeAlias = Literal[
    "auto", "bootstrap", "multiplier", "multiscale", "wild", "asymptotic", "paper", "spline"
]


class OffDiagonalRankTest(BaseEstimator):
    """Test the rank of the covariance of curves that were measured with noise.

    For q = 1, 2, ... the null hypothesis is that the noise-free covariance has rank q,
    against a higher rank. The statistic T_q is the misfit of the best rank-q matrix to the
    sample covariance off its diagonal, where independent noise leaves no bias. The search
    stops at the first rank that is not rejected. The test is from Chakraborty and Panaretos,
    *Testing for the Rank of a Covariance Operator* (arXiv:1901.02333).

    The summary also says how many components carry 90, 95 and 99% of the noise-free variance.
    Those shares are ours, as are ``tolerance``, ``band``, dependent curves, covariates, missing
    cells, vector-valued curves, curves on their own times and the methods that flip signs. They
    rest on simulation. Do not smooth or interpolate the curves first, nor round their times.

    Args:
        alpha: The level: the chance of selecting more than the true rank.
        method: How T_q becomes a p-value. ``"bootstrap"`` is the paper's, corrected, for noise
            of one size in all curves. ``"multiplier"`` flips the signs of whole curves: it is
            quick, and takes any noise, gaps, a band and a tolerance. ``"auto"`` gives the first
            where it is valid and quick, and otherwise the second. ``"multiscale"`` is the
            multiplier with more power against a smooth component. ``"wild"`` flips the signs of
            single cells. ``"asymptotic"`` draws no replicates. ``"paper"`` follows the preprint's
            steps, which reject too often; it is for comparison. ``"spline"`` needs no grid: it fits
            smooth components by likelihood, and tests each rank by its score. ``"auto"`` gives it
            if the curves do not share their times, or if three quarters of the grid's cells are
            empty. It takes no tolerance, band or lag.
        n_basis: For ``"spline"``, the number of cubic B-splines in each component, from 4 to 40.
            ``"auto"`` chooses among 8, 12, 18 and 27 by the BIC.
        tolerance: Above 0, the null hypothesis is that rank q is close enough: its relative error,
            as :func:`offdiagonal_error` defines it, is at most this fraction. It is no share of
            variance, for which see :class:`RankSelectedFPCA`. No weights or replicates are used.
        band: Noise may be correlated between grid points up to this many steps apart, along each
            axis. ``"auto"`` takes the band that removes short-range correlation with the fewest
            components and steps, or 0 if none does.
        lag: Curves up to this many rows apart may be dependent, as in a series. With ``groups``,
            each group is a series of its own.
        homoskedastic: Assume one noise variance at all grid points. Not with ``"wild"``,
            ``"multiplier"`` or ``"multiscale"``.
        n_reps: The number of replicates for each rank.
        min_rank: The first rank tested. Zero first asks whether there is any signal.
        max_rank: The last rank tested, d. ``None`` is the largest that n curves on L grid
            points allow, the lesser of (L - 1) / 2 - ``band`` and n - 3. ``"multiplier"`` and
            ``"multiscale"`` also stop at about n - 1 - (3n)^½. ``"spline"`` stops there too, and
            below its number of splines.
        stop_early: If false, test every rank up to d. The same rank is selected. Without
            ``max_rank``, ``"spline"`` goes on only to rank 5.
        noise_rank: For ``"paper"``, the rank M of the fit that gives the noise variances.
            ``None`` chooses it by the paper's rule.
        downweight: If some grid point has over five times the median noise variance, scale
            the noisy points down first, as the level needs. ``"multiplier"`` and ``"multiscale"``
            also scale down curves that are unusually noisy, at three or more times the median.
            ``"paper"``, ``"spline"`` and ``homoskedastic=True`` never weigh.
        random_state: An integer, a ``Generator`` or a ``RandomState``.
        n_jobs: The number of joblib workers. It does not change the result.
        progress: Whether to show a bar. ``"auto"`` shows one after two seconds.

    Attributes:
        rank_: The first rank not rejected, or d + 1. Either way it is a lower bound for the
            true rank, or for the least that is close enough, with confidence 1 - alpha.
        exceeds_max_rank_: Whether every rank up to d was rejected.
        result_: An :class:`xarray.Dataset` of the statistics, p-values and replicates. Its
            attributes hold the method and the band that were used.
        model_: The fitted model, which the methods below, the plots and FPCA read. It keeps a copy
            of the curves.
        n_features_in_: The number of columns that ``fit`` was given.
        feature_names_in_: Their labels, if all were text.

    Examples:
        >>> from skfda_rank import OffDiagonalRankTest, simulation
        >>> fd = simulation.make_curves("A1", random_state=0)
        >>> test = OffDiagonalRankTest(random_state=0).fit(fd)
        >>> test.rank_
        3
        >>> test.result_.rejected.values
        array([ True,  True, False])
    """

    # Under metadata routing, groups that are meant for a splitter reach the test only on request.
    __metadata_request__fit: ClassVar = {"groups": False, "covariates": True}

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        method: Method = "auto",
        n_basis: int | Literal["auto"] = "auto",
        tolerance: float = 0.0,
        band: int | Literal["auto"] = 0,
        lag: int = 0,
        homoskedastic: bool = False,
        n_reps: int = 499,
        min_rank: int = 1,
        max_rank: int | None = None,
        stop_early: bool = True,
        noise_rank: int | None = None,
        downweight: bool = True,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: ProgressSetting = "auto",
    ) -> None:
        self.alpha = alpha
        self.method = method
        self.n_basis = n_basis
        self.tolerance = tolerance
        self.band = band
        self.lag = lag
        self.homoskedastic = homoskedastic
        self.n_reps = n_reps
        self.min_rank = min_rank
        self.max_rank = max_rank
        self.stop_early = stop_early
        self.noise_rank = noise_rank
        self.downweight = downweight
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(
        self, X: CurvesLike, y: object = None, groups: object = None, covariates: object = None
    ) -> Self:
        """Run the test. The fitted test keeps a copy of the curves.

        Args:
            X: An ``FDataGrid`` or ``FDataIrregular``, or a 2-D array, table or ``DataArray`` with
                a row for each curve. Column labels become the grid, and NaN marks a missing cell.
            y: Ignored.
            groups: A label for each curve that names its independent unit, such as the subject.
                Curves with the same label may be dependent.
            covariates: An array or a table with a row for each curve. The mean may depend on them
                at each grid point, and that is taken off first. Text and categories give a mean
                for each class. A pandas table, here or in ``groups``, is matched by its index.
        """
        given = self.get_params()
        # Curves with no usable grid come back as Visits. All others take the second branch.
        curves, reason = choose_input(X, given)
        with Progress(self.progress, "replicate") as progress, single_threaded():
            if isinstance(curves, Visits):
                visits = with_design(curves, X, groups, covariates)
                search = analyse_visits(visits, check_spline_settings(given, visits), progress)
                self.result_: xr.Dataset = build_spline_result(search, reason)
                self.model_: GridModel | SplineModel = search.final.model
            else:
                curves, raw = read_sample(X, groups, self.lag, covariates, curves)
                settings = check_settings(given, raw)
                analysis = analyse(Fits(curves, raw), settings, progress)
                progress.stage("finding the shares of variance")
                model = GridModel.of(analysis)
                self.result_, self.model_ = build_result(analysis, model), model

        self.rank_: int = self.result_.attrs["selected_rank"]
        self.exceeds_max_rank_: bool = bool(self.result_.attrs["exceeds_max_rank"])
        self.n_features_in_: int = curves.n_features
        self.__dict__.pop("feature_names_in_", None)
        if curves.feature_names is not None:
            self.feature_names_in_ = np.array(curves.feature_names, object)
        for message in self.result_.attrs["warnings"].splitlines():
            warn(message)
        return self

    def __getstate__(self) -> dict[str, Any]:
        return flat_state(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(restored_state(state))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def summary(self) -> Summary:
        """Return the answer, the table by rank and any remarks, ready to print."""
        check_is_fitted(self)
        return Summary(self.result_)

    def plot(self, figure: Figure | None = None) -> Figure:
        """Draw an overview of the test, on a new figure unless one is given."""
        return plot_overview(self, figure)

    def covariance(self, grid_points: ArrayLike | None = None) -> FDataGrid:
        """Return the noise-free covariance surface, of rank ``rank_``.

        If every rank was rejected, this, :meth:`noise_variance` and :meth:`denoise` use the
        fit of rank d, the highest tested. For curves with c coordinates the surface has c²,
        one for each pair. ``grid_points`` is as in :meth:`denoise`.
        """
        check_is_fitted(self)
        with single_threaded():
            return self.model_.covariance(grid_points)

    def noise_variance(self, grid_points: ArrayLike | None = None) -> FDataGrid:
        """Return the noise variance along the grid, at the selected rank."""
        check_is_fitted(self)
        return self.model_.noise_variance(grid_points)

    def denoise(
        self,
        X: CurvesLike | None = None,
        grid_points: ArrayLike | None = None,
        return_std: bool = False,
        *,
        covariates: object = None,
    ) -> FDataGrid | tuple[FDataGrid, FDataGrid]:
        """Return the best linear predictor of each noise-free curve, across any gaps too.

        Args:
            X: New curves on the same grid, in any form that ``fit`` takes. A table's columns
                are matched by label, and an array's are taken in the order that ``fit`` was
                given. ``None`` stands for the fitted curves. After ``"spline"``, they may have any
                times within the fitted range.
            grid_points: Where to give the curves; by default on the fitted grid. Between its
                points they are interpolated along straight lines. ``"spline"`` gives smooth curves
                on any grid, by default 101 even times if the curves share none.
            return_std: Whether to return a pair: the predictions, and their pointwise standard
                errors. A prediction plus or minus 1.96 of those covers the noise-free value in
                about 95% of cells. They take every curve's noise to be of the same size.
            covariates: Those of the new curves, if ``fit`` had any.

        Examples:
            >>> from skfda_rank import simulation
            >>> test = simulation.make_curves("A1", random_state=0).rank_test(random_state=0)
            >>> new = simulation.make_curves("A1", n_samples=5, random_state=1)
            >>> curves, errors = test.denoise(new, return_std=True)
            >>> curves.data_matrix.shape, errors.data_matrix.shape
            ((5, 50, 1), (5, 50, 1))
        """
        check_is_fitted(self)
        with single_threaded():
            return self.model_.denoise(
                X, grid_points, check_flag("return_std", return_std), covariates
            )
