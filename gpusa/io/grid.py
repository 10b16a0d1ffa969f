"""A table's cells as text, from CSV, TSV, xlsx or a DataFrame."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any

from gpusa import limits
from gpusa.errors import InputError, listing, quoted
from gpusa.io import source

_DELIMITERS = ("\t", ";", ",", "|")
_SAMPLED_ROWS = 200
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Grid:
    rows: list[Row]  # The rows that hold anything, with their numbers; cells are trimmed.
    unit: str = "line"
    delimiter: str = ""  # Empty where numbers are typed, and so have no doubtful spelling.
    notices: tuple[str, ...] = ()


def grid_of_bytes(data: bytes, sheet: str | None) -> Grid:
    if data.startswith(source.ZIP_MAGIC):
        return _grid_of_workbook(data, sheet)
    text, notices = source.decoded(data)
    lines = io.StringIO(text).readlines()
    if declared := re.fullmatch(r'"?sep=(.)"?\n', lines[0] if lines else "", re.I):
        lines[0] = "\n"
    lines = [
        "\n" if line.startswith("# ") and k < 20 and not re.search(r"[,;\t]", line) else line
        for k, line in enumerate(lines)
    ]
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda d: _fit(lines, d))
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 24))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        rows = _filled((reader.line_num, cells) for cells in reader)
    except csv.Error as error:
        if "end of data" in str(error):
            raise InputError(f"line {reader.line_num}: the file is cut off inside quotes") from None
        # Spaces after a closing quote are harmless.
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            rows = _filled((reader.line_num, cells) for cells in reader)
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: {error}") from None
    return Grid(rows, "line", delimiter, notices)


def grid_of_frame(frame: Any) -> Grid:
    if any(name is not None for name in frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index()
    values = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    rows = [(-1, tuple(frame.columns)), *enumerate(values)]
    return Grid(_filled((number, map(_text, cells)) for number, cells in rows), "row")


def _fit(lines: list[str], delimiter: str) -> tuple[int, int]:
    """How well a delimiter fits: a header of words that it splits, and rows of the same width."""
    try:
        rows = _filled(
            enumerate(islice(csv.reader(lines, delimiter=delimiter), _SAMPLED_ROWS)), False
        )
    except csv.Error:
        return 0, 0
    widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
    return any(map(_names_a_cost, rows[:10])), widths.total()


def _names_a_cost(row: Row) -> bool:
    return len(row[1]) > 1 and bool(re.search(r"(?i)cost|price|pay", " ".join(row[1])))


def _filled(rows: Iterable[tuple[int, Iterable[str]]], trimmed: bool = True) -> list[Row]:
    kept = []
    for number, raw in rows:
        cells = [cell.strip() for cell in raw]
        if any(cells):
            while trimmed and not cells[-1]:
                cells.pop()
            kept.append((number, cells))
    return kept


def _text(value: Any) -> str:
    if value is None:
        return ""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | set | frozenset):
        legs = [_text(each) for each in value]
        return repr(sorted(legs) if isinstance(value, set | frozenset) else legs)
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e16
    return str(int(value) if whole else value)


def _grid_of_workbook(data: bytes, sheet: str | None) -> Grid:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > limits.MOST_BYTES:
                raise source.too_large()
            warnings.simplefilter("ignore")  # They are about styles.
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            if sheet is not None and sheet not in book.sheetnames:
                raise InputError(
                    f"there is no sheet {quoted(sheet)}, only {listing(book.sheetnames)}"
                )
            sheets = {page.title: _sheet_rows(page) for page in book if sheet in (None, page.title)}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError(f"this is not a readable xlsx workbook: {error}") from None
    filled = {title: rows for title, rows in sheets.items() if len(rows) > 1} or sheets
    priced = {title: rows for title, rows in filled.items() if any(map(_names_a_cost, rows[:30]))}
    if len(filled := priced or filled) > 1:
        raise InputError(f"several sheets hold data ({listing(filled)}); pick one with --sheet")
    return Grid(next(iter(filled.values()), []), "row")


def _sheet_rows(page: Any) -> list[Row]:
    page.reset_dimensions()  # Some programs store wrong ones.
    cells = enumerate(page.iter_rows(values_only=True), 1)
    return _filled((number, map(_text, row)) for number, row in cells)
