"""A service is what one line of a timetable says: a flight on a date, or on days of the week."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date
from functools import cache
from itertools import product
from typing import NamedTuple
from unicodedata import normalize

from gpusa.crew.timetables.airports import zone_of
from gpusa.crew.timetables.bare_numbers import time_reader
from gpusa.crew.timetables.columns import Headers, Line, is_marked
from gpusa.crew.timetables.date_order import date_order
from gpusa.crew.timetables.durations import read_durations
from gpusa.crew.timetables.headers import CANCELLED, SIDES, clock_of
from gpusa.crew.timetables.moments import DAY, LOCAL_LETTERS, ZONE_LETTERS, read_cell
from gpusa.crew.timetables.reading import Reading, Remarks
from gpusa.crew.timetables.weekdays import read_weekdays, style_of, weekday_of
from gpusa.crew.timetables.zones import Zone, offsets_of, read_zone, zone_by_letters
from gpusa.errors import InputError, listing, quoted

# Days that are only numbered count from here.
DAY_ZERO = date(1, 12, 31).toordinal()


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
    first_day: int | None = None  # The first day of the period in which its weekdays hold.
    last_day: int | None = None
    is_fortnightly: bool = False
    aircraft: str = ""
    onward: str = ""  # The number of the aircraft's next flight.
    layover_days: int = 0  # For how many whole days the aircraft waits before that.
    fleet: str = ""
    is_ride_only: bool = False
    is_code_share: bool = False  # It only sells seats on a leg that has a line of its own.
    is_truck: bool = False
    header_clock: str = ""  # "utc" or "local", if the header of its times says so.


def services_of(
    lines: list[Line],
    reading: Reading,
    needs_dates: bool,
    zones: Mapping[str, str],
    remarks: Remarks,
) -> list[Service]:
    """Without `needs_dates`, a timetable of one date is not asked which that is."""
    if cancelled := [line for line in lines if _is_cancelled(line)]:
        names = [line.cells.get("name") or line.place for line in cancelled]
        remarks.warnings.append(f"Left out as cancelled: {listing(names)}.")
        lines = [line for line in lines if not _is_cancelled(line)]
    # Files with the same headers share their columns, as those of a file for each day do.
    by_headers: dict[Headers, list[Line]] = defaultdict(list)
    for line in lines:
        by_headers[line.headers].append(line)
    order, services = date_order(lines, reading.date_order, needs_dates), []
    for own in by_headers.values():
        services += _Parser(own, reading, order, zones, remarks).services()
    return without_others_legs(services, remarks)


def without_others_legs(services: list[Service], remarks: Remarks) -> list[Service]:
    """No crew flies or rides a code share's copy of a leg, or a truck."""
    for what, left_out in (
        ("code shares that another airline operates", [s for s in services if s.is_code_share]),
        ("trucks", [s for s in services if s.is_truck]),
    ):
        if names := dict.fromkeys(each.number or each.place for each in left_out):
            remarks.warnings.append(f"Left out as {what}: {listing(names)}.")
    return [each for each in services if not (each.is_code_share or each.is_truck)]


