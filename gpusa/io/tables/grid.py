"""A table's cells as text, from CSV, TSV or a DataFrame."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress, islice, zip_longest
from typing import Any

import numpy as np

from gpusa.core.arrays import Ints
from gpusa.errors import InputError
from gpusa.io import source

_DELIMITERS = ("\t", ";", ",", "|")
_SAMPLED_ROWS = 200
_ROWS_AT_ONCE = 20_000
_BYTES_AT_ONCE = 1 << 19
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, by column. Cells are trimmed."""

    columns: list[list[str]]
    numbers: Ints  # Each row's number, as the user's editor shows it.
    unit: str = "line"
    delimiter: str = ""  # Empty where numbers are typed, and so have no doubtful spelling.
    notices: tuple[str, ...] = ()
    # Workbooks, by column and row number: a cell's number format and value, or why it has none.
    formats: dict[int, dict[int, tuple[str, Any]]] = field(default_factory=dict)
    faults: dict[int, dict[int, str]] = field(default_factory=dict)

    def rows(self, count: int | None = None) -> list[Row]:
        """The first rows with their numbers, without empty cells at their ends."""
        rows = [list(cells) for cells in islice(zip(*self.columns, strict=True), count)]
        for cells in rows:
            while not cells[-1]:
                cells.pop()
        return list(zip(self.numbers[:count].tolist(), rows, strict=True))


def grid_of_frame(frame: Any) -> Grid:
    if any(name is not None for name in frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index()
    values = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    rows = [tuple(frame.columns), *values]
    columns = [list(map(text_of, cells)) for cells in zip(*rows, strict=True)]
    return Grid(*without_empty_rows(columns, np.arange(-1, len(rows) - 1)), "row")


def without_empty_rows(columns: list[list[str]], numbers: Ints) -> tuple[list[list[str]], Ints]:
    if any("" not in column for column in columns):
        return columns, numbers
    filled = list(map(any, zip(*columns, strict=True)))
    return [list(compress(column, filled)) for column in columns], numbers[np.flatnonzero(filled)]


def names_a_cost(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and bool(re.search(r"(?i)cost|price|pay", " ".join(cells)))


def grid_of_text(data: bytes) -> Grid:
    data, notices = source.as_utf8(data)

    def lines() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="\n")

    head = [
        "\n" if line.startswith("# ") and k < 20 and not re.search(r"[,;\t]", line) else line
        for k, line in enumerate(islice(lines(), _SAMPLED_ROWS))
    ]
    if declared := re.fullmatch(r'"?sep=(.)"?\n', head[0] if head else "", re.I):
        head[0] = "\n"
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda d: _fit(head, d))
    is_plain = b'"' not in data and data.startswith("".join(head).encode()) and delimiter.isascii()
    if is_plain and (columns := _split(data, delimiter)):
        numbers = np.arange(1, len(columns[0]) + 1)
        return Grid(*without_empty_rows(columns, numbers), "line", delimiter, notices)
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 24))
    # The strict reader notices a cut, but also refuses harmless spaces after a closing quote.
    for strict in (True, False):
        every = chain(head, islice(lines(), len(head), None))
        reader = csv.reader(every, delimiter=delimiter, skipinitialspace=True, strict=strict)
        try:
            return Grid(*_gathered(reader), "line", delimiter, notices)
        except csv.Error as error:
            cut = "end of data" in str(error)
            fault = (
                f"line {reader.line_num}: {'the file is cut off inside quotes' if cut else error}"
            )
            if cut:
                break
    raise InputError(fault)


def _split(data: bytes, delimiter: str) -> list[list[str]]:
    """Text without quotes, in a third of the csv module's time. Empty if lines differ in width."""
    columns: list[list[str]] = [
        [] for _ in range(data[: data.find(b"\n")].count(ord(delimiter)) + 1)
    ]
    first, width = 0, len(columns)
    while first < len(data) and width > 1:
        end = data.find(b"\n", first + _BYTES_AT_ONCE) + 1 or len(data)
        block, first = data[first:end].removesuffix(b"\n"), end
        codes = np.frombuffer(block + b"\n", np.uint8)
        ends_line = codes[(codes == ord(delimiter)) | (codes == 10)] == 10
        if not np.array_equal(
            np.flatnonzero(ends_line), np.arange(width - 1, len(ends_line), width)
        ):
            return []
        cells = block.decode().replace("\n", delimiter).split(delimiter)
        for place, column in enumerate(columns):
            column += _trimmed(cells[place::width])
    return columns if width > 1 else []


def _gathered(reader: Any) -> tuple[list[list[str]], Ints]:
    columns: list[list[str]] = []
    numbers, count, line = [np.empty(0, np.int64)], 0, 0
    while rows := list(islice(reader, _ROWS_AT_ONCE)):
        spans = np.ones(len(rows), np.int64)
        if reader.line_num - line > len(rows):
            spans += ["".join(cells).count("\n") for cells in rows]
        numbers.append(line + np.cumsum(spans))
        parts = list(zip_longest(*rows, fillvalue=""))
        columns += [[""] * count for _ in parts[len(columns) :]]
        for column, part in zip_longest(columns, parts, fillvalue=[""] * len(rows)):
            column += _trimmed(part)
        count, line = count + len(rows), reader.line_num
    return without_empty_rows(columns, np.concatenate(numbers))


def _trimmed(cells: Sequence[str]) -> Iterable[str]:
    """Equal cells become one string, which saves most of a repetitive column's memory."""
    if len(set(cells[:200])) >= 150:
        return map(str.strip, cells)
    known = {cell: cell.strip() for cell in set(cells)}
    return map(known.__getitem__, cells)


def _fit(lines: list[str], delimiter: str) -> tuple[int, ...]:
    """How well a delimiter fits: a header that it splits, into as many cells as most rows have."""
    try:
        rows = [cells for cells in csv.reader(lines, delimiter=delimiter) if "".join(cells).strip()]
    except csv.Error:
        return (0,)
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    usual = max(widths, key=widths.__getitem__, default=0)
    first = next((cells for cells in rows if len(cells) == usual), [])
    is_header = widths[usual] > 1 and not re.search(r"\d\d", " ".join(first))
    return any(map(names_a_cost, rows[:10])), usual * is_header, widths.total()


def text_of(value: Any) -> str:
    """A typed cell as text. Lists become Python lists."""
    if type(value) is str:
        return (value.replace("\r\n", "\n").replace("\r", "\n") if "\r" in value else value).strip()
    if type(value) is float:
        return str(int(value) if value.is_integer() and abs(value) < 1e16 else value)
    if value is None:
        return ""
    if hasattr(value, "tolist"):
        return text_of(value.tolist())
    if isinstance(value, list | tuple | set | frozenset):
        legs = [text_of(each) for each in value]
        return repr(sorted(legs) if isinstance(value, set | frozenset) else legs)
    return str(value).removesuffix(" 00:00:00").strip()
