"""Ways to turn the misfit T_q into a p-value. Each has a file, with a function ``calibrate``.

The paper's test needs only ``base.py``, and its bootstrap as we correct it, in ``bootstrap.py``.
``paper.py`` has that bootstrap nearly as printed, for comparison, and ``asymptotic.py`` the limit
in the paper's Theorem 2.

The rest is ours. ``wild.py`` is a bootstrap for noise that differs from cell to cell. The others
write T_q as a sum over pairs of curves: read ``contributions.py`` and then ``multiplier.py``.
``dependence.py`` extends the sum to dependent curves, and ``multiscale.py`` and
``relative_error.py`` put it to other uses.
"""

from . import asymptotic, bootstrap, multiplier, multiscale, paper, wild
from .base import Calibration, Evidence, Hypothesis, Replicates, Resampler

CALIBRATIONS: dict[str, Calibration] = {
    "bootstrap": bootstrap.calibrate,
    "multiplier": multiplier.calibrate,
    "multiscale": multiscale.calibrate,
    "wild": wild.calibrate,
    "asymptotic": asymptotic.calibrate,
    "paper": paper.calibrate,
}
# These flip the signs of whole curves. They alone take gaps, a mask wider than the diagonal, and
# dependent curves.
SIGN_FLIPS = ("multiplier", "multiscale")

__all__ = ["CALIBRATIONS", "SIGN_FLIPS", "Evidence", "Hypothesis", "Replicates", "Resampler"]
