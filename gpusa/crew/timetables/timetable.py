"""The legs to plan, on one clock."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

from gpusa.core.collection import no_collection
from gpusa.crew.timetables.clocks import check_times, has_one_offset, on_airport_clocks, with_zones
from gpusa.crew.timetables.expansion import Span, day_name, expanded
from gpusa.crew.timetables.flights import Flight, Moment
from gpusa.crew.timetables.moments import DAY, clock_text
from gpusa.crew.timetables.names import aircraft_of, flight_number, leg_names, twin_warnings
from gpusa.crew.timetables.reading import PERIOD_DAYS, Reading, Remarks
from gpusa.crew.timetables.services import Service
from gpusa.crew.timetables.sources import read_services
from gpusa.errors import InputError, listing, quoted


class Need(Enum):
    CREW = auto()
    # After the last day, it may be flown or ridden so that a crew gets home. Before the first, only
    # a locked pairing has it.
    OPTIONAL = auto()
    RIDE_ONLY = auto()
    # Copies of what a crew under way has done: see gpusa/crew/pairing/remainder.py. Nobody may ride
    # the first two, and the last two stand for the crew itself.
    FLOWN = auto()
    FLOWN_BY_CREW = auto()
    RIDDEN_BY_CREW = auto()


# It marks the name of such a copy, and once that of the airport where the crew began. The airports
# in between have it twice.
PRIVATE = "\x1f"


def public(name: str) -> str:
    return name.partition(PRIVATE)[0]


def begins_pairings(airport: str, base: str) -> bool:
    return public(airport) == base and airport.count(PRIVATE) < 2


class Leg(NamedTuple):
    name: str
    origin: str
    destination: str
    departs: int  # In minutes from the first day's midnight, on one clock.
    arrives: int
    day: int  # The local date of its departure, counted from zero.
    departure: str  # In local time, for people.
    arrival: str
    origin_clock: int  # How far the local clock is ahead of that one.
    destination_clock: int
    number: str  # The flight number, without the date that makes `name` unique.
    aircraft: str
    need: Need
    fleet: str = ""

    def later(self, minutes: int) -> "Leg":
        return self._replace(departs=self.departs + minutes, arrives=self.arrives + minutes)


@dataclass(frozen=True)
class Timetable:
    legs: list[Leg]  # In order of departure.
    first_day: int  # As `date.toordinal`.
    days: list[str]  # What those are called on which legs need a crew.
    repeat: str | None
    offset: int | None  # Of its one clock from UTC, if that is known.
    is_universal: bool  # Whether its times are said to be in UTC, and no local clock is known.
    notices: list[str]
    warnings: list[str]

    @property
    def period(self) -> int:
        """The minutes after which the timetable repeats, or zero if it does not."""
        return DAY * PERIOD_DAYS[self.repeat] if self.repeat else 0

    @property
    def needed(self) -> list[Leg]:
        return [leg for leg in self.legs if leg.need is Need.CREW]

    def utc_offset(self, clock: int) -> int | None:
        """Of a clock that is so far ahead of the timetable's one."""
        return None if self.offset is None else self.offset + clock

    def day_name(self, day: int) -> str:
        """A day's name, even if the day lies beyond the timetable."""
        if self.repeat == "day":
            return f"day {day + 1}"
        return day_name(self.first_day + (day % 7 if self.repeat else day))


