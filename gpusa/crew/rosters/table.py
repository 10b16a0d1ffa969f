"""A table of people, requests or activities, from CSV, xlsx or a DataFrame."""

import os
import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from gpusa.crew.timetables.moments import DAY, read_cell
from gpusa.crew.timetables.reading import DATE_ORDERS, Reading
from gpusa.errors import InputError, listing, quoted
from gpusa.io import source
from gpusa.io.files import from_text
from gpusa.io.tables.decoding import grid_of_bytes, sheet_named
from gpusa.io.tables.grid import Grid, grid_of_frame
from gpusa.io.tables.headers import plain
from gpusa.io.tables.number_formats import shown

_T = TypeVar("_T")
_MOST_TITLE_ROWS = 20
_LARGEST = 1e9
_NEAR_DAYS = 14
_DURATION = re.compile(r"(?:(\d+) days?,? ?)?(?:(\d+)[:h]([0-5]\d)(?::00)?)?")
_HOURS, _MINUTES = r"(?<![a-z])(h|hrs?|hours?)\W*$", r"(?<![a-z])(mins?|minutes?)\W*$"
_FLAGS = dict.fromkeys(("1", "true", "yes", "y", "x"), True) | dict.fromkeys(
    ("0", "false", "no", "n"), False
)


class Schema(NamedTuple):
    what: str  # It is also the sheet that is taken from a workbook of several.
    # A pattern for each field's header, without case or punctuation. Earlier words are preferred.
    headers: dict[str, str]
    required: tuple[str, ...]


NAME_HEADERS = (
    "name|crewname|employeename|fullname|crewmember|person|employee|pilot|crew|"
    "(crew|employee|staff)?(id|no|number)"
)


class Table:
    """Each error names the file, the line and the column."""

    def __init__(self, given: Any, schema: Schema, reading: Reading, warnings: list[str]) -> None:
        name = given if isinstance(given, str | os.PathLike) else None
        if hasattr(given, "read"):
            name = getattr(given, "name", None)
        self.label, self._date_order = str(name or f"the {schema.what}"), reading.date_order
        try:
            self._grid = grid = _grid_of(given, schema.what, reading.encoding)
            self._first, self._places = _find_header(grid, schema)
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None
        self._warnings, self._headers = warnings, [cells[self._first - 1] for cells in grid.columns]
        self._check_unread(schema)
        warnings += [f"{self.label}: {notice}" for notice in grid.notices]

    def __len__(self) -> int:
        return len(self._grid.numbers) - self._first

    def place(self, line: int) -> str:
        return f"{self.label}, {self._grid.unit} {self._grid.numbers[self._first + line]}"

    def error(self, line: int, fault: str) -> InputError:
        return InputError(f"{self.place(line)}: {fault}")

    def cells(self, field: str) -> list[str]:
        if (place := self._places.get(field)) is None:
            return [""] * len(self)
        for fault in self._grid.faults.get(place, {}).values():
            raise InputError(f"{self.label}: {fault}")
        return self._grid.columns[place][self._first :]

    def names(self, field: str) -> list[str]:
        """As a spreadsheet shows them, so that 007 keeps its zeros."""
        cells = self.cells(field)
        if formats := self._grid.formats.get(self._places.get(field, -1)):
            numbers = self._grid.numbers[self._first :].tolist()
            cells = [
                (number in formats and shown(*formats[number])) or cell
                for number, cell in zip(numbers, cells, strict=True)
            ]
        return list(map(cache(lambda cell: " ".join(from_text(cell).split())), cells))

    def numbers(self, field: str) -> list[float | None]:
        return self._converted(field, self._number, "a number from 0 to 1e9")

    def flags(self, field: str) -> list[bool | None]:
        return self._converted(field, lambda text: _FLAGS[text.lower()], "yes or no")

    def minutes(self, field: str, hours_below: float = 0) -> list[float | None]:
        """A plain number is in minutes, unless the header says hours. If all are at most
        `hours_below`, they were probably meant as hours."""
        header = self._headers[self._places[field]].lower() if field in self._places else ""
        factor, plain_numbers = 60 if re.search(_HOURS, header) else 1, list[float]()

        def read(text: str) -> float:
            if found := _DURATION.fullmatch(text.lower()):
                days, hours, minutes = (int(each or 0) for each in found.groups())
                return self._number(str(days * DAY + hours * 60 + minutes))
            plain_numbers.append(self._number(text))
            return plain_numbers[-1] * factor

        values = self._converted(field, read, "minutes, or a time such as 75:30")
        has_unit = factor > 1 or re.search(_MINUTES, header)
        if not has_unit and 0 < (most := max(plain_numbers, default=0)) <= hours_below:
            self._warnings.append(
                f"{self.label}: {field} is read as minutes, and is at most {most:g}. "
                f"For hours, write {most:.0f}:00, or call the column {field} (hours)."
            )
        return values

    def moments(
        self, fields: Sequence[str], period: range
    ) -> list[list[tuple[int, int | None] | None]]:
        """For each field, each cell's day and its minute of that day if it has one. Dates such as
        3/4/2027 are read in the one order that suits all, or that puts all near the period."""

        def read(text: str) -> Any:
            cell = read_cell(text)
            if not (cell and cell.dates) or cell.offset is not None or cell.letters:
                raise ValueError
            return cell

        wanted = "a date such as 2027-03-01, and any time on the base's clock without a zone"
        columns = [self._converted(field, read, wanted) for field in fields]
        dates = {cell.dates for cells in columns for cell in cells if cell}
        orders = [k for k, name in enumerate(DATE_ORDERS) if self._date_order in (None, name)]
        orders = [k for k in orders if all(each[k] for each in dates)] or orders[:1]
        near = range(period[0] - _NEAR_DAYS, period[-1] + _NEAR_DAYS + 1)
        counts = [sum(bool(d[k]) and d[k].toordinal() in near for d in dates) for k in orders]
        order = orders[counts.index(max(counts))]
        is_open = len(orders) > 1 and (max(counts) < len(dates) or min(counts) == len(dates))
        for field, cells in zip(fields, columns, strict=True):
            for line, cell in ((line, cell) for line, cell in enumerate(cells) if cell):
                if not cell.dates[order] or (is_open and cell.dates[0] != cell.dates[1]):
                    raise self.error(
                        line,
                        f"it is unclear which is the day in {quoted(self.cells(field)[line])}; "
                        "write it as 2027-03-01, or give the right --date-order",
                    )
        return [
            [cell and (cell.dates[order].toordinal(), cell.minutes) for cell in cells]
            for cells in columns
        ]

    def _converted(self, field: str, read: Callable[[str], _T], wanted: str) -> list[_T | None]:
        cells, known = self.cells(field), dict[str, _T | None]({"": None})
        for text in (text for text in dict.fromkeys(cells) if text):
            try:
                known[text] = read(text)
            except (ValueError, KeyError):
                fault = f"{field} must be {wanted}, not {quoted(text)}"
                raise self.error(cells.index(text), fault) from None
        return [known[text] for text in cells]

    def _number(self, text: str) -> float:
        # Three digits after a mark may be thousands. A point is decimal where commas part the
        # cells.
        mark = "[,]" if self._grid.delimiter in (",", "") else "[,.]"
        if re.fullmatch(rf"[1-9]\d?\d?{mark}\d\d\d", text) or "_" in text:
            raise ValueError
        if not 0 <= (number := float(text.replace(",", "."))) <= _LARGEST:
            raise ValueError
        return number

    def _check_unread(self, schema: Schema) -> None:
        unread = []
        for place, cells in enumerate(self._grid.columns):
            filled = next((k for k, cell in enumerate(cells[self._first :]) if cell), None)
            if place in self._places.values() or filled is None:
                continue
            if header := self._headers[place]:
                unread.append(quoted(header))
            elif place > max(self._places.values()):
                raise self.error(filled, "it has more cells than the header")
        if unread:
            self._warnings.append(
                f"{self.label}: these columns are not read: {listing(unread)}. "
                f"Those that are read are {listing(schema.headers, 20)}."
            )


