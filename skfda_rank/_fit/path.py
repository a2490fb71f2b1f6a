"""Fits of rank 0, 1, 2, ... to an observed covariance, guarded against local minima."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._support.types import Bools, Floats
from .covariances import rounding_floor
from .descent import descend, diagonal_coupling
from .masked import descend_masked
from .sample import Sample
from .solve import solve, start_from, step_budget

_SCREENING_TOLERANCE = 1e-5
_TOLERANCE = 1e-9
_N_FINALISTS = 3
_MASKED_SCREENING, _MASKED_STEPS, _MASKED_ENOUGH = 12, 150, 1e-4


@dataclass(frozen=True)
class RankFit:
    """The best fit of one rank, in the units of its sample.

    ``factor`` is C, with orthogonal columns of falling length, and ``basis`` holds
    those columns scaled to length one. ``noise`` is max(diag(K - CC'), 0), and
    ``heywood`` marks where that maximum bit.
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
        budget = step_budget(sample.n_points) if sample.mask.is_diagonal else _MASKED_SCREENING
        factors, misfit, settled = improve(sample, starts, _SCREENING_TOLERANCE, budget, bases[0].T)

        # Finish the leader, and the best of the runs that might yet overtake it.
        order = np.argsort(misfit, kind="stable")
        contenders = [i for i in order[1:] if not settled[i] and misfit[i] < 1.1 * misfit.min()]
        fit = describe(sample, *self._finish(factors[[order[0], *contenders][:_N_FINALISTS]]))
        if fit.statistic <= last.statistic:
            return fit
        return replace(describe(sample, padded, converged=False), statistic=last.statistic)

    def _finish(self, finalists: Floats) -> tuple[Floats, bool]:
        """Return the best factor that the finalists lead to, and whether it converged."""
        if not self.sample.mask.is_diagonal:
            factors = improve(self.sample, finalists[:1], _TOLERANCE, _MASKED_STEPS)[0]
            # A band often leaves a valley so flat that no step gains enough to matter.
            return factors[0], bool(improve(self.sample, factors, _MASKED_ENOUGH, 0)[2][0])
        coupling = diagonal_coupling(np.linalg.qr(finalists[0].T)[0])
        found = solve(self.sample.covariance, finalists, coupling, _TOLERANCE)
        best = found.misfit.argmin()
        return found.factors[best], bool(found.converged[best])

    def _starting_bases(self, last: RankFit) -> Floats:
        """Return orthonormal bases, one for each start, of shape (starts, q, L).

        Two are the leading eigenvectors of the covariance and of the correlation
        matrix. The rest add a direction to the last fit: the leading ones of its
        residual, and the two worst-fitted grid points, which lead to Heywood cases.
        A wider mask costs more a step, and gets two residual directions and the covariance's.
        """
        n_points, rank = self.sample.n_points, last.rank + 1
        residual = residual_matrix(self.sample, last.factor)
        directions = leading_directions(residual).T
        if self.sample.mask.is_diagonal:
            worst = np.argsort(-np.einsum("ij,ij->i", residual, residual))[:2]
            additions = [*directions[:4], *(np.arange(n_points) == worst[:, None])]
            principal: tuple[Floats, ...] = self._principal_axes
        else:
            additions, principal = [*directions[:2]], self.sample.svd[2:]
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
    """Descend from each start under the sample's mask. ``basis`` spans the first, if known."""
    if not starts.size:
        return starts, sample.misfit(starts), np.ones(len(starts), bool)
    if not sample.mask.is_diagonal:
        matrix = sample.covariance.matrix(0)
        return descend_masked(matrix, sample.mask, starts, tolerance, max_steps)
    coupling = diagonal_coupling(np.linalg.qr(starts[0].T)[0] if basis is None else basis)
    return descend(sample.covariance, starts, coupling, tolerance, max_steps)


def residual_matrix(sample: Sample, factor: Floats) -> Floats:
    """Return K - CC', with zeros inside the mask."""
    return sample.mask.blank(sample.covariance.matrix(0) - factor @ factor.T)


def leading_directions(residual: Floats) -> Floats:
    """Return, in columns, about the eigenvectors of the six largest eigenvalues."""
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
    """Return the fit whose factor has these rows, of shape (q, L)."""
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
