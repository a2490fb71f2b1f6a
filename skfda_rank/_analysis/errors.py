"""The relative error of each rank, on the curves as they were given."""

from functools import cached_property

from .._calibration.relative_error import Misfit, RelativeError
from .._fit import FitPath, Sample, fit_path
from .settings import rank_limit

# Gaps are filled at a rank this far above the first whose misfit could be chance.
_SPARE_RANKS = 2
_CHANCE = 1.645


class ErrorPath:
    """``errors[q]`` is the relative error of rank q. Nothing is computed until it is asked for.

    Args:
        raw: The sample, without weights.
        fits: Its fits, if some have been made.
    """

    def __init__(self, raw: Sample, fits: FitPath | None = None) -> None:
        self.raw, self._fits = raw, fits
        self._errors: dict[int, RelativeError] = {}

    @cached_property
    def filling_rank(self) -> int:
        """The rank of the model that fills the gaps, once for all ranks.

        Filling at rank q itself would hide much of that rank's error.
        """
        limit = rank_limit(self.raw, "multiplier")
        for rank in range(1, limit - _SPARE_RANKS):
            misfit = Misfit.of(self._own_fits.completed(rank), self._own_fits[rank])
            if misfit.estimate <= _CHANCE * misfit.null_deviation:
                return rank + _SPARE_RANKS
        return max(limit, 1)

    @cached_property
    def _own_fits(self) -> FitPath:
        return self._fits or fit_path(self.raw)

    @cached_property
    def path(self) -> FitPath:
        """The fits of all ranks to one sample, whose gaps have been filled."""
        if self.raw.missing is None:
            return self._own_fits
        return FitPath(self._own_fits.completed(self.filling_rank))

    @cached_property
    def limit(self) -> int:
        """The highest rank whose error can be estimated."""
        limit = rank_limit(self.raw, "multiplier")
        return limit if self.raw.missing is None else min(limit, max(self.filling_rank - 1, 1))

    @cached_property
    def _total(self) -> Misfit:
        return Misfit.of(self.path.sample, self.path[0])

    def __getitem__(self, rank: int) -> RelativeError:
        if rank == 0:
            return RelativeError.of_rank_zero(self._total)
        if rank not in self._errors:
            misfit = Misfit.of(self.path.sample, self.path[rank])
            self._errors[rank] = RelativeError.of(misfit, self._total)
        return self._errors[rank]

    def least_within(self, tolerance: float, alpha: float, first: int, last: int) -> int | None:
        """Return the rank that a test with this tolerance selects, unless it rejects them all."""
        ranks = range(first, min(last, self.limit) + 1)
        return next((rank for rank in ranks if self[rank].pvalue(tolerance) > alpha), None)
