"""A flight is a service on one day, with both of its times known in UTC."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from statistics import median
from typing import NamedTuple

from gpusa.crew.timetables.moments import DAY, clock_text
from gpusa.crew.timetables.reading import Remarks
from gpusa.crew.timetables.services import Clock, Service, is_date
from gpusa.crew.timetables.zones import Zone, offset_at, zone_of
from gpusa.errors import InputError, listing, quoted

# A time of arrival that is earlier in the day is taken for the next day's, up to this duration.
_LONGEST_OVERNIGHT = 16 * 60
# Days without a date take the zones' offsets of this day.
_WINTER_DAY = date(2027, 1, 15).toordinal()
_LOCAL_TIMES = (
    "give --local-times, with a [zones] table in the rules for airports that it gets wrong"
)
# How far the wind may move half the difference between the two directions of a route.
_WIND_MINUTES = 25


class Moment(NamedTuple):
    local: int  # Minutes since the calendar began.
    offset: int | None

    @property
    def universal(self) -> int:
        return self.local - (self.offset or 0)


class Flight(NamedTuple):
    service: Service
    departs: Moment
    arrives: Moment

    @property
    def day(self) -> int:
        return self.departs.local // DAY

    @property
    def minutes(self) -> int:
        return self.arrives.universal - self.departs.universal


def with_zones(services: list[Service], own: Mapping[str, str]) -> list[Service]:
    """Times without an offset get their airport's zone."""
    unknown: dict[str, str] = {}

    def zoned(clock: Clock, airport: str, place: str) -> Clock:
        if (zone := zone_of(airport, own) if clock.zone is None else clock.zone) is None:
            unknown.setdefault(airport, place)
        return clock._replace(zone=zone)

    services = [
        s._replace(
            departs=zoned(s.departs, s.origin, s.place),
            arrives=zoned(s.arrives, s.destination, s.place),
        )
        for s in services
    ]
    for airport, place in unknown.items():
        raise InputError(
            f"{place}: no time zone is known for {listing(map(quoted, unknown))}; add a [zones] "
            f'table to the rules, with lines such as {quoted(airport)} = "Europe/Paris"'
        )
    return services


def flight_on(service: Service, day: int) -> Flight:
    departs = _moment(day * DAY + service.departs.minutes, service.departs.zone)
    zone = service.arrives.zone
    if not service.has_arrival:
        lands = departs.universal + (service.duration or 0)
        guess = _moment(lands + (_moment(lands, zone).offset or 0), zone)
        return Flight(service, departs, Moment(lands + (guess.offset or 0), guess.offset))
    stated = day * DAY + service.arrives.minutes
    shifts = (0,) if service.knows_arrival_day else (0, 1) if zone is None else (-2, -1, 0, 1, 2)
    arrivals = (
        _moment(stated + shift * DAY, zone, is_second)
        for shift in shifts
        for is_second in (False, True)
    )
    arrives = next((each for each in arrivals if each.universal > departs.universal), None)
    if arrives and zone is None and arrives.local > stated:
        minutes = arrives.universal - departs.universal
        is_confirmed = service.duration is not None and abs(service.duration - minutes) < 30
        arrives = arrives if minutes <= _LONGEST_OVERNIGHT or is_confirmed else None
    if arrives and not service.knows_arrival_day and arrives.local != stated:
        # With zones, a slip of the pen would pass for a leg of nearly a day.
        is_long = arrives.universal - departs.universal > DAY - 4 * 60 and not service.duration
        arrives = None if is_long else arrives
    return Flight(service, departs, arrives or _moment(stated, zone))


def _moment(local: int, zone: Zone | None, is_second: bool = False) -> Moment:
    if zone is None or isinstance(zone, int):
        return Moment(local, zone)
    dated = local if is_date(local // DAY) else _WINTER_DAY * DAY
    return Moment(local, offset_at(zone, dated, is_second))


def check_times(flights: list[Flight], remarks: Remarks) -> None:
    zoned = [[end.offset is not None for end in each[1:]] for each in flights]
    has_zones = any(map(any, zoned))
    for flight in (f for f, own in zip(flights, zoned, strict=True) if has_zones and not all(own)):
        raise InputError(
            f"{flight.service.place}: a time has no UTC offset, and others have one; "
            "add it, or give --local-times"
        )
    _check_durations(flights, has_zones, remarks)
    for service, departs, arrives in (each for each in flights if each.minutes <= 0):
        cause = "check its date and its zones"
        if not has_zones:
            cause = "the likely cause is local times in different time zones: give --local-times"
        raise InputError(
            f"{service.place}: leg {quoted(service.number or service.origin)} lands at "
            f"{clock_text(arrives.local)}, not after it departs at "
            f"{clock_text(departs.local)}; {cause}"
        )
    if not has_zones:
        _look_for_local_times(flights, remarks)
    named = {each.service.departs.zone for each in flights if not is_date(each.day)}
    if any(
        offset_at(z, _WINTER_DAY * DAY) != offset_at(z, (_WINTER_DAY + 180) * DAY)
        for z in named
        if z
    ):
        remarks.warnings.append(
            "Without dates, the clocks are set as in January. For another season, give "
            "--first-day and --last-day, or fixed offsets in the rules' [zones]."
        )


def _check_durations(flights: list[Flight], has_zones: bool, remarks: Remarks) -> None:
    """A route whose legs are all off by the same half hours crosses a time zone."""
    timed = [(each, each.service.duration) for each in flights if each.service.duration]
    errors: dict[tuple[str, str], set[int]] = defaultdict(set)
    for flight, duration in timed:
        errors[flight.service.origin, flight.service.destination].add(duration - flight.minutes)
    wrong = [(flight, duration) for flight, duration in timed if abs(duration - flight.minutes) > 1]
    for flight, duration in wrong:
        service, route = flight.service, (flight.service.origin, flight.service.destination)
        is_shifted = all(abs(error) >= 30 and error % 15 == 0 for error in errors[route])
        if is_shifted and 0 not in errors.get(route[::-1], ()):
            remedy = "correct the zones" if has_zones else _LOCAL_TIMES
            raise InputError(
                f"{service.place}: the times span {flight.minutes} minutes and the duration is "
                f"{duration}, as local clocks would show; {remedy}, or leave the durations out "
                "with --column duration="
            )
    for flight, duration in wrong[:1]:
        remarks.warnings.append(
            f"The times count, and not the durations that disagree with them ({len(wrong):,}): "
            f"{flight.service.place} has {flight.minutes} minutes against {duration}."
        )


def _look_for_local_times(flights: list[Flight], remarks: Remarks) -> None:
    """On local clocks, the way there and the way back differ by twice the zones' difference."""
    routes: dict[tuple[str, str], list[int]] = defaultdict(list)
    for flight in flights:
        routes[flight.service.origin, flight.service.destination].append(flight.minutes)
    for (origin, destination), there in routes.items():
        shift = (median(there) - median(routes.get((destination, origin), there))) / 2
        if shift < 60 - _WIND_MINUTES:
            continue
        zones = [
            zone for place in (origin, destination) if (zone := zone_of(place, {})) is not None
        ]
        for day in (_WINTER_DAY, _WINTER_DAY + 180) if len(zones) == 2 else ():
            west, east = (offset_at(zone, day * DAY) for zone in zones)
            if abs(east - west - shift) <= _WIND_MINUTES:
                remarks.warnings.append(
                    f"All times are taken to be on one clock, but those between {origin} and "
                    f"{destination} look local. If they are, give --local-times."
                )
                return
