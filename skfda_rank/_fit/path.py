"""The fits of rank 0, 1, 2, ... to an observed covariance, which give T_0, T_1, T_2, ...

The misfit is not convex in the factor, and above the true rank it has local minima. Each rank
starts from the fit of the rank below, with one direction added. Unless that direction is beyond
rivalry, several starts are taken a short way, and the most promising to convergence.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._support.types import Bools, Floats
from .covariances import rounding_floor
from .residual import Residual
from .sample import Sample
from .solve import start_from

_SCREENING_TOLERANCE = 1e-5
_TOLERANCE = 1e-9
_DRAFT_TOLERANCE, _DRAFT_STEPS = 1e-4, 12
_N_FINALISTS = 3
# A component that gives one grid point this leverage may be fitting that point alone.
_HIGH_LEVERAGE = 0.5


@dataclass(frozen=True)
class RankFit:
    """The best fit of one rank, in the units of its sample.

    Attributes:
        factor: C, of shape (L, q), with orthogonal columns of falling length.
        basis: Those columns scaled to length one: the components.
        statistic: T_q, the misfit. It is zero if only rounding error is left.
        noise: The noise variances max(diag(K - CC'), 0), of shape (L,).
        heywood: Where diag(K - CC') is negative, and the fit claims more variance than there is.
        converged: Whether the solver met its tolerance. A draft has none to meet.
        draft: Whether it had one start and a loose tolerance, so that T is only an upper bound.
    """

    factor: Floats
    basis: Floats
    statistic: float
    noise: Floats
    heywood: Bools
    converged: bool
    draft: bool = False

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
        if self._fits[rank].draft:
            self._fits[rank] = self._next_fit(self._fits[rank - 1])
        return self._fits[rank]

    def draft(self, rank: int) -> RankFit:
        """Return a quick fit of this rank, from one start, unless the best fit is at hand."""
        while len(self._fits) <= rank:
            self._fits.append(self._next_fit(self._fits[-1], draft=True))
        return self._fits[rank]

    def at_hand(self, rank: int) -> RankFit:
        """Return the fit that a search has tested, be it a draft, or else the best fit."""
        return self._fits[rank] if rank < len(self._fits) else self[rank]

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

    def _next_fit(self, last: RankFit, draft: bool = False) -> RankFit:
        """Return the fit that has one more component than ``last``."""
        sample = self.sample
        padded = np.vstack([last.factor.T, np.zeros(sample.n_points)])
        if last.statistic == 0:
            return describe(sample, padded, converged=True)

        spans = self._starting_spans(last, draft)
        bases = np.ascontiguousarray(np.linalg.qr(np.array(spans))[0].mT)
        # The last fit's noise still holds the new component, so only half of it is taken off.
        starts = start_from(sample.covariance, bases, last.noise / 2)
        if draft:
            rows = improve(sample, starts, _DRAFT_TOLERANCE, _DRAFT_STEPS, bases[0].T)[0][0]
            fit = replace(describe(sample, rows, converged=True), draft=True)
        else:
            finalists = _most_promising(sample, starts, bases[0].T) if len(starts) > 1 else starts
            fit = describe(sample, *sample.mask.finish(sample.covariance, finalists, _TOLERANCE))
        if fit.statistic <= last.statistic:
            return fit
        return replace(describe(sample, padded, False), statistic=last.statistic, draft=draft)

    def _starting_spans(self, last: RankFit, draft: bool) -> list[Floats]:
        """Return the span of each start, of shape (L, q).

        Most add a direction to the last fit: the four leading ones of its residual, and the two
        worst-fitted grid points, which lead to Heywood cases. Two more are the leading eigenvectors
        of the covariance and of the correlation matrix. A wider mask costs more a step, and gets
        two residual directions and the covariance's eigenvectors.
        """
        sample, mask, rank = self.sample, self.sample.mask, last.rank + 1
        residual = Residual(sample, last.factor)
        if _unrivalled(sample, last, residual):
            return [np.column_stack([last.basis, sample.svd[2][last.rank]])]
        directions = residual.leading(last.statistic, 2 if draft else 4)[1]
        if draft:
            return [np.column_stack([last.basis, directions[0]])]
        points = np.arange(mask.n_points) == residual.worst_points(mask.n_point_starts)[:, None]
        additions = [*directions[: mask.n_residual_starts], *points]
        principal = self._principal_axes[: mask.n_principal_starts]
        spans = [np.column_stack([last.basis, addition]) for addition in additions]
        return spans + [axes[:rank].T for axes in principal if len(axes) >= rank]

    @cached_property
    def _principal_axes(self) -> tuple[Floats, Floats]:
        deviation = np.sqrt(self.sample.variance)
        standardised = np.linalg.svd(self.sample.values / deviation, full_matrices=False)[2]
        return self.sample.svd[2], standardised * deviation


def _unrivalled(sample: Sample, last: RankFit, residual: Residual) -> bool:
    """Return whether the covariance's next eigenvector is the only direction worth adding.

    Local minima differ in what they put down to noise. By Weyl's inequality, no share of the noise
    that is left can change the order of two eigenvalues that are further apart than it is large.
    That is a guide and no proof, and it fails if a component is already spent on one grid point.
    """
    following = sample.svd[1][last.rank : last.rank + 2] ** 2
    if len(following) < 2 or np.vecdot(last.basis, last.basis).max() >= _HIGH_LEVERAGE:
        return False
    return bool(following[0] - following[1] > residual.noise_bound())


def _most_promising(sample: Sample, starts: Floats, basis: Floats) -> Floats:
    """Take each start a short way. Return the leader, and the best that might yet overtake it."""
    budget = sample.mask.screening_steps
    factors, misfit, settled = improve(sample, starts, _SCREENING_TOLERANCE, budget, basis)
    order = np.argsort(misfit, kind="stable")
    contenders = [i for i in order[1:] if not settled[i] and misfit[i] < 1.1 * misfit.min()]
    return factors[[order[0], *contenders][:_N_FINALISTS]]


def improve(
    sample: Sample, starts: Floats, tolerance: float, max_steps: int, basis: Floats | None = None
) -> tuple[Floats, Floats, Bools]:
    """Descend from each start under the sample's mask; return factors, misfits and convergence.

    ``starts`` has shape (stack, q, L). ``basis``, of shape (L, q), spans the first, if known.
    """
    if not starts.size:
        return starts, sample.misfit(starts), np.ones(len(starts), bool)
    return sample.mask.descend(sample.covariance, starts, tolerance, max_steps, basis)


def describe(sample: Sample, rows: Floats, converged: bool) -> RankFit:
    """Return the fit whose factor has these rows, of shape (q, L), turned to its principal axes."""
    basis, lengths, _ = np.linalg.svd(rows.T, full_matrices=False)
    # Fixed signs make seeded replicates independent of the solver's route. Any fixed vector
    # will do for that, if no component is likely to be orthogonal to it.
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
