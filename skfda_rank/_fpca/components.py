"""Principal components that are the ones the test counted, and the scores of curves on them."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import subspace_angles
from skfda import FDataGrid

from .._input import Curves, CurvesLike
from .._input.rows import Rows
from .._model import GridModel
from .._model.full_size import FullSize
from .._model.whole_grid import on_whole_grid
from .._support.types import Bools, Floats
from .exact import ExactFPCA

# The raw curves' scores serve if they hold this share of every direction that the test counted.
# Chance alone takes it to about 0.85 on the paper's models, so the stricter bound applies only
# where the test has scaled some grid points down.
_AGREEMENT, _AGREEMENT_IF_WEIGHTED = 0.75, 0.99


class Preparation(NamedTuple):
    """What is done to curves before they are scored, besides filling gaps and removing covariates.

    Attributes:
        denoise: Whether the observed cells are replaced by their predictions too.
        extra: For a component beyond the highest rank that was fitted, the weights that read
            its score off the residuals, and its shape.
    """

    denoise: bool = False
    extra: tuple[Floats, Floats] | None = None

    def apply(self, model: GridModel, curves: Curves) -> Floats:
        """Return the values that are scored, with a row for each curve."""
        values, missing = curves.values, np.isnan(curves.values)
        if self.denoise:
            values = model.predict(curves)
        elif missing.any():
            values = np.where(missing, model.predict(curves), values)
        if self.extra is not None:
            reader, shape = self.extra
            values = values + np.outer(np.nan_to_num(curves.values - values) @ reader, shape)
        return values - covariate_effects(model, curves.regressors)


def covariate_effects(model: GridModel, regressors: Floats) -> Floats | float:
    """Return what each curve's covariates add to the mean, on the whole grid."""
    if regressors.shape[1] == 1:
        return 0.0
    return on_whole_grid(model.curves, regressors[:, 1:] @ model.parameters.coefficients[1:])


class GridComponents(NamedTuple):
    """How ``RankSelectedFPCA`` treats curves on a grid. ``SplineComponents`` is its counterpart."""

    model: GridModel
    fpca: ExactFPCA
    preparation: Preparation

    @classmethod
    def fit(cls, model: GridModel, n_components: int) -> "GridComponents":
        """Find this many components."""
        return cls(model, *find_components(model, n_components))

    def scores(self, X: CurvesLike | None, covariates: object) -> tuple[Floats, tuple[Any, ...]]:
        """Return the scores and the names of new curves, or for ``None`` of the fitted ones."""
        new = self.model.read(X, covariates)
        values = new.to_fdata(self.preparation.apply(self.model, new), new.value_name)
        return self.fpca.transform(values), new.sample_names or ()

    def effects(self, covariates: object, rows: Rows) -> Floats | float:
        """Return what the covariates of each of these rows add to the mean."""
        return covariate_effects(self.model, self.model.curves.coding.regressors(covariates, rows))

    @property
    def used(self) -> Bools:
        """The fitted curves that are worth showing."""
        return self.model.curves.used

    def measured(self, row: int) -> tuple[str, Floats, Floats]:
        """Return a fitted curve's label, its times, and its values less the covariates' effects."""
        curves = self.model.curves
        values = curves.values[[row]] - covariate_effects(self.model, curves.regressors[[row]])
        return curves.curve_label(row), curves.axes[0], values.reshape(-1, curves.n_coordinates)


def find_components(model: GridModel, n_components: int) -> tuple[ExactFPCA, Preparation]:
    """Fit the raw curves if that finds what the test counted, and else the denoised ones."""
    curves, counted = model.curves, min(model.rank, n_components)

    def prepared(preparation: Preparation) -> FDataGrid:
        rows = preparation.apply(model, curves)[curves.used]
        return curves.to_fdata(np.where(curves.sparse, np.nan, rows), curves.value_name)

    if not curves.n_missing:
        raw, denoised = prepared(Preparation()), prepared(Preparation(denoise=True))
        fpca, fits = ExactFPCA(n_components).fit(raw), model.fits
        weighted = (fits.sample.weights < fits.raw.weights).any()
        if not counted or _least_share(
            ExactFPCA(counted).fit(denoised).transform(denoised), fpca.transform(raw)
        ) >= (_AGREEMENT_IF_WEIGHTED if weighted else _AGREEMENT):
            return fpca, Preparation()

    extra = None
    if n_components > model.rank:
        residuals = np.where(curves.sparse, 0, curves.values - model.predict(curves))
        extra = _leading_direction(np.nan_to_num(residuals[curves.used]))
    preparation = Preparation(denoise=True, extra=extra)
    fpca = ExactFPCA(n_components).fit(prepared(preparation))
    # With gaps, the variance of the observed cells alone can be far from that of whole curves.
    variance = curves.spread(FullSize(model.fits.path.completed(model.rank)).variance)
    fpca.explained_variance_ratio_ = fpca.explained_variance_ / (variance @ fpca.quadrature_)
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
