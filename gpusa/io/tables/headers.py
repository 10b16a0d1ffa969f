"""Finds a table's header row, and the columns that hold names, costs and legs."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from gpusa.errors import InputError, listing, quoted
from gpusa.io.tables.cells import are_marks
from gpusa.io.tables.grid import Grid, Row
from gpusa.io.tables.number_formats import shown
from gpusa.options import TableOptions

_ITEM = "pairing|route|duty|column|rotation|shift|tour|trip|set|roster|pattern|schedule|crew"
_LEG = "leg|flight|flightleg|row|stop|store|customer|task|node|segment|sector|element|item|location"
_LABEL = "(id|name|no|nr|number|num|key|code|index)"
_COUNT = "n$|no$|nr|nb|noof|num|count|total|max|min|has|is$"
_COST = "costs?|price|pay|kosten|cout|coste|costo"
# For each role, its headers from the surest to the loosest.
_ROLES = {
    "cost": (
        f"(total|{_ITEM})?({_COST})(in)?(usd|eur|gbp)?",
        f".*({_COST}).*",
        "weight|objective|c",
    ),
    "legs": (
        f"(covered|listof)?({_LEG})s?({_LABEL}s?|list|covered|sequence)?|path|covers|sequence",
        f"({_LEG})s?0*[01]",
        f"({_ITEM})s?",
        f"(first|1st|out|outbound|outward)({_LEG})s?{_LABEL}?",
    ),
    "name": (f"({_ITEM})?{_LABEL}", f"({_ITEM})s?", "|unnamed0"),
}
_MOST_TITLE_ROWS = 30
_SAMPLED_ROWS = 200


@lru_cache(4096)
def plain(header: str) -> str:
    """Without case, accents, punctuation and a unit in brackets."""
    letters = unicodedata.normalize("NFKD", re.sub(r"(?<=\S)\s*[(\[].*[)\]]$", "", header).lower())
    return "".join(letter for letter in letters if letter.isalnum())


def is_leg_header(header: str) -> bool:
    return bool(re.fullmatch(f"{_ROLES['legs'][0]}|{_LABEL}", plain(header)))


def leg_word(header: str) -> str | None:
    """The "flight" of "Return Flight". None for a header such as "Flight hours" or "Num legs"."""
    found = re.fullmatch(rf"(.*?)({_LEG})s?({_LABEL}s?|list)?\d*", plain(header))
    return found[2] if found and not re.match(_COUNT, found[1]) else None


@dataclass(frozen=True)
class Table:
    """A grid below its header, with the columns whose role is known."""

    grid: Grid
    start: int
    header: list[str]  # Padded to the length of the widest row.
    cost: int
    name: int | None
    legs: int | None
    flag: int | None
    ignored: set[int]  # The columns that the user wants left out.

    @property
    def others(self) -> list[int]:
        """The columns that hold anything and have no role yet, and that of the legs."""
        taken = {self.cost, self.name, self.flag} | self.ignored
        return [
            place
            for place, title in enumerate(self.header)
            if place not in taken and (title or any(self.column(place)))
        ]

    def column(self, place: int) -> list[str]:
        return self.grid.columns[place][self.start :]

    def shown(self, place: int, as_lists: bool = False) -> list[str]:
        """As a workbook shows the cells. `as_lists` keeps a date with spaces from being split."""
        cells, formats = self.column(place), self.grid.formats.get(place, {})
        for at, number in enumerate(self.grid.numbers[self.start :].tolist() if formats else ()):
            if number in formats:
                text = _shown(self.grid, place, number)
                cells[at] = repr([text]) if as_lists and not text.isalnum() else text
        return cells

    def place(self, at: int) -> str:
        return f"{self.grid.unit} {self.grid.numbers[self.start + at]}"

    def title(self, place: int) -> str:
        return quoted(self.header[place]) if self.header[place] else f"column {place + 1}"

    def check_cells(self, places: Iterable[int | None]) -> None:
        """Refuses a workbook's error or uncalculated formula in these columns or in the header."""
        line, wanted = self.grid.numbers[self.start - 1], set(places)
        faults = [
            (number, fault)
            for place, by_row in self.grid.faults.items()
            for number, fault in by_row.items()
            if number == line or (number > line and place in wanted)
        ]
        if faults:
            raise InputError(min(faults)[1])


def _shown(grid: Grid, place: int, number: int) -> str:
    code, value = grid.formats[place][number]
    if (text := shown(code, value)) is None:
        raise InputError(
            f"row {number}, column {place + 1}: it is unclear what the format {quoted(code)} "
            "makes of this name; store it as text"
        )
    return text


def shown_rows(grid: Grid) -> list[Row]:
    """All rows of a small table of names, as a workbook shows them."""
    for faults in grid.faults.values():
        raise InputError(faults[min(faults)])
    rows = grid.rows()
    for number, cells in rows:
        for place in (place for place, by_row in grid.formats.items() if number in by_row):
            cells[place : place + 1] = [_shown(grid, place, number)]
    return rows


