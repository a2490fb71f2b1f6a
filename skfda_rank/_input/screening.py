"""Warnings about what a table holds besides curves: totals, ids, copies and constraints."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .._support.types import Floats
from .curves import Curves, Integers
from .layouts import misread
from .outliers import padding, wild_cells
from .wording import listing

SUMMARY_NAME = re.compile(
    r"(grand |col(umn)? )?(totals?|sums?|means?|averages?|avg|medians?|all|std|stdev)\W*",
    re.IGNORECASE,
)
_INDIVIDUAL = re.compile(
    r"(child|boy|girl|subj(ect)?|patient|participant|person|individual|animal|curve|id)[\W_]*\d+",
    re.IGNORECASE,
)


def screen(curves: Curves) -> list[str]:
    """Return a sentence, with its remedy, for each fault that the cells show."""
    table, found = curves.table, list(curves.cautions)
    if min(table.shape) < 4:
        return found
    rows, columns = np.flatnonzero(curves.used), np.flatnonzero(curves.varying)
    # Squares of cells beyond 1e150 overflow; such data are refused later, for their scale.
    with np.errstate(all="ignore"):
        margins = [*_summary_rows(curves, table, rows), *_margins(curves, table, columns)]
        plain = len(curves.axes) == curves.n_coordinates == 1 and not curves.irregular
        if not margins and plain and looks_transposed(table, curves.labels or ()):
            margins.append(misread("The table seems to have a column for each curve, not a row"))
        found += margins
        for index in () if margins else range(curves.n_coordinates):
            own = curves.coordinate[columns] == index
            part = table if own.all() else table[:, own]
            if part.shape[1] >= 4:
                faults = list(padding(curves, part, rows, columns[own]))
                faults = faults or list(wild_cells(curves, part, rows, columns[own]))
                found += faults or _ties(curves, part, columns[own])
        return [*found, *_twins(curves, table, columns)]


def repeated_curves(curves: Curves) -> list[tuple[int, int]]:
    """Return the row of each curve that copies an earlier one, with that one's row.

    Curves can be equal by chance if they have few values, or lie at a detection limit or at
    zero nearly throughout. So cells at the lowest or the highest value are no evidence.
    """
    table, first, pairs = curves.table + 0.0, dict[bytes, int](), []
    inside = (table > np.nanmin(table)) & (table < np.nanmax(table))
    telling = inside.sum(axis=1) >= min(10, table.shape[1] - 1)
    # Copies have equal sums of their cells' bits, so only those rows need be compared.
    sums = table.view(np.uint64).sum(axis=1)
    _, which, counts = np.unique(sums, return_inverse=True, return_counts=True)
    telling &= counts[which] > 1
    for row, cells in zip(np.flatnonzero(curves.used)[telling], table[telling], strict=True):
        if (original := first.setdefault(cells.tobytes(), int(row))) != row:
            pairs.append((int(row), original))
    return pairs


def looks_transposed(table: Floats, labels: Sequence[str], margin: float = 4) -> bool:
    """Return whether the curves seem to run down the columns.

    They do if the columns are named as individuals are, or if the cells change smoothly down
    the columns, and are ``margin`` times as rough along the rows. Roughness is one less the
    correlation of neighbouring cells, once the means of rows and of columns are taken out.
    """
    if labels and all(_INDIVIDUAL.fullmatch(label.strip()) for label in labels):
        return True
    seen = ~np.isnan(table[:400, :400])
    centred = np.where(seen, table[:400, :400], 0)
    for axis in (0, 1):
        counts = np.maximum(seen.sum(axis=axis, keepdims=True), 1)
        centred = np.nan_to_num(centred - centred.sum(axis=axis, keepdims=True) / counts) * seen
    if min(centred.shape) < 4 or not 0 < np.abs(centred).max() < np.inf:
        return False
    centred /= np.abs(centred).max()
    down, along = (np.mean(np.diff(centred, axis=axis) ** 2) / 2 / centred.var() for axis in (0, 1))
    # If the rows were in no order, their correlation would have this standard deviation.
    chance = np.linalg.norm(centred @ centred.T) / np.sum(centred**2) / np.sqrt(len(centred))
    return bool(1 - down > 4 * chance and along > margin * max(down, 0.1))


def _summary_rows(curves: Curves, table: Floats, rows: Integers) -> Iterator[str]:
    """Find totals or means at the head of the table, or in its last rows."""
    names = [curves.sample_names[row] for row in rows if curves.sample_names]
    suspects = {*named_summaries(table, names)}
    suspects |= {i for i in _ends(table) if _summarises(table[i], table[:i] if i else table[1:])}
    if suspects:
        yield (
            "A row of the other rows' totals or means seems to have been tested as a curve: "
            f"{listing(rows[sorted(suspects)], curves.curve_label)}. Drop every such row."
        )


def _ends(table: Floats) -> tuple[int, ...]:
    return (0, *range(max(len(table) - 4, 3), len(table)))


def named_summaries(table: Floats, names: Sequence[object] | None) -> list[int]:
    """Return the rows at the head or the foot that are named as a summary is, and lie near one.

    A name is not enough, as ALL is also a leukaemia and a share on the stock market.
    """
    named = [row for row in _ends(table) if names and SUMMARY_NAME.fullmatch(str(names[row]))]
    if not named:
        return []
    body = pd.DataFrame(np.delete(table, named, axis=0))
    summaries = body.agg(["mean", "median", "std", "sum"])
    near = pd.Series(0.3 * (body - body.mean()).abs().median().median(), summaries.index)
    near["sum"] = 0.1 * body.sum().abs().mean()
    return [row for row in named if ((summaries - table[row]).abs().mean(axis=1) < near).any()]


def _summarises(line: Floats, body: Floats) -> str | None:
    """Return "totals" or "means" if the line holds the body's, but for rounding."""
    seen = ~np.isnan(body)
    total = body.sum(axis=0, where=seen)
    mean = total / seen.sum(axis=0)
    if (known := np.isfinite(line - mean)).sum() < max(4, len(line) / 2):
        return None
    line, total, mean, body = line[known], total[known], mean[known], body[:8, known]
    if np.abs(line - total).sum() < 0.005 * np.abs(total - mean).sum():
        return "totals"
    error, distances = np.abs(line - mean), np.abs(body - mean)[np.isfinite(body)]
    spread = distances.sum() / max(len(distances), 1)
    if not error.sum() < 0.3 * spread * len(error) or not line.std():
        return None
    exact = (d for d in range(7) if np.allclose(line, line.round(d), rtol=1e-12, atol=0))
    rounding = 0.6 * 10.0 ** -next(exact, 16) + 1e-4 * spread
    # A few small counts can equal the rounded means by chance.
    unlikely = min(rounding / spread, 1) ** len(error) < 1e-4
    return "means" if error.max() <= rounding and unlikely else None


