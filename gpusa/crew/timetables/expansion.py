"""Lays services out on days: on one period that repeats, or on the dates that a plan needs."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from gpusa.crew.timetables.flights import Flight, flight_on
from gpusa.crew.timetables.moments import DAY
from gpusa.crew.timetables.reading import MOST_LEGS, PERIOD_DAYS, Reading, Remarks, too_many_legs
from gpusa.crew.timetables.services import DAY_ZERO, Service, is_date
from gpusa.crew.timetables.weekdays import EVERY_DAY, WEEKDAYS
from gpusa.errors import InputError, listing

# Weekdays without dates lie in the week from this Monday, before the days that are numbered.
_MONDAY = 302
_MOST_DAYS = 100_000  # So that minutes fit the kernels' numbers.
_BOTH_DAYS = "give both --first-day and --last-day"


class Span(NamedTuple):
    """What the rules and the locked pairings ask of a timetable."""

    repeat: str | None = None
    days_after: int = 5  # For how long after the last day a crew may be away.
    days_before: int = 0  # For how long before the first day a locked pairing may have begun.


class Expansion(NamedTuple):
    flights: list[Flight]
    days: range  # The days on which legs need a crew.
    repeat: str | None
    is_expanded: bool  # Whether patterns were laid out on dates.


def day_name(day: int) -> str:
    if is_date(day):
        return date.fromordinal(day).isoformat()
    if _MONDAY - 7 <= day < _MONDAY + 14:
        return WEEKDAYS[(day - _MONDAY) % 7]
    return f"day {day - DAY_ZERO if day >= DAY_ZERO - 1 else day + 1}"


def expanded(services: list[Service], reading: Reading, span: Span, remarks: Remarks) -> Expansion:
    first, last = reading.window
    has_dates = [bool(s.day or s.first_day or s.last_day) for s in services]
    for service in (s for s in services if not (s.day or s.weekdays)):
        if any(has_dates) or any(s.weekdays for s in services):
            raise InputError(f"{service.place}: a time has no date, and others have one")
        break
    if not any(has_dates) and not (first or last):
        return _one_period(services, span.repeat, remarks)
    if (first or last) and any(s.day and not is_date(s.day) for s in services):
        raise InputError("--first-day and --last-day need dates, and these days are only numbered")
    if idle := [service.place for service in services if _never_flies(service)]:
        remarks.warnings.append(
            f"Left out, as none of their weekdays lies in their period: {listing(idle)}."
        )
    repeat = span.repeat if any(has_dates) else None
    if not any(has_dates) and not services[0].weekdays:
        if span.repeat != "day":
            raise InputError(
                "--first-day and --last-day need dates or weekdays; "
                "if these legs fly daily, add --repeat day"
            )
        services = [service._replace(weekdays=EVERY_DAY) for service in services]
    # A service's day may be that of its first leg, or of UTC.
    earliest = first and first - (0 if repeat else span.days_before)
    latest = last and last + (0 if repeat else span.days_after)
    flights = _flights(
        (s, _dates(s, earliest and earliest - 3, latest and latest + 1)) for s in services
    )
    flights = [each for each in flights if (earliest or 0) <= each.day <= (latest or each.day)]
    inside = [each.day for each in flights if (first or 0) <= each.day <= (last or each.day)]
    if not inside:
        raise InputError(
            "no leg departs from --first-day to --last-day"
            if first or last
            else "the timetable has no legs"
        )
    days = range(first or min(inside), (min(last, max(inside) + 366) if last else max(inside)) + 1)
    if days[-1] - days[0] > _MOST_DAYS or max(each.minutes for each in flights) > _MOST_DAYS * DAY:
        raise InputError(
            f"the timetable runs for centuries, from {day_name(days[0])} on; check its years"
        )
    is_expanded = any(service.weekdays for service in services)
    return Expansion(flights, _period(days, repeat), repeat, is_expanded and not repeat)


def _one_period(services: list[Service], repeat: str | None, remarks: Remarks) -> Expansion:
    has_weekdays = any(service.weekdays for service in services)
    if has_weekdays and not (repeat == "day" and all(s.weekdays == EVERY_DAY for s in services)):
        if repeat == "day":
            raise InputError("the legs differ by weekday, so the timetable needs --repeat week")
        if not repeat:
            remarks.warnings.append("Weekdays without dates are planned as a week that repeats.")
        days = ((s, [_MONDAY + day for day in sorted(s.weekdays or ())]) for s in services)
        return Expansion(_flights(days), range(_MONDAY, _MONDAY + 7), "week", False)
    flights = _flights((service, [0]) for service in services)
    days_used = [flight.day for flight in flights]
    # Times past 24:00 belong to the same day's service.
    end = min(days_used) if repeat == "day" and max(days_used) <= 1 else max(days_used)
    return Expansion(flights, _period(range(min(days_used), end + 1), repeat), repeat, False)


def _period(days: range, repeat: str | None) -> range:
    if repeat and len(days) > PERIOD_DAYS[repeat]:
        raise InputError(
            f"--repeat {repeat} needs a timetable of one {repeat}, and this one runs from "
            f"{day_name(days[0])} to {day_name(days[-1])}; --first-day and --last-day choose a part"
        )
    return range(days[0], days[0] + PERIOD_DAYS[repeat]) if repeat else days


def _never_flies(service: Service) -> bool:
    first, last = service.first_day, service.last_day
    if not (first and last and service.weekdays):
        return False
    return all(
        (day - 1) % 7 not in service.weekdays for day in range(first, min(last + 1, first + 7))
    )


def _dates(service: Service, earliest: int | None, latest: int | None) -> list[int]:
    if service.day:
        is_near = (
            (earliest or 0) <= service.day + service.departs.minutes // DAY <= (latest or 1 << 30)
        )
        return [service.day] * is_near
    starts, ends = (
        [day for day in days if day]
        for days in ((service.first_day, earliest), (service.last_day, latest))
    )
    if not (starts and ends):
        raise InputError(f"{service.place}: its period has no end; {_BOTH_DAYS}")
    if service.first_day and service.last_day and service.first_day > service.last_day:
        raise InputError(f"{service.place}: its period ends before it begins")
    return [
        day
        for day in range(max(starts), min(ends) + 1)
        if (day - 1) % 7 in (service.weekdays or ())
        and not (service.is_fortnightly and (day - (service.first_day or 0)) // 7 % 2)
    ]


def _flights(days: Iterable[tuple[Service, list[int]]]) -> list[Flight]:
    listed, count = [], 0
    for service, own in days:
        listed.append((service, own))
        if (count := count + len(own)) > MOST_LEGS:
            raise too_many_legs()
    return [flight_on(service, day) for service, own in listed for day in own]
