"""A roster as a grid of people by days and as a list, and the reading of stored rosters."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from gpusa.crew.rosters.assignments import Assignment, day_of, day_text
from gpusa.crew.rosters.result import PersonRoster, Roster, check_version
from gpusa.crew.timetables.moments import read_cell
from gpusa.errors import InputError
from gpusa.io import source
from gpusa.io.files import from_text, json_text, write_atomically
from gpusa.io.sheets import Sheet, sheet_text, workbook_bytes
from gpusa.io.tables.decoding import grid_of_bytes
from gpusa.io.tables.headers import plain

SUFFIXES = (".json", ".csv", ".xlsx")
_GRID_SHEET = "roster"
_GRID_HEADER = ("name", "base", "rank", "credit", "days_off")
# Parts the names in one cell of the grid. What is no pairing stands in brackets.
_BETWEEN = " + "


@dataclass(frozen=True)
class StoredRoster:
    given: dict[str, list[str]]  # Each person's pairings.
    objective: float | None = None  # Without the price of its changes.
    rules: Any = None
    reading: Mapping[str, Any] = field(default_factory=dict)
    now: str | None = None
    # Only JSON has these two: the pairings by name, and each person's activities.
    pairings: dict[str, Assignment] | None = None
    activities: dict[str, list[Assignment]] = field(default_factory=dict)


def days_shown(roster: Roster) -> range:
    """The period, and the days after it on which its pairings end."""
    ends = [Assignment.from_dict(each).days[-1] for each in roster.pairings]
    return range(day_of(roster.first_day), max([day_of(roster.last_day), *ends]) + 1)


def day_cells(person: PersonRoster, days_of: Mapping[str, range], days: range) -> list[list[str]]:
    """For each day, its pairings, and in brackets its activities or an absence."""
    spans = [(name, days_of[name]) for name in person.pairings]
    spans += [(f"({a['name']})", Assignment.from_dict(a).days) for a in person.activities]
    spans += [("(absent)", range(day_of(a), day_of(b) + 1)) for a, b in person.absences]
    return [list(dict.fromkeys(name for name, own in spans if day in own)) for day in days]


def pairing_days(roster: Roster) -> dict[str, range]:
    return {each["name"]: Assignment.from_dict(each).days for each in roster.pairings}


def roster_sheets(roster: Roster) -> dict[str, Sheet]:
    """By the sheet's name, each with its header. The first is the grid."""
    days, days_of = days_shown(roster), pairing_days(roster)
    pairings = {each["name"]: each for each in roster.pairings}
    grid: Sheet = [[*_GRID_HEADER, *map(day_text, days)]]
    listed: Sheet = [["name", "rank", "pairing", "report", "release", "credit", "route"]]
    for person in roster.rosters:
        cells = map(_BETWEEN.join, day_cells(person, days_of, days))
        grid.append([*(person[name] for name in _GRID_HEADER), *cells])
        for own in map(pairings.__getitem__, person.pairings):
            ends = own["duties"][0]["report"], own["duties"][-1]["release"]
            times = map(datetime.fromisoformat, ends)
            route = " | ".join(own["routes"])
            listed.append([person.name, person.rank, own["name"], *times, own["credit"], route])
    return {
        _GRID_SHEET: grid,
        "pairings": listed,
        "open": [["pairing", "rank", "reason"], *([*vars(each).values()] for each in roster.open)],
        "denied": [
            ["name", "first_day", "last_day", "instead"],
            *([e.name, e.first_day, e.last_day, ", ".join(e.instead)] for e in roster.denied_days),
        ],
    }


def write_roster(roster: Roster, path: Path) -> None:
    if (suffix := path.suffix.lower()) == ".json":
        write_atomically(path, json_text(roster.to_dict()))
    elif suffix == ".csv":
        write_atomically(path, sheet_text(roster_sheets(roster)[_GRID_SHEET]))
    else:
        write_atomically(path, [workbook_bytes(roster_sheets(roster))])


def read_roster(given: Any) -> StoredRoster:
    """From a `Roster`, its dict, its JSON or its grid."""
    if isinstance(given, StoredRoster):
        return given
    if not isinstance(given, str | os.PathLike):
        return _from_dict(given.to_dict() if isinstance(given, Roster) else given)
    try:
        data = source.load(Path(given))
        if data.startswith(source.WORKBOOK_MAGIC):
            return _from_grid(data, _GRID_SHEET)
        if not (data := source.normalised(data)).lstrip().startswith(b"{"):
            return _from_grid(data, None)
        return _from_dict(source.parsed_json(source.decoded(data)[0]))
    except InputError as error:
        raise InputError(f"{given}: {error}") from None


def _from_dict(stored: Any) -> StoredRoster:
    if not isinstance(stored, dict) or not isinstance(stored.get("rosters"), list):
        raise InputError('this is no roster, as it has no list of "rosters"')
    check_version(stored)
    try:
        given, activities = {}, {}
        for each in stored["rosters"]:
            if (name := str(each["name"])) in given or not isinstance(each["pairings"], list):
                raise ValueError(f"{name} must stand once, with a list of pairings")
            given[name] = list(map(str, each["pairings"]))
            activities[name] = list(map(Assignment.from_dict, each.get("activities", ())))
        objective, listed = stored.get("objective"), stored.get("pairings")
        return StoredRoster(
            given,
            None if objective is None else float(objective) - float(stored.get("change_total", 0)),
            dict(stored.get("rules") or {}) or None,
            dict(stored.get("reading") or {}),
            stored.get("now"),
            None if listed is None else {a.name: a for a in map(Assignment.from_dict, listed)},
            activities,
        )
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"this is not a whole roster: {cause}") from None


def _from_grid(data: bytes, sheet: str | None) -> StoredRoster:
    grid = grid_of_bytes(data, sheet)
    rows = grid.rows()
    first = next((at for at, (_, cells) in enumerate(rows) if plain(cells[0]) == "name"), len(rows))
    (_, header), *lines = rows[first:] or [(0, [])]
    days = [
        at for at, text in enumerate(header) if (cell := read_cell(from_text(text))) and cell.dates
    ]
    if not days:
        raise InputError("this is no roster: it is not JSON, and no grid of names by dates")
    given: dict[str, list[str]] = {}
    for number, cells in lines:
        if (name := from_text(cells[0])) in given or not name:
            raise InputError(f"{grid.unit} {number}: the name is missing, or stands twice")
        parts = (part.strip() for at in days if at < len(cells) for part in _parts(cells[at]))
        given[name] = list(dict.fromkeys(part for part in parts if part))
    return StoredRoster(given)


def _parts(cell: str) -> list[str]:
    """The pairings come first, and an activity's name may hold anything."""
    return f"{_BETWEEN}{from_text(cell)}".partition(f"{_BETWEEN}(")[0].split(_BETWEEN)
