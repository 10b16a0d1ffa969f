"""Which clock a timetable's times are on, and whether they contradict that."""

from collections import defaultdict
from collections.abc import Mapping
from statistics import median

from gpusa.crew.timetables.airports import airport_of, kilometres, zone_of
from gpusa.crew.timetables.flights import Flight, Moment, moment_at
from gpusa.crew.timetables.moments import DAY, clock_text
from gpusa.crew.timetables.reading import Remarks
from gpusa.crew.timetables.services import Clock, Service, is_date
from gpusa.crew.timetables.zones import SUMMER, WINTER, Zone, offset_at
from gpusa.errors import InputError, listing, quoted

_LOCAL_TIMES = (
    "give --local-times, with a [zones] table in the rules for airports that it gets wrong"
)
# How far the wind may move half the difference between the two directions of a route.
_WIND_MINUTES = 25
# No airliner is faster, so a leg that would have to be joins airports whose codes are invented.
_MOST_KM_PER_MINUTE = 22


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


def has_one_offset(services: list[Service]) -> bool:
    """Whether all times state the same offset, as times in UTC do. It then says nothing of the
    airports' own clocks."""
    first, *others = {clock.zone for each in services for clock in (each.departs, each.arrives)}
    return isinstance(first, int) and not others


def on_airport_clocks(
    flights: list[Flight], own: Mapping[str, str], remarks: Remarks
) -> list[Flight]:
    """The same moments, as the airports' clocks show them."""
    zones = {place: zone_of(place, own) for place in _airports(flights)}
    if unknown := [place for place, zone in zones.items() if zone is None]:
        remarks.warnings.append(
            f"No time zone is known for {listing(map(quoted, unknown))}, so the timetable's clock "
            "counts there. A [zones] table in the rules can name them."
        )

    def shown(moment: Moment, place: str) -> Moment:
        return moment if (zone := zones[place]) is None else moment_at(moment.universal, zone)

    return [
        Flight(service, shown(departs, service.origin), shown(arrives, service.destination))
        for service, departs, arrives in flights
    ]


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
    _look_for_clock_changes(flights, remarks)


def _airports(flights: list[Flight]) -> list[str]:
    return sorted({place for f in flights for place in (f.service.origin, f.service.destination)})


def _seasons(zone: Zone) -> tuple[int, int]:
    return offset_at(zone, WINTER), offset_at(zone, SUMMER)


def _look_for_clock_changes(flights: list[Flight], remarks: Remarks) -> None:
    named = {each.service.departs.zone for each in flights if not is_date(each.day)}
    if any(len(set(_seasons(zone))) > 1 for zone in named if zone):
        remarks.warnings.append(
            "Without dates, the clocks are set as in January. For another season, make the plan "
            "with --first-day and --last-day, or with fixed offsets in the rules' [zones]."
        )
    unsure = [
        service.place
        for service, *moments in flights
        if service.duration is None and is_date(moments[0].local // DAY)
        for clock, moment in zip((service.departs, service.arrives), moments, strict=True)
        if clock.zone
        and offset_at(clock.zone, moment.local) != offset_at(clock.zone, moment.local, True)
    ]
    if unsure:
        remarks.warnings.append(
            f"A time lies in the hour in which the clocks change, at {listing(unsure)}. "
            "The earliest reading counts. A UTC offset or a column of durations would decide."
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
    """Warns of times on one clock between airports that have different ones."""
    routes: dict[tuple[str, str], list[int]] = defaultdict(list)
    for flight, service in ((each, each.service) for each in flights):
        is_confirmed = service.has_arrival and service.duration == flight.minutes
        if not (is_confirmed or service.header_clock == "utc"):
            routes[service.origin, service.destination].append(flight.minutes)
    known = {place: airport_of(place) for route in routes for place in route}
    crossings, are_real = [], 2 * sum(map(bool, known.values())) > len(known)
    for (origin, destination), minutes in routes.items():
        if not ((one := known[origin]) and (other := known[destination])):
            continue
        there, back = median(minutes), median(routes.get((destination, origin), minutes))
        west, east = (_seasons(zone_of(place, {}) or 0) for place in (origin, destination))
        shifts = [late - early for early, late in zip(west, east, strict=True)]
        longest = max(there, *((there - shift) % DAY for shift in shifts))
        are_real &= kilometres(one, other) <= _MOST_KM_PER_MINUTE * longest
        if any(shifts):
            # On local clocks, the way there and the way back differ by twice the zones' difference.
            looks_local = any(abs((there - back) / 2 - s) <= _WIND_MINUTES < abs(s) for s in shifts)
            crossings.append((not looks_local, origin, destination))
    says_local = any(each.service.header_clock == "local" for each in flights)
    if crossings and (are_real or not min(crossings)[0]):
        is_unsure, origin, destination = min(crossings)
        why = "lie in different time zones" if is_unsure else "have times that look local"
        remarks.warnings.append(
            f"All times are taken to be on one clock, but {origin} and {destination} {why}. "
            "If the times are local, give --local-times."
        )
    elif says_local and not all(known.values()):
        remarks.warnings.append(
            "All times are taken to be on one clock, but their header says that they are local. "
            f"If the clocks differ, {_LOCAL_TIMES}."
        )
