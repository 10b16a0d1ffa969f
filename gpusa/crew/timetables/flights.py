"""A flight is a service on one day, with both of its times known in UTC."""

from itertools import product
from typing import NamedTuple

from gpusa.crew.timetables.moments import DAY
from gpusa.crew.timetables.services import Service, is_date
from gpusa.crew.timetables.zones import WINTER, Zone, offset_at, offset_at_universal

# A time of arrival that is earlier in the day is taken for the next day's, up to this duration.
_LONGEST_OVERNIGHT = 16 * 60
# With zones, a slip of the pen would pass for a leg of nearly a day, so this is the longest.
_LONGEST_ACROSS_ZONES = 20 * 60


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


def flight_on(service: Service, day: int) -> Flight:
    leaves, zone = day * DAY + service.departs.minutes, service.arrives.zone
    departs = _moment(leaves, service.departs.zone)
    if not service.has_arrival:
        return Flight(
            service, departs, moment_at(departs.universal + (service.duration or 0), zone)
        )
    flight = Flight(service, departs, _first_arrival(service, day, departs))
    if service.duration in (None, flight.minutes) or zone is None:
        return flight
    # When the clocks go back, an hour comes twice, and the duration says which is meant.
    for first, second in product((False, True), repeat=2):
        times = (
            _moment(leaves, service.departs.zone, first),
            _moment(flight.arrives.local, zone, second),
        )
        if (other := Flight(service, *times)).minutes == service.duration:
            return other
    return flight


def moment_at(universal: int, zone: Zone | None) -> Moment:
    if zone is None:
        return Moment(universal, None)
    offset = offset_at_universal(zone, universal if is_date(universal // DAY) else WINTER)
    return Moment(universal + offset, offset)


def _first_arrival(service: Service, day: int, departs: Moment) -> Moment:
    """The first that follows the departure. If none is plausible, the one on the same day."""
    stated, zone = day * DAY + service.arrives.minutes, service.arrives.zone
    shifts = (0,) if service.knows_arrival_day else (0, 1) if zone is None else (-2, -1, 0, 1, 2)
    arrivals = (
        _moment(stated + shift * DAY, zone, is_second)
        for shift in shifts
        for is_second in (False, True)
    )
    arrives = next((each for each in arrivals if each.universal > departs.universal), None)
    if arrives and arrives.local != stated:
        minutes, duration = arrives.universal - departs.universal, service.duration
        longest = _LONGEST_OVERNIGHT if zone is None else _LONGEST_ACROSS_ZONES
        is_confirmed = duration is not None and (zone is not None or abs(duration - minutes) < 30)
        arrives = arrives if minutes <= longest or is_confirmed else None
    return arrives or _moment(stated, zone)


def _moment(local: int, zone: Zone | None, is_second: bool = False) -> Moment:
    if zone is None or isinstance(zone, int):
        return Moment(local, zone)
    return Moment(local, offset_at(zone, local if is_date(local // DAY) else WINTER, is_second))
