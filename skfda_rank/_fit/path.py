"""Fits of rank 0, 1, 2, ... to an observed covariance, guarded against local minima."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._support.types import Bools, Floats
from .covariances import rounding_floor
from .descent import descend, diagonal_coupling
from .sample import Sample
from .solve import solve, start_from, step_budget

_SCREENING_TOLERANCE = 1e-5
_TOLERANCE = 1e-9
_N_FINALISTS = 3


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
        self._fits = [self._describe(np.zeros((0, sample.n_points)), converged=True)]

    def __getitem__(self, rank: int) -> RankFit:
        while len(self._fits) <= rank:
            self._fits.append(self._next_fit(self._fits[-1]))
        return self._fits[rank]

    def _next_fit(self, last: RankFit) -> RankFit:
        padded = np.vstack([last.factor.T, np.zeros(self.sample.n_points)])
        if last.statistic == 0:
            return self._describe(padded, converged=True)

        stack = self.sample.covariance
        bases = self._starting_bases(last)
        starts = start_from(stack, bases, last.noise / 2)
        factors, misfit, settled = descend(
            stack,
            starts,
            diagonal_coupling(bases[0].T),
            _SCREENING_TOLERANCE,
            step_budget(self.sample.n_points),
        )

        # Finish the leader, and the best of the runs that might yet overtake it.
        order = np.argsort(misfit, kind="stable")
        contenders = [i for i in order[1:] if not settled[i] and misfit[i] < 1.1 * misfit.min()]
        finalists = factors[[order[0], *contenders][:_N_FINALISTS]]
        coupling = diagonal_coupling(np.linalg.qr(finalists[0].T)[0])
        found = solve(stack, finalists, coupling, _TOLERANCE)
        best = found.misfit.argmin()
        fit = self._describe(found.factors[best], bool(found.converged[best]))
        if fit.statistic <= last.statistic:
            return fit
        return replace(self._describe(padded, converged=False), statistic=last.statistic)

    def _starting_bases(self, last: RankFit) -> Floats:
        """Return orthonormal bases, one for each start, of shape (starts, q, L).

        Two are the leading eigenvectors of the covariance and of the correlation
        matrix. The rest add a direction to the last fit: the leading ones of its
        residual, and the two worst-fitted grid points, which lead to Heywood cases.
        """
        n_points, rank = self.sample.n_points, last.rank + 1
        residual = self.sample.covariance.matrix(0) - last.factor @ last.factor.T
        np.fill_diagonal(residual, 0)
        worst = np.argsort(-np.einsum("ij,ij->i", residual, residual))[:2]
        # Subspace iteration, shifted by the noise so that positive eigenvalues lead.
        directions = np.random.default_rng(0).standard_normal((n_points, min(6, n_points)))
        shift = np.linalg.norm(residual) / np.sqrt(n_points)
        for _ in range(12):
            directions = np.linalg.qr(residual @ directions + shift * directions)[0]
        directions = directions @ np.linalg.eigh(directions.T @ residual @ directions)[1][:, ::-1]

        additions = [*directions.T[:4], *(np.arange(n_points) == worst[:, None])]
        spans = [np.column_stack([last.basis, addition]) for addition in additions]
        spans += [axes[:rank].T for axes in self._principal_axes if len(axes) >= rank]
        return np.ascontiguousarray(np.linalg.qr(np.array(spans))[0].mT)

    @cached_property
    def _principal_axes(self) -> tuple[Floats, Floats]:
        deviation = np.sqrt(self.sample.variance)
        standardised = np.linalg.svd(self.sample.values / deviation, full_matrices=False)[2]
        return self.sample.svd[2], standardised * deviation

    def _describe(self, rows: Floats, converged: bool) -> RankFit:
        basis, lengths, _ = np.linalg.svd(rows.T, full_matrices=False)
        # Fixed signs make seeded replicates independent of the solver's route.
        basis = basis * np.where(np.cos(np.arange(len(basis))) @ basis < 0, -1, 1)
        factor = basis * lengths
        variance = self.sample.variance
        statistic = float(self.sample.covariance.misfit(rows[None])[0])
        floor = float(rounding_floor(variance))
        noise = variance - (factor**2).sum(axis=1)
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
