"""Where the airports with an IATA or ICAO code lie, and their time zones."""

import csv
import math
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from gpusa.crew.timetables.zones import Zone, named_zone, read_zone

_EARTH_RADIUS_KM = 6371


class Airport(NamedTuple):
    latitude: float
    longitude: float
    listed_zone: str


@cache
def airport_of(code: str) -> Airport | None:
    header, lines = _list_of_airports()
    if len(code) not in (3, 4) or code.upper() not in lines:
        return None
    entry = next(csv.DictReader([header, lines[code.upper()]]))
    return Airport(float(entry["lat"]), float(entry["lon"]), entry["tz"])


def zone_of(code: str, own: Mapping[str, str]) -> Zone | None:
    """From the user's table, or else by the airport's code."""
    if code in own:
        return read_zone(own[code])
    airport = airport_of(code)
    return airport and _zone_at(airport)


def kilometres(one: Airport, other: Airport) -> float:
    south, north = math.radians(one.latitude), math.radians(other.latitude)
    across = math.cos(math.radians(one.longitude - other.longitude))
    cosine = math.sin(south) * math.sin(north) + math.cos(south) * math.cos(north) * across
    return _EARTH_RADIUS_KM * math.acos(max(min(cosine, 1), -1))


@cache
def _zone_at(airport: Airport) -> Zone | None:
    """The list of airports has old zones for some fifty of them, so the map decides. Only where
    that shows open sea, or several zones, does the list count."""
    from tzfpy import get_tzs

    on_map = [name for name in get_tzs(airport.longitude, airport.latitude) if name[:4] != "Etc/"]
    is_listed_kept = not on_map or airport.listed_zone in on_map
    return (None if is_listed_kept else named_zone(on_map[0])) or named_zone(airport.listed_zone)


@cache
def _list_of_airports() -> tuple[str, dict[str, str]]:
    """The header of airportsdata's table, and its lines by ICAO and IATA code. That package's own
    loader parses all 28,000 lines, which takes half as long as planning a small timetable."""
    header, *lines = files("airportsdata").joinpath("airports.csv").read_text("utf-8").split("\n")
    return header, {code.strip('"'): line for line in lines for code in line.split(",", 2)[:2]}
