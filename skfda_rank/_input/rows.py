"""Matching the rows of a side table, such as the covariates, to the curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .wording import counted, listing


@dataclass(frozen=True)
class Rows:
    """The number of curves, and the labels by which a table's index may refer to them.

    Attributes:
        count: The number of curves that were given.
        labels: Each way to label the curves, the likeliest first: their names, or their table's
            index.
    """

    count: int
    labels: tuple[list[str], ...] = ()

    @classmethod
    def of(cls, X: object, count: int, sample_names: Sequence[Any] | None) -> "Rows":
        """Return the rows of the input ``X``, in which ``count`` curves were found."""
        labels = []
        if sample_names is not None and all(name is not None for name in sample_names):
            labels.append([as_text(name) for name in sample_names])
        if isinstance(X, pd.DataFrame) and len(X) == count:
            index = [as_text(label) for label in X.index]
            labels.insert(len(labels) if _only_counts(index) else 0, index)
        return cls(count, tuple(labels))

    def table(self, given: object, argument: str) -> pd.DataFrame:
        """Return the value of an argument as a table with one full row for each curve, in order.

        A pandas table is matched by its index, and may then have rows to spare. Anything else is
        taken in the order given, and so is a table if it or the curves have no labels.
        """
        table = _as_table(given, argument)
        if isinstance(given, pd.Series | pd.DataFrame | xr.DataArray):
            table = self._by_index(table, argument)
        if len(table) != self.count:
            raise ValueError(
                f"{argument} has {counted(len(table), 'row')}, but there are "
                f"{counted(self.count, 'curve')}. Give one row for each curve."
            )
        blank = table.isna() | table.isin([np.inf, -np.inf, ""])
        if blank.any(axis=None):
            rows = np.flatnonzero(blank.any(axis=1))
            names = [name for name in table.columns[blank.any()] if isinstance(name, str)]
            raise ValueError(
                f"{argument} has a missing or infinite value{f' of {listing(names)}' * bool(names)}"
                f" for {listing(rows, 'curve {}'.format, 5)}. Fill those in, or leave those "
                "curves out."
            )
        return table

    def _by_index(self, table: pd.DataFrame, argument: str) -> pd.DataFrame:
        index = [as_text(label) for label in table.index]
        if index in self.labels:
            return table
        places = {label: place for place, label in enumerate(index)}
        unlabelled = _only_counts(index) and len(index) == self.count
        for labels in self.labels:
            # Repeated names such as 0, 0, 1, 1 do not refer to a table's default row numbers.
            ambiguous = len(places) < len(index) or (unlabelled and len(set(labels)) < self.count)
            if not ambiguous and places.keys() >= set(labels):
                return table.iloc[[places[label] for label in labels]]
        if unlabelled or all(map(_only_counts, self.labels)):
            return table
        absent = [label for label in dict.fromkeys(self.labels[0]) if label not in places]
        fault = f"lacks {listing(absent)}" if absent else "repeats labels, in another order"
        raise ValueError(
            f"The rows of {argument} are matched to the curves by its index, which {fault}. Index "
            f"it by the curves' names, or pass {argument}.to_numpy() if its rows are already in "
            "the curves' order."
        )


def as_text(label: object) -> str:
    """Return a label in a form that is the same for 7, 7.0 and "7"."""
    whole = isinstance(label, float | np.floating) and float(label).is_integer()
    return f"{label:.0f}" if whole else str(label)


def _only_counts(labels: list[str]) -> bool:
    """Return whether the labels are 0, 1, 2, ..., as in a table that was given none."""
    return all(label == str(place) for place, label in enumerate(labels))


def _as_table(given: Any, argument: str) -> pd.DataFrame:
    """Return an array, a list, a dict of columns, or any library's table as a pandas table."""
    try:
        if isinstance(given, xr.DataArray):
            given = given.to_pandas()
        elif not isinstance(given, pd.DataFrame) and hasattr(given, "columns"):
            given = {name: list(given[name]) for name in given.columns}
        elif isinstance(given, Mapping):
            given = {name: pd.Series(column).array for name, column in given.items()}
        elif isinstance(given, pd.Index):
            given = given.to_series()
        elif hasattr(given, "toarray"):
            given = given.toarray()
        if not isinstance(given, set):
            return pd.DataFrame(given).infer_objects()
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"{argument} must be a list, an array or a table with one row for each curve; got "
        f"{given!r:.60}. For a column of a table, pass the column itself and not its name."
    )
