"""However a file is written, it gives the curves that were put in it, or says why it cannot."""

import csv
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skfda_rank import RankTestWarning, read_curves
from skfda_rank._reading import sources, table

GRID = np.array([0.5, 1, 2, 4, 8, 12.5])
NAMES = tuple(f"Zoë {number}" for number in range(12))
VALUES = np.random.default_rng(0).normal(500, 900, (12, 6)).round(2)
VALUES[3, 2] = np.nan


def rows(layout, number="{:g}".format, values=VALUES):
    """Return the header and the rows of a wide or a long table, as text."""
    if layout == "wide":
        body = [[name, *map(number, row)] for name, row in zip(NAMES, values, strict=True)]
        return [["cow", *map(number, GRID)], *body]
    body = [[NAMES[i], number(GRID[j]), number(cell)] for (i, j), cell in np.ndenumerate(values)]
    return [["cow", "day", "milk"], *body]


def text_of(cells, separator=",", end="\n", quoting=csv.QUOTE_MINIMAL):
    file = io.StringIO()
    csv.writer(file, delimiter=separator, lineterminator=end, quoting=quoting).writerows(cells)
    return file.getvalue()


def read(text, **arguments):
    return read_curves(io.StringIO(text), **arguments)


def assert_right(fd, values=VALUES, names=NAMES):
    np.testing.assert_array_equal(fd.data_matrix[..., 0], values)
    np.testing.assert_array_equal(fd.grid_points[0], GRID)
    assert fd.sample_names == names


