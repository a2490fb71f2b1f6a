"""What a fit says about the curves: covariance, noise and best linear predictions."""

from dataclasses import dataclass

import numpy as np
from skfda import FDataGrid

from .._calibration import Hypothesis
from .._fit import RankFit, Sample, mask_solver
from .._fit.conditional import expect, usable_noise
from .._fit.covariances import DenseStack
from .._fit.path import describe
from .._input import Curves
from .._support.ragged import Ragged
from .._support.types import Floats


@dataclass(frozen=True)
class Signal:
    """Curves as a mean plus the covariance CC' plus noise, in the units of their sample.

    ``variances`` are the noise variances as estimated, and ``noise`` the positive definite
    covariance that predictions use.
    """

    curves: Curves
    mean: Floats
    units: Floats
    factor: Floats
    variances: Floats
    noise: Floats

    @classmethod
    def of(cls, curves: Curves, sample: Sample, fit: RankFit, homoskedastic: bool) -> "Signal":
        """Return the model that a fit gives."""
        if (sample.curve_weights < 1).any():
            sample, fit = _at_full_size(sample, fit)
        variances = Hypothesis(sample, fit, fit, homoskedastic).noise
        noise = usable_noise(sample, fit.factor, variances)
        return cls(curves, sample.mean, sample.units, fit.factor, variances, noise)

    def covariance(self) -> FDataGrid:
        """Return CC' as a function of two grid arguments, with a value for each two coordinates."""
        curves, count = self.curves, self.curves.n_coordinates
        rows = self._on_grid(self.factor.T * self.units)
        shape = [len(axis) for axis in curves.axes]
        blocks = (rows.T @ rows).reshape(-1, count, rows.shape[1] // count, count).swapaxes(1, 2)
        names = [quantity_name("covariance", curves.value_name)]
        if count > 1:
            labels = coordinate_labels(curves)
            names = [f"covariance of {first} and {second}" for first in labels for second in labels]
        return FDataGrid(
            blocks.reshape(1, *shape, *shape, count**2),
            grid_points=[axis.copy() for axis in 2 * curves.axes],
            domain_range=None if curves.domain_range is None else 2 * curves.domain_range,
            dataset_name=curves.dataset_name,
            argument_names=2 * curves.axis_names,
            coordinate_names=names,
        )

    def noise_variance(self, variances: Floats | None = None) -> FDataGrid:
        """Return noise variances, by default the model's, as a function."""
        values = (self.variances if variances is None else variances) * self.units**2
        name = quantity_name("noise variance", self.curves.value_name)
        return self.curves.to_fdata(self._on_grid(values[None]), name)

    def denoise(self, new: Curves) -> FDataGrid:
        """Return the predictions as functions, with the new curves' names."""
        return self.curves.to_fdata(self.predict(new), self.curves.value_name, new.sample_names)

    def predict(self, new: Curves) -> Floats:
        """Return the mean plus Θ (Θ + N)⁻¹ times the deviation from it, for each aligned curve.

        Gaps are first set to their conditional means, which gives the prediction from the
        observed cells alone.
        """
        curves = self.curves
        centred = (new.values[:, curves.varying] - self.mean) / self.units
        if (missing := np.isnan(centred)).any():
            centred = expect(centred, missing, self.factor, self.noise)[0]
        if self.noise.ndim == 1:
            root = np.sqrt(self.noise)[:, None]
            basis, lengths, _ = np.linalg.svd(self.factor / root, full_matrices=False)
            into, back = basis / root, basis * root
        else:
            root = np.linalg.cholesky(self.noise)
            whitened = np.linalg.solve(root, self.factor)
            basis, lengths, _ = np.linalg.svd(whitened, full_matrices=False)
            into, back = np.linalg.solve(root.T, basis), root @ basis
        predicted = (centred @ into * (lengths**2 / (1 + lengths**2))) @ back.T
        return self._on_grid(self.mean + predicted * self.units, constants=True)

    def _on_grid(self, rows: Floats, constants: bool = False) -> Floats:
        """Extend rows to the whole grid, and interpolate across the points with too few values."""
        curves = self.curves
        full = curves.spread(rows)
        if constants and curves.constant.any():
            full[:, curves.constant] = np.nanmax(curves.values[:, curves.constant], axis=0)
        for column in np.flatnonzero(curves.sparse).tolist():
            known = np.flatnonzero(
                ~curves.sparse & (curves.coordinate == curves.coordinate[column])
            )
            sources, shares = _interpolation(curves.points[known] - curves.points[column])
            full[:, column] = full[:, known[sources]] @ shares if len(known) else np.nan
        return full


def _interpolation(offsets: Floats) -> tuple[np.ndarray, Floats]:
    """Return the nearest point on each side along each axis, and shares by inverse distance."""
    distance = np.linalg.norm(offsets, axis=1)
    sides = [side for axis in offsets.T for side in (axis < 0, axis > 0) if side.any()]
    sources = np.unique([np.where(side, distance, np.inf).argmin() for side in sides]).astype(int)
    return sources, 1 / distance[sources] / (1 / distance[sources]).sum()


def _at_full_size(sample: Sample, fit: RankFit) -> tuple[Sample, RankFit]:
    """Undo the scaling of loud curves. The components stay; their variances and the noise grow."""
    weights, basis, mask = sample.curve_weights[:, None], fit.basis, sample.mask
    values, shift = sample.design.weighted(np.ones(len(weights))).regress(sample.values / weights)
    roots = sample.conditional_roots or Ragged(values[:0], np.zeros(0, int), len(values))
    scaled, full = roots.rows, roots.rows / weights[roots.owner]
    growth = values.T @ values + full.T @ full - sample.values.T @ sample.values - scaled.T @ scaled
    covariance = sample.covariance.matrix(0) + growth / sample.n_curves

    outside = covariance - covariance @ basis @ basis.T
    outside -= basis @ (basis.T @ outside)
    noise = mask.matrix(mask_solver(basis, mask)(mask.entries(outside)[None])[0])
    variances, axes = np.linalg.eigh(basis.T @ (covariance - noise) @ basis)
    factor = basis @ axes * np.sqrt(np.maximum(variances, 0))
    restored = sample.completed(values, shift, roots, DenseStack(covariance[None]))
    return restored, describe(restored, factor.T, fit.converged)


def coordinate_labels(curves: Curves) -> list[str]:
    """Return a name for each coordinate of vector-valued curves."""
    names = curves.coordinate_names or (None,) * curves.n_coordinates
    return [name or f"coordinate {index}" for index, name in enumerate(names)]


def quantity_name(quantity: str, value_name: str | None) -> str:
    """Return a label such as "variance of absorbance", if the values have a name."""
    return f"{quantity} of {value_name}" if value_name else quantity
