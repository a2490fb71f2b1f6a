"""Weights that keep a few very noisy grid points, or curves, from capturing a component.

The fit is unweighted least squares. Where a few points are far noisier than the rest, it
gains more by fitting their chance covariances than by fitting a weak true component. That
component then stays in the residual, and the true rank is rejected. One unusually noisy curve
does the same. Multiplying a grid point or a centred curve by a constant changes neither the rank
nor the independence of the noise, so both can be scaled down first. These weights are ours.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._fit import Sample
from .._support.types import Bools, Floats, Ints

# Weights are used only if some noise variance is this many times the median. Below it the
# level holds without them; at nine times, a true rank is rejected twice as often as it should be.
_TRIGGER = 5
_NEIGHBOURS = 6
# Noise below this share of the median variance is too small for the pilot to measure.
_RESOLUTION = 1e-6
_UNUSUAL = 3


def weighted_sample(table: Floats, raw: Sample, *, points: bool, curves: bool) -> Sample:
    """Return the sample with unusually noisy points and curves scaled down, or else ``raw``."""
    by_point = point_weights(raw) if points else None
    weights = raw.weights if by_point is None else raw.weights * by_point
    by_curve = _row_weights(table, weights, raw) if curves else None
    if by_point is None and by_curve is None:
        return raw
    return Sample(table, weights, raw.mask, by_curve, raw.design)


def point_weights(sample: Sample) -> Floats | None:
    """Return weights that cap the noise at its lower quartile, or None if not needed."""
    pilot = np.maximum(_pilot_noise(sample), _RESOLUTION * np.median(sample.variance))
    if pilot.max() <= _TRIGGER * np.median(pilot):
        return None
    return np.sqrt(np.minimum(np.quantile(pilot, 0.25) / pilot, 1))


def swamping_points(sample: Sample) -> Bools:
    """Mark the grid points whose noise alone is many times the median variance of the curves."""
    seen = 1 if sample.missing is None else 1 - sample.missing.mean(axis=0)
    return _pilot_noise(sample) > _TRIGGER * np.median(sample.variance / seen)


def _pilot_noise(sample: Sample) -> Floats:
    return _pilot_variance(sample.values) if sample.missing is None else _gappy_pilot(sample)


def _pilot_variance(values: Floats) -> Floats:
    """Return the variance at each grid point that its neighbours cannot predict.

    This is a first estimate of the noise variance, which needs no rank.
    """
    n, n_points = values.shape
    width = 1 + min(_NEIGHBOURS, n_points - 1, n // 5)
    standardised = values / np.linalg.norm(values, axis=0)
    windows = np.lib.stride_tricks.sliding_window_view(standardised.T.copy(), width, axis=0)
    precision = np.linalg.inv(windows.mT @ windows + 1e-12 * np.eye(width))
    points = np.arange(n_points)
    window = np.clip(points - width // 2, 0, n_points - width)
    return values.var(axis=0) / precision[window, points - window, points - window]


def _gappy_pilot(sample: Sample) -> Floats:
    """Return that first estimate from each cell's two nearest observed neighbours.

    For a smooth signal, the product of its differences from them has the cell's noise variance
    as its mean. Few values make that erratic, so it is shrunk toward the median.
    """
    assert sample.missing is not None
    values = np.where(sample.missing, np.nan, sample.values)
    totals, counts = np.zeros((2, sample.n_points))
    for columns, before, cell, after in _neighbours(values, sample.mask.coordinate):
        products = (cell - before) * (cell - after)
        known = np.isfinite(products)
        totals += np.bincount(columns[known], products[known], sample.n_points)
        counts += np.bincount(columns[known], minlength=sample.n_points)
    if not counts.any():
        return np.ones(sample.n_points)
    typical = np.median(np.abs(totals[counts > 0]) / counts[counts > 0])
    return (np.abs(totals) + 10 * typical) / (counts + 10)


def _row_weights(table: Floats, weights: Floats, raw: Sample) -> Floats | None:
    """Return weights for the unusually noisy curves and groups, or None if there are none.

    The noise that a group of g curves shares pulls on the fit as one curve's would, were its
    variance g times as large. So a group is judged as one curve: its mean, with g times the noise.
    """
    design = raw.design
    values = (table - design.regressors[:, 1:] @ raw.coefficients[1:]) * weights

    def judge(rows: Floats, sizes: Ints | int, leverages: Floats) -> Floats:
        # Covariates take a share of a row's noise, and all of it if the row has a mean of its own.
        free, found = leverages < 1 - 1e-6, np.ones(len(rows))
        if free.any():
            factors = (sizes / np.maximum(1 - leverages, 1e-6))[free]
            found[free] = curve_weights(rows[free], raw.mask.coordinate, factors)
        return found

    found = judge(values, 1, np.vecdot(design.basis, design.basis))
    if not (design.independent or design.lag):
        means, basis = (
            pd.DataFrame(rows).groupby(design.units).mean().to_numpy()
            for rows in (values, design.basis)
        )
        sizes = np.bincount(design.units)
        # The constant is left out of the leverage, as the rows are centred on their median.
        leverages = (sizes * np.vecdot(basis, basis) - sizes / len(table)) / (
            1 - sizes / len(table)
        )
        found = np.minimum(found, judge(means, sizes, leverages)[design.units])
    return found if (found < 1).any() else None


def curve_weights(values: Floats, coordinate: Ints, factors: Floats) -> Floats:
    """Return weights that cap each curve's noise, or ones if no curve is unusually noisy.

    ``values`` has shape (n, L). A curve's noise is measured by its mean squared second difference,
    times its entry of ``factors``. One with m values is *unusually noisy* at three times the
    median, or 1 + 2 (n / m)^½ times if that is more: below that, the eigenvalue that it adds is
    lost among the noise's. The cap is then about half as far out, but three standard errors at
    least, as weights that follow the noise's own chance would bias the test.
    """
    complete = not np.isnan(values).any()
    centred = values - (np.median if complete else np.nanmedian)(values, axis=0)
    totals, counts = np.zeros((2, len(values)))
    for _, before, cell, after in _neighbours(centred, coordinate):
        squares = (2 * cell - before - after) ** 2
        totals += np.nansum(squares, axis=1)
        counts += np.isfinite(squares).sum(axis=1)
    if not totals.any():
        return np.ones(len(values))
    noise = factors * totals / np.maximum(counts, 1)
    typical = np.median(noise[counts > 0])
    n, n_values = len(values), counts + 2
    unusual = typical * np.maximum(_UNUSUAL, 1 + 2 * np.sqrt(n / n_values))
    if (noise <= unusual).all() or typical <= 1e-24 * np.nanmean(centred**2):
        return np.ones(len(values))
    cap = np.minimum(unusual, typical * (1 + np.sqrt(max(n, 36) / n_values)))
    return np.sqrt(cap / np.maximum(noise, cap))


def noisiest_first(sample: Sample) -> Ints:
    """Return the numbers of the curves that were scaled down, the noisiest first."""
    return np.argsort(sample.curve_weights)[: np.count_nonzero(sample.curve_weights < 1)]


def _neighbours(values: Floats, coordinate: Ints) -> Iterator[tuple[Ints, Floats, Floats, Floats]]:
    """Yield, by coordinate, the columns of the observed cells, and each between its neighbours."""
    for one in np.unique(coordinate):
        columns = np.flatnonzero(coordinate == one)
        cells = values[:, columns]
        if np.isnan(cells).any():
            order = np.argsort(np.isnan(cells), axis=1, kind="stable")
            cells, columns = np.take_along_axis(cells, order, axis=1), columns[order]
        columns = np.broadcast_to(columns, cells.shape)
        yield columns[:, 1:-1], cells[:, :-2], cells[:, 1:-1], cells[:, 2:]
