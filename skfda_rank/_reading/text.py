"""Delimited text: its encoding, its separator and its cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import charset_normalizer
import numpy as np

from .._support.warnings import warn
from .table import Table, check_size
from .values import is_number

# The marks of UTF-32 begin as those of UTF-16 do, so they come first.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "cp949", "gb18030", "big5"]
_SAMPLE_CHARACTERS = 200_000


def decode(content: bytes, encoding: str | None) -> str:
    """Return a file's text."""
    encoding = encoding or _encoding(content)
    try:
        return content.decode(encoding)
    except LookupError:
        raise ValueError(f'encoding={encoding!r} is unknown. Try "utf-8" or "cp1252".') from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"Line {line} is not {encoding} text. Pass the file's encoding=."
        ) from None


def _encoding(content: bytes) -> str:
    for name, marks in _BYTE_ORDER_MARKS.items():
        if content.startswith(marks):
            return name
    start = content[:4000]
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return name
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > 0.02 * len(start) + 2:
        raise ValueError("The file is neither text nor a workbook. Unpack it, or save it as CSV.")
    with suppress(UnicodeDecodeError):
        content.decode("utf-8")
        return "utf-8"
    # Western accents stand alone among plain letters, and other scripts come in runs. Only the
    # words go to the detector, which the numbers would drown.
    words = list(islice(re.finditer(rb"[\x80-\xff][\x40-\x7e\x80-\xff]*", content), 500))
    sample = b" ".join(word[0] for word in words)
    if len(re.findall(rb"[\x80-\xff]{2}", sample)) > len(words) / 2:
        guess = charset_normalizer.from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
        if guess:
            warn(
                f"The file is not UTF-8, and was read as {guess.encoding}, which gives words such "
                f"as {str(guess).split()[0]!r}. If that is wrong, pass encoding=."
            )
            return guess.encoding
    # Latin-1 differs from Windows' encoding in a few signs, and takes any byte.
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"


def split(text: str, separator: str | None) -> Table:
    """Return the cells of delimited text, with short lines filled out by empty cells."""
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\x00", "")
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE):
        text, separator = text[declared.end() :], separator or declared[1]
    separator = separator or _separator(text[:_SAMPLE_CHARACTERS])
    if len(separator) != 1 or separator in '"\r\n':
        raise ValueError(f'separator must be one character, such as ";"; got {separator!r}.')
    if separator != " ":  # A count refuses most large tables before any cell is made.
        n_lines = max(text.count("\n"), text.count("\r"), 1)
        check_size(n_lines, text.count(separator) // n_lines)
    cells: list[str] = []
    lines, lengths, width = [], [], 0
    for line, row in _records(text, separator):
        cells += map(str.strip, row)
        lines.append(line)
        lengths.append(len(row))
        width = max(width, len(row))
        check_size(len(lines), width)
    counts = np.array(lengths, dtype=np.intp)
    block = np.full((len(lines), width), "", dtype=object)
    block[np.arange(width) < counts[:, None]] = np.array(cells, dtype=object)
    return Table(block, np.array(lines), 1 + np.arange(width), (), "line", separator, counts)


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that is not empty, with the number of the line on which it starts."""
    lines = io.StringIO(text, newline=None)
    spaced = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(
        spaced if separator == " " else lines, delimiter=separator, skipinitialspace=True
    )
    line, unclosed = 1, "Line {} opens a quotation mark that is not closed. Close it, or remove it."
    try:
        for row in reader:
            # A quoted cell may hold a line break, but not whole rows of the table.
            if reader.line_num > line and separator != " ":
                inner = (part for cell in row for part in cell.split("\n")[1:])
                if any(part.count(separator) >= max(len(row) - 1, 2) for part in inner):
                    raise ValueError(unclosed.format(line))
            if row:
                yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"{unclosed.format(line)} If it has none, pass separator=.") from None


def _separator(sample: str) -> str:
    """Return the separator that leaves the most digits in cells that are whole numbers.

    A wrong one leaves only scraps, as a comma does in ``20,5;23,1``. A tie goes to the earlier.
    """
    lines = [line for line in sample.splitlines()[:200] if line.strip()]

    def digits(separator: str) -> int:
        rows = (line.split(separator) for line in lines if separator in line)
        cells = (cell.strip().strip('"') for row in rows for cell in row)
        return sum(sum(map(str.isdigit, cell)) for cell in cells if is_number(cell))

    # Names and dates can hold spaces, so spaces part cells only if most lines have no other mark.
    unquoted = (re.sub(r'"[^"]*"', "", line) for line in lines)
    marked = sum(bool(re.search(r"[\t;|]|\D,|,\D", line)) for line in unquoted)
    counts = {mark: digits(mark) for mark in "\t;|," + " " * (marked < len(lines) / 2)}
    best = max(counts, key=counts.__getitem__)
    return best if counts[best] else max(",|;\t", key=sample.count)
