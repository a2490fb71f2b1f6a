"""The projection of the paper's Theorem 2, for any mask.

To first order, an error X in the covariance leaves the residual P(X): what remains of X once a
small change of the fit, and any noise, have explained all that they can. Let U hold the fit's
orthonormal components, and Q = I - UU'. Changes of the fit explain all of X but QXQ. So

    P(X) = Q (X - N) Q,

where the noise N lies inside the mask and makes P(X) vanish there. Write matrices inside the mask
as vectors of their entries, as ``Mask`` does. Then N solves Ω N = m_X, where m_X holds the entries
of QXQ, and Ω maps N to the entries of QNQ. It follows that

    <P(X), P(Y)> = <QXQ, QYQ> - m_X' Ω⁻¹ m_Y.

This file applies Ω⁻¹. For the diagonal mask Ω is Q∘Q, the square of Q entry by entry. In general
Ω = I - J (I + UU')⁻¹ J', where J' N = √2 N U has only Lq numbers, so a wide mask has a smaller
system in those. The diagonal mask on a long grid has a smaller one still, in q(q + 1) / 2 numbers.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from .._support.types import Floats
from .mask import Mask
from .masked import inverse_grams

Solver = Callable[[Floats], Floats]

# Above this many unknowns, conjugate gradients are quicker than an inverse.
_LARGEST_INVERSE = 700
_MAX_STEPS = 300
_TOLERANCE = 1e-6
_BLOCK = 40
# A Heywood case all but empties a row of Ω.
_RIDGE = 1e-11
# The diagonal mask takes a direct route up to this many unknowns, as it has many rows to solve for.
_LARGEST_SYSTEM = 4000
# The most numbers that a temporary array holds.
_CHUNK = 2**20


def mask_solver(basis: Floats, mask: Mask) -> Solver:
    """Return the function that applies Ω⁻¹ to each row of an array of shape (rows, entries).

    ``basis`` is U, of shape (L, q). The routes give the same answer at different costs.
    """
    if not basis.size:
        return lambda entries: entries
    n_points, rank = basis.shape
    if mask.is_diagonal and min(n_points, rank**2 // 2) <= _LARGEST_SYSTEM:
        return (_by_products if n_points > max(rank**2, 100) else _by_entries)(basis, mask)
    # A rank that is high for the grid makes Ω nearly singular, and conjugate gradients slow.
    direct = min(mask.n_entries, basis.size) <= _LARGEST_INVERSE * (3 if 8 * rank > n_points else 1)
    if mask.n_entries <= basis.size:
        return (_by_entries if direct else _iteratively_by_entries)(basis, mask)
    return (_by_tangent if direct else _iteratively_by_tangent)(basis, mask)


def _inverse(matrix: Floats) -> Floats:
    """Return the inverse of a positive matrix, taken at a unit diagonal."""
    root = np.sqrt(np.abs(np.diag(matrix))) + 1e-12
    scale = np.outer(root, root)
    return np.linalg.inv(matrix / scale + _RIDGE * np.eye(len(matrix))) / scale


def _by_entries(basis: Floats, mask: Mask) -> Solver:
    """Invert Ω itself, which suits a mask with few entries."""
    inverse = _inverse(mask.sandwich(np.eye(len(basis)) - basis @ basis.T))
    return lambda entries: entries @ inverse


def _by_products(basis: Floats, mask: Mask) -> Solver:
    """Use Woodbury's identity for the diagonal mask, on a grid much longer than the rank.

    Q∘Q = I - 2 diag(h) + FF', where h holds the grid points' leverages, and F has a column for the
    product, entry by entry, of each two components. The diagonal part is inverted, so it must stay
    clear of zero. A point of high leverage therefore gets a column of its own, with a minus sign.
    """
    leverage, (first, second) = np.vecdot(basis, basis), np.triu_indices(basis.shape[1])
    high = np.flatnonzero(leverage > 0.25)
    diagonal = np.where(leverage > 0.25, 1, 1 - 2 * leverage) + _RIDGE
    weights = np.r_[np.where(first == second, 1.0, 2.0), -2 * leverage[high]]
    points, step = np.arange(len(basis)), max(1, _CHUNK // len(weights))

    def pieces() -> Iterator[tuple[slice, Floats]]:
        """Yield some grid points, and their part of F' over the root of the diagonal."""
        for start in range(0, len(basis), step):
            some = slice(start, start + step)
            rows = basis[some].T.copy()
            piece = np.vstack([rows[first] * rows[second], high[:, None] == points[some]])
            yield some, piece / np.sqrt(diagonal[some])

    inverse = np.linalg.inv(np.diag(1 / weights) + sum(piece @ piece.T for _, piece in pieces()))

    def solve(entries: Floats) -> Floats:
        solution: Floats = entries / np.sqrt(diagonal)
        correction = sum(solution[:, some] @ piece.T for some, piece in pieces()) @ inverse
        for some, piece in pieces():
            solution[:, some] -= correction @ piece
        solution /= np.sqrt(diagonal)
        return solution

    return solve


