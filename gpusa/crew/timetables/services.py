"""A service is what one line of a timetable says: a flight on a date, or on days of the week."""

import re
from collections.abc import Callable
from datetime import date
from functools import cache
from typing import NamedTuple

from gpusa.crew.timetables.bare_numbers import duration_readings, time_reader
from gpusa.crew.timetables.columns import Line, is_marked
from gpusa.crew.timetables.headers import CANCELLED, SIDES
from gpusa.crew.timetables.moments import DAY, Cell, read_cell
from gpusa.crew.timetables.reading import DATE_ORDERS, Reading, Remarks
from gpusa.crew.timetables.weekdays import read_weekdays, weekday_of
from gpusa.crew.timetables.zones import Zone, read_zone
from gpusa.errors import InputError, listing, quoted

# Days that are only numbered count from here.
DAY_ZERO = date(1, 12, 31).toordinal()
_DATED_ROLES = (
    *(f"{s} {kind}" for s in SIDES for kind in ("date", "time")),
    "first date",
    "last date",
)


class Clock(NamedTuple):
    minutes: int  # Local, from the midnight that begins the service's day.
    zone: Zone | None


class Service(NamedTuple):
    place: str
    number: str  # Empty if it has none.
    origin: str
    destination: str
    departs: Clock
    arrives: Clock  # Its minutes mean nothing without `has_arrival`.
    knows_arrival_day: bool  # If not, it lands at the first such time.
    has_arrival: bool = True
    duration: int | None = None
    day: int | None = None  # As `date.toordinal`.
    weekdays: frozenset[int] | None = None
    first_day: int | None = None  # Of the period in which those hold.
    last_day: int | None = None
    is_fortnightly: bool = False
    aircraft: str = ""
    onward: str = ""  # The number of the aircraft's next flight.
    fleet: str = ""
    is_ride_only: bool = False


def services_of(
    lines: list[Line], reading: Reading, needs_dates: bool, remarks: Remarks
) -> list[Service]:
    """Without `needs_dates`, a timetable of one date is not asked which that is."""
    if cancelled := [line for line in lines if _is_cancelled(line)]:
        names = [line.cells.get("name") or line.place for line in cancelled]
        remarks.warnings.append(f"Left out as cancelled: {listing(names)}.")
        lines = [line for line in lines if not _is_cancelled(line)]
    times: dict[str, str] = {}
    for line in lines:
        for side in SIDES:
            if text := line.cells.get(f"{side} time"):
                times.setdefault(text, line.place)
    parser = _Parser(time_reader(times, reading.time_format, remarks), lines, reading, needs_dates)
    services = [parser.service(line) for line in lines]
    if any("duration" in line.cells for line in lines):
        services = _with_durations(services, lines)
    for line, service in zip(lines, services, strict=True):
        if service.day and _contradicts(line.cells.get("days", ""), service.day):
            remarks.warnings.append(
                f"The legs fly on their dates alone, although the weekdays say otherwise, as at "
                f"{line.place}. To go by the weekdays, give --column date=."
            )
            break
    return services


def _contradicts(days: str, day: int) -> bool:
    """One digit may count from Sunday, or from zero."""
    return len(days) > 1 and read_weekdays(days) != frozenset({(day - 1) % 7})


def is_date(day: int) -> bool:
    """And not a weekday or a day's number."""
    return day > DAY_ZERO + 1000


def _unless_blank(cell: str) -> str:
    return (
        ""
        if cell.lower() in ("na", "n/a", "nan", "null", "none", "unknown", "tba", "-", "?")
        else cell
    )


def _is_cancelled(line: Line) -> bool:
    flag, status = line.cells.get("cancelled", ""), line.cells.get("status", "")
    return bool((flag and is_marked(flag) is not False) or (status and CANCELLED.fullmatch(status)))


