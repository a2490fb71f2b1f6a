"""Inner products between groups of vectors, in bounded memory."""

import numpy as np

from .types import Floats

_CHUNK = 2**21


def in_groups(values: Floats, n_groups: int) -> Floats:
    """Deal the first axis out to groups, like cards, and pad the short ones with zeros."""
    if spare := -len(values) % n_groups:
        values = np.concatenate([values, np.zeros((spare, *values.shape[1:]))])
    return values.reshape(-1, n_groups, *values.shape[1:]).swapaxes(0, 1)


def group_gram(groups: Floats) -> Floats:
    """Return <R_a'R_a, R_b'R_b> for each two matrices R of a stack, by the cheaper route."""
    n_groups, n_rows, length = groups.shape
    gram = np.zeros((n_groups, n_groups))
    if 2 * n_rows**2 < length:
        rows, step = groups.reshape(-1, length), max(1, _CHUNK // (n_groups * n_rows**2))
        for start in range(0, n_groups, step):
            squares = (rows[start * n_rows : (start + step) * n_rows] @ rows.T) ** 2
            gram[start : start + step] = squares.reshape(-1, n_rows, n_groups, n_rows).sum((1, 3))
        return gram
    step = max(1, _CHUNK // (n_groups * length))
    for start in range(0, length, step):
        scatter = (groups[:, :, start : start + step].mT @ groups).reshape(n_groups, -1)
        gram += scatter @ scatter.T
    return gram
