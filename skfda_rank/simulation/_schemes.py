"""Ways to sample a model's curves that are not independent, or whose means differ."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from .._support.types import Floats, Ints
from ._model import Model, midpoints


@dataclass(frozen=True)
class Scheme:
    """Which curves are dependent, how strongly, and on what their means depend.

    Dependence leaves each single curve's covariance as it is, and so its rank too.

    Attributes:
        name: The scheme's label in a study.
        sizes: The sizes of the groups, in turn, repeated until the curves run out. With none, all
            the curves are one series.
        noise: The correlation of the noise between two curves of a group, or between neighbours.
        scores: The same for the scores.
        lag: If above 0, the correlations are those of an AR(1) series, and this lag is declared.
        covariates: ``"classes"`` gives three classes their own means and adds a trend.
            ``"subjects"`` gives each group its own mean.
    """

    name: str
    sizes: tuple[int, ...] = ()
    noise: float = 0.0
    scores: float = 0.0
    lag: int = 0
    covariates: Literal["classes", "subjects"] | None = None

    def groups(self, n_curves: int) -> Ints:
        """Return each curve's group. A group's curves stand in neighbouring rows."""
        sizes = np.resize(self.sizes or n_curves, n_curves)
        return np.searchsorted(np.cumsum(sizes), np.arange(n_curves), "right")

    def declared(self, n_curves: int) -> dict[str, Any]:
        """Return the ``groups``, ``lag`` and ``covariates`` that describe it."""
        groups, found = self.groups(n_curves), dict[str, Any](lag=self.lag)
        if self.sizes and (self.noise or self.scores):
            found["groups"] = groups
        if self.covariates == "classes":
            found["covariates"] = {"class": (groups % 3).astype(str), "time": midpoints(n_curves)}
        if self.covariates == "subjects":
            found["covariates"] = groups.astype(str)
        return found

    def applied_to(self, model: Model) -> Model:
        """Return the model whose samples follow this scheme. Its noise must be additive."""
        return replace(
            model,
            name=f"{model.name} {self.name}",
            score_law=partial(self._scores, model),
            noise_law=partial(self._observations, model),
        )

    def _scores(self, model: Model, rng: Generator, shape: tuple[int, int]) -> Floats:
        return self._correlated(lambda: model.score_law(rng, shape), self.scores)

    def _observations(self, model: Model, rng: Generator, clean: Floats, noise: Floats) -> Floats:
        errors = self._correlated(lambda: model.noise_law(rng, 0 * clean, noise), self.noise)
        return clean + errors + self._means(rng, *clean.shape) * np.sqrt(noise)

    def _correlated(self, draw: Callable[[], Floats], correlation: float) -> Floats:
        """Return rows that are correlated, given a function that draws independent ones."""
        own = draw()
        groups = self.groups(len(own))
        if not self.lag:
            return np.sqrt(1 - correlation) * own + np.sqrt(correlation) * draw()[groups]
        series = np.split(own, np.flatnonzero(np.diff(groups)) + 1)
        for rows in series:
            rows[1:] *= np.sqrt(1 - correlation**2)
        return np.vstack([lfilter([1], [1, -correlation], rows, axis=0) for rows in series])

    def _means(self, rng: Generator, n_curves: int, n_points: int) -> Floats:
        """Return what the covariates add: rough curves, as large as the noise."""
        groups = self.groups(n_curves)
        if self.covariates == "subjects":
            return rng.standard_normal((groups[-1] + 1, n_points))[groups]
        if self.covariates == "classes":
            effects = rng.standard_normal((4, n_points))
            return effects[groups % 3] + np.outer(midpoints(n_curves), 3 * effects[3])
        return np.zeros((n_curves, n_points))
