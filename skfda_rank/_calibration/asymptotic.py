"""The paper's Theorem 2, without resampling.

If the rank is q, n T_q tends to a weighted sum of independent χ² variables, whose weights depend
only on the span of the components and on the noise variances D. We approximate that limit by
the gamma distribution with the same mean and variance.
"""

import numpy as np
from scipy.special import gammaincc

from .._support.types import Floats
from .base import Evidence, Hypothesis, Runner

_LONG_GRID = 500


def calibrate(hypothesis: Hypothesis, run: Runner) -> Evidence:
    """Refer νT to the gamma distribution; ``run`` is not needed.

    The moments are taken at D0, the diagonal of K - CC'. That is D ν / n, and T has mean ν / n²
    times the limit's at D, so νT and not nT has the limit's mean at D0.
    """
    fit = hypothesis.fit
    if fit.statistic == 0:
        return Evidence(1.0, hypothesis.noise)
    mean, variance = limit_moments(fit.basis, hypothesis.pooled(fit.noise))
    pvalue = 0.0
    if mean > 0 and variance > 0:
        pvalue = gammaincc(
            mean**2 / variance, hypothesis.residual_dof * fit.statistic * mean / variance
        )
    return Evidence(float(max(pvalue, np.finfo(float).tiny)), hypothesis.noise)


def limit_moments(basis: Floats, noise: Floats) -> tuple[float, float]:
    """Return the mean and variance of the limit of n T_q.

    ``basis`` is U, (L, q), with orthonormal columns, and ``noise`` the diagonal of D, (L,). The
    limit is |P(Z)|² for a Gaussian matrix Z, so its mean is the trace of the covariance of P(Z),
    and its variance twice the trace of that covariance's square.

    With Q = I - UU', A = QDQ, G = (Q∘Q)⁻¹ and H = G (A∘A), they are
    (tr A)^2 + tr A^2 - 2 tr H and 4 (tr A^2)^2 + 4 tr A^4 - 16 tr G (A^2∘A^2) + 8 tr H^2.
    """
    n_points, rank = basis.shape
    traces = _long_grid_traces if n_points > max(_LONG_GRID, 10 * rank) else _traces
    a, a2, a4, h, g_a2, h2 = traces(basis, noise)
    return a**2 + a2 - 2 * h, 4 * a2**2 + 4 * a4 - 16 * g_a2 + 8 * h2


def _traces(basis: Floats, noise: Floats) -> list[float]:
    """Return the traces of A, A², A⁴, H, G (A²∘A²) and H², from L x L matrices."""
    identity = np.eye(len(basis))
    projector = identity - basis @ basis.T
    a = (projector * noise) @ projector
    a2 = a @ a
    # Q∘Q is inverted at a unit diagonal, as a Heywood case all but empties one of its rows.
    diagonal = np.maximum(np.diag(projector), 0) + 1e-12
    scale = np.outer(diagonal, diagonal)
    g = np.linalg.inv(projector**2 / scale + 1e-12 * identity) / scale
    h = g @ a**2
    traces = a.trace(), a2.trace(), np.vdot(a2, a2), h.trace(), np.vdot(g, a2**2), np.vdot(h, h.T)
    return [float(trace) for trace in traces]


def _long_grid_traces(basis: Floats, noise: Floats) -> list[float]:
    """Return the same traces, in time and memory that grow as L.

    A = D + XY' for thin X and Y, and so A² = D² + [DX + XY'X, X] [Y, DY]'. The traces with G are
    taken from the diagonals alone, as the other entries of Q∘Q are of order 1 / L².
    """
    d = noise[:, None]
    moved = d * basis - basis @ (basis.T @ (d * basis)) / 2
    x, y = -np.hstack([basis, moved]), np.hstack([moved, basis])
    x2, y2 = np.hstack([d * x + x @ (y.T @ x), x]), np.hstack([y, d * y])
    a, a2, core = noise + np.vecdot(x, y), noise**2 + np.vecdot(x2, y2), y2.T @ x2
    a4 = noise**2 @ (2 * a2 - noise**2) + np.vdot(core, core.T)
    g = np.maximum(1 - np.vecdot(basis, basis), 1e-6) ** -2
    h = g * a**2
    return [float(trace) for trace in (a.sum(), a2.sum(), a4, h.sum(), g @ a2**2, h @ h)]
