"""The part of an L x L matrix that lies inside a mask, held in small dense tiles.

A mask hugs the diagonal. So the grid points are cut into runs, and each run keeps only the window
of columns that its mask can reach. Arithmetic on such *tiles* is by matrix products, as quick as
on a whole matrix, and its cost grows as L and not as L².
"""

import numpy as np

from .._support.types import Floats, Ints
from .covariances import CovarianceStack

_RUN = 16
# A grid of up to this many points is one tile.
_SHORT = 64


class Tiles:
    """The layout of the tiles. A stack of masked matrices has shape (stack, runs, run, window).

    Args:
        positions: Each column's place on the grid, in steps, of shape (L, axes).
        band: The mask holds the pairs that are at most this many steps apart along every axis.
    """

    def __init__(self, positions: Ints, band: int) -> None:
        n_points, along = len(positions), positions[:, np.ptp(positions, axis=0).argmax()]
        order = np.argsort(along, kind="stable")
        # Slots are places in that order. The last run is filled up with copies of its last point.
        run = _RUN if n_points > _SHORT else n_points
        slots = np.arange(-(-n_points // run) * run).reshape(-1, run)
        self._rows = order[np.minimum(slots, n_points - 1)]
        first = np.searchsorted(along[order], along[self._rows[:, 0]] - band, "left")
        last = np.searchsorted(along[order], along[self._rows[:, -1]] + band, "right")
        window = (last - first).max()
        self._columns = order[np.minimum(first, n_points - window)[:, None] + np.arange(window)]
        self._slot_of = np.argsort(order)
        steps = np.abs(positions[self._rows][:, :, None] - positions[self._columns][:, None])
        self._inside = ((steps.max(axis=-1) <= band) & (slots < n_points)[..., None]).astype(float)

    def of(self, covariance: CovarianceStack) -> Floats:
        """Return the part of one covariance K that is inside the mask."""
        return covariance.block(self._rows, self._columns)[None] * self._inside

    def products(self, left: Floats, right: Floats) -> Floats:
        """Return the part of a'b that is inside the mask, for stacks of shape (stack, q, L)."""
        products = left.mT.take(self._rows, axis=1) @ right.take(self._columns, 2).swapaxes(1, 2)
        products *= self._inside
        return products

    def symmetric_products(self, left: Floats, right: Floats) -> Floats:
        """Return the part of a'b + b'a that is inside the mask."""
        return self.products(np.hstack([left, right]), np.hstack([right, left]))

    def times(self, rows: Floats, tiled: Floats) -> Floats:
        """Return a'N, (stack, q, L), for a' of that shape and symmetric masked matrices N."""
        return self._by_point(tiled @ rows.mT.take(self._columns, axis=1)).mT

    def sums(self, values: Floats) -> Floats:
        """Sum an array of shape (stack, L, m), for each grid point, over those masked with it."""
        return self._by_point(self._inside @ values.take(self._columns, axis=1))

    def _by_point(self, by_slot: Floats) -> Floats:
        flat = by_slot.reshape(len(by_slot), self._rows.size, by_slot.shape[-1])
        return flat.take(self._slot_of, axis=1)
