"""Ways to turn T_q into a p-value: one file each, one signature."""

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
# These flip the signs of whole curves, and alone take gaps and masks wider than the diagonal.
SIGN_FLIPS = ("multiplier", "multiscale")

__all__ = ["CALIBRATIONS", "SIGN_FLIPS", "Evidence", "Hypothesis", "Replicates", "Resampler"]
