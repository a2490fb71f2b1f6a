"""What a fit leaves of the covariance, without forming that L x L matrix."""

import numpy as np

from .._support.types import Floats, Ints
from .sample import Sample

_N_DIRECTIONS = 6


class Residual:
    """R = K - CC', with zeros inside the mask, for a sample and a factor C of shape (L, q)."""

    def __init__(self, sample: Sample, factor: Floats) -> None:
        self._sample, self._factor = sample, factor
        self._noise = sample.mask.noise(sample.covariance, factor.T[None])

    def times(self, rows: Floats) -> Floats:
        """Return V'R for a matrix V' of shape (m, L)."""
        sample, stack = self._sample, rows[None]
        outside = sample.covariance.times(stack) - sample.mask.times(stack, self._noise)
        return outside[0] - (rows @ self._factor) @ self._factor.T

    def block(self, rows: Ints, columns: Ints, inside: float = 0.0) -> Floats:
        """Return R on some rows and columns, with the value ``inside`` in the mask."""
        sample, factor = self._sample, self._factor
        block = sample.covariance.block(rows, columns) - factor[rows] @ factor[columns].T
        block[sample.mask.holds(rows, columns)] = inside
        return block

    def noise_bound(self) -> float:
        """Return Gershgorin's bound on the eigenvalues of the part of K - CC' inside the mask."""
        ones = np.ones((1, 1, self._sample.n_points))
        return float(self._sample.mask.times(ones, np.abs(self._noise)).max())

    def leading(self, misfit: float, n_rounds: int = 4) -> tuple[Floats, Floats]:
        """Return about the six largest eigenvalues, and their eigenvectors as rows, (6, L).

        They are where a missed component would lie. They serve as starts, so need not be exact.
        The method is subspace iteration, shifted by the eigenvalues' root mean square so that the
        positive ones lead. ``misfit`` is |R|².
        """
        n_points = self._sample.n_points
        directions, shift = _random_directions(n_points), np.sqrt(misfit / n_points)
        for _ in range(n_rounds):
            for _ in range(3):
                directions = self.times(directions) + shift * directions
            directions = np.linalg.qr(directions.T)[0].T
        values, vectors = np.linalg.eigh(self.times(directions) @ directions.T)
        return values[::-1], vectors.T[::-1] @ directions

    def worst_points(self, count: int) -> Ints:
        """Return the grid points whose rows of R have the largest sums of squares.

        A large covariance needs a large variance, so on a long grid only the 2n points with the
        most variance left are looked at.
        """
        sample, points = self._sample, np.arange(self._sample.n_points)
        left = sample.variance - np.vecdot(self._factor, self._factor)
        candidates = np.argsort(-left)[: 2 * sample.n_curves if count else 0]
        rows = self.block(candidates, points)
        return candidates[np.argsort(-np.vecdot(rows, rows))[:count]]


def _random_directions(n_points: int) -> Floats:
    return np.random.default_rng(0).standard_normal((n_points, min(_N_DIRECTIONS, n_points))).T
