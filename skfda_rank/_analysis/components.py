"""Principal components that are the ones the test counted."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import subspace_angles

from .._input import Curves
from .._support.types import Floats
from .analysis import Analysis
from .exact_fpca import ExactFPCA
from .signal import Signal

# The raw curves' scores serve if they hold this share of every direction that the test counted.
# Chance alone takes it to about 0.85 on the paper's models, so the stricter bound applies only
# where the test has scaled some grid points down.
_AGREEMENT, _AGREEMENT_IF_WEIGHTED = 0.75, 0.99


@dataclass(frozen=True)
class Preparation:
    """What is done to curves before they are scored. Gaps are always filled.

    Attributes:
        denoise: Whether the observed cells are replaced by their predictions too.
        extra: For a component beyond the highest rank that was fitted, the weights that read
            its score off the residuals, and its shape.
    """

    denoise: bool = False
    extra: tuple[Floats, Floats] | None = None

    def apply(self, signal: Signal, curves: Curves) -> Floats:
        """Return the values that are scored."""
        missing = np.isnan(curves.values)
        if not self.denoise and not missing.any():
            return curves.values
        predicted = signal.predict(curves)
        if not self.denoise:
            return np.where(missing, predicted, curves.values)
        if self.extra is None:
            return predicted
        reader, shape = self.extra
        return predicted + np.outer(np.nan_to_num(curves.values - predicted) @ reader, shape)


def find_components(analysis: Analysis, n_components: int) -> tuple[ExactFPCA, Preparation]:
    """Fit the raw curves if that finds what the test counted, and else the denoised ones."""
    curves, signal, counted = analysis.curves, analysis.signal, analysis.final.rank

    def fitted(preparation: Preparation, size: int) -> tuple[ExactFPCA, Floats]:
        rows = preparation.apply(signal, curves)[curves.used]
        fd = curves.to_fdata(np.where(curves.sparse, np.nan, rows), curves.value_name)
        fpca = ExactFPCA(size).fit(fd)
        return fpca, fpca.transform(fd)

    if not curves.n_missing:
        fpca, scores = fitted(Preparation(), n_components)
        weighted = (analysis.path.sample.weights < analysis.errors.raw.weights).any()
        needed = _AGREEMENT_IF_WEIGHTED if weighted else _AGREEMENT
        if not counted or _least_share(fitted(Preparation(True), counted)[1], scores) >= needed:
            return fpca, Preparation()

    raw = np.where(curves.sparse, np.nan, curves.values[curves.used])
    extra = None
    if n_components > counted:
        extra = _leading_direction(np.nan_to_num(raw - signal.predict(curves)[curves.used]))
    preparation = Preparation(True, extra)
    fpca = fitted(preparation, n_components)[0]
    fpca.share_out(raw)
    return fpca, preparation


def _leading_direction(residuals: Floats) -> tuple[Floats, Floats]:
    """Return the weights that score the standardised residuals' first component, and its shape."""
    size = residuals.std(axis=0)
    inverse = np.divide(1, size, out=np.zeros_like(size), where=size > 1e-9 * size.max())
    direction = np.linalg.svd(residuals * inverse, full_matrices=False)[2][0]
    return direction * inverse, direction * size


def _least_share(targets: Floats, scores: Floats) -> float:
    """Return the least R² of any combination of the centred targets, regressed on the scores."""
    return float(np.cos(subspace_angles(targets, scores).max(initial=0)) ** 2)
