"""Finds a table's header row, and the columns that hold names, costs and legs."""

import re
import unicodedata
from dataclasses import dataclass

from gpusa.errors import InputError, listing, quoted
from gpusa.io.cells import MARKS
from gpusa.io.grid import Grid, Row
from gpusa.options import TableOptions

_ITEM = "pairing|route|duty|column|rotation|shift|tour|trip|set|roster|pattern|schedule|crew"
_LEG = "leg|flight|flightleg|row|stop|store|customer|task|node|segment|sector|element|item|location"
_LABEL = "(id|name|no|nr|number|num|key|code|index)"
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
    ),
    "name": (f"({_ITEM})?{_LABEL}", f"({_ITEM})s?", "|unnamed0"),
}
_MOST_TITLE_ROWS = 30


def plain(header: str) -> str:
    """Without case, accents, punctuation and a unit in brackets."""
    letters = unicodedata.normalize("NFKD", re.sub(r"(?<=\S)\s*[(\[].*[)\]]$", "", header).lower())
    return "".join(letter for letter in letters if letter.isalnum())


def is_leg_header(header: str) -> bool:
    return bool(re.fullmatch(f"{_ROLES['legs'][0]}|{_LABEL}", plain(header)))


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[Row]
    unit: str
    cost: int
    name: int | None
    legs: int | None

    def column(self, place: int) -> list[str]:
        return [cells[place] if place < len(cells) else "" for _, cells in self.rows]

    def places(self) -> list[str]:
        return [f"{self.unit} {number}" for number, _ in self.rows]


def find_table(grid: Grid, options: TableOptions) -> Table:
    start = _header_row(grid, options)
    (line, header), rows = grid.rows[start], grid.rows[start + 1 :]
    where = f"{grid.unit} {line}: " if line > 0 else ""
    if not rows:
        raise InputError(f"{where}no pairings follow the header")
    given = {"cost": options.cost_column, "legs": options.legs_column, "name": options.name_column}
    found = {role: _named(header, name, where) for role, name in given.items() if name is not None}
    for role in (role for role in _ROLES if role not in found):
        matches = _matches(header, role, set(found.values()))
        if role == "legs":
            matches = _likeliest_legs(matches, header, rows, options)
        if len(matches) > 1 and plain(header[matches[0]]) + plain(header[matches[1]]):
            choices = listing(quoted(header[place]) for place in matches)
            raise InputError(f"{where}the {role} could be in {choices}; pick with --{role}-column")
        found |= {role: matches[0]} if matches else {}
    if "cost" not in found:
        raise InputError(f"{where}no column is left for the cost; give --cost-column")
    return Table(header, rows, grid.unit, found["cost"], found.get("name"), found.get("legs"))


def _header_row(grid: Grid, options: TableOptions) -> int:
    """The likeliest of the first rows; titles may stand above it."""

    def likeness(cells: list[str]) -> int:
        if options.cost_column is not None:
            has_cost = plain(str(options.cost_column)) in map(plain, cells)
        else:
            has_cost = bool(_matches(cells, "cost", set()))
        exact = any(re.fullmatch(_ROLES["cost"][0], plain(cell)) for cell in cells)
        roles = sum(bool(_matches(cells, role, set())) for role in ("legs", "name"))
        return has_cost * (len(cells) > 1) * (1 + exact + roles)

    head = [likeness(cells) for _, cells in grid.rows[:_MOST_TITLE_ROWS]]
    if any(head):
        return head.index(max(head))
    if not grid.rows:
        raise InputError("the table is empty")
    line, cells = next(
        (row for row in grid.rows[:_MOST_TITLE_ROWS] if len(row[1]) > 1), grid.rows[0]
    )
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
        cells = (row[place] for _, row in rows[:200] if place < len(row))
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
    sample = [cells + [""] * len(header) for _, cells in rows[:200]]
    marked = [
        name
        for place, name in enumerate(header)
        if name and all(cells[place].lower() in MARKS for cells in sample)
    ]
    text = " ".join(cells[place] for cells in sample for place in listed)
    return len(marked) > 1 and not all(name in text for name in marked[:2])