def _margins(curves: Curves, table: Floats, columns: Integers) -> Iterator[str]:
    """Find a column of ids or of totals, and labels that were read as a curve."""
    for edge, inner, body in ((0, 1, table[:, 1:]), (-1, -2, table[:, :-1])) * (len(table) >= 12):
        steps = np.diff(table[:, edge])
        column = f"The column at grid point {curves.point_label(columns[edge])}"
        if (steps > 0).all() and (steps == 1).mean() > 0.8 and min(np.diff(table[:, inner])) <= 0:
            yield misread(f"{column} counts the rows, so it looks like an id")
        elif kind := _summarises(table[:, edge], body.T):
            yield f"{column} holds the other columns' {kind}, which ties their noise. Drop it."
    steps = np.diff(table[:2, 1:])
    even = np.ptp(steps, axis=1) < 1e-3 * np.abs(steps[:, 0])
    unlabelled = np.array_equal(curves.axes[0], np.arange(len(curves.axes[0])))
    if table.shape[1] >= 8 and unlabelled and even[0] and not even[1]:
        yield misread("The first curve's values are evenly spaced, so they look like the grid")


def _twins(curves: Curves, table: Floats, columns: Integers) -> Iterator[str]:
    """Find equal columns, with too many different cells to be equal by chance."""
    first: dict[bytes, int] = {}
    pairs = []
    for index, cells in enumerate(np.ascontiguousarray(table.T)):
        twin = first.setdefault(cells.tobytes(), index)
        if twin != index:
            counts = np.unique(cells[~np.isnan(cells)], return_counts=True)[1]
            if counts.sum() - counts.max() >= min(20, 0.75 * len(cells)):
                pairs.append(" and ".join(curves.point_label(columns[i]) for i in (twin, index)))
    if pairs and _noise_level(table):
        yield (
            f"Some columns hold the same values: those at grid points {listing(pairs, str)}. "
            "Their shared noise counts as a component. Keep one of each pair."
        )