def read_timetable(
    given: Any,
    reading: Reading | None = None,
    span: Span | None = None,
    zones: Mapping[str, str] | None = None,
) -> Timetable:
    """From a file, a folder, a DataFrame, or a list of those."""
    reading, span, remarks = reading or Reading(), span or Span(), Remarks()
    needs_dates = span.repeat != "day" or reading.local_times or any(reading.window)
    if not (services := read_services(given, reading, needs_dates, zones or {}, remarks)):
        raise InputError(" ".join(["the timetable has no legs.", *remarks.warnings]).rstrip("."))
    is_one_clock = has_one_offset(services)
    if reading.local_times:
        services = with_zones(services, zones or {})
    elif zones and (is_one_clock or services[0].departs.zone is None):
        remarks.warnings.append("The rules' [zones] count only with --local-times.")
    with no_collection():
        flights, days, repeat, is_expanded = expanded(services, reading, span, remarks)
        check_times(flights, remarks)
        fleets = _fleets(reading.fleet, services, flights, remarks)
        names = leg_names(flights, is_expanded)
        remarks.warnings += twin_warnings(flights, names)
        # A leg keeps the name and the day that the timetable gives it, whichever clock shows it.
        shown = flights
        if reading.local_times and is_one_clock:
            shown = on_airport_clocks(flights, zones or {}, remarks)
        offset = min(flights, key=lambda each: each.departs.local).departs.offset or 0
        zero = days[0] * DAY - offset
        legs = [
            Leg(
                name,
                flight.service.origin,
                flight.service.destination,
                flight.departs.universal - zero,
                flight.arrives.universal - zero,
                (flight.day - days[0]) % len(days) if repeat else flight.day - days[0],
                _shown(local.departs, days[0] * (repeat == "day")),
                _shown(local.arrives, days[0] * (repeat == "day")),
                (local.departs.offset or 0) - offset,
                (local.arrives.offset or 0) - offset,
                flight_number(flight),
                aircraft,
                _need(flight, None if repeat else days, fleets),
                flight.service.fleet,
            )
            for flight, local, name, aircraft in zip(
                flights, shown, names, aircraft_of(flights, names), strict=True
            )
        ]
    if not any(leg.need is Need.CREW for leg in legs):
        raise InputError("no leg needs a crew: on these days, all may only be ridden")
    remarks.warnings += _lookalikes({place for leg in legs for place in leg[1:3]})
    return Timetable(
        sorted(legs, key=lambda leg: (leg.departs, leg.arrives, leg.name)),
        days[0],
        ["day 1"] if repeat == "day" else list(map(day_name, days)),
        repeat,
        None if flights[0].departs.offset is None else offset,
        shown is flights
        and all(f.departs.offset == 0 or f.service.header_clock == "utc" for f in flights)
        and not any(f.departs.offset for f in flights),
        list(dict.fromkeys(remarks.notices)),
        list(dict.fromkeys(remarks.warnings)),
    )


def _fleets(
    asked: list[str], services: list[Service], flights: list[Flight], remarks: Remarks
) -> set[str]:
    """The fleets that need a crew, or none if all do."""
    known = sorted({service.fleet for service in services} - {""})
    if asked and not known:
        raise InputError("--fleet needs a column of fleets; name it with --column fleet=HEADER")
    for name in (name for name in asked if name.casefold() not in map(str.casefold, known)):
        raise InputError(f"no leg is of the fleet {quoted(name)}; there are {listing(known, 30)}")
    if asked and (blank := [s.place for s in services if not (s.fleet or s.is_ride_only)]):
        remarks.warnings.append(f"Legs without a fleet, as at {blank[0]}, may only be ridden.")
    flown = sorted({each.service.fleet for each in flights if not each.service.is_ride_only} - {""})
    if not asked and len(flown) > 1:
        remarks.warnings.append(
            f"One crew may fly all of the fleets {listing(flown)}. To part them, give --fleet."
        )
    return {name.casefold() for name in asked}


def _need(flight: Flight, days: range | None, fleets: set[str]) -> Need:
    if flight.service.is_ride_only or (fleets and flight.service.fleet.casefold() not in fleets):
        return Need.RIDE_ONLY
    return Need.CREW if days is None or flight.day in days else Need.OPTIONAL


def _lookalikes(airports: set[str]) -> list[str]:
    first: dict[str, str] = {}
    return [
        f"The airports {quoted(other)} and {quoted(name)} are taken to be different ones."
        for name in sorted(airports)
        if (other := first.setdefault("".join(filter(str.isalnum, name.casefold())), name)) != name
    ]


def _shown(moment: Moment, day_zero: int) -> str:
    day, text = moment.local // DAY - day_zero, clock_text(moment.local)
    if (offset := moment.offset) is not None:
        text += f"{'-' if offset < 0 else '+'}{clock_text(abs(offset))}"
    return f"{day_name(day)} {text}" if day else text
