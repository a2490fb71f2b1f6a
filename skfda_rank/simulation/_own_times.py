"""The level, the power and the intervals of ``method="spline"``, on curves at their own times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any
from zlib import crc32

import numpy as np

from .._support.types import Floats
from ._cases import Case, Measure
from ._laws import curve_scaled_noise, gamma_scores, t5_noise
from ._model import Model, midpoints
from ._visit_laws import VisitModel, lopsided_counts, random_times, short_windows, yearly_visits


def _wave(t: Floats, cycles: float, phase: float = 0.0) -> Floats:
    return np.sqrt(2) * np.sin(2 * np.pi * (cycles * t + phase))


def _trend(t: Floats) -> Floats:
    return t + np.sin(t)


def _slope(t: Floats) -> Floats:
    return np.sqrt(12) * (t - 0.5)


def _root(t: Floats) -> Floats:
    return np.sqrt(2 * t)


def _bump(t: Floats) -> Floats:
    return 2.5 * np.exp(-(((t - 0.4) / 0.09) ** 2))


def _kink(t: Floats) -> Floats:
    return np.sqrt(48) * (np.abs(t - 0.5) - 0.25)


def _changing_noise(t: Floats) -> Floats:
    return (0.2 + 0.8 * t**2 + 0.25 * np.sin(7 * t) ** 2) ** 2


_SINE, _COSINE = partial(_wave, cycles=1), partial(_wave, cycles=1, phase=0.25)
WAVES = Model("waves", (4, 1), (_SINE, _COSINE), mean=_trend, noise=0.25)
LINES = replace(WAVES, name="lines", functions=(np.ones_like, _slope))
_LEVEL = replace(WAVES, name="level", variances=(4,), functions=(np.ones_like,), mean=_SINE)
_BUMP = replace(WAVES, name="root-bump", functions=(_root, _bump))
_KINK = replace(WAVES, name="kink", functions=(np.ones_like, _kink))
# Brownian motion times 3, by the first 200 terms of its Karhunen-Loève expansion.
BROWNIAN = replace(
    WAVES,
    name="brownian",
    variances=tuple(9 / (np.pi * (np.arange(200) + 0.5)) ** 2),
    functions=tuple(partial(_wave, cycles=(j + 0.5) / 2) for j in range(200)),
)


def with_third(model: Model, variance: float, cycles: float = 2) -> Model:
    """Return the model with a further component, a sine of this many cycles."""
    return replace(
        model,
        name=f"{model.name}+{variance:g}",
        variances=(*model.variances, variance),
        functions=(*model.functions, partial(_wave, cycles=cycles)),
    )


def true_shares(model: Model) -> Floats:
    """Return the cumulative shares of the eigenvalues of the model's covariance on [0, 1]."""
    eigenvalues = np.linalg.svd(model.factor(400), compute_uv=False) ** 2
    return eigenvalues.cumsum() / eigenvalues.sum()


_OUTCOMES = ("too_high", "right", "mean_rank", "mean_n_basis", "share_covered", "mean_band_covers")


@dataclass(frozen=True)
class VisitCase(Case):
    """A case whose curves have their own times.

    ``design`` names the schedule and any fault, and ``n_points`` is the most that a curve has.
    """

    design: str = ""
    visits: VisitModel = field(kw_only=True)

    @property
    def row(self) -> dict[str, Any]:
        """The case's labels in the stored table."""
        return {"model": self.model.name, "design": self.design} | super().row

    def run(self, run: int, _wanted: Sequence[str] = ()) -> Mapping[str, int]:
        """Return one sample's outcomes."""
        rng = np.random.default_rng([crc32(str(self.row | {"n_runs": 0}).encode()), run])
        cohort = self.visits.sample(self.n_samples, rng)
        test = self.test(run).fit(cohort.curves, None, cohort.groups, cohort.covariates)
        rank, first = test.rank_, test.result_.isel(component=0)
        grid = np.quantile(cohort.curves.points, midpoints(10))
        fitted, error = (fd.data_matrix[..., 0] for fd in test.denoise(None, grid, True))
        covered = np.abs(fitted - cohort.truth(grid)) <= 1.96 * error
        share = min(true_shares(self.model)[0], 1 - 1e-12)
        return {
            "too_high": rank > self.rank,
            "right": rank == self.rank,
            "mean_rank": rank,
            "mean_n_basis": int(first.n_basis[-1]),
            "share_covered": float(first.share_lower) <= share <= float(first.share_upper),
            "mean_band_covers": round(100 * covered.mean()),
        }


def _case(design: str, visits: VisitModel, n: int, n_runs: int = 400, **settings: Any) -> Case:
    measure = Measure(lambda *_: {}, _OUTCOMES, "spline")
    most = visits.schedule(np.random.default_rng(0), 1).shape[1]
    return VisitCase(measure, visits.curves, n, most, settings, n_runs, {}, design, visits=visits)


_random, _yearly, _windows = (
    partial(VisitModel, schedule=schedule)
    for schedule in (random_times, yearly_visits, short_windows)
)
_MANY = partial(random_times, fewest=15, most=30)
_UNEQUAL = partial(curve_scaled_noise, spread=0.5)

CASES = {
    "own-times-level": [
        _case("random times", _random(WAVES), 50),
        _case("random times", _random(WAVES), 300),
        _case("random times", _random(_KINK), 2000, 150),
        _case("yearly visits", _yearly(_LEVEL), 200),
        _case("yearly visits", _yearly(_BUMP), 200, 300),
        _case("short windows", _windows(WAVES), 200),
        _case("dropout", _yearly(LINES, dropout=True), 200),
        _case("skewed scores", _random(replace(WAVES, score_law=gamma_scores)), 150),
        _case("noise changes with time", _random(replace(LINES, noise=_changing_noise)), 150),
        _case("noise differs by subject", _random(replace(WAVES, noise_law=_UNEQUAL)), 150),
        _case("heavy-tailed noise", _random(replace(_KINK, noise_law=t5_noise)), 150),
        _case("15 to 30 times", VisitModel(_BUMP, _MANY), 50, 300),
        _case("1 to 200 times", VisitModel(WAVES, lopsided_counts), 150, 200),
        _case("random times", _random(LINES), 100, homoskedastic=True),
        _case("groups of 4", _random(LINES, group_size=4), 200),
        _case("3 covariates", _random(LINES, n_covariates=3), 100),
    ],
    "own-times-power": [
        _case("random times", _random(with_third(WAVES, 0.02)), 300, 100),
        _case("random times", _random(with_third(WAVES, 0.06)), 300, 100),
        _case("random times", _random(with_third(WAVES, 0.06)), 100, 100),
        _case("yearly visits", _yearly(with_third(LINES, 0.06)), 100, 100),
        _case("short windows", _windows(with_third(WAVES, 0.25)), 200, 100),
        _case("random times", _random(BROWNIAN), 200, 60),
    ],
}
