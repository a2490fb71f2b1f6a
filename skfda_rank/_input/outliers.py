"""Cells that stand for no measurement: codes such as -9999, spikes, padding and limits."""

import re
from collections.abc import Iterator

import numpy as np

from .._support.types import Bools, Floats
from .curves import Curves, Integers
from .wording import counted, listing

# A spike lies this many standard deviations out, and _GAP times as far as any other cell. The
# second rule spares heavy tails: for Student's t with 5 degrees of freedom it holds in 3⁻⁵ of
# samples.
_FAR = 10
_GAP = 3
_CODE = re.compile(r"-9|-?9{2,}(\.9+)?|-?(8{3,}|7{3,})")


def wild_cells(curves: Curves, table: Floats, rows: Integers, columns: Integers) -> Iterator[str]:
    """Yield a warning about a code for missing values, a detection limit, or spikes."""

    def located(cells: Bools) -> str:
        row, column = divmod(int(cells.argmax()), cells.shape[1])
        return (
            f"{table[row, column]:.8g} in {curves.curve_label(rows[row])}, at grid point "
            f"{curves.point_label(columns[column])}"
        )

    code = _code(table)
    if code is not None and (code != 0 or not _idle_at_times(curves)):
        yield (
            f"A value far from all others fills {counted(int((table == code).sum()), 'cell')}, and "
            f"looks like a code for a missing one. The first is {located(table == code)}. "
            f"Replace it with NaN, as read_curves does with missing=[{code:.8g}]."
        )
    elif (limit := _limit(curves, table)) is not None:
        yield (
            f"The values pile up at {limit:.8g} and never pass it, as at a detection limit: it "
            f"fills {counted(int((table == limit).sum()), 'cell')}. Cutting curves off bends "
            "them, which can add components or hide them. Use the uncut readings if "
            "you have them, or leave out the grid points that reach the limit. Do not make those "
            "cells NaN, as they would not be missing at random."
        )
    elif (spikes := _spikes(table)) is not None:
        yield (
            f"A spike, far outside its curve and all others, was found in "
            f"{counted(int(spikes.sum()), 'cell')}, and can change the rank. The first is "
            f"{located(spikes)}. If it is an error, correct it or replace it with NaN."
        )


def _code(table: Floats) -> float | None:
    """Return an extreme value that a wide gap parts from the rest, if it repeats or is all 9s."""
    low, high = np.nanmin(table), np.nanmax(table)
    for value, other in ((low, high), (high, low)):
        same = table == value
        spelt = bool(_CODE.fullmatch(f"{value:.7g}"))
        if spelt or same.sum() > 1:
            rest = table[~same]
            nearest = np.nanmin(rest) if value == low else np.nanmax(rest)
            gap, span = abs(value - nearest), abs(other - nearest)
            # One count of 99 can top a sample by chance, so it needs a wider gap.
            share = 2 if not spelt else 1 if value > 0 and same.sum() == 1 else 0.25
            apart = gap > share * span or (spelt and value < 0 <= nearest)
            if apart and len(np.unique(rest[:1000])) > 3:
                return float(value)
    return None


