"""The functions that describe each rank: its fit, misfit, relative error and share of variance."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ._analysis import Fits
from ._analysis.errors import ErrorPath
from ._estimator import OffDiagonalRankTest
from ._fit import Sample, fit_path
from ._input import (
    Curves,
    CurvesLike,
    check_band,
    check_rank,
    largest_rank,
    read_sample,
    sample_with_covariance,
)
from ._input.visits import Visits, with_design
from ._model import GridModel, Shares
from ._model.shares import NO_SIGNAL
from ._report import error_dataset, share_dataset
from ._splines import analyse_visits, check_spline_settings, choose_input
from ._support.checks import check_flag, check_fraction, check_integer
from ._support.progress import Progress
from ._support.threads import single_threaded
from ._support.types import Bools, Floats
from ._support.warnings import warn


@dataclass(frozen=True, eq=False)
class OffDiagonalFit:
    """The matrix CC' that best fits a covariance K off its diagonal.

    Attributes:
        statistic: T_q, the sum of squared residuals off the diagonal and outside any band.
        factor: C, of shape (L, q), with orthogonal columns of falling length.
        noise_variance: The diagonal of K - CC', with negative entries set to zero.
        heywood: The grid points where that diagonal was negative (Heywood cases).
        converged: Whether the solver met its tolerance.
    """

    statistic: float
    factor: Floats
    noise_variance: Floats
    heywood: Bools
    converged: bool

    @property
    def covariance(self) -> Floats:
        """The fitted matrix CC'."""
        return self.factor @ self.factor.T


def offdiagonal_fit(
    X: CurvesLike, rank: int, *, covariance: bool = False, band: int = 0
) -> OffDiagonalFit:
    """Fit a matrix of the given rank to the sample covariance, ignoring its diagonal.

    The curves are centred, and the covariance has the divisor n. The problem is not
    convex, so each rank is tried from eight starts, some built on the rank below; a band or
    vector values get three. With missing cells there is one start, and the covariance is the one
    that this fit expects, given the observed cells.

    Args:
        X: The curves, in any form that :class:`OffDiagonalRankTest` takes.
        rank: The rank q, from 0 to the lesser of (L - 1) / 2 - ``band`` and n - 3.
        covariance: If true, ``X`` is itself an L x L covariance matrix.
        band: Also ignore the pairs of grid points up to this many steps apart.

    Examples:
        >>> from skfda_rank import datasets, offdiagonal_fit
        >>> fit = offdiagonal_fit(datasets.load_tecator(), 3)
        >>> print(f"{fit.statistic:.4e}", fit.factor.shape, fit.converged)
        8.8044e-04 (100, 3) True
    """
    curves, sample = _read(X, covariance, band)
    rank = check_rank("rank", rank, sample)
    with single_threaded():
        fit = fit_path(sample)[rank]
    _warn_unconverged([] if fit.converged else [rank])
    return OffDiagonalFit(
        statistic=fit.statistic * sample.scale**4,
        factor=curves.spread(fit.factor.T * sample.units).T,
        noise_variance=curves.spread(fit.noise * sample.units**2),
        heywood=curves.spread(fit.heywood.astype(float)) > 0,
        converged=fit.converged,
    )


def offdiagonal_scree(
    X: CurvesLike, max_rank: int | None = None, *, covariance: bool = False, band: int = 0
) -> xr.DataArray:
    """Return the misfit T_q for q = 0, 1, ..., ``max_rank``. It never rises with q.

    The coordinates ``converged`` and ``heywood`` (a count of grid points) describe each fit.
    Missing cells are filled to suit each rank, and the part of the misfit that this hides is
    estimated and restored.

    Args:
        X: The curves, in any form that :class:`OffDiagonalRankTest` takes.
        max_rank: The last rank. ``None`` is the largest that the data allow, or with missing
            cells the last before one that they leave undetermined.
        covariance: If true, ``X`` is itself an L x L covariance matrix.
        band: Also ignore the pairs of grid points up to this many steps apart.

    Examples:
        >>> from skfda_rank import offdiagonal_scree, simulation
        >>> population = simulation.get_model("A1").covariance(n_points=10, noisy=True)
        >>> offdiagonal_scree(population, covariance=True).values > 0
        array([ True,  True,  True, False, False])
    """
    _, sample = _read(X, covariance, band)
    last = largest_rank(sample) if max_rank is None else check_rank("max_rank", max_rank, sample)
    with single_threaded():
        errors = ErrorPath(sample)
        last = errors.last_settled(last) if max_rank is None else last
        fits, misfits = [errors.path[rank] for rank in range(last + 1)], errors.path.scree(last)
    _warn_unconverged([fit.rank for fit in fits if not fit.converged])
    return xr.DataArray(
        misfits,
        dims="q",
        coords={
            "q": ("q", np.arange(last + 1), {"long_name": "rank"}),
            "converged": ("q", [fit.converged for fit in fits]),
            "heywood": ("q", [int(fit.heywood.sum()) for fit in fits]),
        },
        name="statistic",
        attrs={"long_name": "off-diagonal misfit T_q"},
    )


