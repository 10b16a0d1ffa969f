"""The lines of a timetable that is a table, with their cells by role."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from gpusa.crew.timetables.headers import SIDES, Roles, field_of, place_of, side_of
from gpusa.crew.timetables.reading import MOST_LEGS, Reading, Remarks, too_many_legs
from gpusa.crew.timetables.weekdays import WEEKDAYS
from gpusa.errors import InputError, listing, quoted
from gpusa.io.tables.grid import Grid, Row
from gpusa.io.tables.headers import plain, shown_rows

MOST_TITLE_ROWS = 30
GTFS = (
    "this is a GTFS feed, which lists stops and no legs; "
    "write a table with from,to,departs,arrives and a line for each leg"
)
# Unread columns with such headers may still matter to the plan.
_SUSPECT = (
    "cancel|fleet|equip|aircraft|weekday|days|freq|valid|effective|season|except|codeshare"
    "|month|duration|deadhead|ride|status"
)
# These matter even if all their cells are alike: they speak of a clock, or of who operates a leg.
_OF_CLOCKS = "zone|offset|^tz|tz$|utc|gmt|zulu|.off$|variation|timediff"
_OF_OPERATORS = (
    "operat(ing|ed|or)|^ope?r?(carrier|airline|al|cxr)|codeshare|marketing|^mkt|wetlease"
)
# A leg needs two airports and two times, so a line with fewer cells may be a note.
_FEWEST_CELLS = 4
# Each role of a table, with its header.
Headers = tuple[tuple[str, str], ...]


class NoTimetable(InputError):
    """Nothing in the file looks like one."""


class Line(NamedTuple):
    place: str
    cells: dict[str, str]  # By the roles of headers.py.
    headers: Headers


def is_marked(cell: str) -> bool | None:
    """None if it is neither yes nor no."""
    if re.fullmatch(r"(?i)1([.,]0+)?|true|t|y|yes|x", cell):
        return True
    return False if re.fullmatch(r"(?i)0([.,]0+)?|false|f|n|no|[-.]?", cell) else None


def timetable_lines(
    grid: Grid, label: str, reading: Reading, found: set[str] | None, remarks: Remarks
) -> list[Line]:
    """With `found`, this is one file of several: a header of --column need not be in it, and
    those that are get added to that set."""
    told = reading.column
    if len(grid.numbers) > MOST_LEGS + MOST_TITLE_ROWS:
        raise too_many_legs()
    rows = grid.rows()
    start = _header_row([cells for _, cells in rows[:MOST_TITLE_ROWS]], told)
    number, header = rows[start]
    if found is not None:
        told = {f: h for f, h in told.items() if not h or place_of(h, header) is not None}
        found.update(told.values())
    body = _without_notes(rows[start + 1 :], f"{label}{grid.unit}", remarks)
    body = [row for row in body if row[1] != header]
    body = [(at, cells + [""] * (len(header) - len(cells))) for at, cells in body]
    for at, cells in (row for row in body if len(row[1]) > len(header)):
        raise InputError(f"{grid.unit} {at}: {len(cells)} cells stand under {len(header)} headers")
    if not body:
        return []
    columns: list[Sequence[str]] = list(zip(*(cells for _, cells in body), strict=True))
    try:
        known = Roles(header, columns, told, reading.local_times)
    except InputError as error:
        raise InputError(f"{grid.unit} {max(number, 0)}: {error}") from None
    roles = known.places
    for place in roles.values():
        for at, fault in grid.faults.get(place, {}).items():
            if at > number:
                raise InputError(fault)
    if grid.formats.get(roles.get("name", -1)):
        place = roles["name"]
        named = dict(shown_rows(replace(grid, faults={}, formats={place: grid.formats[place]})))
        for at, cells in body:
            cells[place] = (named[at] + [""] * len(header))[place]
    _account_for(header, columns, known, told, remarks)
    headers = tuple((role, header[place]) for role, place in roles.items())
    lines = [
        Line(
            f"{label}{grid.unit} {at}",
            {role: cells[place] for role, place in roles.items()},
            headers,
        )
        for at, cells in body
    ]
    if roles.keys() & {"departure minute", "arrival minute", WEEKDAYS[0]}:
        for line in lines:
            _join_parts(line)
    return lines


def _without_notes(body: list[Row], unit: str, remarks: Remarks) -> list[Row]:
    """Notes under a table have few cells. They follow an empty row, or have only one cell each."""
    filled, first = [sum(map(bool, cells)) for _, cells in body], len(body)
    while first > 1 and filled[first - 1] < _FEWEST_CELLS:
        first -= 1
    for at in range(first, len(body)):
        if body[at][0] > body[at - 1][0] + 1 or max(filled[at:]) == 1:
            text = quoted(next(filter(None, body[at][1])))
            remarks.warnings.append(
                f"Left out as notes: {unit} {body[at][0]}, {text}, and all below it."
            )
            return body[:at]
    return body


def _header_row(rows: list[list[str]], told: dict[str, str]) -> int:
    if any({"tripid", "stopid", "stopsequence"} <= set(map(plain, cells)) for cells in rows[:1]):
        raise InputError(GTFS)
    named = [header for header in told.values() if header]
    counts = [
        sum(map(bool, map(side_of, cells))) + 2 * sum(place_of(h, cells) is not None for h in named)
        for cells in rows
    ]
    if max(counts, default=0) < 2:
        raise NoTimetable(
            "no header names a departure and an arrival, as from,to,departs,arrives do; "
            "name the columns with --column from=HEADER, and so on"
        )
    return counts.index(max(counts))


def _account_for(
    header: list[str],
    columns: list[Sequence[str]],
    known: Roles,
    told: dict[str, str],
    remarks: Remarks,
) -> None:
    roles = known.places
    unread = [k for k, title in enumerate(header) if title and k not in roles.values()]
    read = sorted((place, field_of(role)) for role, place in roles.items())
    headers_read = ", ".join(
        quoted(header[k]) + (f" as {field}" if plain(header[k]) != plain(field) else "")
        for k, field in read
    )
    others = f"; not needed: {listing((quoted(header[k]) for k in unread), 30)}" * bool(unread)
    remarks.notices.append(f"Read the columns {headers_read}{others}.")
    for k in (k for k in unread if k not in known.repeats):
        words, count = "".join(filter(str.isalnum, header[k].lower())), len(set(columns[k]) - {""})
        if count and re.search(_OF_CLOCKS, words):
            remedy = "each side's zone needs a column of its own, headed 'dep zone' or 'arr zone'"
        elif count and re.search(_OF_OPERATORS, words):
            remedy = "every line gets a crew, so remove those that another airline operates"
        elif count > 1 and all(told.values()) and re.search(_SUSPECT, words):
            remedy = "--column can name it"
        else:
            continue
        remarks.warnings.append(
            f"The column {quoted(header[k])} is not used, and may matter: {remedy}."
        )


def _join_parts(line: Line) -> None:
    cells = line.cells
    for side in (side for side in SIDES if f"{side} minute" in cells):
        hour, minute = (cells[f"{side} {part}"].removesuffix(".0") for part in ("time", "minute"))
        cells[f"{side} time"] = f"{hour}:{minute.zfill(2) if minute else ''}"
    if WEEKDAYS[0] in cells:
        cells["days"] = ",".join(day for day in WEEKDAYS if is_marked(cells[day]) is not False)
