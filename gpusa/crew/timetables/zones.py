"""Time zones: a fixed offset in minutes, or a named zone with its summer time."""

import re
import zoneinfo
from collections.abc import Collection
from datetime import datetime, timedelta
from functools import cache
from importlib import resources
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from gpusa.crew.timetables.moments import DAY, ZONE_LETTERS, read_offset
from gpusa.errors import InputError, quoted

Zone = int | ZoneInfo
# Days without a date take the zones' offsets of the first of these.
WINTER, SUMMER = (datetime(2027, month, 15).toordinal() * DAY for month in (1, 7))
_LARGEST_OFFSET = 14 * 60


@cache
def read_zone(text: str) -> Zone | None:
    if (offset := read_offset(text)) is not None:
        return offset
    return named_zone(text)


@cache
def named_zone(name: str) -> ZoneInfo | None:
    """From the system's rules or the tzdata package, whichever are newer."""
    if name in _newer_in_package():
        with resources.files("tzdata.zoneinfo").joinpath(*name.split("/")).open("rb") as file:
            return ZoneInfo.from_file(file, name)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def zone_by_letters(letters: str, own: Zone | None) -> Zone | None:
    """Letters such as CST. Several zones share some, so the airport's own zone is asked first."""
    for moment in (WINTER, SUMMER) if isinstance(own, ZoneInfo) else ():
        if (
            isinstance(own, ZoneInfo)
            and (own.tzname(_as_datetime(moment)) or "").lower() == letters
        ):
            return offset_at(own, moment)
    meaning = ZONE_LETTERS.get(letters)
    return named_zone(meaning) if isinstance(meaning, str) else meaning


def offsets_of(cells: Collection[str]) -> dict[str, int]:
    """The minutes of each cell of a column of plain numbers, such as -5, -500, -300 or -18000."""
    plain = {text: text.replace("\u2212", "-").removesuffix(".0") for text in cells}
    numbers = {text: int(own) for text, own in plain.items() if re.fullmatch(r"[-+]?\d{1,5}", own)}
    if max(map(abs, numbers.values()), default=0) <= 14:
        return {}  # They are hours.
    readings = {
        "hours and minutes": {
            text: (abs(n) // 100 * 60 + abs(n) % 100) * (1 if n > 0 else -1)
            for text, n in numbers.items()
            if abs(n) % 100 in (0, 30, 45)
        },
        "minutes": {text: n for text, n in numbers.items() if not re.match(r"[-+]?0\d", text)},
        "seconds": {text: n // 60 for text, n in numbers.items() if n % 60 == 0},
    }
    fitting = {
        unit: offsets
        for unit, offsets in readings.items()
        if len(offsets) == len(numbers)
        and all(abs(each) <= _LARGEST_OFFSET and each % 15 == 0 for each in offsets.values())
    }
    if len(fitting) > 1 and len(set(numbers.values())) > 1:
        sample = quoted(max(numbers, key=lambda text: abs(numbers[text])))
        raise InputError(
            f"the UTC offsets such as {sample} may count {' or '.join(fitting)}; "
            "write them as -05:00"
        )
    return next(iter(fitting.values()), {})


def offset_at(zone: Zone, local: int, is_second: bool = False) -> int:
    """`local` is in minutes, with day 1 as in `date.toordinal`. An autumn hour comes twice."""
    if isinstance(zone, int):
        return zone
    offset = zone.utcoffset(_as_datetime(local).replace(fold=is_second))
    return (offset or timedelta()) // timedelta(minutes=1)


def offset_at_universal(zone: Zone, universal: int) -> int:
    """The zone's offset from UTC, at a moment that is given in UTC."""
    if isinstance(zone, int):
        return zone
    local = zone.fromutc(_as_datetime(universal).replace(tzinfo=zone))
    return (local.utcoffset() or timedelta()) // timedelta(minutes=1)


def _as_datetime(minutes: int) -> datetime:
    return datetime.min + timedelta(minutes=minutes - DAY)


@cache
def _newer_in_package() -> frozenset[str]:
    """The names of the package's zones, unless the system's rules are known to be as new."""
    import tzdata

    for folder in map(Path, zoneinfo.TZPATH):
        for file in (
            each for each in (folder / "+VERSION", folder / "tzdata.zi") if each.is_file()
        ):
            with file.open(errors="replace") as lines:
                found = re.search(r"\d{4}[a-z]", lines.readline())
            if found and found[0] >= tzdata.IANA_VERSION:
                return frozenset()
    return frozenset(resources.files("tzdata").joinpath("zones").read_text().split())
