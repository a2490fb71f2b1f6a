"""Warnings about the cells themselves: what a table holds that is not a measurement."""

import numpy as np

from .curves import Curves


def screen(curves: Curves) -> list[str]:
    """Return a sentence, with its remedy, for each fault that the cells show."""
    table, columns = curves.table, np.flatnonzero(curves.varying)
    first: dict[bytes, int] = {}
    for column, cells in zip(columns, table.T, strict=True):
        twin = first.setdefault(cells.tobytes(), column)
        if twin != column and len(np.unique(cells)) > 5:
            return [
                f"Grid points {curves.point_label(twin)} and {curves.point_label(column)} hold "
                "the same values, so their shared noise counts as a component. Keep one of them."
            ]
    return []