def _tangent_map(basis: Floats, mask: Mask) -> sparse.csr_array:
    """Return J, with a row for each entry and a column for each number in an L x q matrix."""
    rows, columns, factors = mask.pairs
    rank = basis.shape[1]
    values = np.hstack([basis[columns], basis[rows]]) * factors[:, None] / np.sqrt(2)
    places = np.hstack([ends[:, None] * rank + np.arange(rank) for ends in (rows, columns)])
    starts = 2 * rank * np.arange(len(rows) + 1)
    return sparse.csr_array((values.ravel(), places.ravel(), starts), (len(rows), basis.size))


def _by_tangent(basis: Floats, mask: Mask) -> Solver:
    """Use Woodbury's identity: Ω⁻¹ = I + J (I + UU' - J'J)⁻¹ J'."""
    tangent = _tangent_map(basis, mask)
    system = np.kron(np.eye(len(basis)) + basis @ basis.T, np.eye(basis.shape[1]))
    inverse = _inverse(system - (tangent.T @ tangent).toarray())
    return lambda entries: entries + (tangent @ (inverse @ (tangent.T @ entries.T))).T


def _plus_span(basis: Floats, multiple: float, columns: Floats) -> Floats:
    """Return (I + multiple UU') X, for the L x q matrix X that each column holds."""
    moved = basis @ (multiple * (basis.T @ columns.reshape(len(basis), -1)))
    moved += columns.reshape(moved.shape)
    return moved.reshape(basis.size, -1)


def _iteratively_by_entries(basis: Floats, mask: Mask) -> Solver:
    """Solve with Ω by conjugate gradients, scaled by its diagonal."""
    tangent, (rows, columns, factors) = _tangent_map(basis, mask), mask.pairs
    free = 1 - np.vecdot(basis, basis)
    across = (rows == columns) - np.vecdot(basis[rows], basis[columns])
    diagonal = ((free[rows] * free[columns] + across**2) * factors**2 / 2 + _RIDGE)[:, None]

    def system(entries: Floats) -> Floats:
        return (1 + _RIDGE) * entries - tangent @ _plus_span(basis, -0.5, tangent.T @ entries)

    return lambda entries: _gradients(system, lambda x: x / diagonal, entries.T).T


def _iteratively_by_tangent(basis: Floats, mask: Mask) -> Solver:
    """Solve the system of :func:`_by_tangent` by conjugate gradients.

    It is nearly the system of a Gauss-Newton step of the fit, and takes the same preconditioner:
    a q x q matrix for each grid point, here between two factors of (I + UU')^-½.
    """
    tangent, by_point = _tangent_map(basis, mask), inverse_grams(basis[None], mask.tiles)[0][0]

    def system(columns: Floats) -> Floats:
        return _plus_span(basis, 1, columns) - tangent.T @ (tangent @ columns)

    def precondition(columns: Floats) -> Floats:
        columns = _plus_span(basis, 0.5**0.5 - 1, columns).reshape(*basis.shape, -1)
        return _plus_span(basis, 0.5**0.5 - 1, by_point @ columns)

    return lambda m: m + (tangent @ _gradients(system, precondition, tangent.T @ m.T)).T


def _gradients(system: Solver, precondition: Solver, targets: Floats) -> Floats:
    """Solve a positive system for each column of ``targets``, by block conjugate gradients.

    Each column of a block is improved along the directions of all. A wide band leaves a few dozen
    directions that are hard for every column, so that takes far fewer steps than one by one.
    """
    solutions = []
    for block in np.array_split(targets, -(-targets.shape[1] // _BLOCK), axis=1):
        size = np.linalg.norm(block) + 1e-300
        solution, residual = np.zeros(block.shape), np.divide(block, size, order="C")
        directions = precondition(residual)
        for _ in range(_MAX_STEPS):
            images = system(directions)
            inverse = _inverse(directions.T @ images)
            lengths = inverse @ (directions.T @ residual)
            solution += directions @ lengths
            residual -= images @ lengths
            if np.linalg.norm(residual) <= _TOLERANCE:
                break
            scaled = precondition(residual)
            directions = scaled - directions @ (inverse @ (images.T @ scaled))
        solutions.append(solution * size)
    return np.hstack(solutions)
