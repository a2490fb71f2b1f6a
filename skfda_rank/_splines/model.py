"""The fitted model of curves on their own times, in the data's own units."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from skfda import FDataGrid
from skfda.representation import FDataIrregular

from .._analysis.errors import ErrorPath
from .._input import CurvesLike, read_sample
from .._input.visits import Visits, visits_like
from .._input.wording import listing, quantity_name
from .._model import Shares
from .._support.types import Bools, Floats
from .._support.warnings import warn
from .basis import Basis
from .fit import Fit
from .fits import SplineFits
from .likelihood import Bases, Evaluation, Likelihood, Parameters, noise_variance
from .shares import coefficient_draws, variance_shares

# The draws of the coefficients that give a prediction's error of estimation.
_DRAWS = 40
# A new sample's first and last times often lie a little beyond the fitted ones. The functions
# keep their last values over this fraction of the range.
_MARGIN = 0.02


class SplineModel:
    """Curves as a smooth mean, plus q smooth components, plus noise whose variance is smooth.

    It is the ``model_`` of a test by ``method="spline"``.

    Attributes:
        fits: The curves, and their fits of each rank.
        fit: The fit of this rank.
    """

    def __init__(self, fits: SplineFits, fit: Fit) -> None:
        self.fits, self.fit = fits, fit
        self.visits, self.scaling, self.bases = fits.visits, fits.scaling, fit.bases

    def of_rank(self, rank: int) -> "SplineModel":
        """Return the model of the same curves with another number of components."""
        return self if rank == self.rank else SplineModel(self.fits, self.fits.path[rank])

    def state(self) -> dict[str, Any]:
        """Return the model as plain arrays, numbers and strings. Other ranks' fits are dropped."""
        return {
            "visits": self.visits.state(),
            "settings": (self.fits.n_basis, self.fits.homoskedastic, self.fits.seed),
            "has_signal": self.fits.has_signal,
            "knots": [basis.knots for basis in self.bases],
            "parameters": tuple(self.fit.at.parameters),
            "weights": self.fit.weights,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "SplineModel":
        """Return the model that :meth:`state` gave."""
        fits = SplineFits(Visits.from_state(state["visits"]), *state["settings"])
        fits.has_signal = state["has_signal"]
        likelihood = Likelihood(fits.path.data, Bases(*map(Basis, state["knots"])))
        return cls(fits, Fit.start(likelihood, Parameters(*state["parameters"]), state["weights"]))

    @cached_property
    def parameters(self) -> Parameters:
        """The coefficients in standard units, with the components at their full variance."""
        fitted = self.fit.at.parameters
        return fitted._replace(factor=self.fit.rescaling @ fitted.factor)

    @cached_property
    def _draws(self) -> Floats:
        """Rows of coefficients that vary about ``parameters`` as the estimates do."""
        rng = np.random.default_rng([self.fits.seed, self.rank, 3])
        draws = coefficient_draws(self.fit, self.fits.by_unit, _DRAWS, rng)
        return draws + self.parameters.flat() - draws.mean(axis=0)

    @property
    def rank(self) -> int:
        """The number of components, q."""
        return self.fit.rank

    @property
    def n_basis(self) -> int:
        """The number of splines that each component is made of."""
        return self.bases.components.size

    @cached_property
    def errors(self) -> ErrorPath:
        """Each rank's relative error. It is measured on a grid, so the curves must share one."""
        visits = self.visits
        curves = FDataIrregular(visits.counts.cumsum() - visits.counts, visits.times, visits.values)
        covariates = visits.covariates if visits.covariates.size else None
        return ErrorPath(read_sample(curves, visits.groups, 0, covariates)[1])

    # The fitted functions.

    def mean(
        self, grid_points: ArrayLike | None = None, covariates: Floats | None = None
    ) -> FDataGrid:
        """Return the mean curve at the average covariates, or one for each row of coded ones."""
        grid = self._grid(grid_points)
        rows = self.scaling.covariate_centre[None] if covariates is None else covariates
        standard = self.scaling.regressors(rows) @ self.parameters.mean @ self.bases.mean(grid).T
        values = self.scaling.centre + self.scaling.spread * standard
        return self.visits.to_fdata(values, grid, self.visits.value_name)

    def covariance(self, grid_points: ArrayLike | None = None) -> FDataGrid:
        """Return the noise-free covariance surface."""
        grid = self._grid(grid_points)
        rows = self.scaling.spread * self.parameters.factor @ self.bases.components(grid).T
        return FDataGrid(
            (rows.T @ rows)[None],
            grid_points=[grid, grid.copy()],
            dataset_name=self.visits.dataset_name,
            argument_names=2 * (self.visits.time_name,),
            coordinate_names=(self._name("covariance"),),
        )

    def noise_variance(self, grid_points: ArrayLike | None = None) -> FDataGrid:
        """Return the noise variance as a function of time."""
        grid = self._grid(grid_points)
        standard = noise_variance(self.bases.noise(grid) @ self.parameters.log_noise)
        values = self.scaling.spread**2 * standard[None]
        return self.visits.to_fdata(values, grid, self._name("noise variance"))

    @cached_property
    def _principal(self) -> tuple[Floats, Floats]:
        """The eigenfunctions' coefficients (q, m), and the q x q map from f_k to their scores."""
        root = np.linalg.cholesky(self.bases.components.gram())
        left, lengths, right = np.linalg.svd(self.parameters.factor @ root, full_matrices=False)
        coefficients = np.linalg.solve(root.T, right.T).T
        # Each is turned so that its largest value is positive.
        values = coefficients @ self.bases.components(self.visits.default_grid).T
        signs = np.where(values.max(axis=1) >= -values.min(axis=1), 1, -1)
        return signs[:, None] * coefficients, self.scaling.spread * left * lengths * signs

    @property
    def eigenvalues(self) -> Floats:
        """The variances of the q principal components, the largest first."""
        return (self._principal[1] ** 2).sum(axis=0)

    def components(self, grid_points: ArrayLike | None = None) -> FDataGrid:
        """Return the covariance's q eigenfunctions, which are orthonormal over the fitted times."""
        grid = self._grid(grid_points)
        values = self._principal[0] @ self.bases.components(grid).T
        return self.visits.to_fdata(values, grid, self.visits.value_name)

    def shares(self, count: int, confidence: float = 0.9) -> Shares | None:
        """Return the first components' shares of the noise-free variance, if there is any."""
        if not self.fits.has_signal:
            return None
        fits, fit = self.fits, self.of_rank(max(self.rank, 1)).fit
        rng = np.random.default_rng([fits.seed, fit.rank, 2])
        found = variance_shares(fit, fits.score(fit, True), fits.by_unit, count, confidence, rng)
        return found._replace(eigenvalue=self.scaling.spread**2 * found.eigenvalue)

    # Predictions for the fitted curves, or for new ones.

    def read(self, X: CurvesLike | None, covariates: object = None) -> Visits:
        """Return new curves within the fitted range, or for ``None`` the fitted ones."""
        if X is None:
            if covariates is not None:
                raise ValueError("covariates belong to new curves. Pass those as X, or neither.")
            return self.visits
        new = self._within_range(visits_like(X, self.visits, covariates))
        if len(blank := np.flatnonzero(new.counts == 0)):
            warn(
                "Some curves have no value within the fitted range of times, so they are predicted "
                f"by the mean: {listing(blank, new.curve_label)}. Leave them out."
            )
        return new

    def given(self, visits: Visits) -> Evaluation:
        """Return what the model makes of curves that :meth:`read` gave, in standard units."""
        return Evaluation(
            Likelihood(self.scaling.observations(visits), self.bases), self.parameters
        )

    def scores(self, visits: Visits) -> Floats:
        """Return the expected principal component scores given each curve, of shape (n, q)."""
        return self.given(visits).scores @ self._principal[1]

    def log_likelihood(self, X: CurvesLike | None = None, covariates: object = None) -> float:
        """Return the curves' mean Gaussian log-likelihood."""
        visits = self.read(X, covariates)
        total = self.given(visits).log_likelihood - len(visits.values) * np.log(self.scaling.spread)
        return float(total / len(visits.counts))

    def denoise(
        self,
        X: CurvesLike | None = None,
        grid_points: ArrayLike | None = None,
        return_std: bool = False,
        covariates: object = None,
    ) -> FDataGrid | tuple[FDataGrid, FDataGrid]:
        """Return the best linear predictor of each noise-free curve, and its standard error."""
        grid, visits = self._grid(grid_points), self.read(X, covariates)
        names = (self.visits.value_name, self._name("standard error"))
        found = [
            self.visits.to_fdata(values, grid, name, visits.sample_names)
            for values, name in zip(self.predict(visits, grid, return_std), names, strict=False)
        ]
        return (found[0], found[1]) if return_std else found[0]

    def predict(self, visits: Visits, grid: Floats, with_errors: bool) -> list[Floats]:
        """Return the noise-free curves on a grid, (n, L), and if asked their standard errors.

        The prediction's variance is Φ(t) A_k Φ(t)', for what the curve's own values leave open,
        plus its variance over the draws of the coefficients, for the error of the fit.
        """
        mean_splines, splines = self.bases.mean(grid).T, self.bases.components(grid).T

        def standard(at: Evaluation) -> Floats:
            means = at.likelihood.data.regressors @ at.parameters.mean @ mean_splines
            return means + at.scores @ at.parameters.factor @ splines

        at, (centre, spread) = self.given(visits), self.scaling[:2]
        predicted = standard(at)
        if not with_errors:
            return [centre + spread * predicted]
        rows = self.parameters.factor @ splines
        variance = np.tensordot(at.score_covariance, rows[:, None] * rows, 2)
        for draw in self._draws:
            other = standard(Evaluation(at.likelihood, self.parameters.with_values(draw)))
            variance += (other - predicted) ** 2 / _DRAWS
        return [centre + spread * predicted, spread * np.sqrt(variance)]

    # The range of times.

    def _outside(self, times: Floats) -> Bools:
        first, last = self.bases.mean.knots[[0, -1]]
        margin, grid = _MARGIN * (last - first), self.visits.default_grid
        return (times < min(first - margin, grid[0])) | (times > max(last + margin, grid[-1]))

    def _beyond(self, times: Floats) -> str:
        """Return the words for some times that are outside the fitted range."""
        first, last = self.bases.mean.knots[[0, -1]]
        shown = listing(np.unique(times), "{:.6g}".format)
        return f"outside the range of times that was fitted, {first:.6g} to {last:.6g}: {shown}"

    def _within_range(self, visits: Visits) -> Visits:
        if not (outside := self._outside(visits.times)).any():
            return visits
        where = (
            f"{outside.sum():,} of the new curves' {len(outside):,} values lie "
            f"{self._beyond(visits.times[outside])}."
        )
        if outside.mean() > 0.5:
            raise ValueError(
                f"{where} The model says nothing of such times. Check that they are in the same "
                "units, or fit curves that cover them."
            )
        warn(f"{where} They were not used. To use them, fit curves that cover those times.")
        return visits.only(~outside)

    def _grid(self, grid_points: ArrayLike | None) -> Floats:
        if grid_points is None:
            return self.visits.default_grid.copy()
        grid = np.atleast_1d(np.array(grid_points, dtype=float).squeeze())
        if grid.ndim != 1 or not grid.size or not np.isfinite(grid).all():
            raise ValueError("grid_points must be a list of one or more finite times.")
        if (np.diff(grid) <= 0).any():
            raise ValueError("grid_points must increase. Pass np.unique(grid_points).")
        if (outside := self._outside(grid)).any():
            raise ValueError(
                f"Some grid_points lie {self._beyond(grid[outside])}. Splines cannot be "
                "extrapolated, so ask for times within that range."
            )
        return grid

    def _name(self, quantity: str) -> str:
        return quantity_name(quantity, self.visits.value_name)