def near_miss(word: str, known: Sequence[str]) -> str:
    near = get_close_matches(word, known, 1) if len(known) < 50_000 else []
    return f"; did you mean {quoted(near[0])}?" if near else ""


def _grid_of(given: Any, what: str, encoding: str | None) -> Grid:
    if hasattr(given, "itertuples"):
        return grid_of_frame(given)
    if not (isinstance(given, str | os.PathLike) or hasattr(given, "read")):
        raise InputError(f"a file or a DataFrame is needed, not a {type(given).__name__}")
    data = source.load(given if hasattr(given, "read") else Path(given))
    if not data.startswith(source.WORKBOOK_MAGIC):
        return grid_of_bytes(source.normalised(data, encoding))
    return grid_of_bytes(data, sheet_named(data, what), f"call one {what}")


def _find_header(grid: Grid, schema: Schema) -> tuple[int, dict[str, int]]:
    """How many rows end with the header, and each field's column."""
    nearest: dict[str, int] = {}
    for count, (number, cells) in enumerate(grid.rows(_MOST_TITLE_ROWS), 1):
        words = [plain(re.sub(f"{_HOURS}|{_MINUTES}", "", cell.lower())) for cell in cells]
        places: dict[str, int] = {}
        for field, pattern in schema.headers.items():
            spellings = re.split(r"\|(?![^(]*\))", pattern)
            fitting = ([k for k, w in enumerate(words) if re.fullmatch(s, w)] for s in spellings)
            if len(found := next(filter(None, fitting), [])) > 1:
                both = " and ".join(quoted(cells[k]) for k in found[:2])
                raise InputError(f"{grid.unit} {number}: the columns {both} both give the {field}")
            places |= {field: found[0]} if found else {}
        if places.keys() >= set(schema.required):
            return count, places
        nearest = max(nearest, places, key=len)
    lacking = [field for field in schema.required if field not in nearest]
    raise InputError(f"its header lacks the columns {listing(lacking)}")
