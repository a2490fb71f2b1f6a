"""Tables as files give them: misread, in long form, or with cells that are no measurements."""

import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from skfda import FDataGrid

from skfda_rank import OffDiagonalRankTest, RankTestWarning, read_curves, simulation
from skfda_rank._input import as_curves, read_like, repeated_curves, screen


@pytest.fixture
def frame():
    cells = simulation.make_curves("A1", 100, 50, random_state=0).data_matrix[..., 0]
    return pd.DataFrame(cells.round(4), columns=(850 + 2 * np.arange(50)).astype(str))


def read(text, **arguments):
    return pd.read_csv(io.StringIO(text), **arguments)


def warnings_of(data):
    return " ".join(screen(as_curves(data)))


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize(
    ("style", "title"),
    [
        ({"sep": ";"}, ""),
        ({"sep": ";", "decimal": ","}, ""),
        ({"sep": "\t"}, ""),
        ({"sep": " "}, ""),
        ({}, "Spectra\n"),
        ({}, "Spectra, second batch\n"),
        ({}, "Spectra" + 49 * "," + "\n"),
    ],
)
def test_a_misread_file_is_sent_to_read_curves_which_reads_it(frame, style, title, index):
    text = title + frame.to_csv(index=index, **style)
    with pytest.raises((TypeError, ValueError, RankTestWarning), match="read_curves"):
        OffDiagonalRankTest(n_reps=39, max_rank=1, random_state=0).fit(read(text))
    np.testing.assert_array_equal(read_curves(io.StringIO(text)).data_matrix[..., 0], frame)


def test_numbers_that_were_left_as_text_are_sent_to_read_curves(frame):
    cells = frame.map(lambda cell: f"{1000 * cell:,.1f}")
    with pytest.raises(TypeError, match=r"Column '850' holds text.*row 0.*read_curves"):
        as_curves(cells)
    np.testing.assert_allclose(read_curves(cells).data_matrix[..., 0], 1000 * frame)


@pytest.mark.parametrize("reader", [read, lambda text: pl.read_csv(io.StringIO(text))])
def test_empty_rows_and_a_trailing_separator_are_left_out_and_named(frame, reader):
    lines = [f"{line}," for line in frame.to_csv(index=False).splitlines()]
    given = reader("\n".join([*lines[:8], 50 * ",", *lines[8:]]))
    curves = as_curves(given)
    np.testing.assert_allclose(curves.table, frame)
    assert curves.notes[0].startswith("Empty columns were left out: ")
    assert curves.notes[1:] == ("Empty rows were left out: curve 7.",)
    for new in (given, reader("\n".join(lines)).to_numpy(), frame, frame.to_numpy()):
        np.testing.assert_allclose(read_like(new, curves).values[-3:], frame[-3:])


def test_a_separator_that_ends_the_rows_alone(frame):
    for cells in (frame, frame.abs().round().astype(int) + 1):
        labels, *rows = cells.to_csv(index=False).splitlines()
        text = "\n".join([labels, *(f"{row}," for row in rows)])
        assert "read_curves" in warnings_of(read(text))
        np.testing.assert_allclose(as_curves(read(text, index_col=False)).values, cells)


@pytest.mark.parametrize(
    "change",
    [
        lambda long: long,
        lambda long: long.sample(frac=0.2, random_state=0),
        lambda long: long.assign(id="cow " + long.id.astype(str)),
        lambda long: long.assign(group=long.id % 2, dose=long.id % 3),
        lambda long: long.set_index("id"),
        lambda long: long.set_index(["id", "time"]),
        lambda long: pl.DataFrame(long.to_dict("list")),
    ],
)
def test_a_long_table_is_sent_to_read_curves(frame, change):
    long = frame.rename(columns=int).rename_axis(index="id", columns="time").stack()
    with pytest.raises(ValueError, match=r"looks long.*read_curves"):
        as_curves(change(long.rename("y").reset_index()))


def test_a_long_table_is_known_without_its_names(frame):
    long = frame.rename(columns=int).stack().reset_index().set_axis(list("abc"), axis=1)
    for data in (
        long.to_numpy(),
        long.assign(group=long.a % 2).to_numpy(),
        long.sample(frac=1, random_state=0),
        long.assign(b=long.b + long.c / 99),
    ):
        with pytest.raises(ValueError, match="looks long"):
            as_curves(data)


def test_a_narrow_table_of_counts_is_not_taken_for_a_long_one():
    rng = np.random.default_rng(0)
    for n in (12, 20, 40, 150):
        for mean in (1, 5, 50):
            counts = pd.DataFrame(rng.poisson(mean, size=(n, 6)))
            assert as_curves(counts.sort_values([0, 1])).values.shape == (n, 6)


