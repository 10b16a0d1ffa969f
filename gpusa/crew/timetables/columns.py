"""Finds what each column of a timetable holds: its side by the header, its kind by the cells."""

import re
from dataclasses import replace
from typing import NamedTuple

from gpusa.crew.timetables.moments import read_cell
from gpusa.errors import InputError, listing, quoted
from gpusa.io.tables.grid import Grid
from gpusa.io.tables.headers import plain, shown_rows

SIDES = ("departure", "arrival")
_SIDES = {
    "departure": "departures?|depart(s|ing|ed)?|dep|dept|dptr|"
    "from|origin|orig|org|source|start|out|off|std",
    "arrival": "arrivals?|arriv(es?|ing|ed)|arr|arrv|to|destination|dest|dst|des|end|in|on|sta",
}
_FILLER = (
    "(scheduled?|sched|sch|planned|crs|flight|leg|airport|apt|ap|stn|station|city|iata|icao|code|port"
    "|location|place|date|day|dt|timestamp|time|tm|hour|hr|at|of|local|lt|utc|gmt|z|offset|zone|tz|block)*"
)
# From the surest header to the loosest.
_NAMES = (
    "leg(id|no|nb|nr|num|number|name|key)?",
    "(flight|flt|fl)(id|no|nb|nr|num|number|name|code)?",
    "id|name|no|nr|number|key|trip(id)?|sector(id)?",
)
_DATE = "(flight|flt|fl|leg|service|operating|op)?(date|day)(ofoperation|no|number)?"
_CARRIER = "airline|carrier(code)?"
_MOST_TITLE_ROWS = 30


class NoTimetable(InputError):
    """Nothing in the file looks like one."""


class Line(NamedTuple):
    place: str
    # By role: "name", "carrier", or a side with "airport", "date", "time" or "zone".
    cells: dict[str, str]


def timetable_lines(grid: Grid, label: str) -> tuple[list[Line], list[str]]:
    """The lines below the header, and the headers that were ignored."""
    rows = grid.rows()
    counts = [sum(map(bool, map(_side_of, cells))) for _, cells in rows[:_MOST_TITLE_ROWS]]
    if max(counts, default=0) < 2:
        raise NoTimetable(
            "no header names a departure and an arrival, as from,to,departs,arrives do"
        )
    start = counts.index(max(counts))
    (number, header) = rows[start]
    body = [row for row in rows[start + 1 :] if row[1] != rows[start][1]]
    body = [(at, cells + [""] * (len(header) - len(cells))) for at, cells in body]
    for at, cells in (row for row in body if len(row[1]) > len(header)):
        raise InputError(f"{grid.unit} {at}: {len(cells)} cells stand under {len(header)} headers")
    if not body:
        return [], []
    try:
        roles = _roles(header, [cells for _, cells in body[:200]])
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
    lines = [
        Line(f"{label}{grid.unit} {at}", {role: cells[place] for role, place in roles.items()})
        for at, cells in body
    ]
    return lines, [
        title for place, title in enumerate(header) if title and place not in roles.values()
    ]


def _side_of(title: str) -> str | None:
    bare = plain(title)
    return next((s for s in SIDES if re.fullmatch(f"{_FILLER}({_SIDES[s]}){_FILLER}", bare)), None)


def _kind_of(title: str, cells: list[str]) -> str:
    bare, read = plain(title), [read_cell(cell) for cell in cells if cell]
    if re.search("offset|zone|tz", bare):
        return "zone"
    if re.search("airport|stn|station|city|location|place|iata|icao", bare):
        return "airport"
    known = [cell for cell in read if cell]
    if len(known) > len(read) / 2 and not all(cell.is_bare for cell in known):
        return "time" if any(cell.minutes is not None for cell in known) else "date"
    if re.search("date|day", bare) and "time" not in bare:
        return "date"
    is_place = re.fullmatch("from|to|orig(in)?|org|source|dest(ination)?|dst|des", bare)
    return "airport" if is_place or not (known or re.search("time|hour|^st[ad]$", bare)) else "time"


def _roles(header: list[str], sample: list[list[str]]) -> dict[str, int]:
    roles: dict[str, int] = {}
    for place, title in enumerate(header):
        cells = [row[place] for row in sample]
        if not (side := _side_of(title)) or not any(cells):
            continue
        role = f"{side} {_kind_of(title, cells)}"
        if roles.setdefault(role, place) != place:
            both = f"{quoted(header[roles[role]])} and {quoted(title)}"
            raise InputError(f"both {both} may be the {role}; remove or rename one")
    for role, patterns in (("name", _NAMES), ("departure date", [_DATE]), ("carrier", [_CARRIER])):
        for pattern in patterns:
            for place, title in enumerate(header):
                if re.fullmatch(pattern, plain(title)) and place not in roles.values():
                    roles.setdefault(role, place)
    for role in (f"{side} {kind}" for side in SIDES for kind in ("airport", "time")):
        if role not in roles:
            raise InputError(f"no column among {listing(map(quoted, header), 12)} is the {role}")
    # Without its dates a month would pass for one day.
    for place, title in enumerate(header):
        first = read_cell(sample[0][place])
        if first and first.dates and place not in roles.values() and "departure date" not in roles:
            time = read_cell(sample[0][roles["departure time"]])
            if not (time and time.dates):
                raise InputError(f"if {quoted(title)} is the day of departure, head it 'date'")
    return roles
