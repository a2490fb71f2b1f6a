"""The relative error of each rank, on the curves as they were given."""

from functools import cached_property

import numpy as np

from .._calibration.relative_error import Misfit, RelativeError
from .._fit import FitPath, Sample, fit_path
from .._support.types import Floats
from .settings import rank_limit


class ErrorPath:
    """``errors[q]`` is the relative error of rank q. Nothing is computed until it is asked for.

    Gaps are filled to suit each rank, which hides a part of its misfit. That part is estimated
    and restored. Filling them once at a generous rank would instead turn noise into misfit.

    Args:
        raw: The sample, without weights.
        fits: Its fits, if some have been made.
    """

    def __init__(self, raw: Sample, fits: FitPath | None = None) -> None:
        self.raw, self._fits = raw, fits
        self._errors: dict[int, RelativeError] = {}

    @cached_property
    def path(self) -> FitPath:
        """The fits of each rank."""
        return self._fits or fit_path(self.raw)

    @cached_property
    def limit(self) -> int:
        """The highest rank whose error can be estimated."""
        return rank_limit(self.raw, "multiplier")

    @cached_property
    def _total(self) -> Misfit:
        return Misfit.of(self.path.completed(0), self.path[0])

    def __getitem__(self, rank: int) -> RelativeError:
        if rank == 0:
            return RelativeError.of_rank_zero(self._total)
        if rank not in self._errors:
            self._errors[rank] = RelativeError.of(*self._misfits(rank))
        return self._errors[rank]

    def _misfits(self, rank: int) -> tuple[Misfit, Misfit]:
        """Return the misfit of this rank, and that of rank 0."""
        sample = self.path.completed(rank)
        misfit = Misfit.of(sample, self.path.at_hand(rank))
        if self.raw.missing is None:
            return misfit, self._total
        hidden = misfit * (1 / self.path.visibility(rank) - 1)
        total = Misfit.of(sample, FitPath(sample)[0])
        return misfit + hidden, total + hidden if hidden.estimate > 0 else total

    def interval(self, rank: int, confidence: float) -> Floats:
        """Return the error and its limits.

        Beyond the first rank whose error could be zero, a fit feeds on noise and its estimate runs
        low. The error cannot rise with the rank, so that rank's upper limit is kept.
        """
        found = self[rank].interval(confidence)
        for lower_rank in range(1, rank):
            _, lower, upper = self[lower_rank].interval(confidence)
            if lower == 0:
                return np.r_[found[:2], max(upper, found[2])]
        return found

    def last_settled(self, last: int) -> int:
        """Return ``last``, or with gaps the last rank before one where EM does not end."""
        if self.raw.missing is None:
            return last
        return next((rank for rank in range(1, last) if not self.path[rank + 1].converged), last)

    def least_within(self, tolerance: float, alpha: float, first: int, last: int) -> int | None:
        """Return the rank that a test with this tolerance selects, unless it rejects them all."""
        ranks = range(first, min(last, self.limit) + 1)
        return next((rank for rank in ranks if self[rank].pvalue(tolerance) > alpha), None)