class _Parser:
    def __init__(
        self,
        times: Callable[[str], Cell | None],
        lines: list[Line],
        reading: Reading,
        needs_dates: bool,
    ) -> None:
        self._times, self._dates, self._weekdays = times, cache(read_cell), cache(read_weekdays)
        self._order = self._date_order(lines, reading.date_order, needs_dates)
        patterns = {line.cells.get("days", "") for line in lines} - {""}
        # A spreadsheet has made 11 of 0000011.
        self._are_flags = all(re.fullmatch("[01]{1,7}", each) for each in patterns) and any(
            each.count("1") > 1 for each in patterns
        )

    def service(self, line: Line) -> Service:
        cells = line.cells
        for role in (f"{side} airport" for side in SIDES):
            if not cells[role]:
                raise InputError(f"{line.place}: the {role} is empty")
        departs, day = self._time(line, "departure")
        day = self._departure_day(line, day)
        has_arrival = "arrival time" in cells
        arrives, lands_on = (
            self._time(line, "arrival")
            if has_arrival
            else (Clock(0, self._zone(line, "arrival")), None)
        )
        weekdays = self._days(line) if day is None and "days" in cells else None
        shift = self._shift(line, day, lands_on, weekdays)
        if not re.fullmatch(r"\+?[0-3]?(\.0)?", later := cells.get("departure shift", "")):
            raise InputError(
                f"{line.place}: a leg cannot depart {quoted(later)} days after its day"
            )
        number, days_later = cells.get("name", ""), int(float(later.strip("+") or 0))
        is_ride_only = is_marked(cells.get("ride_only", ""))
        if is_ride_only is None:
            raise InputError(f"{line.place}: ride_only is {quoted(cells['ride_only'])}, not 1 or 0")
        return Service(
            line.place,
            cells.get("carrier", "") + number if number.isdecimal() else number,
            cells["departure airport"],
            cells["arrival airport"],
            departs._replace(minutes=departs.minutes + DAY * days_later),
            arrives._replace(minutes=arrives.minutes + DAY * (shift or days_later)),
            shift is not None or arrives.minutes >= DAY,
            has_arrival,
            day=day,
            weekdays=weekdays,
            first_day=self._date(line, "first date"),
            last_day=self._date(line, "last date"),
            aircraft=_unless_blank(cells.get("aircraft", "")),
            fleet=_unless_blank(cells.get("fleet", "")).split("#")[0],
            is_ride_only=is_ride_only,
        )

    def _time(self, line: Line, side: str) -> tuple[Clock, int | None]:
        """With the date, if the same cell has one."""
        if (time := self._times(text := line.cells[f"{side} time"])) is None:
            raise InputError(
                f"{line.place}: the {side} time {quoted(text)} is not one such as 14:05"
            )
        zone = self._zone(line, side) if time.offset is None else time.offset
        day = time.dates[self._order] if time.dates else None
        # A typed cell at midnight shows only its date.
        return Clock(time.minutes or 0, zone), day.toordinal() if day else None

    def _zone(self, line: Line, side: str) -> Zone | None:
        if not (text := line.cells.get(f"{side} zone")):
            return None
        if (zone := read_zone(text)) is None:
            raise InputError(
                f"{line.place}: {quoted(text)} is no UTC offset such as +02:00, "
                "nor a zone such as Europe/Paris"
            )
        return zone

    def _date(self, line: Line, role: str) -> int | None:
        if not (text := line.cells.get(role)):
            return None
        if text.isdecimal() and len(text) <= 3:
            return DAY_ZERO + int(text)
        cell = self._dates(text)
        if not (cell and cell.dates and (day := cell.dates[self._order])):
            raise InputError(
                f"{line.place}: the {role} {quoted(text)} is not one such as 2026-03-01"
            )
        return day.toordinal()

    def _departure_day(self, line: Line, own: int | None) -> int | None:
        cells = line.cells
        if own or "departure date" not in cells:
            return own
        if not (text := cells["departure date"]):
            raise InputError(f"{line.place}: the departure date '' is not one such as 2026-03-01")
        if "month" not in cells or not re.fullmatch(r"\d\d?(\.0)?", text):
            return self._date(line, "departure date")
        if "year" not in cells:
            raise InputError(f"{line.place}: a month and a day need a column headed 'year'")
        year, month, day = (
            cells[k].removesuffix(".0") for k in ("year", "month", "departure date")
        )
        cell = self._dates(
            f"{day}.{month}.{year}" if month.isdecimal() else f"{day} {month} {year}"
        )
        if not (cell and cell.dates and cell.dates[0]):
            raise InputError(
                f"{line.place}: there is no day {quoted(day)} in month {quoted(month)} "
                f"of {quoted(year)}"
            )
        return cell.dates[0].toordinal()

    def _days(self, line: Line) -> frozenset[int]:
        text = line.cells["days"]
        if not (days := self._weekdays(text.zfill(7) if self._are_flags else text)):
            raise InputError(
                f"{line.place}: the days {quoted(text)} are no weekdays such as 1.3.5.., "
                "Mon-Fri or Daily, with Monday as 1; "
                "if the column means something else, give --column days="
            )
        return days

    def _shift(
        self, line: Line, day: int | None, lands_on: int | None, weekdays: frozenset[int] | None
    ) -> int | None:
        """How many days after its departure it lands, if the line says."""
        text, dated = line.cells.get("arrival shift", ""), line.cells.get("arrival date", "")
        is_numbered = day is not None and not is_date(day)
        if lands_on is None and not text and dated:
            if re.fullmatch(r"[-+]?\d\d?(\.0)?", dated) and not (
                is_numbered and dated[0].isdecimal()
            ):
                text = dated
            elif weekdays and len(weekdays) == 1 and (weekday := weekday_of(dated)) is not None:
                return (weekday - min(weekdays) + 1) % 7 - 1
            else:
                lands_on = self._date(line, "arrival date")
        if lands_on is not None:
            if day is None:
                raise InputError(f"{line.place}: a time has no date, and others have one")
            return lands_on - day
        if re.fullmatch(r"(-1|\+?[0-3])(\.0)?", text):
            return int(float(text))
        if (is_next_day := is_marked(text)) is None:
            raise InputError(
                f"{line.place}: a leg cannot land {quoted(text)} days after it departs"
            )
        return 1 if is_next_day else None

    def _date_order(self, lines: list[Line], given: str | None, needs_dates: bool) -> int:
        """Which of a cell's two dates counts: the only reading that all dates allow."""
        dated = [
            (line, text, cell.dates)
            for line in lines
            for role in _DATED_ROLES
            if (text := line.cells.get(role))
            and (cell := (self._times if role.endswith("time") else self._dates)(text))
            and cell.dates
        ]
        orders = [k for k, name in enumerate(DATE_ORDERS) if given in (None, name)]
        misfits = {k: [each for each in dated if each[2][k] is None] for k in orders}
        order = min(orders, key=lambda k: len(misfits[k]))
        for line, text, _ in misfits[order][:1]:
            raise InputError(
                f"{line.place}: {quoted(text)} is no date in the order {DATE_ORDERS[order]}"
            )
        matters = needs_dates or len({dates for _, _, dates in dated}) > 1
        is_open = matters and len(orders) > 1 and not any(misfits.values())
        for line, text, (first, second) in dated if is_open else ():
            if first != second:
                raise InputError(
                    f"{line.place}: {quoted(text)} may be {first:%d %B} or {second:%d %B}; "
                    "give --date-order dmy or --date-order mdy"
                )
        return order


def _with_durations(services: list[Service], lines: list[Line]) -> list[Service]:
    """Plain numbers are in the unit that agrees best with the times, and otherwise minutes."""
    read = cache(duration_readings)
    readings = [read(line.cells.get("duration", "")) for line in lines]
    for line, service, own in zip(lines, services, readings, strict=True):
        if not (own or service.has_arrival):
            text = quoted(line.cells["duration"])
            raise InputError(f"{line.place}: the duration {text} is not one such as 1:30 or 90")
    timed = [
        ((service.arrives.minutes - service.departs.minutes) % DAY, own)
        for service, own in zip(services, readings, strict=True)
        if own and service.has_arrival
    ]
    # No timetable has only legs of under 20 minutes.
    is_small = max((own["minutes"] for own in readings if own), default=0) < 20
    units = ("hours", "hh.mm", "days") if is_small else ("minutes", "hhmm")
    unit = max(
        units,
        key=lambda u: (
            sum((own[u] - span) % 30 == 0 and own[u] > 0 for span, own in timed)
            + sum(own[u] == span for span, own in timed)
        ),
    )
    return [
        service._replace(duration=own[unit]) if own else service
        for service, own in zip(services, readings, strict=True)
    ]
