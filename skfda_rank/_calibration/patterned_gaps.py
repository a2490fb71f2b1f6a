"""Each curve's contribution to the misfit when the gaps have a pattern. This is ours.

Let D_k be curve k's second moment, as expected from its observed cells, less the fitted
covariance Σ. The fit makes the sum of the D_k orthogonal to every change Δ of Σ that the model
allows: a change of the factor, or of the noise. For complete curves such a change leaves P(D_k)
alone, where P is the projection of Theorem 2. With gaps it lowers the mean of the D_k by

    H(Δ) = mean over the curves of G_k Δ G_k',

where G_k is the L x L matrix that fills in curve k's gaps. If the gaps fall at random, H(Δ) is
nearly a multiple of Δ, and P removes it. If they have a pattern, it is not. The fit then absorbs
a part of each P(D_k), and a test that ignores this seldom rejects.

So P is replaced by an oblique projection. Curve k contributes D_k - H(Δ_k), where Δ_k is the
change that it asks of the fit: the one that leaves this matrix orthogonal to all changes.
"""

import numpy as np

from .._fit import Sample
from .._support.types import Floats

# The most numbers in any one array. Past it the plain contributions serve, which are cautious.
_LARGEST = 10**7


def oblique_contributions(sample: Sample, components: Floats) -> Floats | None:
    """Return each curve's contribution as a row of L² numbers, or None if P will do.

    Args:
        sample: The curves, with any gaps filled by the model whose fit is tested.
        components: An orthonormal basis U of that fit's components, of shape (L, q).
    """
    (n_points, rank), mask = components.shape, sample.mask
    if sample.pattern is None or not 0 < rank == sample.pattern.rank:
        return None
    if max(sample.n_curves, components.size + mask.n_entries) * n_points**2 > _LARGEST:
        return None
    missing, covariance, _ = sample.pattern
    gaps, which, counts = np.unique(missing, axis=0, return_inverse=True, return_counts=True)
    both = ~gaps[:, :, None] & ~gaps[:, None]
    fill = covariance @ (np.linalg.inv(np.where(both, covariance, np.eye(n_points))) * both)
    moments = sample.values[:, :, None] * sample.values[:, None] - (fill @ covariance)[which]

    # H(Δ) for each Δ of a basis: a grid point times a component, or a pair inside the mask.
    first, second, _ = mask.pairs
    shares = fill * (counts / len(missing))[:, None, None]
    by_factor = np.tensordot(shares, fill @ components, (0, 0)).transpose(1, 3, 0, 2)
    by_noise = shares.T[first] @ fill.T[second].mT
    effects = np.concatenate([by_factor.reshape(-1, n_points, n_points), by_noise])
    effects = effects + effects.mT

    def along_changes(matrices: Floats) -> Floats:
        spanned = (matrices @ components).reshape(len(matrices), -1)
        return np.hstack([spanned, matrices[:, first, second]]).T

    changes = np.linalg.lstsq(along_changes(effects), along_changes(moments), rcond=1e-7)[0]
    return moments.reshape(len(moments), -1) - changes.T @ effects.reshape(len(effects), -1)
