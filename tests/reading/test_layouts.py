"""Wide and long tables become the right curves, with their names and their other columns."""

import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skfda import FDataGrid
from skfda.representation import FDataIrregular

from skfda_rank import RankTestWarning, read_curves
from skfda_rank._input import as_curves

VALUES = np.random.default_rng(0).normal(size=(20, 8)).round(4)
DAYS = 3 * np.arange(8)
IDS = tuple(str(number) for number in range(101, 121))


@pytest.fixture
def wide():
    return pd.DataFrame(VALUES, pd.Index(range(101, 121), name="id"), pd.Index(DAYS, name="day"))


@pytest.fixture
def long(wide):
    return wide.stack().rename("y").reset_index()


def through_text(frame, index=False):
    return io.StringIO(frame.to_csv(index=index))


def in_polars(frame):
    return pl.DataFrame({str(label): column.tolist() for label, column in frame.items()})


SOURCES = pytest.mark.parametrize("source", [lambda frame: frame, through_text, in_polars])


def assert_right(fd, grid=DAYS, names=IDS):
    assert isinstance(fd, FDataGrid)
    np.testing.assert_array_equal(fd.data_matrix[..., 0], VALUES)
    np.testing.assert_allclose(fd.grid_points[0], grid)
    assert fd.sample_names == names


@SOURCES
@pytest.mark.parametrize(
    "change",
    [
        lambda long: long,
        lambda long: long.sort_values(["day", "id"]),
        lambda long: long.sort_values(["id", "day"], ascending=[True, False]),
        lambda long: long.iloc[:, ::-1],
        lambda long: long.assign(arm=long.id % 2, site="north", weight=long.id / 7),
        lambda long: long.astype({"id": str}).rename(columns={"day": "distance"}),
        lambda long: long.reset_index(),
    ],
)
def test_a_long_tables_columns_are_found(long, change, source):
    assert_right(read_curves(source(change(long))))


def test_an_index_counts_as_columns_and_the_table_is_not_changed(long, wide):
    before = long.copy()
    for given_table in (long, long.set_index("id"), long.set_index(["id", "day"]).y, wide):
        assert_right(read_curves(given_table))
        assert read_curves(given_table).argument_names == ("day",)
    assert_right(read_curves(through_text(long, index=True)))
    pd.testing.assert_frame_equal(long, before)


def test_candidates_are_listed_where_the_columns_are_not_plain(long):
    with pytest.raises(ValueError, match="value= may be 'y', 'z'"):
        read_curves(long.assign(z=long.y**2))
    with pytest.raises(ValueError, match="id= may be 'a', 'b'; time= may be 'a', 'b'"):
        read_curves(long.set_axis(list("abc"), axis=1))
    with pytest.raises(ValueError, match="time= may be 'day', 'age'"):
        read_curves(long.assign(age=long.day + long.id))
    assert_right(read_curves(long.assign(age=long.day + long.id), time="DAY"))


@SOURCES
def test_several_values_make_vector_valued_curves(long, source):
    fd = read_curves(source(long.assign(z=-long.y)), value=["z", "y"])
    np.testing.assert_array_equal(fd.data_matrix, np.dstack([-VALUES, VALUES]))
    assert (fd.coordinate_names, fd.argument_names) == (("z", "y"), ("day",))


