"""Ways to turn T_q into a p-value: one file each, one signature."""

from . import asymptotic, bootstrap, paper, wild
from .base import Calibration, Evidence, Hypothesis, Replicates, Resampler

CALIBRATIONS: dict[str, Calibration] = {
    "bootstrap": bootstrap.calibrate,
    "wild": wild.calibrate,
    "asymptotic": asymptotic.calibrate,
    "paper": paper.calibrate,
}

__all__ = ["CALIBRATIONS", "Evidence", "Hypothesis", "Replicates", "Resampler"]
