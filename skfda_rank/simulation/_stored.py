"""The stored results of the full study, and the paper's own, as they ship in ``data/``."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from .._support.data_files import data_path
from ._catalogue import get_model
from ._shares import PARTS
from ._study import with_true_rank

STUDY_FILE, TECATOR_FILE, LEVEL_FILE = "study.csv", "study_tecator.csv", "study_level.csv"
FAULT_FILE, TOLERANCE_FILE = "study_faults.csv", "study_tolerance.csv"
POWER_FILE, SHARE_FILE = "study_power.csv", "study_shares.csv"
DEPENDENCE_FILE = "study_dependence.csv"
OWN_TIMES_FILE = "study_own_times.csv"


def load_study() -> xr.Dataset:
    """Return the stored simulation study, in the form that :func:`run_study` gives.

    ``selected_rank`` is NaN where a method was not run. ``data/README.md`` has the design,
    and ``python -m skfda_rank.simulation`` runs it again.

    Examples:
        >>> from skfda_rank import simulation
        >>> study = simulation.load_study()
        >>> study.selected_rank.sel(model="A1", n_points=50, selector="bootstrap").median().item()
        3.0
    """
    study = read_ranks(data_path(STUDY_FILE))
    return with_true_rank(study, map(get_model, study.model.values.tolist()))


def load_tecator_study() -> xr.Dataset:
    """Return the stored ranks of the noisy Tecator spectra, as :func:`run_noise_study` does."""
    return read_ranks(data_path(TECATOR_FILE))


def load_level_study() -> pd.DataFrame:
    """Return the stored checks of the level, at alpha = 0.05 with 199 replicates.

    Of a row's ``n_runs`` samples, ``rejected`` counts those whose true rank was rejected,
    ``warned`` those with any warning, and ``advised_wild`` those whose warning names
    ``"wild"``. Those two are NaN where warnings were not counted. ``data/README.md``
    describes the variants of A1.
    """
    return pd.read_csv(data_path(LEVEL_FILE))


def load_fault_study() -> pd.DataFrame:
    """Return the stored searches on curves with gaps, or with unequal or correlated noise.

    A row is a ``model``, ``n_samples``, ``n_points`` and ``settings``. Of its ``n_runs`` samples,
    ``too_high`` and ``right`` count the selected ranks, ``warned`` any warning,
    ``warned_of_correlation`` that of short-range correlation, and ``advised_band`` any that names
    ``band="auto"``. ``chose_bootstrap`` counts the samples that ``"auto"`` gave to the bootstrap,
    and ``with_band`` those tested with a band, whose mean width is ``mean_band``. The paper's
    finite-rank models have rows too.
    """
    return pd.read_csv(data_path(FAULT_FILE))


def load_tolerance_study() -> pd.DataFrame:
    """Return the stored checks of the 90% interval for the relative error.

    A row is a ``model``, ``n_samples``, ``n_points`` and rank ``q``, with its ``true_error``. Of
    its ``n_runs`` samples, ``rejected`` counts those whose lower limit is above the truth, so that
    a 5% test with that ``tolerance`` rejects. ``upper_too_low`` counts those whose upper limit is
    below it, and ``covered`` the rest.
    """
    wide = pd.read_csv(data_path(TOLERANCE_FILE)).drop(columns="settings")
    labels = ["model", "n_samples", "n_points", "n_runs"]
    by_rank = ["true_error", "rejected", "upper_too_low"]
    table = pd.wide_to_long(wide, by_rank, labels, "q", sep="_").reset_index()
    return table.assign(covered=table.n_runs - table.rejected - table.upper_too_low)


def load_share_study() -> pd.DataFrame:
    """Return the stored checks of the noise-free shares, and of the denoised curves' errors.

    A row is a ``model``, ``n_samples``, ``n_points``, ``settings`` and rank ``q``, with its
    ``true_share``. Over its ``n_runs`` samples, ``mean_bias`` is the estimate's mean error,
    ``mean_width`` the 90% interval's mean width, and ``covered`` the number of intervals that hold
    the truth. ``mean_denoised``, which is the same for each ``q``, is the share of noise-free
    values that lie within 1.96 standard errors of their predictions.
    """
    labels = ["model", "n_samples", "n_points", "settings", "n_runs"]
    by_rank = ["true_share", "mean_bias", "mean_width", "covered"]
    wide = pd.read_csv(data_path(SHARE_FILE))
    table = pd.wide_to_long(wide, by_rank, labels, "q", sep="_").reset_index()
    return table.assign(**table.filter(like="mean_") / PARTS)


def load_power_study() -> pd.DataFrame:
    """Return the stored counts of how often a weak fourth component of model A1 is found.

    A row is a ``component`` (``"smooth"`` or ``"rough"``), its ``variance``, ``n_samples``,
    ``n_points`` and a ``selector``. Of its ``n_runs`` samples, ``found`` counts those in which a
    test rejects rank 3 at 5%, or a criterion selects more. At variance 0 those are false alarms.
    """
    wide = pd.read_csv(data_path(POWER_FILE)).drop(columns=["model", "settings"])
    labels = ["component", "variance", "n_samples", "n_points", "n_runs"]
    table = wide.melt(labels, var_name="selector", value_name="found").dropna()
    return table.astype({"found": int}).sort_values(labels[:4], kind="stable", ignore_index=True)


def load_dependence_study() -> pd.DataFrame:
    """Return the stored counts for dependent curves and covariates.

    A row is a ``model``, the ``scheme`` by which its curves were sampled, ``n_samples``,
    ``n_points`` and ``settings``. Its ``question`` says what is counted, of ``n_runs`` samples.

    - ``"level"``: the scheme is declared. ``too_high`` counts the rejections of the true rank, and
      ``warned`` any warning.
    - ``"undeclared"``: nothing is. ``too_high`` counts the searches that end above the true rank,
      or above the least within the tolerance, and ``warned`` the warnings of dependence.
    - ``"power"``: the curves are independent, with a weak fourth component. ``found`` counts the
      rejections of rank 3, ``found_with_groups`` those when groups of five are declared, and
      ``found_with_lag`` those with a lag of 3.
    - ``"intervals"``: the scheme is declared. ``error_below`` and ``error_above`` count the samples
      in which rank 2's ``true_error`` lies below or above its 90% interval, and likewise for its
      ``true_share``.
    """
    table = pd.read_csv(data_path(DEPENDENCE_FILE))
    names = table.model.str.split(expand=True)
    table.insert(1, "scheme", names[1])
    return table.assign(model=names[0])


def load_own_times_study() -> pd.DataFrame:
    """Return the stored searches by ``method="spline"``, on curves at their own times.

    A row is a ``model``, a ``design``, ``n_samples`` and ``settings``; ``n_points`` is the most
    values that a curve has. A model with ``+`` in its name has a weak third component of that
    variance. Of a row's ``n_runs`` samples, ``too_high`` and ``right`` count the selected ranks,
    and ``share_covered`` the 90% intervals that hold the first component's true share.
    ``mean_band_covers`` is the percentage of noise-free values within 1.96 standard errors of
    their predictions.
    """
    return pd.read_csv(data_path(OWN_TIMES_FILE))


def load_published_study() -> pd.DataFrame:
    """Return the counts that Chakraborty and Panaretos print, of 100 samples with n = 150.

    A row is a ``model``, ``n_points`` and ``selector``, and the ``count`` of samples whose
    selected rank was from ``lowest`` to ``highest``. Their test is called ``"proposed"``.
    Counts of zero are left out. A few of their rows do not add up to 100.
    """
    return pd.read_csv(data_path("published_study.csv"))


def load_published_tecator() -> pd.DataFrame:
    """Return the Tecator ranks that the paper prints, for one draw of noise of each variance."""
    return pd.read_csv(data_path("published_tecator.csv"), index_col="noise_variance")


def read_ranks(path: Path) -> xr.Dataset:
    """Read a table of selected ranks, keeping the labels in their order."""
    table = pd.read_csv(path, dtype={"selected_ranks": str})
    runs = [row.split() for row in table.pop("selected_ranks")]
    axes = {str(name): pd.Index(column.unique().tolist()) for name, column in table.items()}
    axes["run"] = pd.RangeIndex(max(map(len, runs)))
    ranks = np.full([len(labels) for labels in axes.values()], np.nan)
    cells = zip(
        *(axes[str(name)].get_indexer(pd.Index(table[name])) for name in table), strict=True
    )
    for cell, found in zip(cells, runs, strict=True):
        ranks[cell][: len(found)] = found
    return xr.Dataset(
        {"selected_rank": (list(axes), ranks, {"long_name": "selected rank"})},
        coords={name: labels.tolist() for name, labels in axes.items()},
    )
