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
# The room, in standard deviations. On subsamples of real curves, the best fit lowered a draft's
# pivot by under one, except in Heywood cases, where it divided it by up to 3.5.
_MARGIN, _HEYWOOD_FACTOR = 1.5, 4


def beyond_doubt(fit: RankFit, evidence: Evidence, alpha: float) -> bool:
    """Return whether the multiplier test would reject this rank with any better fit too."""
    assert evidence.pivot is not None
    assert evidence.replicates is not None
    pivot = evidence.pivot / (_HEYWOOD_FACTOR if fit.heywood.any() else 1)
    critical = np.quantile(evidence.replicates.pivot, 1 - alpha)
    return bool(evidence.pvalue <= alpha and pivot > critical + _MARGIN)
