"""How large a sample must be, and the highest rank and widest band that it can test."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from .._fit import Mask, Sample
from .._fit.overlap import linked_parts, n_pairs_seen
from .._support.checks import check_integer
from .._support.types import Floats, Ints
from .curves import Curves, CurvesLike
from .design import check_design, check_variation_left, read_design
from .readers import as_curves
from .rows import Rows
from .sizes import check_size

_MIN_SIZE = 4
# T is a fourth power of the data, and must fit in a float64.
_SCALE_LIMIT = 1e70


def read_sample(
    X: CurvesLike,
    groups: object = None,
    lag: object = 0,
    covariates: object = None,
    curves: Curves | None = None,
) -> tuple[Curves, Sample]:
    """Return the curves in ``X``, and the centred sample of those cells that are tested.

    ``curves`` is ``as_curves(X)``, if the caller has it already.
    """
    curves = curves or as_curves(X)
    n_curves, n_points = curves.values.shape
    if n_curves < _MIN_SIZE:
        raise ValueError(f"At least {_MIN_SIZE} curves are needed, one a row; got {n_curves}.")
    if n_points < _MIN_SIZE:
        raise ValueError(
            f"At least {_MIN_SIZE} grid points are needed, one a column; got {n_points}. If this "
            "is a table from a file, read it with read_curves."
        )
    if curves.varying.sum() < _MIN_SIZE:
        raise ValueError(
            f"At least {_MIN_SIZE} grid points at which the curves differ are needed; "
            f"got {curves.varying.sum()}, of {n_points} in all. {' '.join(curves.notes)}".strip()
        )
    if curves.used.sum() < _MIN_SIZE:
        raise ValueError(
            f"At least {_MIN_SIZE} curves with two or more values are needed; got "
            f"{curves.used.sum()}, of {n_curves} in all."
        )
    if n_curves == n_points and np.allclose(curves.values, curves.values.T, rtol=1e-12, atol=0):
        raise ValueError(
            "The data form a symmetric matrix, so they look like a covariance and not like "
            "curves. Pass the curves. offdiagonal_fit and offdiagonal_scree also take a "
            "covariance matrix, with covariance=True."
        )
    if not (groups is None and covariates is None and isinstance(lag, int) and lag == 0):
        rows = Rows.of(X, n_curves, curves.sample_names)
        design, coding = read_design(rows, groups, lag, covariates)
        curves, columns = replace(curves, design=design, coding=coding), curves.varying.nonzero()[0]
        tested = check_design(design.subset(curves.used))
        check_variation_left(tested, curves.table, lambda j: curves.point_label(columns[j]))
    sample = check_size(raw_sample(curves))
    if not 1 / _SCALE_LIMIT < sample.scale < _SCALE_LIMIT:
        raise ValueError(
            f"The curves vary by about {sample.scale:.0e}, and must vary by {1 / _SCALE_LIMIT:.0e} "
            f"to {_SCALE_LIMIT:.0e}. Change their units; that leaves the p-values as they are."
        )
    if grid_limit(sample) < 1:
        raise ValueError(
            "Too few pairs of distinct grid points were measured together to test even rank 1. "
            "The curves need more grid points, or more values each."
        )
    _check_linked(curves, sample)
    return curves, sample


def _check_linked(curves: Curves, sample: Sample) -> None:
    """Refuse a grid that falls into parts, of which no curve has two."""
    if sample.missing is None or not (parts := linked_parts(sample.missing, sample.mask)).any():
        return
    columns = np.flatnonzero(curves.varying)
    first, rest = (curves.points_label(columns[side]) for side in (parts == 0, parts > 0))
    raise ValueError(
        f"No curve has values both at grid points {first} and at {rest}. Nothing links those "
        "parts, so they may share all their components or none, and the rank is not identified. "
        "Test each part on its own, or add curves that were measured in both."
    )


def raw_sample(curves: Curves) -> Sample:
    """Return the sample as it was given, but with each coordinate of mean variance one."""
    table, coordinate = curves.table, curves.coordinate[curves.varying]
    weights = _unit_free(table, coordinate) if curves.n_coordinates > 1 else None
    design = curves.design and curves.design.subset(curves.used)
    return Sample(table, weights, Mask(_steps(curves), coordinate), design=design)


def _steps(curves: Curves) -> Ints:
    """Return each tested column's place along each axis, in the steps that a band counts.

    A time with too few values is no step: a stray one would part two true neighbours.
    """
    kept, tested = curves.positions[~curves.sparse], curves.positions[curves.varying]
    pairs = zip(kept.T, tested.T, strict=True)
    return np.column_stack([np.searchsorted(np.unique(steps), own) for steps, own in pairs])


def _unit_free(table: Floats, coordinate: np.ndarray) -> Floats:
    variance = np.bincount(coordinate, np.nanvar(table, axis=0))[coordinate]
    return np.sqrt(np.bincount(coordinate)[coordinate] / variance)


def grid_limit(sample: Sample) -> int:
    """Return the highest rank that the grid identifies: (L - 1) / 2 - b for a curve.

    The fit must also leave degrees of freedom, among the pairs of grid points that lie outside
    the mask and were seen together. With gaps, a tenth of the curves must have more values
    than the rank.
    """
    mask, n_points = sample.mask, sample.n_points
    limit, n_pairs = (n_points - mask.width) // 2, n_points * (n_points + 1) // 2 - mask.n_entries
    if sample.missing is not None:
        limit = min(limit, int(np.quantile((~sample.missing).sum(axis=1), 0.9)) - 1)
        n_pairs = n_pairs_seen(sample.missing, mask)
    while limit > 0 and n_points * limit - limit * (limit - 1) // 2 >= n_pairs:
        limit -= 1
    return limit


def largest_rank(sample: Sample) -> int:
    """Return d, the lesser of the grid's limit and n - 3, less one for each covariate."""
    return min(grid_limit(sample), sample.design.dof - 2)


def check_rank(name: str, value: object, sample: Sample, low: int = 0) -> int:
    """Return ``value`` as a rank from ``low`` up to the largest that the sample allows."""
    n = sample.n_curves
    reason = (
        f", as a rank is at most {sample.mask.rank_bound} and n - {n - sample.design.dof + 2}, "
        f"with L = {sample.n_points} varying grid points and n = {n} curves"
    )
    if sample.missing is not None:
        reason += ", and lower where few cells were seen together"
    return check_integer(name, value, low, largest_rank(sample), reason)


def widest_band(sample: Sample, rank: int = 1) -> int:
    """Return the widest band under which the grid still identifies this rank."""
    bands = range(sample.n_points)
    return bisect_left(bands, True, key=lambda b: grid_limit(sample.with_band(b)) < rank) - 1


def check_band(value: object, sample: Sample, other: str = "") -> Sample:
    """Return the sample under the band ``value``. ``other`` names what else it may be."""
    try:
        banded = sample.with_band(check_integer("band", value, 0, sample.n_points))
    except ValueError:
        banded = None
    if banded and (banded.mask.band == 0 or grid_limit(banded) >= 1):
        return check_size(banded)
    raise ValueError(
        f"band must be {other}a whole number of grid steps from 0 to {widest_band(sample)}, as a "
        f"wider one leaves too few pairs of grid points to test any rank; got {value!r}."
    )
