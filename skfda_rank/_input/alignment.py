"""New curves, checked against the fitted ones and put in their order."""

from dataclasses import replace

import numpy as np

from .._fit.design import Design
from .._support.types import Bools, Floats
from .._support.warnings import warn
from .curves import Curves, CurvesLike, Integers
from .labels import label_text
from .readers import as_curves, as_frame, check_finite
from .rows import Rows
from .tables import column_labels, frame_values, sample_names
from .wording import listing

_ANY_TIMES = 'To predict from values at any times, fit with method="spline".'


def read_like(X: CurvesLike, fitted: Curves, covariates: object = None) -> Curves:
    """Return new curves on the fitted grid, with their covariates coded as the fitted ones were."""
    new = on_fitted_grid(X, fitted)
    rows = Rows.of(X, len(new.values), new.sample_names)
    coded = fitted.coding.regressors(covariates, rows)[:, 1:]
    return replace(new, design=Design.of(rows.count, coded))


def on_fitted_grid(X: CurvesLike, fitted: Curves) -> Curves:
    """Return the values and names of new curves in place of the fitted ones, or raise.

    Columns are matched by label if they have the fitted labels, by grid point if both sides
    have a grid, and otherwise by position, each side in the order in which it was given.
    """
    frame = as_frame(X)
    if frame is not None and fitted.labels:
        columns = {label_text(label): index for index, label in enumerate(column_labels(frame))}
        if len(columns) == frame.shape[1] == len(fitted.labels) and set(fitted.labels) <= {
            *columns
        }:
            values = frame_values(frame)[:, [columns[label] for label in fitted.labels]]
            curves = replace(fitted, values=values, sample_names=sample_names(frame.index))
            check_finite(curves)
            return curves
    new = as_curves(X if frame is None else frame, to_fit=False)
    return replace(fitted, values=_matched(fitted, new), sample_names=new.sample_names)


def _matched(fitted: Curves, new: Curves) -> Floats:
    width = fitted.values.shape[1]
    labelled = fitted.labels and new.labels and fitted.label_kind != "counts"
    if labelled and fitted.labels != new.labels:
        _check_labels(fitted, new)
    if new.irregular and not fitted.has_grid:
        raise ValueError(
            "The fitted curves had no grid, so the times of irregular curves cannot be placed. "
            "Fit curves that have one, or pass an array with NaN for the gaps."
        )
    if new.has_grid and fitted.has_grid:
        columns = _columns_at(fitted, new)
        if columns is not None:
            _check_unseen(fitted, new, columns < 0)
            values = np.full((len(new.values), width), np.nan)
            values[:, columns[columns >= 0]] = new.values[:, columns >= 0]
            return values
        if not _may_differ(fitted, new):
            raise _another_grid(fitted, new)
        _warn_of_position(fitted, new)
        return new.values
    if fitted.n_coordinates > 1:
        raise ValueError(
            f"The fitted curves have {fitted.n_coordinates} coordinates, and a table does not say "
            "which column belongs to which. Pass the new curves as an FDataGrid."
        )
    ours, theirs = (np.array(one.source or range(one.values.shape[1])) for one in (fitted, new))
    if len(theirs) == fitted.n_features > width and new.source is None:
        return new.values[:, ours]  # It still has the empty columns that were left out.
    if len(theirs) != width:
        raise _another_grid(fitted, new)
    if fitted.labels and new.labels:
        if set(fitted.labels) == set(new.labels) and len(set(new.labels)) == width:
            return new.values[:, [new.labels.index(label) for label in fitted.labels]]
        if labelled and fitted.labels != new.labels:
            _warn_of_position(fitted, new)
    return new.values[:, np.argsort(theirs)[np.argsort(np.argsort(ours))]]


def _check_labels(fitted: Curves, new: Curves) -> None:
    """Refuse names that are partly the fitted ones. Bare numbers are compared as a grid."""
    ours, theirs = set(fitted.labels or ()), set(new.labels or ())
    if ours & theirs and ours != theirs and "numbers" not in (fitted.label_kind, new.label_kind):
        lacking = f" They lack {listing(sorted(ours - theirs))}." if ours - theirs else ""
        extra = f" They add {listing(sorted(theirs - ours))}." if theirs - ours else ""
        raise ValueError(
            f"The curves lie on another grid than the one that was fitted.{lacking}{extra} Pass "
            "the fitted columns, in any order, with NaN where there is no value."
        )