def _limit(curves: Curves, table: Floats) -> float | None:
    """Return the lowest or highest value, if it is far commoner than the values next to it."""
    values, counts = np.unique(table[:: 1 + table.size // 200_000], return_counts=True)
    values, counts = values[~np.isnan(values)], counts[~np.isnan(values)]
    for end, beside in ((0, counts[1:11]), (-1, counts[-11:-1])) if len(values) > 20 else ():
        piled = counts[end] >= max(10, 0.01 * counts.sum(), 5 * beside.max())
        # Scaling each curve to run from 0 to 1 also makes a pile, but of one cell from each.
        piled = piled and (table == values[end]).sum(axis=1).max() > 2
        # Counts and rainfall are often truly zero, and so is sunlight at night.
        discrete = len(values) < (counts.sum() - counts[end]) / 4
        if piled and not (values[end] == 0 and (discrete or _idle_at_times(curves))):
            return float(values[end])
    return None


def _idle_at_times(curves: Curves) -> bool:
    """Return whether there are grid points at which nearly all curves are zero."""
    zeros, seen = (curves.values == 0).sum(axis=0), (~np.isnan(curves.values)).sum(axis=0)
    return bool((zeros > 0.9 * seen).sum() >= 2)


def _spikes(table: Floats) -> Bools | None:
    ordered = np.sort(table[:: 1 + len(table) // 2000], axis=0)
    last = np.maximum((~np.isnan(ordered)).sum(axis=0) - 1, 0)
    tail = np.minimum(np.maximum(last // 10, 1), last // 2)
    low, centre, high = np.take_along_axis(ordered, np.array([tail, last // 2, last - tail]), 0)
    # The deciles of a normal law lie 2.56 standard deviations apart.
    spread = np.nan_to_num(high - low) / 2.56
    floor = np.median(spread) or np.median(np.nanstd(table, axis=0))
    distance = np.abs(table - centre) / np.maximum(spread, floor)
    if not (distance > _FAR).any():
        return None
    # A curve that is loud throughout is no spike, so each is measured by its own upper quartile.
    distance[np.isnan(distance)] = 0
    counts = (~np.isnan(table)).sum(axis=1)
    places = table.shape[1] - 1 - np.maximum(counts // 4, 1)
    distance /= np.maximum(np.sort(distance, axis=1)[np.arange(len(table)), places], 1)[:, None]
    top = np.sort(distance[distance > _FAR / _GAP])[::-1][: 2 + counts.sum() // 100]
    below = np.append(top[1:], distance[distance < top[-1]].max()) if len(top) else top
    cuts = top[(top > _FAR) & (top > _GAP * below)]
    return distance >= cuts[-1] if len(cuts) else None


def padding(curves: Curves, table: Floats, rows: Integers, columns: Integers) -> Iterator[str]:
    """Yield a warning about curves that were filled out to the grid's length."""
    # Padding is added at one end. Curves that are zero at both are idle there, as at night.
    if len(curves.axes) > 1 or (curves.values[rows][:, [0, -1]] == 0).all(axis=1).mean() > 0.8:
        return
    for verb, step in (("ends", 1), ("begins", -1)):
        cells = table[:, ::step]
        if not (cells[:, -1] == cells[:, -2]).any():
            continue
        for filler, runs in (("zeros", _zero_runs(cells)), ("one value", _held_runs(cells))):
            if len(padded := np.flatnonzero(runs)):
                start = columns[::step][-runs[padded[0]]]
                yield (
                    f"A run of {filler} {verb} {counted(len(padded), 'curve')}: "
                    f"{listing(rows[padded], curves.curve_label)}. It looks like padding, which "
                    "adds components. "
                    f"The first run {'starts' if step == 1 else 'stops'} at grid point "
                    f"{curves.point_label(start)}. If nothing was measured there, use NaN."
                )
                return


def _final_runs(flags: Bools) -> Integers:
    return np.logical_and.accumulate(flags[:, ::-1], axis=1).sum(axis=1)


def _zero_runs(table: Floats) -> Integers:
    """Return the length of each padding of zeros.

    Counts, and curves that die away, end in zeros too. But they also have zeros along the way,
    or come down to zero by small values, or on a slope that leads there.
    """
    zero, width = table == 0, table.shape[1]
    runs = _final_runs(zero)
    sizes = np.abs(table[~zero & ~np.isnan(table)])
    leading = _final_runs(zero[runs < width, ::-1]).sum()
    chance = (zero.sum() - runs.sum() - leading + 1) / len(sizes)
    positive = not (table < 0).any()  # As counts are, and their roots and logarithms.
    counts = positive and (sizes % 1 == 0).all()
    runs[(runs < 2) | (len(table) * chance**runs > 1e-3)] = 0
    cut = np.flatnonzero((runs > 0) & (runs < width))
    last, previous = (table[cut, np.maximum(width - back - runs[cut], 0)] for back in (1, 2))
    before = np.fmin(np.abs(last), np.sign(last) * (2 * last - previous)) if positive else abs(last)
    before = before[~np.isnan(before)]
    abrupt = len(before) and np.median(before) > (0.5 if counts else 0.25) * np.median(sizes)
    return runs * bool(abrupt and chance < (0.01 if positive else 0.2))


def _held_runs(table: Floats) -> Integers:
    """Return the length of each run that carries a curve's own last value forward."""
    held = table[:, 1:] == table[:, :-1]
    runs = _final_runs(held)
    chance = (held.sum() - runs.sum()) / max((~np.isnan(table)).sum() - runs.sum(), 1)
    runs[runs < 3] = 0
    return runs * bool(chance < 0.005 and len(np.unique(table[runs > 0, -1])) > 2)
