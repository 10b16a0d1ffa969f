"""Flight legs, from CSV or xlsx files or a DataFrame."""

import os
from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from gpusa.crew.timetables.columns import SIDES, Line, NoTimetable, timetable_lines
from gpusa.crew.timetables.moments import DAY, Cell, read_cell, read_offset
from gpusa.errors import InputError, OutOfMemory, listing, quoted
from gpusa.io import source
from gpusa.io.tables.decoding import grid_of_bytes
from gpusa.io.tables.grid import grid_of_frame

DATE_ORDERS = ("dmy", "mdy")
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".gz", ".bz2", ".xz")
# A time of arrival that is earlier in the day is taken for the next day's, up to this duration.
_LONGEST_OVERNIGHT = 16 * 60
# Days that are only numbered count from here.
_DAY_ZERO = date(1, 12, 31)
_ZONES = "the likely cause is local times in different time zones: add UTC offsets such as +02:00"


class Leg(NamedTuple):
    name: str
    origin: str
    destination: str
    departs: int  # In minutes from the first day's midnight, on one clock.
    arrives: int
    day: int  # Of its departure by the local date, from zero.
    departure: str  # In local time, for people.
    arrival: str


@dataclass(frozen=True)
class Timetable:
    legs: list[Leg]  # In order of departure.
    days: list[str]  # What each is called.
    notices: list[str]


class _Moment(NamedTuple):
    local: int  # Minutes since the calendar began.
    offset: int | None

    @property
    def universal(self) -> int:
        return self.local - (self.offset or 0)


def read_timetable(
    given: Any, date_order: str | None = None, encoding: str | None = None, sheet: str | None = None
) -> Timetable:
    """From a file, a folder, a DataFrame, or a list of those."""
    if date_order not in (None, *DATE_ORDERS):
        raise InputError(f"date_order must be dmy or mdy, not {date_order!r}")
    lines, notices = _lines(given, encoding, sheet)
    if not lines:
        raise InputError("the timetable has no legs")
    cells = cache(read_cell)
    order = _date_order(lines, cells, date_order)
    timed = [(line, *_moments(line, cells, order)) for line in lines]
    for what, has in (("UTC offset", lambda m: m.offset is not None), ("date", _has_date)):
        lacking = [line for line, *moments in timed if not all(map(has, moments))]
        if lacking and any(has(moment) for _, *moments in timed for moment in moments):
            raise InputError(f"{lacking[0].place}: a time has no {what}, and others have one")
    first_day = min(departs.local for _, departs, _ in timed) // DAY
    zero = first_day * DAY - (min(timed, key=lambda each: each[1].local)[1].offset or 0)
    legs = [
        Leg(
            name,
            line.cells["departure airport"],
            line.cells["arrival airport"],
            departs.universal - zero,
            arrives.universal - zero,
            departs.local // DAY - first_day,
            _shown(departs),
            _shown(arrives),
        )
        for name, (line, departs, arrives) in zip(_names(timed), timed, strict=True)
    ]
    days = [_day_name(first_day + day) for day in range(max(leg.day for leg in legs) + 1)]
    notices += _lookalikes({place for leg in legs for place in (leg.origin, leg.destination)})
    return Timetable(
        sorted(legs, key=lambda leg: (leg.departs, leg.arrives, leg.name)), days, notices
    )


def _lookalikes(airports: set[str]) -> list[str]:
    first: dict[str, str] = {}
    return [
        f"The airports {quoted(other)} and {quoted(name)} are taken to be different ones."
        for name in sorted(airports)
        if (other := first.setdefault("".join(filter(str.isalnum, name.casefold())), name)) != name
    ]


def _lines(given: Any, encoding: str | None, sheet: str | None) -> tuple[list[Line], list[str]]:
    sources: list[Any] = []
    for each in given if isinstance(given, list | tuple) else [given]:
        if isinstance(each, str | os.PathLike) and Path(each).is_dir():
            found = (path for path in Path(each).iterdir() if path.suffix.lower() in _SUFFIXES)
            sources += sorted(path for path in found if not path.name.startswith((".", "~$")))
        else:
            sources.append(Path(each) if isinstance(each, str | os.PathLike) else each)
    lines: list[Line] = []
    notices, skipped, ignored = list[str](), list[str](), list[str]()
    for each in sources:
        label = f"{each}: " if isinstance(each, Path) else ""
        try:
            if hasattr(each, "itertuples"):
                grid = grid_of_frame(each)
            elif isinstance(each, Path) or hasattr(each, "read"):
                data = source.load(each)
                data = (
                    data if data.startswith(source.ZIP_MAGIC) else source.normalised(data, encoding)
                )
                grid = grid_of_bytes(data, sheet)
            else:
                raise InputError(f"cannot read a timetable from a {type(each).__name__}")
            own, unused = timetable_lines(grid, label)
        except InputError as error:
            if not (isinstance(error, NoTimetable) and len(sources) > 1 and label):
                raise InputError(f"{label}{error}") from None
            skipped.append(each.name)
            continue
        except MemoryError:
            raise OutOfMemory(f"{label}out of memory while reading it") from None
        lines, ignored = lines + own, ignored + unused
        notices += [label + notice for notice in grid.notices]
    notices += [f"Left out, as they hold no timetable: {listing(skipped)}."] if skipped else []
    if ignored:
        notices.append(
            f"Columns that were ignored: {listing(map(quoted, dict.fromkeys(ignored)), 30)}."
        )
    return lines, notices