@pytest.mark.parametrize("layout", ["wide", "long"])
@settings(max_examples=50)
@given(
    separator=st.sampled_from(",;\t| "),
    seed=st.integers(0, 1000),
    marks=st.sampled_from(
        [("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ","), ("'", ".")]
    ),
    gap=st.sampled_from(["NA", "n/a", "NaN", "NULL", ".", "-", "#N/A"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    above=st.sampled_from([[], [["Milk yields"], []], [["Farm", "North"], ["Cows", "12"], []]]),
    trailing=st.booleans(),
    empty_row=st.integers(1, 13),
)
def test_any_mix_of_usual_forms_gives_the_same_curves(
    layout, separator, seed, marks, gap, end, encoding, quoting, above, trailing, empty_row
):
    def number(cell):
        spelt = f"{cell:,}".translate({ord(","): marks[0], ord("."): marks[1]})
        return gap if np.isnan(cell) else spelt

    values = np.random.default_rng(seed).permutation(VALUES)
    cells = [row + [""] * trailing for row in rows(layout, number, values)]
    cells.insert(empty_row, [""] * len(cells[0]))
    content = text_of(above + cells, separator, end, quoting).encode(encoding)
    assert_right(read_curves(io.BytesIO(content)), values)


@pytest.mark.parametrize("layout", ["wide", "long"])
@pytest.mark.parametrize(
    "write",
    [
        lambda cells: "sep=^\n" + text_of(cells, "^"),
        lambda cells: text_of(cells).replace(",", ", "),
        lambda cells: text_of([row[::-1] for row in cells]),
        lambda cells: "# Exported on 1 May, by Ada\n" + text_of(cells),
        lambda cells: text_of([cells[0], *([*row, ""] for row in cells[1:])]),
        lambda cells: text_of(cells).replace("-", "−").rstrip(),
    ],
)
def test_other_forms(layout, write):
    assert_right(read(write(rows(layout))))


def test_row_names_as_r_writes_them():
    header, *body = rows("wide")
    assert_right(read(text_of([header[1:], *body], " ")))
    assert_right(read(text_of([["", *header[1:]], *body])))


def test_a_path_names_the_data_set_and_is_left_as_it_was(tmp_path):
    path, content = tmp_path / "Kühe.txt", text_of(rows("long")).encode()
    path.write_bytes(content)
    for source in (path, str(path)):
        assert_right(fd := read_curves(source))
        assert (fd.dataset_name, *fd.argument_names, *fd.coordinate_names) == (
            "Kühe",
            "day",
            "milk",
        )
    assert path.read_bytes() == content


def test_an_encoding_that_is_guessed_is_named():
    names = tuple(name.replace("Zoë", "Бурёнка") for name in NAMES)
    content = text_of(rows("long")).replace("Zoë", "Бурёнка").encode("cp1251")
    with pytest.warns(RankTestWarning, match="read as .*pass encoding="):
        np.testing.assert_array_equal(read_curves(io.BytesIO(content)).data_matrix[..., 0], VALUES)
    assert_right(read_curves(io.BytesIO(content), encoding="cp1251"), names=names)
    with pytest.raises(ValueError, match="Line 2 is not utf-8"):
        read_curves(io.BytesIO(content), encoding="utf-8")


@pytest.mark.parametrize(("layout", "line"), [("wide", 14), ("long", 74)])
def test_totals_footnotes_and_units_are_left_out_and_named(layout, line):
    cells = rows(layout)
    totals = np.nansum(VALUES, axis=0) if layout == "wide" else [GRID.sum(), np.nansum(VALUES)]
    for foot in (["Total", *totals], ["Source: the dairy"]):
        with pytest.warns(RankTestWarning, match=f"left out.*line {line}"):
            assert_right(read(text_of([*cells, foot])))
    with pytest.warns(RankTestWarning, match="left out.*line 2"):
        assert_right(read(text_of([cells[0], ["", *["kg"] * (len(cells[0]) - 1)], *cells[1:]])))


@pytest.mark.parametrize("layout", ["wide", "long"])
@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("mark", ".,")
def test_a_mark_that_may_be_for_thousands_must_be_settled(layout, separator, mark):
    whole = np.nan_to_num(np.abs(VALUES)).round()
    cells = rows(layout, lambda cell: f"{cell:,.0f}".replace(",", mark), whole)
    text = text_of(cells, separator)
    with pytest.raises(ValueError, match=r'line \d+, column \d.*decimal="." or decimal=","'):
        read(text, header=1)
    text = text_of(
        rows(layout, lambda cell: f"{2 * cell:,.0f}".replace(",", mark), whole), separator
    )
    fd = read(text, decimal=".,".replace(mark, ""))
    np.testing.assert_array_equal(fd.data_matrix[..., 0], 2 * whole)


def test_three_decimals_throughout_a_comma_separated_file_are_decimals():
    values = np.nan_to_num(1 + np.abs(VALUES) / 1000).round(3)
    assert_right(read(text_of(rows("wide", "{:.3f}".format, values))), values)


@pytest.mark.parametrize(
    ("cell", "remedy"),
    [
        ("lost", r"missing=\['lost'\]"),
        ("inf", r"missing=\['inf'\]"),
        ("#DIV/0!", r"missing=\['#DIV/0!'\]"),
        ("<0.01", "Write it as a plain number"),
        ("1,5", "with the decimal mark '.'"),
    ],
)
def test_a_faulty_cell_is_located_in_the_file(cell, remedy):
    cells = rows("wide")
    cells[4][3] = cell
    text = text_of([["A title"], [], *cells])
    with pytest.raises(ValueError, match=rf"line 7, column 4 \('2'\) holds '{cell}'.*{remedy}"):
        read(text)
    assert_right(read(text, missing=cell))


def test_a_code_for_gaps_is_matched_as_a_number():
    text = text_of(rows("long")).replace("nan", "-999.0")
    assert_right(read(text, missing=-999))
    assert_right(read(text, missing=["-999", "lost"]))


@given(
    trend=st.sampled_from([0, 2000, 20_000]), seed=st.integers(0, 1000), width=st.integers(6, 30)
)
def test_a_first_curve_is_never_taken_for_the_header(trend, seed, width):
    rng = np.random.default_rng(seed)
    values = (trend * np.sqrt(np.arange(width)) + rng.normal(500, 300, (20, width))).round(1)
    with pytest.raises(ValueError, match=r"line 1 .* pass header=None"):
        read(text_of(values))
    np.testing.assert_array_equal(read(text_of(values), header=None).data_matrix[..., 0], values)


def test_a_long_file_with_no_header_names_its_columns_by_number():
    assert_right(read(text_of(rows("long")[1:]), header=None))
    assert_right(read(text_of(rows("long")[1:]), id=1, time=2, value=3, header=None))


def test_lines_of_the_wrong_length_are_located():
    cells = rows("wide")
    with pytest.raises(ValueError, match="Line 14 has a cell beyond column 7"):
        read(text_of([*cells, [*cells[1], "1"]]))
    with pytest.warns(RankTestWarning, match="line 14, with 6 cells of 7"):
        assert np.isnan(read(text_of([*cells, cells[1][:-1]])).data_matrix[-1, -1, 0])
    with pytest.raises(ValueError, match="Line 3 opens a quotation mark"):
        read(text_of(cells).replace("Zoë 1,", '"Zoë 1,'))


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    book.save(file)
    return io.BytesIO(file.getvalue())


def stored(cell):
    return None if np.isnan(cell) else float(cell)


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_a_workbook(layout):
    cells = [[], [None, "Milk yields"], [], *([None, *row] for row in rows(layout, stored))]
    assert_right(read_curves(workbook(notes=[["Read me"]], milk=cells)))
    assert_right(read_curves(workbook(milk=rows(layout))))
    with pytest.raises(ValueError, match=r"sheet=.*'May', 'June'"):
        read_curves(workbook(May=cells, June=cells))
    assert_right(read_curves(workbook(May=cells[:9], June=cells), sheet="June"))
    cells[5][3] = "lost"
    with pytest.raises(ValueError, match=r"row 6, column 4 .* 'lost'"):
        read_curves(workbook(milk=cells))


def test_a_workbooks_dates():
    days = pd.Timestamp("2024-02-01") + pd.to_timedelta(GRID, unit="D")
    cells = [["cow", *days], *rows("wide", stored)[1:]]
    fd = read_curves(workbook(milk=cells))
    np.testing.assert_array_equal(fd.grid_points[0], GRID - GRID[0])
    assert fd.argument_names == ("days since 2024-02-01 12:00:00",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\n,,\n", "is empty"),
        (b"id,time,value\n", "no rows of data"),
        (bytes(range(256)), "neither text nor a workbook"),
        (b"PK\x03\x04 and no more", "workbook cannot be read"),
    ],
)
def test_a_file_with_no_table(content, message):
    with pytest.raises(ValueError, match=message):
        read_curves(io.BytesIO(content))


@given(st.lists(st.lists(st.sampled_from(["", "1", "2.5", "1,5", "id", "t", "NA", '"', "1/2/24"]))))
@pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")
def test_a_jumble_is_read_or_refused_in_our_own_words(cells):
    try:
        assert len(read("\n".join(map(";".join, cells)))) <= len(cells)
    except ValueError as error:
        assert str(error).endswith(".")  # noqa: PT017


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(sources.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 100 MB"):
        read_curves(tmp_path / "large.csv")


def test_a_small_file_that_would_be_a_huge_table_is_refused():
    with pytest.raises(ValueError, match=f"limit is {table.MAX_CELLS:,} cells"):
        read("," * 10_000 + "\n1,2" * 10_000)
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD100000"] = 1
    book.save(file)
    with pytest.raises(ValueError, match=f"limit is {table.MAX_CELLS:,} cells"):
        read_curves(io.BytesIO(file.getvalue()))


def test_a_format_on_a_distant_empty_cell_does_not_count():
    book, file = openpyxl.load_workbook(workbook(milk=rows("wide", stored))), io.BytesIO()
    book["milk"]["XFD100000"].number_format = "0.0"
    book.save(file)
    assert_right(read_curves(io.BytesIO(file.getvalue())))


def test_a_workbook_is_measured_before_it_is_unpacked(monkeypatch):
    monkeypatch.setattr(sources, "_MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(file := workbook(), "a", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("padding.xml", " " * 2 * 10**6)
    with pytest.raises(ValueError, match="unpacks to 2 MB"):
        read_curves(io.BytesIO(file.getvalue()))