def test_a_column_given_twice_is_named(frame):
    frame.insert(26, "900", frame["900"], allow_duplicates=True)
    assert "grid points 900 and 900.1" in warnings_of(read(frame.to_csv(index=False)))
    with pytest.raises(ValueError, match=r"'900.5.1' has no numeric label"):
        as_curves(read(frame.rename(columns={"900": "900.5"}).to_csv(index=False)))


@pytest.mark.parametrize("value", [-9999, -999, -99, 9999, 1e30, 40, -25])
@pytest.mark.parametrize("count", [1, 5])
def test_a_code_or_a_spike_is_located(frame, value, count):
    for step in range(count):
        frame.iloc[17 + step, 5 + 3 * step] = value
    message = warnings_of(frame)
    assert f" {count} cell" in message
    assert f"{value:g} in curve 17, at grid point 860" in message
    assert "NaN" in message


def test_a_code_in_many_cells_or_among_counts(frame):
    assert "missing=[-9999]" in warnings_of(frame.mask(frame > 0.5, -9999))
    assert "missing=[0]" in warnings_of((frame + 100).mask(np.eye(100, 50) > 0, 0))
    assert "missing=[-9]" in warnings_of((100 * frame.abs()).round().mask(frame > 3, -9))


@pytest.mark.parametrize(
    "change",
    [lambda x: x, lambda x: x.round(1), lambda x: np.random.default_rng(0).poisson(40 + 4 * x)],
)
def test_padding_with_zeros(frame, change):
    cells = change(frame.to_numpy())
    ended = np.arange(50) >= np.resize([50, 50, 35, 44, 28], 100)[:, None]
    message = warnings_of(np.where(ended, 0, cells))
    assert "run of zeros ends 60 curves" in message
    assert "starts at grid point 35" in message
    assert "NaN" in message
    assert "run of zeros begins" in warnings_of(np.where(ended, 0, cells)[:, ::-1])


def test_a_last_value_carried_forward(frame):
    frame.iloc[::4, 40:] = np.nan
    assert "run of one value ends 25 curves" in warnings_of(frame.ffill(axis=1))


@pytest.mark.parametrize(
    "tie",
    [
        lambda x: x - x.mean(axis=1, keepdims=True),
        lambda x: (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True),
        lambda x: (100 * (x + 9) / (x + 9).sum(axis=1, keepdims=True)).round(2),
        lambda x: x - np.median(x, axis=1, keepdims=True),
        lambda x: (x - x.min(axis=1, keepdims=True)) / np.ptp(x, axis=1, keepdims=True),
        lambda x: x / np.linalg.norm(x, axis=1, keepdims=True),
        lambda x: (x + 9) / np.trapezoid(x + 9)[:, None],
    ],
)
def test_rows_that_are_tied(frame, tie):
    assert "ties the noise together" in warnings_of(tie(frame.to_numpy()))


def test_fit_raises_what_the_screening_finds_and_the_summary_keeps_it(frame):
    frame.iloc[17, 5] = -9999
    with pytest.warns(RankTestWarning, match="-9999 in curve 17, at grid point 860"):
        test = OffDiagonalRankTest(n_reps=39, random_state=0).fit(frame)
    assert "missing=[-9999]" in str(test.summary())


def test_a_tie_is_harmless_without_noise():
    clean = simulation.make_curves("A1", noisy=False, random_state=0).data_matrix[..., 0]
    assert warnings_of(clean - clean.mean(axis=1, keepdims=True)) == ""


@pytest.mark.parametrize("digits", [2, 12])
@pytest.mark.parametrize("rows", [["sum"], ["mean"], ["mean", "std"], ["sum", "mean"]])
def test_rows_of_totals_or_means(frame, rows, digits):
    footed = pd.concat([frame, frame.agg(rows).round(digits)])
    assert "tested as a curve: curve 100" in warnings_of(footed.to_numpy())
    assert f"curve {99 + len(rows)} ({rows[-1]!r})" in warnings_of(footed)


def test_margins_without_labels(frame):
    cells = frame.to_numpy()
    assert "other columns' totals" in warnings_of(np.column_stack([cells, cells.sum(axis=1)]))
    assert "looks like an id" in warnings_of(np.column_stack([np.arange(100), cells]))
    assert "read_curves" in warnings_of(read(frame.to_csv(index=False), header=None))
    assert "read_curves" in warnings_of(read(frame.round(9).to_csv(index=False, header=False)))


@pytest.mark.parametrize("model", simulation.MODELS)
def test_the_models_raise_no_warning(model):
    rng = np.random.default_rng(0)
    for size in [(150, 50), (40, 12), (12, 100)]:
        fd = simulation.make_curves(model, *size, random_state=rng)
        assert warnings_of(fd) == ""
        fd.data_matrix[3] *= 10
        assert warnings_of(fd) == ""
        fd.data_matrix[rng.random(size) < 0.3] = np.nan
        assert warnings_of(fd) == ""


