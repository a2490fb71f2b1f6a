"""The fits of rank 0, 1, 2, ... to an observed covariance, which give T_0, T_1, T_2, ...

The misfit is not convex in the factor, and above the true rank it has local minima. So each rank is
tried from several starts, most of them the fit of the rank below with one direction added. All are
taken a short way, and the most promising to convergence.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._support.types import Bools, Floats
from .covariances import rounding_floor
from .sample import Sample
from .solve import start_from

_SCREENING_TOLERANCE = 1e-5
_TOLERANCE = 1e-9
_N_FINALISTS = 3


@dataclass(frozen=True)
class RankFit:
    """The best fit of one rank, in the units of its sample.

    Attributes:
        factor: C, of shape (L, q), with orthogonal columns of falling length.
        basis: Those columns scaled to length one: the components.
        statistic: T_q, the misfit. It is zero if only rounding error is left.
        noise: The noise variances max(diag(K - CC'), 0), of shape (L,).
        heywood: Where diag(K - CC') is negative, and the fit claims more variance than there is.
        converged: Whether the solver met its tolerance.
    """

    factor: Floats
    basis: Floats
    statistic: float
    noise: Floats
    heywood: Bools
    converged: bool

    @property
    def rank(self) -> int:
        return int(self.factor.shape[1])


class FitPath:
    """``path[q]`` is the rank-q fit. Each fit builds on the last, so T never rises."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self._fits = [describe(sample, np.zeros((0, sample.n_points)), converged=True)]

    def __getitem__(self, rank: int) -> RankFit:
        while len(self._fits) <= rank:
            self._fits.append(self._next_fit(self._fits[-1]))
        return self._fits[rank]

    def completed(self, rank: int) -> Sample:
        """Return the sample that ``path[rank]`` fits, which has no gaps."""
        return self.sample

    def visibility(self, rank: int) -> float:
        """Return the share of a real misfit that ``path[rank]`` shows: all, without gaps."""
        return 1.0

    def scree(self, last: int) -> Floats:
        """Return the misfits of ranks 0 to ``last`` in the data's units, as if without gaps."""
        misfits = [self[rank].statistic / self.visibility(rank) for rank in range(last + 1)]
        return np.minimum.accumulate(misfits) * self.sample.scale**4

    def _next_fit(self, last: RankFit) -> RankFit:
        sample = self.sample
        padded = np.vstack([last.factor.T, np.zeros(sample.n_points)])
        if last.statistic == 0:
            return describe(sample, padded, converged=True)

        bases = self._starting_bases(last)
        starts = start_from(sample.covariance, bases, last.noise / 2)
        budget = sample.mask.screening_steps
        factors, misfit, settled = improve(sample, starts, _SCREENING_TOLERANCE, budget, bases[0].T)

        # Finish the leader, and the best of the runs that might yet overtake it.
        order = np.argsort(misfit, kind="stable")
        contenders = [i for i in order[1:] if not settled[i] and misfit[i] < 1.1 * misfit.min()]
        finalists = factors[[order[0], *contenders][:_N_FINALISTS]]
        fit = describe(sample, *sample.mask.finish(sample.covariance, finalists, _TOLERANCE))
        if fit.statistic <= last.statistic:
            return fit
        return replace(describe(sample, padded, converged=False), statistic=last.statistic)

    def _starting_bases(self, last: RankFit) -> Floats:
        """Return orthonormal bases, one for each start, of shape (starts, q, L).

        Two are the leading eigenvectors of the covariance and of the correlation
        matrix. The rest add a direction to the last fit: the leading ones of its
        residual, and the two worst-fitted grid points, which lead to Heywood cases.
        A wider mask costs more a step, and gets two residual directions and the covariance's.
        """
        mask, n_points, rank = self.sample.mask, self.sample.n_points, last.rank + 1
        residual = residual_matrix(self.sample, last.factor)
        directions = leading_directions(residual).T
        worst = np.argsort(-np.einsum("ij,ij->i", residual, residual))[: mask.n_point_starts]
        additions = [
            *directions[: mask.n_residual_starts],
            *(np.arange(n_points) == worst[:, None]),
        ]
        principal = self._principal_axes[: mask.n_principal_starts]
        spans = [np.column_stack([last.basis, addition]) for addition in additions]
        spans += [axes[:rank].T for axes in principal if len(axes) >= rank]
        return np.ascontiguousarray(np.linalg.qr(np.array(spans))[0].mT)

    @cached_property
    def _principal_axes(self) -> tuple[Floats, Floats]:
        deviation = np.sqrt(self.sample.variance)
        standardised = np.linalg.svd(self.sample.values / deviation, full_matrices=False)[2]
        return self.sample.svd[2], standardised * deviation


def improve(
    sample: Sample, starts: Floats, tolerance: float, max_steps: int, basis: Floats | None = None
) -> tuple[Floats, Floats, Bools]:
    """Descend from each start under the sample's mask; return factors, misfits and convergence.

    ``starts`` has shape (stack, q, L). ``basis``, of shape (L, q), spans the first, if known.
    """
    if not starts.size:
        return starts, sample.misfit(starts), np.ones(len(starts), bool)
    return sample.mask.descend(sample.covariance, starts, tolerance, max_steps, basis)


def residual_matrix(sample: Sample, factor: Floats) -> Floats:
    """Return the L x L matrix K - CC', with zeros inside the mask, for C of shape (L, q)."""
    return sample.mask.blank(sample.covariance.matrix(0) - factor @ factor.T)


def leading_directions(residual: Floats) -> Floats:
    """Return, in columns, approximate eigenvectors of a residual's six largest eigenvalues.

    They are where a missed component would lie. They serve as starts, so need not be exact.
    """
    n_points = len(residual)
    # Subspace iteration, shifted by the noise so that positive eigenvalues lead.
    directions = np.random.default_rng(0).standard_normal((n_points, min(6, n_points)))
    shift = np.linalg.norm(residual) / np.sqrt(n_points)
    for step in range(12):
        directions = residual @ directions + shift * directions
        if step % 3 == 2:
            directions = np.linalg.qr(directions)[0]
    return directions @ np.linalg.eigh(directions.T @ residual @ directions)[1][:, ::-1]


def describe(sample: Sample, rows: Floats, converged: bool) -> RankFit:
    """Return the fit whose factor has these rows, of shape (q, L), turned to its principal axes."""
    basis, lengths, _ = np.linalg.svd(rows.T, full_matrices=False)
    # Fixed signs make seeded replicates independent of the solver's route.
    basis = basis * np.where(np.cos(np.arange(len(basis))) @ basis < 0, -1, 1)
    factor = basis * lengths
    statistic = float(sample.misfit(rows[None])[0])
    floor = float(rounding_floor(sample.variance))
    noise = sample.variance - (factor**2).sum(axis=1)
    if statistic <= floor:
        statistic, noise = 0.0, np.where(np.abs(noise) > np.sqrt(floor), noise, 0)
    return RankFit(
        factor=factor,
        basis=basis,
        statistic=statistic,
        noise=np.maximum(noise, 0),
        heywood=noise < -10 * np.sqrt(floor),
        converged=converged,
    )
