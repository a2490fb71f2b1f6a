"""The fitted model of curves on a shared grid, in the data's own units and names."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from skfda import FDataGrid

from .._analysis import Analysis, Fits
from .._analysis.errors import ErrorPath
from .._analysis.settings import rank_limit
from .._calibration import Hypothesis
from .._fit import RankFit, Sample
from .._input import Curves, CurvesLike, raw_sample, read_like
from .._input.sizes import MAX_WHOLE, check_whole
from .._input.wording import listing, quantity_name
from .._support.types import Bools, Floats
from .._support.warnings import warn
from .full_size import noise_growth
from .noise import GENEROUS_RANK, NoiseParts, detected_rank, noise_parts
from .parameters import Parameters, Prediction
from .quadrature import column_weights
from .shares import Shares, variance_shares
from .whole_grid import at_points, on_whole_grid, within_tested

# The model is interpolated at a grid point that was left out, and is not exact there. This share
# of the signal's variance is added to that point's noise.
_INTERPOLATION_ERROR = 0.01


class GridModel:
    """Curves as a mean, plus ``rank`` components, plus noise. It is a fitted test's ``model_``.

    Attributes:
        fits: The curves, and their fits of each rank.
        rank: The number of components.
        noise: The noise variance at each tested grid point, in the data's units.
        homoskedastic: Whether that was assumed equal at all of them.
        searched: Whether a search for the exact rank rose to ``rank``, so that the shares of
            variance need no search of their own.
    """

    def __init__(
        self, fits: Fits, rank: int, noise: Floats, homoskedastic: bool, searched: bool = False
    ) -> None:
        self.fits, self.rank, self.noise = fits, rank, noise
        self.homoskedastic, self.searched = homoskedastic, searched

    @classmethod
    def of(cls, analysis: Analysis) -> "GridModel":
        """Return the model of the rank at which a search ended."""
        fits, final, settings = analysis.fits, analysis.final, analysis.settings
        searched = not settings.tolerance and final.rank > settings.min_rank
        searched &= not final.rejected or final.rank >= min(analysis.plan.null.limit, GENEROUS_RANK)
        noise = reported_noise(fits, final.fit, final.evidence.noise)
        return cls(fits, final.rank, noise, settings.homoskedastic, searched)

    @classmethod
    def without_components(cls, fits: Fits) -> "GridModel":
        """Return the model of rank 0, which serves where only the shares are wanted."""
        return cls(fits, 0, np.nanvar(fits.curves.table, axis=0, ddof=1), homoskedastic=False)

    def of_rank(self, rank: int) -> "GridModel":
        """Return the model of the same curves with another number of components."""
        if rank == self.rank:
            return self
        fit = self.fits.path[rank]
        noise = Hypothesis(self.fits.path.completed(rank), fit, fit, self.homoskedastic).noise
        return GridModel(self.fits, rank, reported_noise(self.fits, fit, noise), self.homoskedastic)

    def state(self) -> dict[str, Any]:
        """Return the model as plain arrays, numbers and strings. Other ranks' fits are dropped."""
        own = {name: getattr(self, name) for name in ("rank", "noise", "homoskedastic", "searched")}
        return own | {
            "curves": self.curves.state(),
            "band": self.fits.band,
            "point_weights": self.fits.sample.weights,
            "curve_weights": self.fits.sample.curve_weights,
            "parameters": self.parameters._asdict() if self._predicts else None,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "GridModel":
        """Return the model that :meth:`state` gave."""
        curves, points, rows = (
            state[name] for name in ("curves", "point_weights", "curve_weights")
        )
        curves = Curves.from_state(curves)
        sample = raw = raw_sample(curves).with_band(state["band"])
        if (rows < 1).any() or not np.allclose(points, raw.weights, rtol=1e-12, atol=0):
            sample = Sample(curves.table, points, raw.mask, rows, raw.design)
        own = (state[name] for name in ("rank", "noise", "homoskedastic", "searched"))
        model = cls(Fits(curves, raw, sample), *own)
        if state["parameters"]:
            model.parameters = Parameters(**state["parameters"])
        return model

    @property
    def curves(self) -> Curves:
        """A copy of the curves that were fitted."""
        return self.fits.curves

    @property
    def errors(self) -> ErrorPath:
        """Each rank's relative error."""
        return self.fits.errors

    @property
    def _predicts(self) -> bool:
        """Whether the noise's covariance can be held: it is L x L unless it is diagonal."""
        return self.fits.sample.mask.is_diagonal or self.fits.sample.n_points <= MAX_WHOLE

    @cached_property
    def parameters(self) -> Parameters:
        """The mean, the factor and the noise that predictions use."""
        path, sample = self.fits.path, self.fits.sample
        if not self._predicts:
            check_whole(sample.n_points, f"A fitted model with {sample.mask.extension}")
        return Parameters.of(path.completed(self.rank), path[self.rank], self.homoskedastic)

    # The fitted functions.

    def covariance(self, grid_points: ArrayLike | None = None) -> FDataGrid:
        """Return the noise-free covariance, with a value for each two coordinates."""
        curves, count = self.curves, self.curves.n_coordinates
        rows = on_whole_grid(curves, self.parameters.factor.T * self.parameters.units)
        # A row of zeros changes nothing, and gives the model of rank 0 a function to hold.
        rows = np.vstack([rows, np.zeros(rows.shape[1])])
        factor = at_points(curves.to_fdata(rows, None), grid_points)
        rows, axes = factor.data_matrix.reshape(len(factor), -1), tuple(factor.grid_points)
        check_whole(rows.shape[1], "covariance()", "Or ask for fewer with grid_points.")
        shape = [len(axis) for axis in axes]
        blocks = (rows.T @ rows).reshape(-1, count, rows.shape[1] // count, count).swapaxes(1, 2)
        names = [quantity_name("covariance", curves.value_name)]
        if count > 1:
            labels = curves.coordinate_labels
            names = [f"covariance of {first} and {second}" for first in labels for second in labels]
        return FDataGrid(
            blocks.reshape(1, *shape, *shape, count**2),
            grid_points=[axis.copy() for axis in 2 * axes],
            domain_range=None if curves.domain_range is None else 2 * curves.domain_range,
            dataset_name=curves.dataset_name,
            argument_names=2 * curves.axis_names,
            coordinate_names=names,
        )

    def noise_variance(self, grid_points: ArrayLike | None = None) -> FDataGrid:
        """Return the noise variance as a function."""
        curves, name = self.curves, quantity_name("noise variance", self.curves.value_name)
        return at_points(
            curves.to_fdata(on_whole_grid(curves, self.noise[None]), name), grid_points
        )

    # The shares of variance.

    @cached_property
    def detected(self) -> tuple[Fits, int]:
        """Fits, and the exact rank that was found in them, which sets the noise apart."""
        return (self.fits, self.rank) if self.searched else detected_rank(self.fits)

    @cached_property
    def noise_parts(self) -> NoiseParts | None:
        """Each curve's part in the noise, or None if no signal can be told from it."""
        if rank_limit(self.fits.sample, "multiplier") < 1 or not self.detected[1]:
            return None
        return noise_parts(*self.detected)

    def shares(self, count: int, confidence: float = 0.9) -> Shares | None:
        """Return the first components' shares of the noise-free variance, if there is any."""
        if self.noise_parts is None:
            return None
        return variance_shares(self.noise_parts, column_weights(self.curves), count, confidence)

    # Predictions for the fitted curves, or for new ones.

    def read(self, X: CurvesLike | None, covariates: object = None) -> Curves:
        """Return new curves on the fitted grid, or for ``None`` the fitted ones."""
        if X is None and covariates is not None:
            raise ValueError("covariates belong to new curves. Pass those as X, or pass neither.")
        new = self.curves if X is None else read_like(X, self.curves, covariates)
        blank = np.isnan(new.values[:, within_tested(self.curves)]).all(axis=1)
        if blank.any():
            warn(
                "Some curves have no value within the range of the grid points that were tested, "
                "so they are predicted by the mean: "
                f"{listing(np.flatnonzero(blank), new.curve_label)}. Leave them out."
            )
        return new

    def log_likelihood(self, X: CurvesLike | None = None, covariates: object = None) -> float:
        """Return the curves' mean Gaussian log-likelihood, at the grid points that were tested."""
        new = self.read(X, covariates)
        values = new.values[:, self.curves.varying]
        return float(self.parameters.log_likelihoods(values, new.regressors).mean())

    def denoise(
        self,
        X: CurvesLike | None = None,
        grid_points: ArrayLike | None = None,
        return_std: bool = False,
        covariates: object = None,
    ) -> FDataGrid | tuple[FDataGrid, FDataGrid]:
        """Return the best linear predictor of each noise-free curve, and its standard error."""
        new, name = self.read(X, covariates), self.curves.value_name

        def functions(rows: Floats, name: str | None) -> FDataGrid:
            return at_points(self.curves.to_fdata(rows, name, new.sample_names), grid_points)

        predicted = functions(self.predict(new), name)
        if not return_std:
            return predicted
        return predicted, functions(self._errors(new), quantity_name("standard error", name))

    def predict(self, new: Curves) -> Floats:
        """Return the noise-free values of curves that :meth:`read` gave, on the whole grid."""
        predicted = np.empty((len(new.values), self.fits.raw.n_points))
        for rows, tested, prediction in self._predictions(new):
            predicted[rows] = prediction.curves[:, tested]
        return on_whole_grid(self.curves, predicted, constants=True)

    def _errors(self, new: Curves) -> Floats:
        """Return the standard errors of :meth:`predict`. Their squares have three parts.

        The first is what the curve's own values leave open. The second is the error of the fit,
        which at each grid point is that of a regression on the covariates and the scores. The
        third is the variance of the components that the model leaves out.
        """
        curves, model = self.curves, self.parameters
        fitted, n_seen = curves.regressors[curves.used], (~np.isnan(curves.table)).sum(axis=0)
        precision = np.linalg.pinv(fitted.T @ fitted / len(fitted), hermitian=True)
        leverages = np.vecdot(new.regressors @ precision, new.regressors)
        variances = np.empty((len(new.values), len(n_seen)))
        for rows, tested, prediction in self._predictions(new):
            variances[rows] = prediction.variances()[:, tested]
            leverages[rows] += np.vecdot(prediction.scores, prediction.scores)
        variances += np.outer(leverages, model.noise_variances * model.units**2 / n_seen)
        if self.noise_parts is not None:
            variances += np.maximum(self.noise - self.noise_parts.variance, 0)
        return on_whole_grid(curves, np.sqrt(variances))

    def _predictions(self, new: Curves) -> list[tuple[Bools, Bools, Prediction]]:
        """Return groups of curves, each with its predictions and the tested ones of their columns.

        A curve with under two values at the tested grid points is predicted from all the values
        that it has, by interpolating the model between those points.
        """
        curves, model = self.curves, self.parameters
        within, seen = within_tested(curves), ~np.isnan(new.values)
        thin = (seen[:, curves.varying].sum(axis=1) < 2) & seen[:, within & curves.sparse].any(1)
        groups = [(~thin, curves.varying, model)]
        if thin.any():
            coefficients, units, factor, noise = (
                on_whole_grid(curves, np.atleast_2d(part))[:, within]
                for part in (
                    model.coefficients,
                    model.units,
                    model.factor.T * model.units,
                    model.noise_variances * model.units**2,
                )
            )
            mean = on_whole_grid(curves, model.coefficients[:1], constants=True)
            coefficients[0] = mean[0, within]
            noise += _INTERPOLATION_ERROR * (factor**2).sum(axis=0) * curves.sparse[within]
            wider = Parameters(coefficients, units[0], (factor / units).T, (noise / units**2)[0])
            groups.append((thin, within, wider))
        return [
            (
                rows,
                curves.varying[cols],
                Prediction(one, new.values[rows][:, cols], new.regressors[rows]),
            )
            for rows, cols, one in groups
        ]


def reported_noise(fits: Fits, fit: RankFit, noise: Floats) -> Floats:
    """Return noise variances of the weighted sample as those of the curves that were given."""
    if (fits.sample.curve_weights < 1).any():
        noise = noise * noise_growth(fits.path.completed(fit.rank), fit)
    return noise * fits.sample.units**2
