"""Reading and checking the arguments ``groups``, ``lag`` and ``covariates``."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandas.api import types

from .._fit.design import Design
from .._support.checks import check_integer
from .._support.types import Floats, Ints
from .rows import Rows, as_text
from .wording import counted, listing

# Eight signs can fall in 128 ways, up to flipping them all. Fewer leave too coarse a p-value.
_FEWEST_UNITS = 8
# At most this share of all pairs of curves may be left out as dependent.
_MOST_DEPENDENT = 1 / 4
_FEWEST_DOF = 3

# A covariate's name, its categories (none for a number), and its columns' means and scales.
Column: TypeAlias = tuple[str | None, tuple[str, ...], tuple[float, ...], tuple[float, ...]]


@dataclass(frozen=True)
class Coding:
    """How covariates become regressors, so that those of new curves are coded in the same way.

    A number, a truth value or a date gives one regressor. Text, or a pandas category, gives an
    indicator of each category but the first. Every regressor is centred and scaled.

    Attributes:
        columns: An entry for each covariate. It holds only built-in values, and is the whole
            state, so it may be stored in place of this object.
    """

    columns: tuple[Column, ...] = ()

    @classmethod
    def learn(cls, table: pd.DataFrame) -> "Coding":
        """Return the coding of a table that has a column for each covariate."""
        columns = []
        for name, values in table.items():
            categories = () if _is_number(values) else tuple(dict.fromkeys(map(as_text, values)))
            raw = _raw_regressors(values, categories, _label(name))
            # A constant's deviation is only rounding error, and must not be scaled up.
            scales = np.where(np.ptp(raw, axis=0) > 0, raw.std(axis=0), np.inf)
            means = tuple(raw.mean(axis=0).tolist())
            columns.append((_label(name), categories, means, tuple(scales.tolist())))
        return cls(tuple(columns))

    @property
    def names(self) -> list[str]:
        """The covariates' names, or their numbers if they have none."""
        return [column[0] or f"covariate {place}" for place, column in enumerate(self.columns)]

    def __str__(self) -> str:
        """Say how each covariate was read, as numbers that stand for classes are easily missed."""
        kinds = (
            f"{len(column[1]):,} classes" if column[1] else "a number" for column in self.columns
        )
        return ", ".join(f"{name} as {kind}" for name, kind in zip(self.names, kinds, strict=True))

    def regressors(self, covariates: object, rows: Rows) -> Floats:
        """Return ones and then the coded covariates of new curves, of shape (n, 1 + p)."""
        if covariates is None and self.columns:
            raise ValueError(
                f"The mean was fitted with covariates ({listing(self.names, str, 5)}), so new "
                "curves need theirs too. Pass them as covariates=. A pipeline passes them on only "
                "after sklearn.set_config(enable_metadata_routing=True)."
            )
        if covariates is not None and not self.columns:
            raise ValueError(
                "The mean was fitted without covariates, so new curves cannot take any. Pass "
                "covariates= to fit as well, or leave them out here."
            )
        ones = np.ones((rows.count, 1))
        if covariates is None:
            return ones
        return np.hstack([ones, self.encode(self._in_order(rows.table(covariates, "covariates")))])

    def encode(self, table: pd.DataFrame) -> Floats:
        """Return the regressors, (n, p), for a table whose columns are in this coding's order."""
        parts = [
            (_raw_regressors(values, categories, name) - means) / scales
            for (name, categories, means, scales), (_, values) in zip(
                self.columns, table.items(), strict=True
            )
        ]
        return np.hstack([np.zeros((len(table), 0)), *parts])

    def _in_order(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the fitted covariates: by name if both sides have names, and else by place."""
        names, given = [column[0] for column in self.columns], list(map(_label, table.columns))
        if all(names) and all(given) and names != given:
            if absent := [name for name in names if name not in given]:
                raise ValueError(
                    f"covariates lacks {listing(absent)}, with which the mean was fitted. Its "
                    f"columns are {listing(given, limit=8)}."
                )
            table = table[names]
        if table.shape[1] != len(names):
            raise ValueError(
                f"covariates has {counted(table.shape[1], 'column')}, but the mean was fitted "
                f"with {len(names)}. Give the same covariates, in the same order."
            )
        return table


def _label(name: object) -> str | None:
    return str(name) if isinstance(name, str) else None


def _is_number(values: "pd.Series[Any]") -> bool:
    """Return whether a column holds numbers, truth values, dates or durations."""
    kinds = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "period")
    return types.infer_dtype(values).startswith((*kinds, "date", "timedelta"))


def _raw_regressors(
    values: "pd.Series[Any]", categories: Sequence[str], name: str | None
) -> Floats:
    """Return one covariate as a column of numbers, or as indicators of its later categories."""
    covariate = f"The covariate {name!r}" if name else "A covariate"
    if categories:
        labels = list(map(as_text, values))
        if unknown := sorted(set(labels) - set(categories)):
            raise ValueError(
                f"{covariate} has categories that the fit did not see: {listing(unknown)}. Their "
                f"means are unknown. The fitted ones are {listing(categories, limit=5)}."
            )
        return (np.array(labels)[:, None] == np.array(categories[1:], str)).astype(float)
    if not _is_number(values):
        raise ValueError(
            f"{covariate} was fitted as a number, but now holds {values.iloc[0]!r}. Give it in "
            "the form that it had in the fit."
        )
    kind = types.infer_dtype(values)
    if kind == "period":
        values, kind = values.dt.to_timestamp(), "date"
    if kind.startswith("date"):
        values, kind = pd.to_datetime(values, utc=True) - pd.Timestamp(0, tz="UTC"), "timedelta"
    if kind.startswith("timedelta"):
        values = values.dt.total_seconds()
    return values.to_numpy(float)[:, None]


def read_design(
    rows: Rows, groups: object = None, lag: object = 0, covariates: object = None
) -> tuple[Design, Coding]:
    """Return the design of all the curves that were given, and the coding of their covariates.

    Whether the design leaves enough to test is for :func:`check_design` to say, once it is
    known which curves are used.
    """
    lag = check_integer("lag", lag, 0, reason=", the number of rows that dependence reaches")
    coding, regressors = Coding(), None
    if covariates is not None:
        table = rows.table(covariates, "covariates")
        if table.shape[1] == 0:
            raise ValueError("covariates has no columns. Leave covariates=None if there are none.")
        coding = Coding.learn(table)
        regressors = coding.encode(table)
    labels = None if groups is None else _group_numbers(rows.table(groups, "groups"))
    return Design.of(rows.count, regressors, labels, min(lag, rows.count)), coding


def _group_numbers(table: pd.DataFrame) -> Ints:
    """Number the groups in the order in which they first appear."""
    if table.shape[1] != 1:
        raise ValueError(
            f"groups must be one label for each curve, but it has {table.shape[1]} columns. Pass "
            "the column that names the independent units, such as the subjects."
        )
    return pd.factorize(table.iloc[:, 0])[0]


def check_design(design: Design) -> Design:
    """Return the design of the curves that are used, if it leaves enough of them to test."""
    n, n_regressors = design.n_curves, design.n_curves - design.dof
    if design.dof < _FEWEST_DOF:
        raise ValueError(
            f"The mean and the covariates take {n_regressors} degrees of freedom from {n} curves, "
            f"which leaves {design.dof}, and the test needs at least {_FEWEST_DOF}. Use fewer "
            "covariates. Each category counts as one, so check for a column of names, or of "
            "numbers stored as text."
        )
    if design.independent or _enough_independent(design):
        return design
    if design.lag:
        lags = range(design.lag - 1, 0, -1)
        shorter = (replace(design, lag=lag) for lag in lags)
        longest = next((one.lag for one in shorter if _enough_independent(one)), 0)
        remedy = f"Use lag={longest} or less, or more" if longest else "Any lag needs more"
        raise ValueError(
            f"With {n} curves, the lag leaves too few independent pairs: the test needs at least "
            f"{_FEWEST_UNITS} runs of lag + 1 curves, and three quarters of all pairs. {remedy} "
            "curves. If a trend makes the dependence long, take it off with covariates=."
        )
    if design.n_units < _FEWEST_UNITS:
        raise ValueError(
            f"groups names {counted(design.n_units, 'group')}, and the test needs at least "
            f"{_FEWEST_UNITS}, as it flips one sign for each. groups is for the independent units, "
            "such as subjects. To take off the means of a few classes, such as treatments, pass "
            "them as covariates= instead."
        )
    raise ValueError(
        f"The largest group holds {np.bincount(design.units).max()} of the {n} curves, so over a "
        "quarter of all pairs of curves lie within a group, and too few are independent. Use "
        "fewer curves from the largest groups, or add lag= if each group is a series in time."
    )


def _enough_independent(design: Design) -> bool:
    share = design.n_dependent_pairs / design.n_curves**2
    return design.n_units >= _FEWEST_UNITS and share <= _MOST_DEPENDENT


def check_variation_left(design: Design, table: Floats, point_label: Callable[[int], str]) -> None:
    """Refuse covariates that explain a column of the curves ``table``, (n, L), exactly."""
    if design.regressors.shape[1] == 1:
        return
    centred = table - np.nanmean(table, axis=0)
    residuals = design.regress_observed(centred, np.isnan(table))[0]
    explained = np.abs(residuals).max(axis=0) <= 1e-7 * np.nanmax(np.abs(centred), axis=0)
    if explained.any():
        raise ValueError(
            "The covariates explain the curves exactly at these grid points, so nothing is left to "
            f"test there: {listing(np.flatnonzero(explained), point_label, 5)}. That happens when "
            "a covariate is the curves' own value there, or when few curves have a value. Leave "
            "those grid points out, or use fewer covariates."
        )


def describe_dependence(design: Design) -> str | None:
    """Return a phrase for the curves that may be dependent, or None if none may be."""
    if design.independent:
        return None
    n_series, apart = len(np.unique(design.series)), f"up to {counted(design.lag, 'row')} apart"
    if n_series == 1:
        return f"curves {apart}"
    return f"curves {f'{apart} ' * bool(design.lag)}within each of {n_series:,} groups"


def repeated_names(sample_names: Sequence[Any] | None) -> list[str]:
    """Return the names that several curves share, which may be a subject's repeated visits."""
    counts = Counter(as_text(name) for name in sample_names or () if name is not None)
    return [name for name, count in counts.items() if count > 1 and len(counts) > 1]
