"""Names that tell legs apart, and aircraft that are known only by their onward flights."""

from bisect import bisect_left
from collections import Counter, defaultdict

from gpusa.crew.timetables.expansion import day_name
from gpusa.crew.timetables.flights import Flight
from gpusa.crew.timetables.moments import DAY, clock_text
from gpusa.errors import InputError, listing, quoted


def route_name(origin: str, destination: str, local: int) -> str:
    return f"{origin}-{destination}/{clock_text(local)}"


def flight_number(flight: Flight) -> str:
    service = flight.service
    return service.number or route_name(service.origin, service.destination, flight.departs.local)


def leg_names(flights: list[Flight], always_dated: bool) -> list[str]:
    """Where flight numbers repeat, all get their day. Those that still do get their origin, and
    then their time. Legs that agree in all of those are told apart by their aircraft."""
    names = list(map(flight_number, flights))
    if always_dated or (len(set(names)) < len(names) and len({each.day for each in flights}) > 1):
        days = {day: day_name(day).replace(" ", "") for day in {each.day for each in flights}}
        names = [f"{name}/{days[each.day]}" for name, each in zip(names, flights, strict=True)]
    twins = [(name, f.service.origin, f.departs) for name, f in zip(names, flights, strict=True)]
    sizes = Counter(twins)
    names = [
        f"{name}/{each.service.aircraft}" if sizes[twin] > 1 and each.service.aircraft else name
        for name, twin, each in zip(names, twins, flights, strict=True)
    ]
    for mark in (lambda f: f.service.origin, lambda f: clock_text(f.departs.local)):
        counts = Counter(names)
        names = [
            f"{name}/{mark(each)}" if counts[name] > 1 else name
            for name, each in zip(names, flights, strict=True)
        ]
    seen: dict[str, str] = {}
    for name, flight in zip(names, flights, strict=True):
        if name in seen:
            number = quoted(flight_number(flight))
            raise InputError(f"{flight.service.place}: leg {number} already stands at {seen[name]}")
        seen[name] = flight.service.place
    return names


def twin_warnings(flights: list[Flight], names: list[str]) -> list[str]:
    """Legs that need a crew and differ only in their names are mostly one flight and its copies."""
    first: dict[tuple[object, ...], str] = {}
    twins = [
        f"{other} and {name}"
        for name, (service, *times) in zip(names, flights, strict=True)
        if not service.is_ride_only
        and (
            other := first.setdefault(
                (service.origin, service.destination, service.aircraft, *times), name
            )
        )
        != name
    ]
    sentence = (
        f"Some legs have the same airports and times, and each gets a crew: {listing(twins, 3)}. "
        "If one is a code share, remove its line."
    )
    return [sentence] if twins else []


def aircraft_of(flights: list[Flight], names: list[str]) -> list[str]:
    """A line of flying that onward flights join is named after its first leg."""
    aircraft = [flight.service.aircraft for flight in flights]
    if not any(flight.service.onward for flight in flights):
        return aircraft
    order = sorted(range(len(flights)), key=lambda k: flights[k].departs.universal)
    departures: dict[tuple[str, str], list[int]] = defaultdict(list)
    for k in order:
        departures[flights[k].service.number, flights[k].service.origin].append(k)
    for k in order:
        service = flights[k].service
        ready = flights[k].arrives.universal + DAY * service.layover_days
        # Without an onward flight, the same number may go on from there.
        listed = departures.get((service.onward or service.number, service.destination), [])
        at = bisect_left(listed, ready, key=lambda other: flights[other].departs.universal)
        for other in listed[at : at + 1]:
            if flights[other].departs.universal - ready < DAY and not aircraft[other]:
                aircraft[other] = aircraft[k] = aircraft[k] or names[k]
    return aircraft
