"""Cells that remember where in the file they came from."""

import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._input.curves import Integers
from .._input.labels import label_text
from .._input.wording import listing
from .._support.types import Bools

Cells: TypeAlias = NDArray[np.object_]
Names: TypeAlias = Hashable | Sequence[Hashable]

MAX_CELLS = 20_000_000


@dataclass(frozen=True)
class Table:
    """Rows of cells, each of which is a stripped text, or a number or date as it was stored.

    Attributes:
        cells: Of shape (rows, columns), with "" where a cell is empty.
        lines: Each row's number, as the user's editor or spreadsheet shows it.
        places: Each column's number, likewise.
        labels: Each column's label, once the header has been found.
        unit: What the user calls a row: a "line" of text, or a "row".
        separator: What parted the cells, if they came from text.
        lengths: The number of cells on each line of text, before short lines were filled out.
        axis: What the labels measure, such as "day", if the source says.
        turned: Whether the file's columns are the rows here.
    """

    cells: Cells
    lines: Integers
    places: Integers
    labels: tuple[Any, ...] = ()
    unit: str = "row"
    separator: str | None = None
    lengths: Integers | None = None
    axis: str | None = None
    turned: bool = False

    def rows(self, kept: Bools | slice) -> Self:
        """Return the table with only these rows."""
        lengths = None if self.lengths is None else self.lengths[kept]
        return replace(self, cells=self.cells[kept], lines=self.lines[kept], lengths=lengths)

    def columns(self, kept: Sequence[int]) -> Self:
        """Return the table with only these columns."""
        labels = tuple(self.labels[column] for column in kept) if self.labels else ()
        kept = list(kept)
        return replace(self, cells=self.cells[:, kept], places=self.places[kept], labels=labels)

    def name(self, column: int) -> str:
        """Return a column's label as text."""
        return as_name(self.labels[column])

    def names(self, columns: Sequence[int]) -> str:
        """Return some columns' labels for a message."""
        return listing([self.name(column) for column in columns], limit=8) or "none"

    def where(self, row: int, column: int) -> str:
        """Return a cell's place for a message, as in "line 7, column 3 ('weight')"."""
        if self.turned:
            return f"{self.unit} {self.places[column]}, column {self.lines[row]}"
        label = f" ({self.name(column)!r})" if self.labels and self.name(column) else ""
        return f"{self.unit} {self.lines[row]}, column {self.places[column]}{label}"

    def find(self, argument: str, given: Names) -> list[int]:
        """Return the columns that an argument names. Case counts only where it must."""
        names, found = [self.name(column) for column in range(len(self.labels))], []
        wanted = [] if given is None else given if pd.api.types.is_list_like(given) else [given]
        for name in map(as_name, wanted):  # type: ignore[arg-type]
            matches = [i for i, label in enumerate(names) if label == name]
            matches = matches or [
                i for i, label in enumerate(names) if label.lower() == name.lower()
            ]
            if len(matches) != 1:
                raise ValueError(
                    f"{argument}={name!r} must name one column, and names {len(matches)}. The "
                    f"columns are {self.names(range(len(names)))}."
                )
            found += matches
        return found

    def codes(self, columns: Sequence[int]) -> Integers:
        """Number the distinct rows of these columns 0, 1, 2, ..., as they first appear."""
        codes = np.zeros(len(self.cells), dtype=np.intp)
        for column in columns:
            own, distinct = pd.factorize(self.cells[:, column])
            codes = pd.factorize(codes * len(distinct) + own)[0]
        return codes


def as_name(cell: Any) -> str:
    """Return a label or an id as text, alike however a program spelt its spaces and accents."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))  # A workbook stores every number as a float.
    return " ".join(unicodedata.normalize("NFC", label_text(cell)).split())


def check_size(n_rows: int, n_columns: int) -> None:
    """Raise if a table of this shape is too large to hold."""
    if n_rows * n_columns > MAX_CELLS:
        raise ValueError(
            f"The table has at least {n_rows:,} rows and {n_columns:,} columns, and the limit is "
            f"{MAX_CELLS:,} cells. Remove any stray cells or unused columns, or pass an array "
            "to the test."
        )