def _date_order(lines: list[Line], cells: Any, given: str | None) -> int:
    """Which of a cell's two dates counts: the only reading that all dates allow."""
    roles = [f"{side} {kind}" for side in SIDES for kind in ("date", "time")]
    dated = [
        (line, text, cell.dates)
        for line in lines
        for role in roles
        if (cell := cells(text := line.cells.get(role, ""))) and cell.dates
    ]
    orders = [k for k, name in enumerate(DATE_ORDERS) if given in (None, name)]
    misfits = {k: [each for each in dated if each[2][k] is None] for k in orders}
    order = min(orders, key=lambda k: len(misfits[k]))
    for line, text, _ in misfits[order][:1]:
        raise InputError(
            f"{line.place}: {quoted(text)} is no date in the order {DATE_ORDERS[order]}"
        )
    for line, text, (first, second) in (
        dated if len(orders) > 1 and not any(misfits.values()) else ()
    ):
        if first != second:
            raise InputError(
                f"{line.place}: {quoted(text)} may be {first:%d %B} or {second:%d %B}; "
                "give --date-order dmy or --date-order mdy"
            )
    return order


def _moments(line: Line, cells: Any, order: int) -> tuple[_Moment, _Moment]:
    for role in (f"{side} airport" for side in SIDES):
        if not line.cells[role]:
            raise InputError(f"{line.place}: the {role} is empty")
    day, time = _day_and_time(line, "departure", cells, order)
    departs = _zoned(line, "departure", (day or 0) * DAY + (time.minutes or 0), time)
    own_day, time = _day_and_time(line, "arrival", cells, order)
    arrives = _zoned(line, "arrival", (own_day or day or 0) * DAY + (time.minutes or 0), time)
    if own_day is None and arrives.universal < departs.universal:
        next_day = _zoned(line, "arrival", arrives.local + DAY, time)
        is_plausible = next_day.universal - departs.universal <= _LONGEST_OVERNIGHT
        arrives = next_day if is_plausible or time.offset is not None else arrives
    if arrives.universal <= departs.universal:
        leg = quoted(line.cells.get("name") or line.cells["departure airport"])
        when = f"at {_shown(arrives)}, not after it departs at {_shown(departs)}"
        raise InputError(f"{line.place}: leg {leg} lands {when}; {_ZONES}")
    return departs, arrives


def _day_and_time(line: Line, side: str, cells: Any, order: int) -> tuple[int | None, Cell]:
    text, dated = line.cells[f"{side} time"], line.cells.get(f"{side} date", "")
    time: Cell | None = cells(text)
    if time and time.minutes is None and time.dates:
        time = time._replace(minutes=0)  # A typed cell at midnight shows only its date.
    if time is None:
        raise InputError(f"{line.place}: the {side} time {quoted(text)} is not one such as 14:05")
    if dated.isdecimal() and len(dated) <= 3:
        return _DAY_ZERO.toordinal() + int(dated), time
    dates = time.dates or (dated and cells(dated) and cells(dated).dates)
    if not dates and (dated or (side == "departure" and f"{side} date" in line.cells)):
        raise InputError(
            f"{line.place}: the {side} date {quoted(dated)} is not one such as 2026-03-01"
        )
    day = dates[order] if dates else None
    return day.toordinal() if day else None, time


def _zoned(line: Line, side: str, local: int, time: Cell) -> _Moment:
    if time.offset is not None or not (zone := line.cells.get(f"{side} zone")):
        return _Moment(local, time.offset)
    when = datetime.min + timedelta(minutes=local - DAY) if local > 1000 * DAY else None
    if (offset := read_offset(zone, when)) is None:
        raise InputError(
            f"{line.place}: {quoted(zone)} is no UTC offset such as +02:00, nor a dated zone"
        )
    return _Moment(local, offset)


def _has_date(moment: _Moment) -> bool:
    return moment.local >= _DAY_ZERO.toordinal() * DAY


def _day_name(ordinal: int) -> str:
    number = ordinal - _DAY_ZERO.toordinal()
    if number > 1000:
        return date.fromordinal(ordinal).isoformat()
    return f"day {number if number >= 0 else ordinal + 1}"


def _shown(moment: _Moment) -> str:
    day, minutes = divmod(moment.local, DAY)
    text = f"{minutes // 60:02}:{minutes % 60:02}"
    if (offset := moment.offset) is not None:
        text += f"{'-' if offset < 0 else '+'}{abs(offset) // 60:02}:{abs(offset) % 60:02}"
    return f"{_day_name(day)} {text}" if day else text


def _flight_number(line: Line, departs: _Moment) -> str:
    if name := line.cells.get("name"):
        return line.cells.get("carrier", "") + name if name.isdecimal() else name
    route = "-".join(line.cells[f"{side} airport"] for side in SIDES)
    return f"{route}/{_shown(_Moment(departs.local % DAY, None))}"


def _names(timed: list[tuple[Line, _Moment, _Moment]]) -> list[str]:
    """Where flight numbers repeat, all get their date, and those that still do their origin."""
    names = [_flight_number(line, departs) for line, departs, _ in timed]
    days = [departs.local // DAY for _, departs, _ in timed]
    if len(set(names)) < len(names) and len(set(days)) > 1:
        names = [
            f"{name}/{_day_name(day).replace(' ', '')}"
            for name, day in zip(names, days, strict=True)
        ]
    counts, seen = Counter(names), dict[str, str]()
    for at, (line, _, _) in enumerate(timed):
        names[at] += f"/{line.cells['departure airport']}" * (counts[names[at]] > 1)
        if names[at] in seen:
            raise InputError(
                f"{line.place}: leg {quoted(names[at])} already stands at {seen[names[at]]}"
            )
        seen[names[at]] = line.place
    return names
