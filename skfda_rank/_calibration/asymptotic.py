"""The paper's Theorem 2, without resampling.

If the rank is q, n T_q tends to a weighted sum of independent χ² variables, whose weights depend
only on the span of the components and on the noise variances D. We approximate that limit by
the gamma distribution with the same mean and variance.
"""

import numpy as np
from scipy.special import gammaincc

from .._support.types import Floats
from .base import Evidence, Hypothesis, Runner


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
    """Return the mean and variance of the limit of n T_q, in O(L^3) time and O(L^2) memory.

    ``basis`` is U, (L, q), with orthonormal columns, and ``noise`` the diagonal of D, (L,). The
    limit is |P(Z)|² for a Gaussian matrix Z, so its mean is the trace of the covariance of P(Z),
    and its variance twice the trace of that covariance's square.

    With Q = I - UU', A = QDQ, G = (Q∘Q)⁻¹ and H = G (A∘A), they are
    (tr A)^2 + tr A^2 - 2 tr H and 4 (tr A^2)^2 + 4 tr A^4 - 16 tr G (A^2∘A^2) + 8 tr H^2.
    """
    identity = np.eye(len(basis))
    projector = identity - basis @ basis.T
    a = (projector * noise) @ projector
    a_squared = a @ a
    # Q∘Q is inverted at a unit diagonal, as a Heywood case all but empties one of its rows.
    diagonal = np.maximum(np.diag(projector), 0) + 1e-12
    scale = np.outer(diagonal, diagonal)
    g = np.linalg.inv(projector**2 / scale + 1e-12 * identity) / scale
    h = g @ a**2
    mean = np.trace(a) ** 2 + np.trace(a_squared) - 2 * np.trace(h)
    variance = (
        4 * np.trace(a_squared) ** 2
        + 4 * np.vdot(a_squared, a_squared)
        - 16 * np.vdot(g, a_squared**2)
        + 8 * np.vdot(h, h.T)
    )
    return float(mean), float(variance)
