"""Time zones: a fixed offset in minutes, or a named zone with its summer time."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from gpusa.crew.timetables.moments import DAY, read_offset

Zone = int | ZoneInfo


@cache
def read_zone(text: str) -> Zone | None:
    if (offset := read_offset(text)) is not None:
        return offset
    try:
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def zone_of(airport: str, own: Mapping[str, str]) -> Zone | None:
    """From the user's table, or by an IATA or ICAO code."""
    if airport in own:
        return read_zone(own[airport])
    if len(airport) not in (3, 4):
        return None
    name = _listed("IATA" if len(airport) == 3 else "ICAO").get(airport.upper())
    return read_zone(name) if name else None


def offset_at(zone: Zone, local: int, is_second: bool = False) -> int:
    """`local` is in minutes, with day 1 as in `date.toordinal`. An autumn hour comes twice."""
    if isinstance(zone, int):
        return zone
    when = datetime.min + timedelta(minutes=local - DAY)
    return (zone.utcoffset(when.replace(fold=is_second)) or timedelta()) // timedelta(minutes=1)


@cache
def _listed(kind: str) -> dict[str, str]:
    import airportsdata

    airports = airportsdata.load("IATA" if kind == "IATA" else "ICAO")
    return {code: airport["tz"] for code, airport in airports.items()}
