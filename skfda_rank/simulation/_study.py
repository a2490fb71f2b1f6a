"""Monte Carlo studies: many samples, several methods, and the rank that each selects."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any
from zlib import crc32

import numpy as np
import xarray as xr
from joblib import Parallel, delayed
from skfda import FDataGrid

from .._analysis.settings import check_settings
from .._estimator import OffDiagonalRankTest
from .._input import CurvesLike, read_sample
from .._support.checks import check_integer, check_n_jobs, resolve_seed
from .._support.progress import Progress, ProgressSetting
from .._support.threads import single_threaded
from .._support.types import Seed
from .._support.warnings import RankTestWarning
from .._version import __version__
from ..criteria import CRITERIA, select_ranks
from ._catalogue import get_model
from ._checkpoint import Checkpoint
from ._model import Model, add_noise

_TESTS: dict[str, dict[str, Any]] = {
    "bootstrap": {},
    "homoskedastic": {"homoskedastic": True},
    "wild": {"method": "wild"},
    "asymptotic": {"method": "asymptotic"},
    "paper": {"method": "paper"},
    "paper-homoskedastic": {"method": "paper", "homoskedastic": True},
}
METHODS = (*_TESTS, *CRITERIA)


@dataclass(frozen=True)
class _Source:
    """A named way to draw samples. ``draw`` takes the keyword ``random_state``."""

    name: str
    draw: Callable[..., FDataGrid]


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
        models: Names in ``MODELS``, with ``-het`` for heteroskedastic noise, or your own.
        n_samples: The numbers of curves.
        n_points: The numbers of grid points.
        methods: Names in ``METHODS``: the test's four methods, ``"homoskedastic"`` and
            ``"paper-homoskedastic"`` for ``homoskedastic=True``, and the seven criteria.
        n_runs: The number of samples in each scenario.
        n_reps: The number of bootstrap replicates.
        alpha: The tests' level.
        noise_rank: M, for the paper's method.
        random_state: The seed of the whole study.
        checkpoint: A file that records each sample as it finishes. The same call resumes
            from it, given an integer seed. Work done with other settings is never reused.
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
    axes: dict[str, list[Any]] = {
        "model": [model.name for model in chosen],
        "n_samples": [check_integer("n_samples", n, 4) for n in _as_list(n_samples)],
        "n_points": [check_integer("n_points", n, 4) for n in _as_list(n_points)],
    }
    sources = [
        _Source(f"{model.name} n={n} L={points}", partial(model.sample, n, points))
        for model, n, points in product(chosen, axes["n_samples"], axes["n_points"])
    ]
    settings = {"n_reps": n_reps, "alpha": alpha, "noise_rank": noise_rank}
    study = _run(
        sources, axes, methods, n_runs, settings, random_state, checkpoint, n_jobs, progress
    )
    return with_true_rank(study, chosen)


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
    levels = [float(variance) for variance in _as_list(variances)]
    sources = [_Source(f"noise={level!r}", partial(add_noise, X, level)) for level in levels]
    settings = {"n_reps": n_reps, "alpha": alpha, "noise_rank": noise_rank}
    axes = {"noise_variance": levels}
    return _run(
        sources, axes, methods, n_runs, settings, random_state, checkpoint, n_jobs, progress
    )


def _run(
    sources: list[_Source],
    axes: dict[str, Any],
    methods: str | Sequence[str],
    n_runs: int,
    settings: dict[str, Any],
    random_state: Seed,
    checkpoint: str | os.PathLike[str] | None,
    n_jobs: int | None,
    progress: ProgressSetting,
) -> xr.Dataset:
    names, runs = _as_list(methods), range(check_integer("n_runs", n_runs, 1))
    seed, n_jobs, bar = (
        resolve_seed(random_state),
        check_n_jobs(n_jobs),
        Progress(progress, "sample"),
    )
    axes = axes | {"selector": names, "run": list(runs)}
    _check_axes(axes)
    stems = [_describe(source, names, settings, seed) for source in sources]

    done = Checkpoint(checkpoint)
    tasks = []
    for (source, stem), run in product(zip(sources, stems, strict=True), runs):
        keys = {name: f"{stem} run={run} {name}" for name in names}
        if missing := {name: key for name, key in keys.items() if key not in done.ranks}:
            tasks.append(delayed(_run_sample)(source, missing, settings, seed, run))
    with bar:
        bar.expect(len(tasks), "study")
        for ranks in Parallel(n_jobs, return_as="generator_unordered", batch_size=1)(tasks):
            done.add(ranks)
            bar.advance(1)

    found = [
        done.ranks[f"{stem} run={run} {name}"] for stem in stems for name in names for run in runs
    ]
    selected = np.reshape(found, [len(labels) for labels in axes.values()])
    given = {name: value for name, value in settings.items() if value is not None}
    return xr.Dataset(
        {"selected_rank": (list(axes), selected, {"long_name": "selected rank"})},
        coords=axes,
        attrs=given | {"seed": str(seed), "package_version": __version__},
    )


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _check_axes(axes: dict[str, Any]) -> None:
    if unknown := [name for name in axes["selector"] if name not in METHODS]:
        raise ValueError(f"methods must be among {list(METHODS)}; got {unknown[0]!r}.")
    for name, labels in axes.items():
        if not labels or len(set(labels)) < len(labels):
            raise ValueError(f"Give at least one {name}, and none twice; got {labels}.")


def _describe(source: _Source, methods: list[str], settings: dict[str, Any], seed: int) -> str:
    """Check the settings on a trial sample; return what a checkpoint knows the scenario by."""
    _, sample = read_sample(source.draw(random_state=0))
    for name in _TESTS.keys() & methods:
        check_settings(_test(name, settings, seed).get_params(), sample)
    # The trial sample tells apart two models, or two data sets, that share a name.
    digest = crc32(" ".join(f"{v:.6g}" for v in sample.variance * sample.scale**2).encode())
    return f"{source.name} {digest:08x} seed={seed} {'/'.join(map(str, settings.values()))}"


def _test(name: str, settings: dict[str, Any], seed: int) -> OffDiagonalRankTest:
    test = OffDiagonalRankTest(**settings, **_TESTS[name], random_state=seed, progress=False)
    return test if test.method == "paper" else test.set_params(noise_rank=None)


def _run_sample(
    source: _Source, keys: dict[str, str], settings: dict[str, Any], seed: int, run: int
) -> dict[str, int]:
    """Draw one sample, and return the rank that each method selects, under its key."""
    stream = np.random.SeedSequence(seed, spawn_key=(crc32(source.name.encode()), run))
    data_seed, method_seed = map(int, stream.generate_state(2, np.uint64))
    with single_threaded(), warnings.catch_warnings():
        warnings.simplefilter("ignore", RankTestWarning)
        curves = source.draw(random_state=data_seed)
        ranks = {n: _test(n, settings, method_seed).fit(curves).rank_ for n in _TESTS.keys() & keys}
        if len(ranks) < len(keys):
            table = select_ranks(curves, random_state=method_seed)
            ranks |= {name: int(table["selected_rank"][name]) for name in CRITERIA}
    return {key: ranks[name] for name, key in keys.items()}
