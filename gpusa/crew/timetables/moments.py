"""Dates and times as timetables spell them."""

import re
import unicodedata
from datetime import date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_YEAR = r"(?P<year>\d{4}|\d\d(?![\d:]))"
_DATES = [
    re.compile(_WEEKDAY + pattern + r"(?:[ ,t]+|$)")
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?" + _YEAR,
        r"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]" + _YEAR,
        rf"(?P<day>\d\d?)[-. ]*{_MONTH}[-, ]*{_YEAR}",
        rf"{_MONTH} (?P<day>\d\d?),? {_YEAR}",
    )
]
_OFFSET = r"z|utc|gmt|(?:utc|gmt)?[-+]\d\d?:\d\d|(?:utc|gmt)[-+]\d\d?|[-+]\d\d(?:\d\d)?"
_TIME = re.compile(
    r"(?:(?P<hour>\d\d?)[:.h](?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?|(?P<digits>\d{1,4}))"
    rf" ?(?P<half>[ap]\.?m\.?)? ?(?P<offset>{_OFFSET})? ?(?:\(?\+(?P<days>\d)\)?)?"
)
DAY = 1440


class Cell(NamedTuple):
    """What one cell says. Of two dates, one is read day first and the other month first."""

    dates: tuple[date | None, date | None] | None
    minutes: int | None  # Past that date's midnight.
    offset: int | None  # From UTC.
    is_bare: bool = False  # Only digits, which may be a time or anything else.


def read_cell(text: str) -> Cell | None:
    """None if it is neither a date nor a time."""
    text, dates = " ".join(unicodedata.normalize("NFKC", text).lower().split()), None
    if found := next(filter(None, (pattern.match(text) for pattern in _DATES)), None):
        dates, text = _dates(found.groupdict()), text[found.end() :]
        if not any(dates) or not text:
            return Cell(dates, None, None) if any(dates) else None
    if not (time := _TIME.fullmatch(text)):
        return None
    if time["digits"]:
        number = int(time["digits"])
        hour, minute = (number, 0) if time["half"] and number <= 12 else divmod(number, 100)
    else:
        hour, minute = int(time["hour"]), int(time["minute"])
    if minute > 59 or hour > 47 or (time["half"] and not 1 <= hour <= 12):
        return None
    hour = hour % 12 + 12 * (time["half"][0] == "p") if time["half"] else hour
    minutes = (
        60 * hour + minute + round(float(time["second"] or 0) / 60) + DAY * int(time["days"] or 0)
    )
    offset = read_offset(time["offset"]) if time["offset"] else None
    return Cell(dates, minutes, offset, text.isdigit() and not dates)


def read_offset(text: str, local: datetime | None = None) -> int | None:
    """Minutes from UTC: of "+02:00", of hours such as "-3.5", or of a named zone at that time."""
    bare = re.sub(r"^(utc|gmt|z$)", "", text.lower().replace("\u2212", "-")).strip()
    if found := re.fullmatch(r"([-+]?)(\d\d?):?(\d\d)", bare):
        minutes = (60 * int(found[2]) + int(found[3])) * (-1 if found[1] == "-" else 1)
        return minutes if ":" in bare or len(found[2]) == 2 else None
    if text and re.fullmatch(r"([-+]?1?\d([.,]\d+)?|[-+]0\d)?", bare):
        return round(60 * float(bare.replace(",", ".") or 0))
    try:
        shift = ZoneInfo(text).utcoffset(local)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None
    return None if shift is None else shift // timedelta(minutes=1)


def _dates(parts: dict[str, str]) -> tuple[date | None, date | None]:
    year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
    if "first" in parts:
        first, second = int(parts["first"]), int(parts["second"])
        return _date(year, second, first), _date(year, first, second)
    month = _MONTHS.index(parts["name"]) + 1 if "name" in parts else int(parts["month"])
    return (only := _date(year, month, int(parts["day"]))), only


def _date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day)
    except ValueError:
        return None