def find_table(grid: Grid, options: TableOptions) -> Table:
    head = grid.rows(_MOST_TITLE_ROWS + _SAMPLED_ROWS)
    start = _header_row(grid, head, options)
    line, header = head[start]
    while start + 1 < len(head) and head[start + 1][1] == header:  # Merged over several rows.
        start += 1
    header = [
        _shown(grid, place, line) if line in grid.formats.get(place, ()) else title
        for place, title in enumerate(header)
    ]
    rows, where = head[start + 1 :], f"{grid.unit} {line}: " if line > 0 else ""
    if not rows:
        raise InputError(f"{where}no pairings follow the header")
    given = {"cost": options.cost_column, "legs": options.legs_column}
    given |= {"name": options.name_column, "flag": options.value_column}
    found = {role: _named(header, name, where) for role, name in given.items() if name is not None}
    ignored = {_named(header, name, where) for name in options.listed("ignore_columns", header)}
    for role in (role for role in _ROLES if role not in found):
        matches = _matches(header, role, {*found.values(), *ignored})
        if role == "legs":
            matches = _likeliest_legs(matches, header, rows, options) or _likeliest_legs(
                _matches(header, role, {*found.values(), *ignored, *matches}), header, rows, options
            )
        if len(matches) > 1 and plain(header[matches[0]]) + plain(header[matches[1]]):
            choices = listing(quoted(header[place]) for place in matches)
            raise InputError(f"{where}the {role} could be in {choices}; pick with --{role}-column")
        found |= {role: matches[0]} if matches else {}
    if "cost" not in found:
        raise InputError(f"{where}no column is left for the cost; give --cost-column")
    header += [""] * (len(grid.columns) - len(header))
    name, legs, flag = map(found.get, ("name", "legs", "flag"))
    return Table(grid, start + 1, header, found["cost"], name, legs, flag, ignored)


def _header_row(grid: Grid, rows: list[Row], options: TableOptions) -> int:
    """The likeliest of the first rows; titles may stand above it."""

    def likeness(cells: list[str]) -> int:
        if options.cost_column is not None:
            has_cost = plain(str(options.cost_column)) in map(plain, cells)
        else:
            has_cost = bool(_matches(cells, "cost", set()))
        exact = any(re.fullmatch(_ROLES["cost"][0], plain(cell)) for cell in cells)
        roles = sum(bool(_matches(cells, role, set())) for role in ("legs", "name"))
        return has_cost * (len(cells) > 1) * (1 + exact + roles)

    head = [likeness(cells) for _, cells in rows[:_MOST_TITLE_ROWS]]
    if any(head):
        return head.index(max(head))
    for faults in grid.faults.values():
        raise InputError(faults[min(faults)])
    if not rows:
        raise InputError("the table is empty")
    line, cells = next((row for row in rows[:_MOST_TITLE_ROWS] if len(row[1]) > 1), rows[0])
    if len(cells) < 2:
        raise InputError(
            f"{grid.unit} {line}: {quoted(cells[0])} does not begin an OR-Library, MPS or LP file, "
            "nor a table with a header; give --format if it is one"
        )
    wanted = quoted(options.cost_column) if options.cost_column else "for the cost"
    raise InputError(
        f"{grid.unit} {max(line, 0)}: there is no header {wanted} among "
        f"{listing(map(quoted, cells))}; name it with --cost-column"
    )


def _named(header: list[str], name: str, where: str) -> int:
    exact = [place for place, cell in enumerate(header) if cell == str(name)]
    places = exact or [
        place for place, cell in enumerate(header) if plain(cell) == plain(str(name))
    ]
    if not places:
        raise InputError(
            f"{where}there is no header {quoted(name)} among {listing(map(quoted, header))}"
        )
    return places[0]


def _matches(header: list[str], role: str, taken: set[int]) -> list[int]:
    for pattern in _ROLES[role]:
        places = [k for k, cell in enumerate(header) if re.fullmatch(pattern, plain(cell))]
        if free := [place for place in places if place not in taken]:
            return free
    return []


def _likeliest_legs(
    matches: list[int], header: list[str], rows: list[Row], options: TableOptions
) -> list[int]:
    """A vague header such as "route" holds legs if its cells are lists, and else names."""

    def has_lists(place: int) -> bool:
        cells = (row[place] for _, row in rows if place < len(row))
        return any(re.search(r"[,;|\[]|->|\d \S", cell) for cell in cells)

    if not matches or options.layout == "matrix":
        return []
    vague = re.fullmatch(_ROLES["legs"][2], plain(header[matches[0]]))
    listed = [place for place in matches if has_lists(place)]
    if vague and _is_plain_matrix(header, rows, listed):
        return []
    if vague or (listed and len(matches) > 1):
        return listed
    return matches[:1] if len({plain(header[place]) for place in matches}) == 1 else matches


def _is_plain_matrix(header: list[str], rows: list[Row], listed: list[int]) -> bool:
    """Whether 0/1 columns give the legs, and what looks like a list is a name with a comma."""
    sample = [cells + [""] * len(header) for _, cells in rows]
    marked = [
        name
        for place, name in enumerate(header)
        if name and are_marks(cells[place] for cells in sample)
    ]
    text = " ".join(cells[place] for cells in sample for place in listed)
    return len(marked) > 1 and not all(name in text for name in marked[:2])