def offdiagonal_error(
    X: CurvesLike,
    max_rank: int | None = None,
    confidence: float = 0.9,
    band: int = 0,
    *,
    groups: object = None,
    lag: int = 0,
    covariates: object = None,
) -> xr.Dataset:
    """Return the relative error of each rank from 1, with a confidence interval.

    The relative error of rank q is (T_q / T_0)^½ in the population: the size of the covariance
    that q components leave out, as a share of the whole. Unlike a share of variance, noise does
    not inflate it. The coordinates of vector-valued curves are first scaled to a mean variance
    of one. This measure is ours, and its interval rests on simulation. With missing cells the
    lower limit holds, but the error and its upper limit can run low, the more so the more
    cells are missing.

    Args:
        X: The curves, in any form that :class:`OffDiagonalRankTest` takes.
        max_rank: The last rank. ``None`` is the largest that the data allow, and with few curves
            or missing cells the result may end sooner.
        confidence: The interval's confidence. At 0.9, the test at level 0.05 rejects a tolerance
            exactly when ``lower`` exceeds it.
        band: Also ignore the pairs of grid points up to this many steps apart.
        groups: The independent units, as in :meth:`OffDiagonalRankTest.fit`.
        lag: Curves up to this many rows apart may be dependent.
        covariates: What the mean depends on, as in :meth:`OffDiagonalRankTest.fit`.

    Returns:
        ``error``, ``lower`` and ``upper`` over ``q``, as fractions.

    Examples:
        >>> from skfda_rank import offdiagonal_error, simulation
        >>> brownian = simulation.make_curves("I1", 500, random_state=0)
        >>> errors = offdiagonal_error(brownian, max_rank=4)
        >>> int(errors.q[errors.lower <= 0.08][0])  # The least rank that may be within 8%.
        2
    """
    confidence = check_fraction("confidence", confidence)
    sample = check_band(band, read_sample(X, groups, lag, covariates)[1])
    last = largest_rank(sample) if max_rank is None else check_rank("max_rank", max_rank, sample, 1)
    with single_threaded():
        errors = ErrorPath(sample)
        if errors.limit < 1:
            raise ValueError(
                f"{sample.n_curves} curves are too few to estimate a relative error. At least 7 "
                "are needed, and a useful interval needs dozens."
            )
        last = min(last, errors.limit)
        last = errors.last_settled(last) if max_rank is None else last
        return error_dataset(errors, last, confidence)


def explained_variance(
    X: CurvesLike,
    max_rank: int | None = None,
    confidence: float = 0.9,
    band: int = 0,
    *,
    groups: object = None,
    lag: int = 0,
    covariates: object = None,
) -> xr.Dataset:
    """Return each rank's noise-free eigenvalue and cumulative share of variance, with an interval.

    FPCA's usual shares count the noise as variance to explain, so they run low. These are shares of
    the variance without it, with the same integration weights. Components too weak to be detected
    still count in the total. The coordinates of vector-valued curves count in their own units.
    The method is ours, and its interval rests on simulation. Noise that is correlated beyond
    ``band`` is taken for signal.

    Args:
        X: The curves, in any form that :class:`OffDiagonalRankTest` takes.
        max_rank: The last rank. ``None`` is the largest that the data allow. For curves on their
            own times, which are fitted as ``method="spline"`` does, it is the tested rank.
        confidence: The interval's confidence.
        band: Noise may be correlated between grid points up to this many steps apart.
        groups: The independent units, as in :meth:`OffDiagonalRankTest.fit`.
        lag: Curves up to this many rows apart may be dependent.
        covariates: What the mean depends on. The shares are of the variance that they leave.

    Returns:
        ``eigenvalue``, ``share``, ``lower`` and ``upper`` over ``q``. Shares are fractions.

    Examples:
        Three components carry all of this signal, but only half of the measured variance.

        >>> from skfda_rank import explained_variance, simulation
        >>> shares = explained_variance(simulation.make_curves("A1", random_state=0), max_rank=3)
        >>> bool(shares.share.sel(q=3) > 0.95)
        True
    """
    confidence = check_fraction("confidence", confidence)
    curves = choose_input(X, {"band": band, "lag": lag})[0]
    with single_threaded():
        if isinstance(curves, Visits):
            shares = _own_time_shares(
                with_design(curves, X, groups, covariates), max_rank, confidence
            )
        else:
            curves, sample = read_sample(X, groups, lag, covariates, curves)
            sample, last = check_band(band, sample), max_rank
            last = largest_rank(sample) if last is None else check_rank("max_rank", last, sample, 1)
            shares = GridModel.without_components(Fits(curves, sample)).shares(last, confidence)
    if shares is None:
        raise ValueError(NO_SIGNAL)
    return share_dataset(shares).assign_attrs(confidence=confidence, band=int(band))


def _own_time_shares(visits: Visits, max_rank: int | None, confidence: float) -> Shares | None:
    """Return the shares in the spline model of the tested rank."""
    count = None if max_rank is None else check_integer("max_rank", max_rank, 1)
    settings = check_spline_settings(OffDiagonalRankTest(random_state=0).get_params(), visits)
    model = analyse_visits(visits, settings, Progress(False, "")).final.model
    return model.shares(count or model.rank, confidence)


def _read(X: CurvesLike, covariance: bool, band: int) -> tuple[Curves, Sample]:
    if check_flag("covariance", covariance):
        sample = sample_with_covariance(np.asarray(X))
        curves = read_sample(sample.values)[0]
    else:
        curves, sample = read_sample(X)
    return curves, check_band(band, sample)


def _warn_unconverged(ranks: list[int]) -> None:
    if ranks:
        warn(
            f"The fit did not converge at rank {', '.join(map(str, ranks))}, so T is only an upper "
            "bound there. The data may not determine so many components: try a lower rank."
        )
