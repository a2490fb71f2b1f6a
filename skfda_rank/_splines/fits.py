"""One sample of curves on their own times, with the fit and the test of each rank."""

from functools import cached_property

import numpy as np
from scipy import sparse

from .._input.visits import Visits
from .efficient_score import EfficientScore, efficient_score
from .fit import Fit
from .path import SplinePath
from .scaling import Scaling
from .sign_flips import Evidence, flip_signs


class SplineFits:
    """The curves, their standard units, and their fits in those units.

    Args:
        visits: The curves, with their groups and covariates.
        n_basis: The components' number of splines, or None to choose it for each rank.
        homoskedastic: Whether the noise variance is constant.
        seed: The seed of the random starts, signs and draws.
    """

    def __init__(self, visits: Visits, n_basis: int | None, homoskedastic: bool, seed: int) -> None:
        self.visits, self.n_basis = visits, n_basis
        self.homoskedastic, self.seed = homoskedastic, seed
        self.scaling = Scaling.of(visits)
        self.path = SplinePath(self.scaling.observations(visits), n_basis, homoskedastic, seed)
        self._scores: dict[tuple[int, bool], EfficientScore] = {}

    @cached_property
    def by_unit(self) -> sparse.csr_array:
        """The matrix that sums over each independent unit's curves. Empty curves are in none."""
        seen = np.flatnonzero(self.visits.counts)
        labels, units = np.unique(self.visits.design.units[seen], return_inverse=True)
        shape = (len(labels), len(self.visits.counts))
        return sparse.csr_array((np.ones(len(seen)), (units, seen)), shape)

    def score(self, fit: Fit, richer: bool) -> EfficientScore:
        """Return a fit's efficient score, in the mean's richer basis or in the components' own."""
        if (fit.rank, richer) not in self._scores:
            basis = fit.bases.mean if richer else fit.bases.components
            self._scores[fit.rank, richer] = efficient_score(fit, basis)
        return self._scores[fit.rank, richer]

    def test(self, rank: int, n_reps: int, richer: bool = False) -> Evidence:
        """Test one rank. A basis that was fixed is part of the hypothesis, if not ``richer``."""
        fit = self.path[rank]
        terms, _, precision = self.score(fit, richer or self.n_basis is None)
        summed = (self.by_unit @ terms.reshape(len(terms), -1)).reshape(-1, *precision.shape)
        rng = np.random.default_rng([self.seed, rank, 1])
        return flip_signs(summed, precision, fit.shrinkage, n_reps, rng)

    @cached_property
    def has_signal(self) -> bool:
        """Whether rank 0 is rejected at 5%."""
        return self.test(0, 199).pvalue <= 0.05