def test_several_ids_name_one_curve(long):
    visits = long.assign(id=(long.id - 101) // 2, eye=np.where(long.id % 2, "left", "right"))
    with pytest.warns(RankTestWarning, match=r"repeated.*pass id=\['id', 'eye'\]"):
        assert len(read_curves(visits).values) == len(long)
    fd, others = read_curves(visits, id=["id", "eye"], return_others=True)
    assert_right(fd, names=tuple(f"{i}, {eye}" for i in range(10) for eye in ("left", "right")))
    assert others["id"].tolist() == np.repeat(range(10), 2).tolist()


@given(seed=st.integers(0, 1000), share=st.sampled_from([0.15, 0.7, 1]), jitter=st.booleans())
def test_every_measurement_keeps_its_curve_its_time_and_its_covariates(seed, share, jitter):
    rng = np.random.default_rng(seed)
    curve, point = np.nonzero(rng.random((15, 12)) < share)
    times = point + jitter * rng.random(len(point))
    long = pd.DataFrame({"who": curve, "t": times, "y": rng.normal(size=len(point))})
    long = long.assign(dose=long.who**2, mood=rng.random(len(long))).sample(
        frac=1, random_state=rng
    )
    fd, others = read_curves(through_text(long), "who", "t", "y", return_others=True)

    assert isinstance(fd, FDataIrregular) == (jitter or share < 0.5)
    assert list(others) == ["who", "dose"]
    assert list(others.index) == list(fd.sample_names) == list(map(str, long.who.unique()))
    assert (others.dose == others.who**2).all()
    own = fd if isinstance(fd, FDataIrregular) else FDataIrregular.from_fdatagrid(fd)
    who = np.repeat(others.who, np.diff(own.start_indices, append=len(own.points)))
    expected = long.set_index("who").loc[others.who].reset_index()
    expected = expected.iloc[np.lexsort((expected.t, pd.factorize(expected.who)[0]))]
    np.testing.assert_array_equal(np.c_[who, own.points, own.values], expected[["who", "t", "y"]])


def test_a_table_that_would_be_huge_once_wide_stays_long_and_is_not_put_on_a_grid():
    rows = np.arange(24_000)
    fd = read_curves(pd.DataFrame({"id": rows // 2, "time": rows % 4800, "value": rows / 7}))
    assert fd.values.shape == (24_000, 1)
    with pytest.raises(ValueError, match="would take 57,600,000 cells"):
        as_curves(fd, to_fit=False)


def test_times_that_differ_only_by_rounding_are_shared(long):
    tenths = long.assign(day=np.where(long.id % 2, long.day * 0.1, long.day / 10))
    assert tenths.day.nunique() > len(DAYS)
    assert_right(read_curves(tenths), DAYS / 10)


def test_ids_keep_their_zeros(long):
    names = ("7", "07", "007", "NA", *IDS[4:])
    fd, others = read_curves(through_text(long.assign(id=np.repeat(names, 8))), return_others=True)
    assert_right(fd, names=names)
    assert tuple(others["id"]) == names


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y-%m-%dT00:00Z"],
)
def test_dates_become_days_in_either_layout(long, wide, form):
    dates = (pd.Timestamp("2024-01-25") + pd.to_timedelta(DAYS, unit="D")).strftime(form)
    for frame in (long.assign(day=np.tile(dates, 20)), wide.set_axis(dates, axis=1).reset_index()):
        assert_right(fd := read_curves(through_text(frame)))
        assert "days since 2024-01-25" in fd.argument_names[0]


def test_dates_that_a_spreadsheet_wrote_as_numbers(long):
    serial = long.assign(day=long.day + 45_292)
    assert_right(read_curves(serial), DAYS + 45_292)
    with pytest.warns(RankTestWarning, match="as dates, in days since 2024-01-01"):
        assert_right(read_curves(serial.rename(columns={"day": "Date"})))


def test_dates_that_can_be_read_in_two_ways_must_be_settled(long, wide):
    dates = [f"{day:02}/02/2023" for day in range(1, 9)]
    for frame in (long.assign(day=np.tile(dates, 20)), wide.set_axis(dates, axis=1)):
        with pytest.raises(ValueError, match='date_order="dmy" or date_order="mdy"'):
            read_curves(frame)
        assert_right(read_curves(frame, date_order="dmy"), range(8))
        assert_right(read_curves(frame, date_order="mdy"), [0, 31, 59, 90, 120, 151, 181, 212])


def test_times_as_words_and_hours_past_midnight(long, wide):
    assert_right(read_curves(long.assign(day="week " + long.day.astype(str))))
    with pytest.warns(RankTestWarning, match="'baseline' was taken for the first"):
        assert_right(read_curves(long.assign(day=long.day.astype(str).replace("0", "baseline"))))
    hours = (DAYS + 12) % 24
    for frame in (long.assign(day=np.tile(hours, 20)), wide.set_axis(hours, axis=1)):
        with pytest.warns(RankTestWarning, match="start again"):
            assert_right(read_curves(frame), DAYS + 12)


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("day", "", r"line 7, column 2 \('day'\) is missing"),
        ("id", "", r"line 7, column 1 \('id'\) is missing"),
        ("day", "soon", r"line 7, column 2 \('day'\) holds 'soon'"),
    ],
)
def test_a_value_with_no_place_is_located(long, column, cell, message):
    long = long.astype(object)
    long.loc[5, column] = cell
    with pytest.raises(ValueError, match=message):
        read_curves(through_text(long))


@SOURCES
def test_a_wide_table_gives_its_other_columns(wide, source):
    frame = wide.add_prefix("day ").reset_index().assign(sex=["f", "m"] * 10, age=range(40, 60))
    fd, others = read_curves(source(frame), return_others=True)
    assert_right(fd)
    assert fd.argument_names == ("day",)
    assert others.to_dict("list") == frame[["id", "sex", "age"]].to_dict("list")


def test_a_column_that_may_belong_to_the_curves_is_not_dropped_in_silence(wide):
    with pytest.warns(RankTestWarning, match=r"Column 9 \('final'\) was left out"):
        read_curves(through_text(wide.rename(columns={21: "final"}), index=True))
    with pytest.raises(ValueError, match=r"Column 4 \('six'\) holds numbers"):
        read_curves(through_text(wide.rename(columns={6: "six"}), index=True))
    with pytest.raises(ValueError, match="column 4, '3', repeats"):
        read_curves(through_text(wide.rename(columns={6: 3}), index=True))
    both = pd.concat([wide.add_prefix("hip"), wide.add_prefix("knee") + 1], axis=1)
    with pytest.raises(ValueError, match="value="):
        read_curves(both)
    assert_right(read_curves(both, value=list(both)[:8]))


def test_labels_that_spell_no_grid(wide):
    frame = wide.set_axis(list("abcdefgh"), axis=1)
    with pytest.raises(ValueError, match='curves_in="rows"'):
        read_curves(frame)
    with pytest.warns(RankTestWarning, match="even spacing"):
        assert_right(read_curves(frame, curves_in="rows"), range(8))


@pytest.mark.parametrize("name", ["Child {}", "sensor {}", "{}", "Ada's {}th"])
def test_a_column_for_each_curve_must_be_settled(wide, name):
    frame = wide.T.rename(columns=name.format).rename_axis("time")
    with pytest.raises(ValueError, match='curves_in="columns"'):
        read_curves(through_text(frame, index=True))
    fd = read_curves(through_text(frame, index=True), curves_in="columns")
    assert_right(fd, names=tuple(map(name.format, IDS)))
    assert fd.argument_names == ("time",)


def test_an_unlabelled_first_column_may_be_the_grid_if_the_curves_run_down():
    rng = np.random.default_rng(0)
    waves = rng.normal(size=(30, 2)) @ np.sin(np.outer([1, 2], np.linspace(0, 6, 40)))
    frame = pd.DataFrame(waves + 0.7 * rng.normal(size=waves.shape))
    assert len(read_curves(through_text(frame, index=True))) == 30
    with pytest.raises(ValueError, match='curves_in="columns"'):
        read_curves(through_text(frame.T, index=True))


def test_values_that_are_not_plain_numbers_are_quoted(long):
    with pytest.raises(ValueError, match=r"line 2, column 3 .*%'.*plain number"):
        read_curves(through_text(long.assign(y=long.y.astype(str) + "%")))
    with pytest.raises(ValueError, match=r"line 162.*repeats the header"):
        read_curves(io.StringIO(2 * long.to_csv(index=False)))
    with pytest.raises(ValueError, match="explode"):
        read_curves(long.groupby("id").agg(list))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"id": "cow"}, "id='cow' must name one column.*'id', 'day', 'y'"),
        ({"id": "y", "value": "y"}, "named twice"),
        ({"decimal": ";"}, "decimal must be"),
        ({"curves_in": "rows", "time": "day"}, "leave out time="),
        ({"sheet": "May"}, "not a workbook"),
        ({"header": 0}, "counting from 1"),
        ({"separator": ";;"}, "one character"),
    ],
)
def test_a_wrong_argument_is_named(long, arguments, message):
    with pytest.raises(ValueError, match=message):
        read_curves(through_text(long), **arguments)


@pytest.mark.slow
def test_real_files_hold_what_pandas_finds_in_them():
    paths = sorted(Path(os.environ.get("SKFDA_RANK_DATA", "nowhere")).glob("*/*.csv"))
    if not paths:
        pytest.skip("needs folders real/ and visits/ of CSV files in SKFDA_RANK_DATA")
    for path in paths:
        fd, frame = read_curves(path), pd.read_csv(path)
        if isinstance(fd, FDataIrregular):
            np.testing.assert_allclose(np.c_[fd.points, fd.values], frame[["time", "value"]], 1e-12)
            continue
        if "value" in frame:
            frame = frame.pivot(index="id", columns="time", values="value").rename(columns=str)
        frame = frame.filter(regex=r"\d")
        np.testing.assert_allclose(fd.data_matrix[..., 0], frame, 1e-12)
        np.testing.assert_allclose(fd.grid_points[0], frame.columns.astype(float), 1e-12)
