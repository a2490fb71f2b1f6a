"""What a fit says about the curves: covariance, noise and best linear predictions."""

import numpy as np
from skfda import FDataGrid

from .._calibration import Hypothesis
from .._input import Curves
from .._support.types import Floats


def covariance(curves: Curves, final: Hypothesis) -> FDataGrid:
    """Return CC' as a function of two grid arguments."""
    rows = curves.spread(final.fit.factor.T * final.sample.units)
    shape = [len(axis) for axis in curves.axes]
    return FDataGrid(
        (rows.T @ rows).reshape(1, *shape, *shape),
        grid_points=[axis.copy() for axis in 2 * curves.axes],
        domain_range=None if curves.domain_range is None else 2 * curves.domain_range,
        dataset_name=curves.dataset_name,
        argument_names=2 * curves.axis_names,
        coordinate_names=(quantity_name("covariance", curves.value_name),),
    )


def noise_variance(curves: Curves, noise: Floats) -> FDataGrid:
    """Return the noise variances as a function, zero where all curves are equal."""
    name = quantity_name("noise variance", curves.value_name)
    return curves.to_fdata(curves.spread(noise[None]), name)


def denoise(curves: Curves, final: Hypothesis, new: Curves) -> FDataGrid:
    """Return the mean plus Θ (Θ + D)⁻¹ times the deviation from it, for each new curve."""
    sample, fit = final.sample, final.fit
    # A variance estimated at zero would give one grid point infinite weight, so none is
    # taken below about its standard error.
    residuals = sample.values - sample.values @ fit.basis @ fit.basis.T
    floor = residuals.var(axis=0) / np.sqrt(sample.n_curves) + 1e-16 * sample.variance.mean()
    deviation = np.sqrt(np.maximum(final.noise, floor))

    whitened = (new.values[:, curves.varying] - sample.mean) / (sample.units * deviation)
    basis, lengths, _ = np.linalg.svd(fit.factor / deviation[:, None], full_matrices=False)
    predicted = (whitened @ basis * (lengths**2 / (1 + lengths**2))) @ basis.T
    rows = curves.values.mean(axis=0) + curves.spread(predicted * sample.units * deviation)
    return curves.to_fdata(rows, curves.value_name, new.sample_names)


def quantity_name(quantity: str, value_name: str | None) -> str:
    """Return a label such as "variance of absorbance", if the values have a name."""
    return f"{quantity} of {value_name}" if value_name else quantity
