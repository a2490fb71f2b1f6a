"""Column labels become the grid, and new curves are matched to the fitted ones by them."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from skfda import FDataGrid

from skfda_rank import RankTestWarning
from skfda_rank._input import as_curves, read_like, screen

CELLS = np.random.default_rng(0).normal(size=(30, 12))
STEPS = np.arange(12)
HALVES = 850 + STEPS / 2
DAYS = pd.date_range("2021-01-26", periods=12)
NEW_YEAR = pd.date_range("2020-12-27", periods=12)
MONTHS = pd.date_range("2020-05-01", periods=12, freq="MS")
QUARTERS = pd.date_range("2020-04-01", periods=12, freq="QS")
NIGHT = pd.date_range("2020-05-01 21:00", periods=12, freq="30min")
SPANS = pd.to_timedelta(30 * STEPS, unit="min")
LETTERS = list("qwertyuiopas")


def table(labels):
    return pd.DataFrame(CELLS, columns=labels)


def written(form, numbers):
    return [form.format(number) for number in numbers]


GRIDS = {
    "R": (written("X{:g}", HALVES), HALVES),
    "unit": (written("{:g} nm", HALVES), HALVES),
    "digit in the unit": (written("{:g} cm-1", HALVES), HALVES),
    "digit in the name": (written("CO2_{}", STEPS), STEPS),
    "decimal commas": ([text.replace(".", ",") for text in written("{:g}", HALVES)], HALVES),
    "thousands": (written("{:,}", 995 + STEPS), 995 + STEPS),
    "German thousands": ([t.replace(",", ".") for t in written("{:,}", 995 + STEPS)], 995 + STEPS),
    "spaces": (written(" {} ", STEPS), STEPS),
    "exponents": (written("{:.3e}", HALVES), HALVES),
    "weeks": (written("week {}", STEPS**2), STEPS**2),
    "joining dash": (written("day-{}", STEPS), STEPS),
    "minus sign": (written("t{}", STEPS - 5), STEPS - 5),
    "all negative": (written("lag {}", STEPS - 20), STEPS - 20),
    "tenths": (written("t{:.1f}", 1.1 + STEPS / 10), 1.1 + STEPS / 10),
    "timestamps": (DAYS, STEPS),
    "with a zone": (DAYS.tz_localize("UTC"), STEPS),
    "dates": (DAYS.date, STEPS),
    "periods": (MONTHS.to_period("M"), (MONTHS - MONTHS[0]).days),
    "ISO": (DAYS.strftime("%Y-%m-%d"), STEPS),
    "ISO from R": (DAYS.strftime("X%Y.%m.%d"), STEPS),
    "day first": (DAYS.strftime("%d/%m/%Y"), STEPS),
    "month first": (DAYS.strftime("%m/%d/%y"), STEPS),
    "month's name": (DAYS.strftime("%d %b %Y"), STEPS),
    "day and month": (DAYS.strftime("%d.%m"), 26 + STEPS),
    "bare day and month": ([f"{day.day}.{day.month}" for day in DAYS], 26 + STEPS),
    "over the new year": (NEW_YEAR.strftime("%d.%m."), 361 + STEPS),
    "year and month": ([f"{m.year}_{m.month}" for m in MONTHS], (MONTHS - MONTHS[0]).days),
    "year dot month": ([f"{m.year}.{m.month}" for m in MONTHS], (MONTHS - MONTHS[0]).days),
    "months": (MONTHS.strftime("%b"), 5 + STEPS),
    "over midnight": (NIGHT.strftime("%H:%M"), 21 + STEPS / 2),
    "am and pm": (NIGHT.strftime("%I:%M %p"), 21 + STEPS / 2),
    "times": (NIGHT.time, 21 + STEPS / 2),
    "date and time": (NIGHT.strftime("%d.%m.%Y %H:%M"), STEPS / 2),
    "durations": (SPANS, STEPS / 2),
    "durations as text": (SPANS.astype(str), STEPS / 2),
    "mixed units": (["0 min", "30 min", *written("{:g} h", STEPS[2:] / 2)], STEPS / 2),
    "month and day": (DAYS.strftime("%m.%d"), 26 + STEPS),
    "day and month as numbers": (DAYS.strftime("%d.%m").astype(float), 26 + STEPS),
    "packed dates": (DAYS.strftime("%Y%m%d"), STEPS),
    "packed months": (MONTHS.strftime("%Y%m").astype(int), (MONTHS - MONTHS[0]).days),
    "quarters": (QUARTERS.to_period("Q").astype(str), (QUARTERS - QUARTERS[0]).days),
    "quarter first": ([f"Q{q.quarter} {q.year}" for q in QUARTERS], (QUARTERS - QUARTERS[0]).days),
    "hours over midnight": ((STEPS + 18) % 24, STEPS + 18),
    "hours as text": (written("{}", (2 * STEPS + 12) % 24), 2 * STEPS + 12),
    "half hours": ((STEPS / 2 + 21) % 24, STEPS / 2 + 21),
    "months as numbers": ((STEPS + 9) % 12 + 1, STEPS + 10),
    "weeks over the new year": (written("week {}", (STEPS + 47) % 52 + 1), STEPS + 48),
    "degrees": ((30 * STEPS + 180) % 360, 30 * STEPS + 180),
    "baseline": (["baseline", *written("week {}", 2 * STEPS[1:])], 2 * STEPS),
    "baseline among numbers": (["Baseline", *STEPS[1:]], STEPS),
    "baseline before day 0": (["BL", *written("day {}", STEPS[:-1])], STEPS - 1),
    "years": (2000 + STEPS, 2000 + STEPS),
    "pivoted": (pd.MultiIndex.from_product([["value"], HALVES]), HALVES),
}


@pytest.mark.parametrize("form", GRIDS)
def test_labels_become_the_grid(form):
    labels, grid = GRIDS[form]
    curves = as_curves(table(labels))
    np.testing.assert_allclose(curves.axes[0], grid)
    np.testing.assert_array_equal(curves.values, CELLS)
    assert curves.has_grid
    assert screen(curves) == []


@pytest.mark.parametrize("labels", [DAYS, SPANS, written("X{}", STEPS)])
def test_a_dataarrays_labels_are_read_alike(labels):
    array = xr.DataArray(CELLS, dims=("curve", "time"), coords={"time": labels})
    np.testing.assert_array_equal(as_curves(array).axes, as_curves(table(labels)).axes)


def test_the_axis_and_its_points_are_named_as_the_labels_name_them():
    assert as_curves(table(GRIDS["unit"][0])).axis_names == ("nm",)
    dated = as_curves(table(DAYS))
    assert (dated.axis_names, dated.point_label(6)) == (("days since 2021-01-26",), "2021-02-01")


def test_labels_that_were_sorted_as_text_are_put_in_order():
    frame = table(written("t{}", STEPS + 5))
    curves = as_curves(frame.sort_index(axis=1))
    np.testing.assert_array_equal(curves.values, CELLS)
    assert "sorted by their labels, which gave 't5', 't6'" in curves.notes[0]


def test_a_cycle_keeps_its_neighbours_in_either_direction_and_other_numbers_are_sorted():
    hours = table((STEPS + 18) % 24)
    for frame in (hours, hours.iloc[:, ::-1]):
        np.testing.assert_array_equal(as_curves(frame).values, CELLS)
        assert "start again at '0'" in as_curves(frame).notes[0]
    np.testing.assert_array_equal(as_curves(table(HALVES).iloc[:, STEPS - 4]).values, CELLS)


def test_a_grid_that_is_out_of_order_is_named():
    assert "out of order" in screen(as_curves(FDataGrid(CELLS, 5 * STEPS % 12)))[0]


@pytest.mark.parametrize(
    "labels",
    [
        LETTERS,
        written("week {}", (STEPS + 43) % 48 + 5),
        written("hip{}", range(8)) + written("knee{}", range(4)),
        written("t{}", STEPS // 2),
        [f"2020_{week}" for week in range(45, 54)] + ["2021_1", "2021_2", "2021_3"],
    ],
)
def test_other_labels_keep_their_order_and_the_notes_say_so(labels):
    curves = as_curves(table(labels))
    np.testing.assert_array_equal(curves.values, CELLS)
    assert "even spacing was assumed" in curves.notes[-1]
    assert screen(curves) == []


def test_plain_input_needs_no_note():
    for plain in (CELLS, pd.DataFrame(CELLS), table(HALVES), table(written("t{}", STEPS))):
        assert as_curves(plain).notes == ()


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (sorted(DAYS.strftime("%d.%m")), "ambiguous: they may be a day and a month"),
        (written("{:02}/02/2020", STEPS + 1), "as day, month, year, or as month, day, year"),
        (written("{:,}", 1000 + STEPS), "read as a decimal mark. If it marks thousands"),
    ],
)
def test_an_ambiguity_is_named(labels, message):
    assert message in as_curves(table(labels)).notes[0]


@pytest.mark.parametrize("form", ["R", "unit", "weeks", "ISO", "timestamps", "over midnight"])
@pytest.mark.parametrize("name", ["id", "Unnamed: 0", "age"])
def test_a_stray_column_is_refused_among_any_labels(form, name):
    frame = table(GRIDS[form][0])
    frame.insert(0, name, np.arange(30) % 17 + 20)
    with pytest.raises(ValueError, match=f"'{name}' has no numeric label"):
        as_curves(frame)


def test_several_covariates_are_not_taken_for_a_second_series():
    frame = pd.DataFrame(np.tile(CELLS, 2)).add_prefix("X").assign(y1=50.5, y2=60.5, y3=70.5)
    with pytest.raises(ValueError, match="'y1' has no numeric label"):
        as_curves(frame)


def test_a_column_of_another_form_is_kept_with_a_warning():
    curves = as_curves(table([*written("week {}", STEPS[1:]), "final"]))
    np.testing.assert_array_equal(curves.values, CELLS)
    assert "'final' is not labelled as the others" in screen(curves)[0]


def test_polars_is_read_as_pandas_is():
    labels = written("{:g} nm", HALVES[::-1])
    frame = pl.DataFrame(CELLS, schema=labels)
    ours, theirs = as_curves(frame), as_curves(table(labels))
    np.testing.assert_array_equal(ours.values, theirs.values)
    np.testing.assert_array_equal(ours.axes, theirs.axes)
    assert ours.feature_names == theirs.feature_names == tuple(labels)
    with pytest.raises(ValueError, match="'id' has no numeric label"):
        as_curves(frame.with_row_index("id"))
    with pytest.raises(TypeError, match="collect"):
        as_curves(frame.lazy())


@pytest.mark.parametrize(
    "data",
    [
        lambda grid: FDataGrid(CELLS, grid),
        table,
        lambda grid: xr.DataArray(CELLS, dims=("curve", "t"), coords={"t": grid}),
    ],
)
def test_nan_among_the_grid_points_is_named(data):
    with pytest.raises(ValueError, match=r"4, counting from 0, is nan.*NaN"):
        as_curves(data(np.where(STEPS == 4, np.nan, STEPS)))


@given(st.permutations(range(12)), st.permutations(range(12)), st.integers(0, 3))
def test_new_columns_find_their_place_in_any_order(first, second, form):
    frame = table([HALVES, written("t{}", STEPS), LETTERS, DAYS][form]).iloc[:, first]
    fitted = as_curves(frame)
    for new in (frame.iloc[:, second], frame.to_numpy(), fitted.to_fdata(fitted.values, None)):
        np.testing.assert_array_equal(read_like(new, fitted).values, fitted.values)
    np.testing.assert_array_equal(read_like(frame, as_curves(frame.to_numpy())).values, frame)


def test_the_columns_of_an_unlabelled_table_are_matched_by_their_numbers():
    fitted = as_curves(pd.DataFrame(CELLS))
    for new in (pd.DataFrame(CELLS).iloc[:, ::-1], table(HALVES[::-1]), table(LETTERS), CELLS):
        np.testing.assert_array_equal(read_like(new, fitted).values, CELLS)


@pytest.mark.parametrize(
    ("fitted", "new"),
    [
        (HALVES, HALVES + 1),
        (written("X{:g}", HALVES), written("X{:g}", HALVES + 100)),
        (written("t{}", STEPS), written("t{}", STEPS + 1)),
        (LETTERS, [*LETTERS[1:], "z"]),
        (DAYS, DAYS + dt.timedelta(days=3)),
    ],
)
def test_other_columns_are_refused(fitted, new):
    with pytest.raises(ValueError, match="another grid"):
        read_like(table(new), as_curves(table(fitted)))


@pytest.mark.parametrize(
    ("fitted", "new"),
    [
        (table(written("t{}", STEPS)), FDataGrid(CELLS, HALVES)),
        (table(LETTERS), table([letter.upper() for letter in LETTERS])),
        (table(MONTHS), table(MONTHS + pd.DateOffset(months=14))),
    ],
)
def test_labels_that_may_mean_the_same_points_are_matched_by_position(fitted, new):
    with pytest.warns(RankTestWarning, match="matched by position"):
        np.testing.assert_array_equal(read_like(new, as_curves(fitted)).values, CELLS)
