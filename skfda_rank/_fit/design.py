"""How the curves were sampled: what their mean depends on, and which may be dependent."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import stdtr, stdtrit

from .._support.types import Bools, Floats, Ints

# The most numbers that a temporary array holds.
_CHUNK = 2**20


@dataclass(frozen=True, eq=False)
class Design:
    """The regressors of the mean of n curves, and the pairs of curves that may be dependent.

    The paper's design is a constant mean and independent curves. The rest is ours.

    Each curve has a *series* and a *position* in it. Two curves may be dependent if they are in
    one series and at most ``lag`` positions apart. So independent curves are n series of one
    curve, groups are series whose curves all have position 0, and a time series is one series.

    Attributes:
        regressors: X, of shape (n, 1 + p). The first column is ones, and the others are the
            centred covariates.
        series: Each curve's series, as an integer.
        positions: Each curve's place in its series.
        lag: The greatest distance at which two curves of a series may be dependent.
        weights: The factor by which each curve has been multiplied. The regressors are
            multiplied likewise, which makes the regression a weighted one.
    """

    regressors: Floats
    series: Ints
    positions: Ints
    lag: int
    weights: Floats

    @classmethod
    def of(
        cls,
        n_curves: int,
        covariates: Floats | None = None,
        groups: Ints | None = None,
        lag: int = 0,
    ) -> Design:
        """Return the design for centred covariates (n, p), integer groups (n,) and a lag.

        With both groups and a lag, each group is a time series of its own, in the order of its
        rows, and the lag counts the rows of that group.
        """
        ones, positions = np.ones(n_curves), np.zeros(n_curves, int)
        if groups is None:
            groups = np.zeros(n_curves, int) if lag else np.arange(n_curves)
        if lag:
            order = np.argsort(groups, kind="stable")
            positions[order] = np.arange(n_curves) - np.searchsorted(groups[order], groups[order])
        regressors = ones[:, None] if covariates is None else np.column_stack([ones, covariates])
        return cls(regressors, groups, positions, lag, ones)

    def subset(self, rows: Bools | Ints) -> Design:
        """Return the design of some of the curves, which keep their distances from each other."""
        return Design(
            self.regressors[rows],
            self.series[rows],
            self.positions[rows],
            self.lag,
            self.weights[rows],
        )

    def weighted(self, weights: Floats) -> Design:
        """Return this design for curves that are multiplied by ``weights``, of shape (n,)."""
        return self if np.array_equal(weights, self.weights) else replace(self, weights=weights)

    @property
    def n_curves(self) -> int:
        """The number of curves, n."""
        return len(self.series)

    # The mean.

    @cached_property
    def _decomposition(self) -> tuple[Floats, Floats]:
        """An orthonormal basis B of the weighted regressors, and the matrix T with B = XT."""
        weighted = self.regressors * self.weights[:, None]
        left, values, right = np.linalg.svd(weighted, full_matrices=False)
        keep = values > 1e-9 * values[0]
        return left[:, keep], right[keep].T / values[keep]

    @property
    def basis(self) -> Floats:
        """Orthonormal columns that span the weighted regressors, without redundant ones."""
        return self._decomposition[0]

    @property
    def dof(self) -> int:
        """The degrees of freedom that the mean leaves: n - 1 - p, if no covariate is redundant."""
        return self.n_curves - int(self.basis.shape[1])

    @property
    def shrinkage(self) -> float:
        """(n - 1 - p) / (n - 1), the factor by which fitting the covariates shrinks W'W / n."""
        return self.dof / (self.n_curves - 1)

    def fitted(self, coefficients: Floats) -> Floats:
        """Return the weighted curves' means, (n, L), for coefficients of shape (1 + p, L)."""
        return self.weights[:, None] * (self.regressors @ coefficients)

    def regress(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the residuals (n, L) and coefficients (1 + p, L) of weighted, complete curves."""
        basis, to_coefficients = self._decomposition
        coordinates = basis.T @ values
        return values - basis @ coordinates, to_coefficients @ coordinates

    def regress_observed(self, values: Floats, missing: Bools) -> tuple[Floats, Floats]:
        """Return what :meth:`regress` does, from each grid point's observed cells alone.

        The residuals are zero in the missing cells. A coefficient that the observed cells leave
        open, such as that of a category never seen at a grid point, is as small as it can be.
        """
        basis, to_coefficients = self._decomposition
        coordinates = basis.T @ np.where(missing, 0, values)
        for column in np.flatnonzero(missing.any(axis=0)):
            seen = basis[~missing[:, column]]
            normal = seen.T @ seen + 1e-10 * np.eye(basis.shape[1])
            coordinates[:, column] = np.linalg.solve(normal, coordinates[:, column])
        return np.where(missing, 0, values - basis @ coordinates), to_coefficients @ coordinates

    # The dependence.

    @cached_property
    def _neighbourhoods(self) -> tuple[Ints, Ints, Ints]:
        """An order of the curves, and for each the slice of it on which that curve may depend."""
        place = self.series * (self.positions.max() + self.lag + 1) + self.positions
        order = np.argsort(place, kind="stable")
        starts = np.searchsorted(place[order], place - self.lag, "left")
        return order, starts, np.searchsorted(place[order], place + self.lag, "right")

    @cached_property
    def n_dependent_pairs(self) -> int:
        """The number of ordered pairs (k, l) that may be dependent, the n pairs (k, k) included."""
        _, starts, stops = self._neighbourhoods
        return int((stops - starts).sum())

    @property
    def independent(self) -> bool:
        """Whether no two curves may be dependent."""
        return self.n_dependent_pairs == self.n_curves

    @cached_property
    def dependent_pairs(self) -> sparse.csr_array:
        """The n x n matrix with a one for each pair that may be dependent, and on its diagonal."""
        order, starts, stops = self._neighbourhoods
        ends = np.r_[0, np.cumsum(stops - starts)]
        columns = order[np.arange(ends[-1]) + np.repeat(starts - ends[:-1], stops - starts)]
        return sparse.csr_array((np.ones(ends[-1]), columns, ends), shape=(self.n_curves,) * 2)

    def pair_products(self, left: Floats, right: Floats) -> Floats:
        """Return left[k] · right[l] for each pair, in the order of ``dependent_pairs.data``."""
        if self.independent:
            return np.vecdot(left, right)
        pairs = self.dependent_pairs
        first = np.repeat(np.arange(self.n_curves), np.diff(pairs.indptr))
        step = max(1, _CHUNK // max(left.shape[1], 1))
        chunks = (slice(start, start + step) for start in range(0, len(first), step))
        return np.concatenate([np.vecdot(left[first[c]], right[pairs.indices[c]]) for c in chunks])

    def pairs_times(self, entries: Floats, matrix: Floats) -> Floats:
        """Return Σ times a matrix with n rows, where Σ has these entries on the pairs alone."""
        if self.independent:
            return entries[:, None] * matrix
        pairs = self.dependent_pairs
        return np.asarray(sparse.csr_array((entries, pairs.indices, pairs.indptr)) @ matrix)

    @cached_property
    def units(self) -> Ints:
        """For each curve, a number from 0 up that it shares with those that take the same sign.

        A unit is a group, or a run of lag + 1 curves of a series. Any two curves of one unit may
        be dependent. Groups are independent of each other, but runs that touch are not.
        """
        runs = self.positions // (self.lag + 1)
        return np.unique(self.series * (runs.max() + 1) + runs, return_inverse=True)[1]

    @property
    def n_units(self) -> int:
        """The number of units, which is the number of random signs."""
        return int(self.units.max()) + 1

    def variance_of_mean(self, terms: Floats) -> tuple[Floats, float]:
        """Return the variance of ``terms.mean(axis=0)``, and that estimate's degrees of freedom.

        ``terms`` has shape (n, ...), and each is quadratic in its curve's residual off the mean.
        The products of the centred terms are summed over the pairs that may be dependent, which
        for groups is the cluster-robust variance. Squares of dependent variables are positively
        correlated as a rule, so the sum is kept from falling below that of independent terms.

        Fitting the mean hides a part of the variance, which is restored. For independent curves
        with a constant mean, the result is the usual s² / n, with n - 1 degrees of freedom.
        """
        n, pairs = self.n_curves, self.dependent_pairs
        centred = (terms - terms.mean(axis=0)).reshape(n, -1)
        total = np.maximum((centred * (pairs @ centred)).sum(axis=0), (centred**2).sum(axis=0))
        # Quadratic terms of independent Gaussian curves have covariances in proportion to M_kl²,
        # where M = I - BB'. Those add up to the degrees of freedom, and the pairs show a part.
        hat = self.pair_products(self.basis, self.basis)
        shown = n - 2 * self.basis.shape[1] + hat @ hat
        n_effective = n**2 / self.n_dependent_pairs
        restore = max(self.dof / shown, n_effective / (n_effective - 1))
        variance = (restore * total / n**2).reshape(terms.shape[1:])
        return variance, min(n_effective - 1, self.dof)

    def score_of_mean(self, terms: Floats) -> float:
        """Return the mean of ``terms``, (n,), over its standard error: Student's t statistic.

        With few independent units that ratio has heavy tails. It is then replaced by the value that
        is as improbable for n independent curves, so that one limit serves every design.
        """
        variance, dof = self.variance_of_mean(terms)
        score = terms.mean() / np.sqrt(variance) if variance else 0.0
        if self.independent:
            return float(score)
        tail = max(stdtr(dof, -abs(score)), 1e-100)
        return float(np.copysign(stdtrit(self.n_curves - 1, tail), score))

    def folds(self, n_folds: int) -> list[tuple[Ints, Ints]]:
        """Return the training rows and the held-out rows of each fold of a cross-validation.

        Each curve is held out once, and never while a curve on which it may depend is trained
        on. Groups are dealt out to the folds, largest first. Series are cut into stretches.
        """
        fold = np.empty(self.n_curves, int)
        if self.lag:
            fold[self._neighbourhoods[0]] = np.arange(self.n_curves) * n_folds // self.n_curves
        else:
            by_size = np.argsort(-np.bincount(self.units), kind="stable")
            fold[:] = np.argsort(by_size)[self.units] % n_folds
        held_out = [fold == index for index in np.unique(fold)]
        return [
            (np.flatnonzero(self.dependent_pairs @ rows == 0), np.flatnonzero(rows))
            for rows in held_out
        ]
