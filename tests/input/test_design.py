"""Reading groups, a lag and covariates: the matching of rows, the coding, and the errors."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from skfda_rank._input.design import (
    Coding,
    check_design,
    check_variation_left,
    describe_dependence,
    read_design,
    repeated_names,
)
from skfda_rank._input.rows import Rows

N = 24
NAMES = [f"cow {k}" for k in range(N)]
NAMED, PLAIN = Rows.of(None, N, NAMES), Rows(N)
TABLE = pd.DataFrame(
    {"diet": np.resize(["hay", "oats", "rye"], N), "age": np.sqrt(np.arange(N))}, index=NAMES
)
HERDS = np.arange(N) // 3


def hat(covariates, rows=PLAIN):
    basis = read_design(rows, covariates=covariates)[0].basis
    return basis @ basis.T


def hat_of(*columns):
    regressors = np.column_stack([np.ones(N), *columns]).astype(float)
    return regressors @ np.linalg.pinv(regressors)


@pytest.mark.parametrize(
    "given",
    [
        TABLE,
        TABLE.astype({"diet": "category"}),
        TABLE.assign(diet=pd.Categorical(np.resize([1, 2, 7], N), categories=[1, 2, 5, 7])),
        TABLE.assign(constant=0.1, again=TABLE.age * 2, farm="Home"),
        TABLE.convert_dtypes(),
        TABLE.to_numpy(),
        TABLE.to_numpy().tolist(),
        TABLE.to_dict("list"),
        pl.DataFrame(TABLE.to_dict("list")),
        pd.get_dummies(TABLE),
    ],
)
def test_covariates_are_taken_as_they_come(given):
    np.testing.assert_allclose(hat(given), hat_of(pd.get_dummies(TABLE)), atol=1e-10)


DAYS = pd.date_range("2020-01-01", periods=N)


@pytest.mark.parametrize(
    "given",
    [
        range(N),
        1e9 + np.arange(N),
        DAYS,
        DAYS.date,
        DAYS.tz_localize("UTC"),
        DAYS.to_period("D"),
        DAYS - DAYS[0],
        xr.DataArray(np.arange(N)),
        pl.Series(range(N)),
    ],
)
def test_numbers_and_dates_give_a_trend(given):
    np.testing.assert_allclose(hat(given), hat_of(np.arange(N)), atol=1e-10)


@given(st.permutations(range(N)))
def test_a_table_is_matched_by_its_index(order):
    spare = pd.DataFrame({"diet": [None], "age": [1.0]}, index=["bull"])
    shuffled = pd.concat([TABLE.iloc[order], spare])
    np.testing.assert_allclose(hat(shuffled, NAMED), hat(TABLE), atol=1e-10)
    frame = pd.DataFrame(np.zeros((N, 5))).iloc[order]
    found = Rows.of(frame, N, None).table(pd.Series(HERDS), "groups")
    assert found[0].tolist() == HERDS[order].tolist()


def test_repeated_names_take_their_subjects_row_but_not_a_row_number():
    rows = Rows.of(None, N, HERDS.tolist())
    by_subject = pd.Series(np.arange(8) * 10, index=list("01234567"))[::-1]
    assert rows.table(by_subject, "covariates")[0].tolist() == (HERDS * 10).tolist()
    assert rows.table(pd.Series(range(N)), "covariates")[0].tolist() == list(range(N))


def test_new_curves_get_the_same_coding():
    design, coding = read_design(NAMED, covariates=TABLE)
    stored = pickle.dumps(coding.columns)
    assert b"numpy" not in stored
    assert b"skfda_rank" not in stored
    coding, new = Coding(pickle.loads(stored)), Rows.of(None, 2, ["cow 5", "cow 1"])
    for table in (TABLE[["age", "diet"]].assign(spare=1), TABLE.to_numpy()[[5, 1]]):
        np.testing.assert_allclose(coding.regressors(table, new), design.regressors[[5, 1]])
    np.testing.assert_allclose(design.regressors.mean(axis=0), [1, 0, 0, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (None, r"fitted with covariates \(diet, age\)"),
        (TABLE[["age"]], "lacks 'diet'"),
        (TABLE.age.to_numpy(), "has 1 column, but the mean was fitted with 2"),
        (TABLE.assign(diet="corn"), "'diet' has categories that the fit did not see: 'corn'"),
        (TABLE.assign(age="old"), "'age' was fitted as a number, but now holds 'old'"),
    ],
)
def test_new_curves_with_other_covariates_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        read_design(NAMED, covariates=TABLE)[1].regressors(given, NAMED)


def test_covariates_that_the_fit_did_not_have_are_refused():
    with pytest.raises(ValueError, match="fitted without covariates"):
        Coding().regressors(TABLE, NAMED)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"groups": HERDS[1:]}, "groups has 23 rows, but there are 24 curves"),
        ({"groups": "herd"}, "pass the column itself"),
        ({"groups": [None, *HERDS[1:]]}, "missing or infinite value for curve 0"),
        ({"groups": TABLE}, "has 2 columns"),
        ({"groups": TABLE.diet}, "names 3 groups.*covariates="),
        ({"groups": np.maximum(np.arange(N), 14)}, "largest group holds 15 of the 24"),
        ({"groups": pd.Series(HERDS, index=range(1, N + 1))}, "lacks 'cow 0'.*to_numpy"),
        ({"groups": pd.Series(0, index=2 * NAMES)}, "repeats labels"),
        ({"lag": -1}, "lag must be an integer of at least 0"),
        ({"lag": 1.5}, "lag must be an integer"),
        ({"lag": 3}, "too few independent pairs.*lag=2 or less"),
        ({"lag": 10**30}, "lag=2 or less"),
        ({"covariates": NAMES}, "take 24 degrees of freedom from 24 curves"),
        ({"covariates": TABLE.replace(0.0, np.inf)}, "infinite value of 'age' for curve 0"),
        ({"covariates": np.zeros((N, 2, 2))}, "must be a list, an array or a table"),
        ({"covariates": TABLE[[]]}, "has no columns"),
    ],
)
def test_errors_name_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        check_design(read_design(NAMED, **arguments)[0])


def test_a_covariate_that_is_a_grid_points_value_is_refused():
    table = np.random.default_rng(0).normal(size=(N, 6))
    table[3, 2] = np.nan
    design = read_design(PLAIN, covariates=np.nan_to_num(table[:, 2]))[0]
    with pytest.raises(ValueError, match="nothing is left to test there: 2"):
        check_variation_left(design, table, str)
    check_variation_left(design, table[:, 3:], str)


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ({}, None),
        ({"groups": NAMES}, None),
        ({"groups": HERDS}, "curves within each of 8 groups"),
        ({"lag": 1}, "curves up to 1 row apart"),
        ({"groups": TABLE.diet, "lag": 2}, "curves up to 2 rows apart within each of 3 groups"),
    ],
)
def test_the_dependence_in_words(arguments, phrase):
    assert describe_dependence(check_design(read_design(NAMED, **arguments)[0])) == phrase


def test_repeated_names():
    assert repeated_names(["a", "b", "a", None, None]) == ["a"]
    assert repeated_names(NAMES) == repeated_names(None) == repeated_names(["curve"] * 3) == []
