"""The fits of each rank to one set of curves, under one choice of weights and band."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._calibration.contributions import Contributions
from .._fit import FitPath, Sample, fit_path
from .._input import Curves
from .._support.types import Floats
from .errors import ErrorPath
from .weights import weighted_sample

# With fewer curves, the score for correlation has tails too heavy to be judged as normal.
_FEWEST_CURVES = 10


class Fits:
    """Curves, and what can be fitted to them. Nothing is fitted until it is asked for.

    Attributes:
        curves: The curves as they were read, with their names.
        raw: The cells that are tested, centred, without weights.
        sample: The same with any weights. This is what ``path`` fits.
    """

    def __init__(self, curves: Curves, raw: Sample, sample: Sample | None = None) -> None:
        self.curves, self.raw, self.sample = curves, raw, sample or raw
        self._correlations: dict[int, float] = {}

    def weighted(self, *, points: bool, curves: bool) -> Fits:
        """Return fits in which unusually noisy grid points, or curves, are scaled down."""
        sample = weighted_sample(self.curves.table, self.raw, points=points, curves=curves)
        if np.array_equal(sample.weights, self.sample.weights) and np.array_equal(
            sample.curve_weights, self.sample.curve_weights
        ):
            return self
        return Fits(self.curves, self.raw, sample)

    def unweighted(self) -> Fits:
        """Return the fits to the curves as they were given."""
        return self if self.sample is self.raw else Fits(self.curves, self.raw)

    def with_band(self, band: int) -> Fits:
        """Return the fits that ignore the pairs of grid points up to ``band`` steps apart."""
        if band == self.band:
            return self
        sample = None if self.sample is self.raw else self.sample.with_band(band)
        return Fits(self.curves, self.raw.with_band(band), sample)

    @property
    def band(self) -> int:
        """The half-width of the band that the fits ignore."""
        return self.sample.mask.band

    @cached_property
    def grid(self) -> Floats:
        """The grid point of each column of the sample, of shape (L, axes)."""
        return self.curves.points[self.curves.varying]

    @cached_property
    def path(self) -> FitPath:
        """``path[q]`` is the best fit of rank q."""
        return fit_path(self.sample)

    @cached_property
    def errors(self) -> ErrorPath:
        """``errors[q]`` is the relative error of rank q, which uses no weights."""
        return ErrorPath(self.raw, self.path if self.sample is self.raw else None)

    def correlation(self, rank: int) -> float:
        """Return a z-score for the covariance that a rank leaves just outside the mask.

        Each curve's contribution to the misfit is summed over those pairs of grid points. The
        sums have mean zero if the rank is right and the mask holds all of the noise's correlation.
        """
        fit = self.path.at_hand(rank)
        if fit.statistic == 0 or self.sample.n_curves < _FEWEST_CURVES:
            return 0.0
        if rank not in self._correlations:
            terms = Contributions(self.path.completed(rank), fit).beyond_mask()
            self._correlations[rank] = self.sample.design.score_of_mean(terms)
        return self._correlations[rank]
