"""The lines of a timetable that is a table, with their cells by role."""

import re
from dataclasses import replace
from typing import NamedTuple

from gpusa.crew.timetables.headers import SIDES, Roles, field_of, place_of, side_of
from gpusa.crew.timetables.reading import MOST_LEGS, Remarks, too_many_legs
from gpusa.crew.timetables.weekdays import WEEKDAYS
from gpusa.errors import InputError, listing, quoted
from gpusa.io.tables.grid import Grid
from gpusa.io.tables.headers import plain, shown_rows

MOST_TITLE_ROWS = 30
GTFS = (
    "this is a GTFS feed, which lists stops and no legs; "
    "write a table with from,to,departs,arrives and a line for each leg"
)
# Unread columns with such headers may still matter to the plan.
_SUSPECT = (
    "cancel|fleet|equip|aircraft|weekday|days|freq|valid|effective|season|except|codeshare"
    "|zone|offset|month|duration|deadhead|ride|status"
)


class NoTimetable(InputError):
    """Nothing in the file looks like one."""


class Line(NamedTuple):
    place: str
    cells: dict[str, str]  # By the roles of headers.py.


def is_marked(cell: str) -> bool | None:
    """None if it is neither yes nor no."""
    if re.fullmatch(r"(?i)1([.,]0+)?|true|t|y|yes|x", cell):
        return True
    return False if re.fullmatch(r"(?i)0([.,]0+)?|false|f|n|no|[-.]?", cell) else None


def timetable_lines(grid: Grid, label: str, told: dict[str, str], remarks: Remarks) -> list[Line]:
    if len(grid.numbers) > MOST_LEGS + MOST_TITLE_ROWS:
        raise too_many_legs()
    rows = grid.rows()
    start = _header_row([cells for _, cells in rows[:MOST_TITLE_ROWS]], told)
    number, header = rows[start]
    body = [row for row in rows[start + 1 :] if row[1] != header]
    body = [(at, cells + [""] * (len(header) - len(cells))) for at, cells in body]
    for at, cells in (row for row in body if len(row[1]) > len(header)):
        raise InputError(f"{grid.unit} {at}: {len(cells)} cells stand under {len(header)} headers")
    if not body:
        return []
    columns = zip(*(cells for _, cells in body), strict=True)
    distinct = [list(filter(None, dict.fromkeys(column))) for column in columns]
    try:
        roles = Roles(header, distinct, told).places
    except InputError as error:
        raise InputError(f"{grid.unit} {max(number, 0)}: {error}") from None
    for place in roles.values():
        for at, fault in grid.faults.get(place, {}).items():
            if at > number:
                raise InputError(fault)
    if grid.formats.get(roles.get("name", -1)):
        place = roles["name"]
        named = dict(shown_rows(replace(grid, faults={}, formats={place: grid.formats[place]})))
        for at, cells in body:
            cells[place] = (named[at] + [""] * len(header))[place]
    _account_for(header, distinct, roles, told, remarks)
    lines = [
        Line(f"{label}{grid.unit} {at}", {role: cells[place] for role, place in roles.items()})
        for at, cells in body
    ]
    if roles.keys() & {"departure minute", "arrival minute", WEEKDAYS[0]}:
        for line in lines:
            _join_parts(line)
    return lines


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
    distinct: list[list[str]],
    roles: dict[str, int],
    told: dict[str, str],
    remarks: Remarks,
) -> None:
    unread = [k for k, title in enumerate(header) if title and k not in roles.values()]
    read = sorted((place, field_of(role)) for role, place in roles.items())
    said = ", ".join(
        quoted(header[k]) + (f" as {field}" if plain(header[k]) != plain(field) else "")
        for k, field in read
    )
    others = f"; not needed: {listing((quoted(header[k]) for k in unread), 30)}" * bool(unread)
    remarks.notices.append(f"Read the columns {said}{others}.")
    for k in unread if all(told.values()) else ():
        if len(distinct[k]) > 1 and re.search(_SUSPECT, plain(header[k])):
            remarks.warnings.append(
                f"The column {quoted(header[k])} is not used, and may matter: --column can name it."
            )


def _join_parts(line: Line) -> None:
    cells = line.cells
    for side in (side for side in SIDES if f"{side} minute" in cells):
        hour, minute = (cells[f"{side} {part}"].removesuffix(".0") for part in ("time", "minute"))
        cells[f"{side} time"] = f"{hour}:{minute.zfill(2) if minute else ''}"
    if WEEKDAYS[0] in cells:
        cells["days"] = ",".join(day for day in WEEKDAYS if is_marked(cells[day]) is not False)
