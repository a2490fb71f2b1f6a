"""The off-diagonal fit and its scree, for users."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ._fit import FitPath, Sample
from ._input import (
    Curves,
    CurvesLike,
    check_rank,
    largest_rank,
    read_sample,
    sample_with_covariance,
)
from ._support.checks import check_flag
from ._support.threads import single_threaded
from ._support.types import Bools, Floats
from ._support.warnings import warn


@dataclass(frozen=True, eq=False)
class OffDiagonalFit:
    """The matrix CC' that best fits a covariance K off its diagonal.

    Attributes:
        statistic: T_q, the sum of squared residuals off the diagonal.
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


def offdiagonal_fit(X: CurvesLike, rank: int, *, covariance: bool = False) -> OffDiagonalFit:
    """Fit a matrix of the given rank to the sample covariance, ignoring its diagonal.

    The curves are centred, and the covariance has the divisor n. The problem is not
    convex, so each rank is tried from eight starts, some built on the rank below.

    Args:
        X: The curves, in any form that :class:`OffDiagonalRankTest` takes.
        rank: The rank q, from 0 to the lesser of (L - 1) / 2 and n - 3.
        covariance: If true, ``X`` is itself an L x L covariance matrix.

    Examples:
        >>> from skfda_rank import datasets, offdiagonal_fit
        >>> fit = offdiagonal_fit(datasets.load_tecator(), 3)
        >>> print(f"{fit.statistic:.4e}", fit.factor.shape, fit.converged)
        8.8044e-04 (100, 3) True
    """
    curves, sample = _read(X, covariance)
    rank = check_rank("rank", rank, sample)
    with single_threaded():
        fit = FitPath(sample)[rank]
    _warn_unconverged([] if fit.converged else [rank])
    return OffDiagonalFit(
        statistic=fit.statistic * sample.scale**4,
        factor=curves.spread(fit.factor.T * sample.scale).T,
        noise_variance=curves.spread(fit.noise * sample.scale**2),
        heywood=curves.spread(fit.heywood.astype(float)) > 0,
        converged=fit.converged,
    )


def offdiagonal_scree(
    X: CurvesLike, max_rank: int | None = None, *, covariance: bool = False
) -> xr.DataArray:
    """Return the misfit T_q for q = 0, 1, ..., ``max_rank``. It never rises with q.

    The coordinates ``converged`` and ``heywood`` (a count of grid points) describe each fit.

    Args:
        X: The curves, in any form that :class:`OffDiagonalRankTest` takes.
        max_rank: The last rank. ``None`` is the largest that the data allow.
        covariance: If true, ``X`` is itself an L x L covariance matrix.

    Examples:
        >>> from skfda_rank import offdiagonal_scree, simulation
        >>> population = simulation.get_model("A1").covariance(n_points=10, noisy=True)
        >>> offdiagonal_scree(population, covariance=True).values > 0
        array([ True,  True,  True, False, False])
    """
    _, sample = _read(X, covariance)
    last = largest_rank(sample) if max_rank is None else check_rank("max_rank", max_rank, sample)
    with single_threaded():
        path = FitPath(sample)
        fits = [path[rank] for rank in range(last + 1)]
    _warn_unconverged([fit.rank for fit in fits if not fit.converged])
    return xr.DataArray(
        [fit.statistic * sample.scale**4 for fit in fits],
        dims="q",
        coords={
            "q": ("q", np.arange(last + 1), {"long_name": "rank"}),
            "converged": ("q", [fit.converged for fit in fits]),
            "heywood": ("q", [int(fit.heywood.sum()) for fit in fits]),
        },
        name="statistic",
        attrs={"long_name": "off-diagonal misfit T_q"},
    )


def _read(X: CurvesLike, covariance: bool) -> tuple[Curves, Sample]:
    if not check_flag("covariance", covariance):
        return read_sample(X)
    sample = sample_with_covariance(np.asarray(X))
    return read_sample(sample.values)[0], sample


def _warn_unconverged(ranks: list[int]) -> None:
    if ranks:
        warn(
            f"The fit did not converge at rank {', '.join(map(str, ranks))}, so T is only an upper "
            "bound there. The data may not determine so many components: try a lower rank."
        )