def test_heavy_tails_and_sparse_counts_seldom_raise_a_warning(frame):
    rng = np.random.default_rng(0)
    samples = [frame + rng.standard_t(5, frame.shape) for _ in range(50)]
    samples += [rng.poisson(np.exp(frame - np.arange(50) / 8)) for _ in range(25)]
    assert sum(warnings_of(sample) != "" for sample in samples) <= 2


def test_counts_and_binary_curves_raise_no_warning(frame):
    rng = np.random.default_rng(0)
    for level in (-2, 0, 2, 6):
        assert warnings_of(rng.poisson(np.exp(level + frame / 4))) == ""
    assert warnings_of(frame > 0) == ""
    few = rng.poisson(1, (500, 5))
    few[-1] = few.mean(axis=0).round()
    assert warnings_of(few) == ""


def test_coordinates_in_other_units_raise_no_warning(frame):
    assert warnings_of(FDataGrid(frame.to_numpy().reshape(100, 25, 2) * [1, 1e4], range(25))) == ""


def test_tecator_raises_no_warning(tecator):
    assert warnings_of(tecator) == ""


def test_the_medflies_raise_no_warning(medfly):
    for scale in (np.asarray, np.sqrt, np.log1p):
        assert warnings_of(scale(medfly.data_matrix[..., 0])) == ""


def test_real_curves_raise_no_warning():
    paths = sorted(Path(os.environ.get("SKFDA_RANK_DATA", "."), "real").glob("*.csv"))
    if not paths:
        pytest.skip("needs a folder real/ of CSV files in SKFDA_RANK_DATA")
    assert [text for path in paths if (text := warnings_of(pd.read_csv(path)))] == []


def test_a_table_with_a_column_for_each_curve_is_named():
    rng = np.random.default_rng(0)
    ages = np.linspace(1, 18, 31)
    heights = 75 + 6 * ages + rng.normal(size=(60, 2)) @ [ages / 3, 3 * np.sin(ages / 4)]
    heights += 0.3 * rng.normal(size=heights.shape)
    assert warnings_of(heights) == ""
    few_ages = pd.DataFrame(heights.T[::5]).add_prefix("Child ")
    for transposed in (heights.T, pd.DataFrame(heights.T).add_prefix("Tree "), few_ages):
        assert "a column for each curve" in warnings_of(transposed)


def test_curves_that_are_sorted_or_follow_a_trend_are_not_taken_for_transposed(frame):
    cells = frame.to_numpy()
    assert warnings_of(cells[np.argsort(cells.mean(axis=1))]) == ""
    assert warnings_of(cells + np.outer(np.arange(100), np.linspace(0, 1, 50))) == ""


@pytest.mark.parametrize("hours", [np.arange(24), np.arange(12, 36), np.arange(9, 24)])
@pytest.mark.parametrize("shape", [lambda x: x, lambda x: 1.0 * (x > 0)])
def test_curves_that_are_zero_at_night_raise_no_warning(hours, shape):
    rng = np.random.default_rng(0)
    sun = np.maximum(1 - ((hours % 24 - 12) / rng.uniform(4, 8, (200, 1))) ** 2, 0)
    power = shape(sun) * rng.uniform(400, 600, (200, 1)) * rng.lognormal(0, 0.05, sun.shape)
    # Curves that drop to zero at one end alone cannot be told from padded ones.
    abrupt = hours[0] == 9 and shape(0.5 * np.ones(1)) == 1
    assert "padding" in warnings_of(power) if abrupt else warnings_of(power) == ""


@pytest.mark.parametrize("name", ["ALL", "SUM", "Mean", "STD"])
def test_a_curve_that_is_only_named_like_a_summary_raises_no_warning(frame, name):
    assert warnings_of(frame.rename(index={0: name})) == ""
    assert warnings_of(frame.rename(index={99: name})) == ""


def test_a_named_row_of_medians_is_found(frame):
    assert "curve 100 ('median')" in warnings_of(pd.concat([frame, frame.agg(["median"])]))


@pytest.mark.parametrize(
    ("cut", "limit"),
    [
        (lambda x: np.maximum(x, 0.5), 0.5),
        (lambda x: np.maximum(x, 0), 0),
        (lambda x: np.where(x < 0.5, 0.25, x), 0.25),
        (lambda x: np.minimum(x, 1).round(2), 1),
    ],
)
def test_a_detection_limit_is_named_and_draws_no_word_of_copies(frame, cut, limit):
    levels = 4 * np.random.default_rng(0).normal(size=(100, 1))
    cells = cut(frame.to_numpy() + levels)
    assert len(np.unique(cells, axis=0)) < 100
    assert f"pile up at {limit:g} and never pass it, as at a detection" in warnings_of(cells)
    assert repeated_curves(as_curves(cells)) == []


def test_copies_are_named_with_their_originals(frame):
    frame.iloc[[40, 70]] = frame.iloc[[3, 3]]
    assert repeated_curves(as_curves(frame)) == [(40, 3), (70, 3)]
