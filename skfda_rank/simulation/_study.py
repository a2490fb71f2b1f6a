"""Monte Carlo studies: many samples, several methods, and the rank that each selects."""

import os
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from .._input import CurvesLike
from .._support.checks import check_integer
from .._support.progress import ProgressSetting
from .._support.types import Seed
from ._catalogue import get_model
from ._model import Model, add_noise
from ._ranks import RankPlan, Source


def run_study(
    models: str | Model | Sequence[str | Model],
    n_samples: int | Sequence[int] = 150,
    n_points: int | Sequence[int] = 50,
    methods: str | Sequence[str] = "bootstrap",
    *,
    n_runs: int = 200,
    n_reps: int = 199,
    alpha: float = 0.05,
    noise_rank: int | None = None,
    random_state: Seed = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    progress: ProgressSetting = "auto",
) -> xr.Dataset:
    """Apply each method to ``n_runs`` samples from each model at each size.

    All methods see the same samples. A sample's seed depends on ``random_state``, the model's
    name, the size and the run's number alone, so any cell can be rerun by itself. The tests'
    warnings are silenced.

    Args:
        models: Names in ``MODELS`` or ``FAULT_MODELS``, with ``-het`` for heteroskedastic noise,
            or your own.
        n_samples: The numbers of curves.
        n_points: The numbers of grid points.
        methods: Names in ``METHODS``: the test's methods, ``"homoskedastic"`` and
            ``"paper-homoskedastic"`` for ``homoskedastic=True``, and the nine criteria. There
            is also ``"multiscale-1%"``, whose level is 0.01 whatever ``alpha`` is.
        n_runs: The number of samples in each scenario.
        n_reps: The number of bootstrap replicates.
        alpha: The tests' level.
        noise_rank: M, for the paper's method.
        random_state: The seed of the whole study.
        checkpoint: A file that records each sample as it finishes. The same call resumes
            from it, given an integer seed. Work done with other settings, or by a method that has
            since been corrected, is never reused.
        n_jobs: The number of joblib workers. It does not change the result.
        progress: Whether to show a bar. ``"auto"`` shows one after two seconds.

    Returns:
        ``selected_rank(model, n_samples, n_points, selector, run)``, and ``true_rank(model)``,
        which is ``inf`` for a model of infinite rank. The methods lie along ``selector``,
        because ``Dataset.sel`` keeps the name ``method`` for itself.

    Examples:
        >>> from skfda_rank import simulation
        >>> study = simulation.run_study(["A3", "S3"], 150, 25, "asymptotic", n_runs=5)
        >>> study.selected_rank.median("run").squeeze().values
        array([3., 4.])
    """
    chosen = [get_model(model) for model in _as_list(models)]
    settings: dict[str, Any] = {"n_reps": n_reps, "alpha": alpha, "noise_rank": noise_rank}
    plan = plan_study(chosen, n_samples, n_points, methods, n_runs, random_state, **settings)
    return with_true_rank(plan.run(checkpoint, n_jobs, progress), chosen)


def with_true_rank(study: xr.Dataset, models: Iterable[Model]) -> xr.Dataset:
    """Return the study with the rank of each of its models, ``inf`` if that is infinite."""
    truth = [np.inf if model.rank is None else float(model.rank) for model in models]
    return study.assign(true_rank=("model", truth, {"long_name": "true rank"}))


def run_noise_study(
    X: CurvesLike,
    variances: float | Sequence[float],
    methods: str | Sequence[str] = "bootstrap",
    *,
    n_runs: int = 20,
    n_reps: int = 199,
    alpha: float = 0.05,
    noise_rank: int | None = None,
    random_state: Seed = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    progress: ProgressSetting = "auto",
) -> xr.Dataset:
    """Apply each method to the curves plus ``n_runs`` draws of noise of each variance.

    The result holds ``selected_rank(noise_variance, selector, run)``. The other arguments
    are those of :func:`run_study`.
    """
    settings: dict[str, Any] = {"n_reps": n_reps, "alpha": alpha, "noise_rank": noise_rank}
    plan = plan_noise_study(X, variances, methods, n_runs, random_state, **settings)
    return plan.run(checkpoint, n_jobs, progress)


def plan_study(
    models: str | Model | Sequence[str | Model],
    n_samples: int | Sequence[int] = 150,
    n_points: int | Sequence[int] = 50,
    methods: str | Sequence[str] = "bootstrap",
    n_runs: int = 200,
    random_state: Seed = 0,
    **settings: Any,
) -> RankPlan:
    """Lay out :func:`run_study`."""
    chosen = [get_model(model) for model in _as_list(models)]
    axes: dict[str, list[Any]] = {
        "model": [model.name for model in chosen],
        "n_samples": [check_integer("n_samples", n, 4) for n in _as_list(n_samples)],
        "n_points": [check_integer("n_points", n, 4) for n in _as_list(n_points)],
    }
    sources = [
        Source(f"{model.name} n={n} L={points}", partial(model.sample, n, points))
        for model, n, points in product(chosen, axes["n_samples"], axes["n_points"])
    ]
    return RankPlan(sources, axes, _as_list(methods), n_runs, settings, random_state)


def plan_noise_study(
    X: CurvesLike,
    variances: float | Sequence[float],
    methods: str | Sequence[str],
    n_runs: int = 20,
    random_state: Seed = 0,
    **settings: Any,
) -> RankPlan:
    """Lay out :func:`run_noise_study`."""
    levels = [float(variance) for variance in _as_list(variances)]
    sources = [Source(f"noise={level!r}", partial(add_noise, X, level)) for level in levels]
    axes = {"noise_variance": levels}
    return RankPlan(sources, axes, _as_list(methods), n_runs, settings, random_state)


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