def is_date(day: int) -> bool:
    """Whether the day is a calendar date, and not a weekday or a day's number."""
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
    """Reads the lines under one header. What a cell leaves open, its whole column decides."""

    def __init__(
        self,
        lines: list[Line],
        reading: Reading,
        order: int,
        zones: Mapping[str, str],
        remarks: Remarks,
    ) -> None:
        self._lines, self._order, self._zones, self._remarks = lines, order, zones, remarks
        self._headers, self._dates = dict(lines[0].headers), cache(read_cell)
        self._times = time_reader(self._column("time"), reading.time_format, remarks)
        days = {text for line in lines if (text := line.cells.get("days"))}
        self._weekdays = style_of(days, self._headers.get("days", ""))
        offsets = self._column("zone")
        try:
            self._offsets = offsets_of(offsets)
        except InputError as error:
            raise InputError(f"{next(iter(offsets.values()))}: {error}") from None
        clocks = {side: clock_of(self._headers.get(f"{side} time", "")) for side in SIDES}
        self._header_clock = max(clocks.values())
        # Beside local times, those in UTC need their offset. Alone, they are on one clock anyway.
        has_local = reading.local_times or "local" in clocks.values()
        self._universal = [side for side in SIDES if has_local and clocks[side] == "utc"]

    def services(self) -> list[Service]:
        services = [self._service(line) for line in self._lines]
        if self._weekdays.doubt and any(each.weekdays for each in services):
            self._remarks.warnings.append(
                f"In {quoted(self._headers.get('days'))}: {self._weekdays.doubt}"
            )
        for line, service in zip(self._lines, services, strict=True):
            # One digit may count from Sunday, or from zero, so it contradicts nothing.
            days = line.cells.get("days", "")
            if (
                service.day
                and len(days) > 1
                and read_weekdays(days, self._weekdays) != frozenset({(service.day - 1) % 7})
            ):
                self._remarks.warnings.append(
                    "The legs fly on their dates alone, although the weekdays say otherwise, as at "
                    f"{line.place}. To go by the weekdays, give --column date=."
                )
                break
        return self._with_durations(services) if "duration" in self._headers else services

    def _column(self, kind: str) -> dict[str, str]:
        """Each text of that kind on either side, and where it first stands."""
        places: dict[str, str] = {}
        for line, side in product(self._lines, SIDES):
            if text := line.cells.get(f"{side} {kind}"):
                places.setdefault(text, line.place)
        return places

    def _with_durations(self, services: list[Service]) -> list[Service]:
        texts = [line.cells["duration"] for line in self._lines]
        spans = Counter(
            (text, (s.arrives.minutes - s.departs.minutes) % DAY if s.has_arrival else None)
            for text, s in zip(texts, services, strict=True)
        )
        minutes = read_durations(spans, self._headers["duration"], self._remarks)
        for text, service in zip(texts, services, strict=True):
            if minutes[text] is None and not service.has_arrival:
                raise InputError(
                    f"{service.place}: the duration {quoted(text)} is not one such as 1:30 or 90"
                )
        return [s._replace(duration=minutes[text]) for text, s in zip(texts, services, strict=True)]

    def _service(self, line: Line) -> Service:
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
            normalize("NFC", cells["departure airport"]),
            normalize("NFC", cells["arrival airport"]),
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
            is_ride_only=is_ride_only or cells.get("service type", "").upper() == "U",
            is_code_share=bool(flag := cells.get("operating")) and is_marked(flag or "") is False,
            is_truck=cells.get("service type", "").upper() == "V",
            header_clock="local" if self._times_say_local(line) else self._header_clock,
        )

    def _time(self, line: Line, side: str) -> tuple[Clock, int | None]:
        """The time of departure or arrival, and its date if the same cell has one."""
        if (time := self._times(text := line.cells[f"{side} time"])) is None:
            raise InputError(
                f"{line.place}: the {side} time {quoted(text)} is not one such as 14:05"
            )
        zone: Zone | None = 0 if time.offset is None and side in self._universal else time.offset
        if time.letters in ZONE_LETTERS:
            zone = self._lettered_zone(time.letters, line, side)
        elif zone is None:
            zone = self._zone(line, side)
        day = time.dates[self._order] if time.dates else None
        # A typed cell at midnight shows only its date.
        return Clock(time.minutes or 0, zone), day.toordinal() if day else None

    def _zone(self, line: Line, side: str) -> Zone | None:
        if not (text := line.cells.get(f"{side} zone")):
            return None
        if text.lower() in ZONE_LETTERS and text.upper() not in ("CET", "EET", "WET"):
            return self._lettered_zone(text.lower(), line, side)
        if (zone := self._offsets.get(text, read_zone(text))) is None:
            raise InputError(
                f"{line.place}: {quoted(text)} is no UTC offset such as +02:00, "
                "nor a zone such as Europe/Paris"
            )
        return zone

    def _lettered_zone(self, letters: str, line: Line, side: str) -> Zone:
        zone = zone_by_letters(letters, zone_of(line.cells[f"{side} airport"], self._zones))
        if zone is None:
            raise InputError(
                f"{line.place}: several zones are called {letters.upper()}; write an offset such "
                "as +02:00, or name the airport's zone under [zones] in the rules"
            )
        return zone

    def _times_say_local(self, line: Line) -> bool:
        time = self._times(line.cells["departure time"])
        return bool(time and time.letters in LOCAL_LETTERS)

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
        if not (days := read_weekdays(text, self._weekdays)):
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
