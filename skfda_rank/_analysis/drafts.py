"""When a rough fit is enough to reject a rank. This saves time, and changes no decision.

Real curves often reject dozens of ranks that nobody will use. A *draft* is a fit from one start,
which is not taken to convergence. Its misfit is a little too high, so it may reject a rank only
with room to spare. A rank that is not rejected always has its best fit.
"""

import numpy as np

from .._calibration import Evidence
from .._fit import RankFit

# Users quote the misfits of the low ranks, so those are never left as drafts.
FIRST_DRAFT = 11
# A draft's pivot is divided by the first number, and must then pass the critical value by the
# second, in standard deviations. On 128 drafts of real and simulated curves, the best fit divided
# it by 1.16 at most.
_FACTOR, _MARGIN = 1.25, 0.5


def beyond_doubt(fit: RankFit, evidence: Evidence, alpha: float) -> bool:
    """Return whether the multiplier test would reject this rank with any better fit too.

    A Heywood case never is, as its local minima can lie far apart.
    """
    assert evidence.pivot is not None
    assert evidence.replicates is not None
    if fit.heywood.any() or evidence.pvalue > alpha:
        return False
    critical = np.quantile(evidence.replicates.pivot, 1 - alpha)
    return bool(evidence.pivot / _FACTOR > critical + _MARGIN)
