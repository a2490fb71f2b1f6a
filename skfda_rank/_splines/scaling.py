"""The standard units in which the model is fitted, so that the data's own units do not matter."""

from typing import NamedTuple

import numpy as np

from .._input.visits import Visits
from .._support.types import Floats
from .basis import Basis
from .likelihood import Observations

_PILOT_SPLINES = 12


class Scaling(NamedTuple):
    """The values' mean and spread about a rough mean curve, and the same of each covariate."""

    centre: float
    spread: float
    covariate_centre: Floats
    covariate_spread: Floats

    @classmethod
    def of(cls, visits: Visits) -> "Scaling":
        """Return the scaling of these curves and of their covariates."""
        distinct, centre = visits.distinct[0], float(visits.values.mean())
        size = min(_PILOT_SPLINES, len(distinct), len(visits.values) // 3)
        splines = Basis.at_quantiles(distinct, size)(visits.times)
        centred = visits.values - centre
        spread = float(np.std(centred - splines @ np.linalg.lstsq(splines, centred)[0]))
        if spread <= 1e-12 * np.abs(visits.values).max():
            raise ValueError(
                "All the values lie on one smooth curve, so the curves have no covariance to "
                "test. Pass the raw measurements of several subjects."
            )
        seen = visits.covariates[visits.counts > 0]
        spreads = seen.std(axis=0)
        return cls(centre, spread, seen.mean(axis=0), np.where(spreads > 1e-9, spreads, 1))

    def regressors(self, covariates: Floats) -> Floats:
        """Return a column of ones beside the standardised covariates."""
        standard = (covariates - self.covariate_centre) / self.covariate_spread
        return np.column_stack([np.ones(len(covariates)), standard])

    def observations(self, visits: Visits) -> Observations:
        """Return curves and their covariates in standard units."""
        values = (visits.values - self.centre) / self.spread
        return Observations(visits.times, values, visits.counts, self.regressors(visits.covariates))
