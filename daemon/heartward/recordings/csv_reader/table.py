"""Finds the table in a text file: its encoding, its delimiter, its header, and where the rows begin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from heartward import text
from heartward.errors import HeartwardError
from heartward.recordings.csv_reader import cells

LONGEST_LINE = 8192
MOST_TITLE_LINES = 200
LOOKED_AT_LINES = 2 * MOST_TITLE_LINES
TYPICAL_LINES = 40
BEGINNING_BYTES = 2**16
DELIMITERS = "\t;|, "  # a comma may be a decimal one, so it loses to the others
# Nothing marks a Windows code page; but only the unit matters to us, so it is enough to look for that.
_UNITS_BY_CODE_PAGE = {
    "utf-8": ("µV", "μV"),
    "cp1251": ("мВ", "мкВ"),
    "cp932": ("μV",),
    "gbk": ("μV", "毫伏", "微伏"),
    "cp850": ("µV",),
}
_NOT_A_TABLE = "it is not WFDB, EDF or ATS, and no table of numbers was found in it"

Row = list[str]


@dataclass(frozen=True)
class Table:
    path: Path
    encoding: str
    delimiter: str
    title: str  # all that stands above the rows
    names: list[str]  # empty strings if there is no header
    skipped_lines: int

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Each with its line number. Empty rows and remarks are left out."""
        lines = islice(_lines(self.path, self.encoding), self.skipped_lines, None)
        reader = _reader(lines, self.delimiter)
        try:
            for row in reader:
                if "".join(row).strip() and not row[0].startswith(("# ", "##")):
                    yield self.skipped_lines + reader.line_num, row
        except csv.Error:
            raise HeartwardError(f"a quote is left open before line {reader.line_num}") from None


def find_table(path: Path) -> Table:
    encoding = _encoding(path)
    lines = list(islice(_lines(path, encoding), LOOKED_AT_LINES))
    typical = [line for line in lines if re.search(r"\d", line)][-TYPICAL_LINES:]
    delimiter = next((d for d in DELIMITERS if _divides(typical, d)), "\t")
    rows = [_split(line, delimiter) for line in lines]
    first = _first_data_row(rows, [_split(line, delimiter) for line in typical])
    above = [row for row in rows[:first] if "".join(row).strip()]
    if delimiter == "," and _has_decimal_commas(above, rows[first:]):
        delimiter, rows = "\t", [[line.strip()] for line in lines]
    width = Counter(len(row) for row in rows[first:] if "".join(row).strip()).most_common(1)[0][0]
    names = _names(above, width, delimiter)
    return Table(path, encoding, delimiter, "\n".join(lines[:first]), names, first)


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        beginning = file.read(BEGINNING_BYTES)
    encoding = text.encoding_of(beginning)
    if beginning.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise HeartwardError("it is a workbook or an archive; save it as CSV, or unpack it")
    if beginning[:1024].decode(encoding, "replace").count("\0") > 1:
        raise HeartwardError("it is not WFDB (with its .hea), EDF, ATS or CSV")
    if encoding != text.WINDOWS_WESTERN:
        return encoding
    found = (
        page for page, units in _UNITS_BY_CODE_PAGE.items() for u in units if u.encode(page) in beginning
    )
    return next(found, encoding)


def _lines(path: Path, encoding: str) -> Iterator[str]:
    with io.TextIOWrapper(path.open("rb"), encoding, errors="replace") as file:
        while line := file.readline(LONGEST_LINE + 1):
            if len(line) > LONGEST_LINE:
                raise HeartwardError(f"a line is longer than {LONGEST_LINE} characters; a row is one sample")
            yield line.strip("\ufeff\x1a \n")


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _split(line: str, delimiter: str) -> Row:
    return next(_reader([line], delimiter), [])


def _divides(lines: list[str], delimiter: str) -> bool:
    return 2 * sum(len(_split(line, delimiter)) > 1 for line in lines) > len(lines)


def _is_value(cell: str) -> bool:
    return cells.is_number(cell) or cells.is_time(cell)


def _first_data_row(rows: list[Row], typical: list[Row]) -> int:
    """The first with values wherever most rows have them."""
    columns = zip_longest(*typical, fillvalue="")
    filled = [index for index, column in enumerate(columns) if 2 * sum(map(_is_value, column)) > len(column)]
    numbers = range(len(rows))
    whole = next((n for n in numbers if filled and _count_values(rows[n], filled) == len(filled)), None)
    # Rows with a missing or damaged value may come before the first whole one, if a header stands above them.
    partial = [n for n in range(len(rows) if whole is None else whole) if "".join(rows[n]).strip()]
    first = whole
    for number in reversed(partial if filled else []):
        row = rows[number]
        if not (_count_values(row, filled) or (len(row) == 1 and cells.is_missing(row[0]))):
            whole = first if len(row) > filled[-1] else whole
            break
        first = number
    if whole is None or whole > MOST_TITLE_LINES:
        raise HeartwardError(f"{_NOT_A_TABLE}; at most {MOST_TITLE_LINES} lines may stand above it")
    return whole


def _count_values(row: Row, columns: list[int]) -> int:
    is_remark = (
        not row or row[0].startswith("# ") or (len(columns) == 1 and row[0][:3].isalpha() and len(row) == 1)
    )
    return 0 if is_remark else sum(_is_value(row[index]) for index in columns if index < len(row))


def _has_decimal_commas(above: list[Row], rows: list[Row]) -> bool:
    """Whether rows such as -0,145 are one number each."""
    pairs = [",".join(row) for row in rows if row]
    if not all(re.fullmatch(r"-?\d+(,\d+)?", pair) for pair in pairs):
        return False
    if above:
        return len(above[-1]) == 1
    if any(pair.startswith("-0,") for pair in pairs):
        return True
    raise HeartwardError(f"{pairs[0][:30]} may be one number or two; add a header that names the columns")


def _names(above: list[Row], width: int, delimiter: str) -> list[str]:
    if above and delimiter == " ":
        above = [re.findall(r"[^\s#]+(?: [(\[]\S+)?", " ".join(row)) for row in above]
    if not above or (len(above[-1]) == 1 and width > 1):
        return [""] * width
    names = above[-1]
    # Units may have a row of their own, below the names.
    is_units = all(re.fullmatch(r"\W*(.{0,2}[vsg]|seconds|hh:mm\S*|bpm)?\W*", cell, re.I) for cell in names)
    if is_units and len(above) > 1 and len(above[-2]) == len(names):
        names = [f"{name} ({unit})" for name, unit in zip(above[-2], names, strict=True)]
    return [name.strip("#' \t") for name in names]