def _ties(curves: Curves, table: Floats, columns: Integers) -> Iterator[str]:
    """Find rows whose sum, area or size varies far less than their noise alone would make it.

    Centring each row gives the noise a covariance of -σ² / L between all grid points. That
    raises T by about n / 2L of its standard deviation, which is little if n < L / 2.
    """
    n, width = table.shape
    if n < max(width / 2, 10):
        return
    table = table[:500]
    seen = ~np.isnan(table)
    cells = np.where(seen, table, 0)
    mean = cells.sum(axis=1) / seen.sum(axis=1)
    centred = (cells - mean[:, None]) * seen
    # Each is scaled so that independent noise of variance σ² gives it a variance of σ².
    sizes = {
        "sum": mean * np.sqrt(width),
        "standard deviation": np.sqrt(np.vecdot(centred, centred)),
        "norm": np.sqrt(np.vecdot(cells, cells)),
    }
    # Counts can share a median or a range by chance, so these need curves with few equal cells.
    ordered, last = np.sort(table, axis=1), seen.sum(axis=1) - 1
    if (np.diff(ordered) == 0).mean() < 0.2:
        places = np.column_stack([last // 2, (last + 1) // 2, last])
        below, above, top = np.take_along_axis(ordered, places, axis=1).T
        sizes["median"] = (below + above) / 2 * np.sqrt(width)
        sizes["range"] = (top - ordered[:, 0]) * np.sqrt(width)
    if len(curves.axes) == 1:
        weights = np.convolve(np.diff(curves.points[columns, 0]), [1, 1])
        sizes["area"] = table @ weights / np.linalg.norm(weights)
    spreads = dict(zip(sizes, np.std(list(sizes.values()), axis=1), strict=True))
    # The differences between curves bound the noise, and cost less to find.
    bound = np.diff(cells[:20], axis=0).std()
    if not any(spread < 0.1 * bound for spread in spreads.values()):
        return
    noise = _noise_level(table)
    tied = [name for name, spread in spreads.items() if spread < 0.1 * noise]
    if tied:
        yield (
            f"Every curve has the same {tied[0]}, as when each was centred, standardised or "
            "scaled to a total. That ties the noise together across the grid, so the rank can be "
            "too high or too low. Test the curves as they were before that step."
        )


def _noise_level(table: Floats) -> float:
    """Return a rough standard deviation of the noise, or 0 if there is none to speak of."""
    part = table[:200, :: 1 + table.shape[1] // 400]
    differences = np.nan_to_num(part[1:] - part[:-1]) / np.sqrt(2)
    if not np.isfinite(np.square(differences).sum()):
        return 0.0
    singular = np.linalg.svd(differences, compute_uv=False)
    middle = singular[(len(singular) - 1) // 2]
    return float(middle / np.sqrt(max(part.shape))) if middle > 1e-7 * singular[0] else 0.0