def _columns_at(fitted: Curves, new: Curves) -> Integers | None:
    """Return the fitted column at each new column's grid point, or None if the grids differ.

    Irregular curves show only a part of their grid. A time that the fit lacks then gives -1.
    """
    if (len(new.axes), new.n_coordinates) != (len(fitted.axes), fitted.n_coordinates):
        return None
    steps, shared = [], np.ones(len(new.positions), dtype=bool)
    for ours, theirs, positions in zip(fitted.axes, new.axes, new.positions.T, strict=True):
        order = np.argsort(ours)
        nearest = order[np.searchsorted((ours[order][1:] + ours[order][:-1]) / 2, theirs)]
        nearest = np.arange(len(ours)) if np.array_equal(ours, theirs) else nearest
        close = np.abs(ours[nearest] - theirs) <= 1e-6 * np.ptp(ours)
        whole = close.all() and len(theirs) == len(ours)
        if (
            not (whole or new.irregular or fitted.irregular)
            or len(set(nearest[close])) < close.sum()
        ):
            return None
        shared &= close[positions]
        steps.append(nearest[positions])
    coordinate = new.coordinate
    names, given = fitted.coordinate_names or (), new.coordinate_names or ()
    if len(set(names)) == len(given) > 1 and set(names) == set(given):
        coordinate = np.array([names.index(name) for name in given])[coordinate]
    shape = (*map(len, fitted.axes), fitted.n_coordinates)
    return np.where(shared, np.ravel_multi_index((*steps, coordinate), shape), -1)


def _check_unseen(fitted: Curves, new: Curves, unseen: Bools) -> None:
    """Allow a few values at times that no fitted curve had, as a cross-validation brings."""
    counts = (~np.isnan(new.values)).sum(axis=0)
    if not (lost := int(counts[unseen].sum())):
        return
    times = listing(np.flatnonzero(unseen & (counts > 0)), new.point_label)
    if lost > counts.sum() / 2:
        raise ValueError(
            f"The curves lie on another grid than the one that was fitted ({_extent(fitted)}), "
            f"which lacks {times}. {_ANY_TIMES}"
        )
    warn(
        f"{lost:,} of the new curves' {counts.sum():,} values lie at times that the fitted grid "
        f"lacks, and were not used: {times}. {_ANY_TIMES}"
    )


def _may_differ(fitted: Curves, new: Curves) -> bool:
    """Dates may be another year's, and ``t1``, ``t2``, ... may only count the grid points."""
    kinds = {fitted.label_kind, new.label_kind}
    if new.irregular or fitted.points.shape != new.points.shape:
        return False
    return "times" in kinds or ("words" in kinds and (_counts(fitted) or _counts(new)))


def _counts(curves: Curves) -> bool:
    """Return whether the grid is 0, 1, 2, ..., or 1, 2, 3, ..., or ``FDataGrid``'s default."""
    grid = curves.axes[0]
    steps = np.arange(len(grid))
    return any(np.allclose(grid, usual) for usual in (steps, steps + 1, steps / max(steps[-1], 1)))


def _warn_of_position(fitted: Curves, new: Curves) -> None:
    warn(
        f"The new curves' columns ({_extent(new)}) are not labelled as the fitted ones were "
        f"({_extent(fitted)}), and were matched by position. If that is right, give them the same "
        "labels."
    )


def _another_grid(fitted: Curves, new: Curves) -> ValueError:
    return ValueError(
        f"The curves lie on another grid ({_extent(new)}) than the one that was fitted "
        f"({_extent(fitted)}). Pass curves at the same points, with NaN where there is no "
        "value: a table's reindex(columns=...) adds those columns."
    )


def _extent(curves: Curves) -> str:
    if not curves.values.shape[1]:
        return "no points"
    return f"{len(curves.points)} points from {curves.point_label(0)} to {curves.point_label(-1)}"
