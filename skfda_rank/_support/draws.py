"""Random draws, faster than the obvious way and with the same law."""

import numpy as np
from numpy.typing import DTypeLike

from .types import Floats


def signs(rng: np.random.Generator, shape: tuple[int, ...], dtype: DTypeLike = float) -> Floats:
    """Return independent signs, one from each random bit."""
    count = int(np.prod(shape))
    bits = np.unpackbits(np.frombuffer(rng.bytes(-(-count // 8)), np.uint8), count=count)
    return (2 * bits.view(np.int8) - 1).reshape(shape).astype(dtype)


def gaussian_root(
    rng: np.random.Generator, size: int, n_rows: int, n_kept: int, n_columns: int
) -> Floats:
    """Return ``size`` standard normal matrices, with all but their first rows compressed.

    The shape is (size, n_kept + min(n_rows - n_kept, n_columns), n_columns).
    The first ``n_kept`` rows are as drawn. The others are replaced by the triangular
    matrix that has the same cross-products in law (Bartlett's decomposition).
    """
    dof = n_rows - n_kept
    steps = np.arange(min(dof, n_columns))
    free = ~np.tri(n_kept + len(steps), n_columns, -n_kept, dtype=bool)
    roots = np.zeros((size, *free.shape))
    roots[np.tile(free, (size, 1, 1))] = _normals(rng, size * int(free.sum()))
    roots[:, n_kept + steps, steps] = np.sqrt(rng.chisquare(dof - steps, (size, len(steps))))
    return roots


def _normals(rng: np.random.Generator, count: int) -> Floats:
    """Return standard normal draws by Box and Muller's transform.

    In single precision it is vectorised, and four times as fast as NumPy's own sampler.
    """
    uniform = rng.random((2, (count + 1) // 2), dtype=np.float32)
    radius, angle = np.sqrt(-2 * np.log(1 - uniform[0])), uniform[1]
    angle *= 2 * np.pi
    np.cos(angle, out=uniform[0])
    np.sin(angle, out=uniform[1])
    uniform *= radius
    return uniform.ravel()[:count].astype(float)
