"""Dates and times as timetables spell them."""

import re
import unicodedata
from datetime import date, timedelta
from typing import NamedTuple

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
# What a zone's letters mean: minutes from UTC, a zone, or nothing unless the airport says.
ZONE_LETTERS: dict[str, int | str | None] = {
    **{"est": -300, "edt": -240, "cst": -360, "cdt": -300, "mst": -420, "mdt": -360},
    **{"pst": -480, "pdt": -420, "akst": -540, "akdt": -480, "hst": -600, "nst": -210, "ndt": -150},
    **{"wet": 0, "west": 60, "bst": 60, "cet": 60, "cest": 120, "eet": 120, "eest": 180},
    **{"msk": 180, "sast": 120, "hkt": 480, "sgt": 480, "jst": 540, "kst": 540, "awst": 480},
    **{"acst": 570, "acdt": 630, "aest": 600, "aedt": 660, "nzst": 720, "nzdt": 780},
    **{"et": "America/New_York", "ct": "America/Chicago", "mt": "America/Denver"},
    **{"pt": "America/Los_Angeles", "ast": None, "adt": None, "ist": None, "idt": None},
}
LOCAL_LETTERS = ("l", "lt", "local")
_LETTERS = "|".join((*ZONE_LETTERS, *LOCAL_LETTERS))
_TIME = re.compile(
    r"(?:(?P<hour>\d\d?)[:.h](?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?|(?P<digits>\d{1,4}))"
    rf" ?(?P<half>[ap](?:\.?m\.?)?)? ?(?:(?P<offset>{_OFFSET})|\(?(?P<letters>{_LETTERS})\)?)?"
    r" ?(?:\(?\+(?P<days>\d)\)?)?"
)
DAY = 1440
# A spreadsheet counts its dates from here. Those from 1954 to 2119 are taken for dates.
_SERIAL_ZERO, _SERIALS = date(1899, 12, 30), (20_000, 80_000)
# A time alone gets one of these dates from spreadsheets and from pandas.
_NO_DATES = (_SERIAL_ZERO, date(1899, 12, 31), date(1900, 1, 1), date(1904, 1, 1))


class Cell(NamedTuple):
    """What one cell says. Of two dates, one is read day first and the other month first."""

    dates: tuple[date | None, date | None] | None
    minutes: int | None  # Past that date's midnight.
    offset: int | None  # From UTC.
    is_bare: bool = False  # Only digits, which may be a time or anything else.
    letters: str = ""  # The letters that name its zone, such as "cst".


def read_cell(text: str) -> Cell | None:
    """None if it is neither a date nor a time."""
    text, dates = " ".join(unicodedata.normalize("NFKC", text).lower().split()), None
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _serial(float(text.replace(",", ".")))
    text = re.sub(r"^(\d{8}|\d{1,4})[.,]0$|^(\d{8})(\d{4})$", _respelled, text)
    if found := next(filter(None, (pattern.match(text) for pattern in _DATES)), None):
        dates, text = _dates(found.groupdict()), text[found.end() :]
        if not any(dates):
            return None
        dates = None if set(dates) & set(_NO_DATES) else dates
        if not text:
            return Cell(dates, None if dates else 0, None)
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
    return Cell(dates, minutes, offset, text.isdigit() and not dates, time["letters"] or "")


def _respelled(found: re.Match[str]) -> str:
    return found[1] or f"{found[2]} {found[3]}"


def _serial(days: float) -> Cell | None:
    if not _SERIALS[0] <= days < _SERIALS[1]:
        return None
    day = _SERIAL_ZERO + timedelta(int(days))
    return Cell((day, day), round(days % 1 * DAY) or None, None)


def read_offset(text: str) -> int | None:
    """Minutes from UTC: of "+02:00", or of hours such as "-3.5"."""
    bare = re.sub(r"^(utc|gmt|z$)", "", text.lower().replace("\u2212", "-")).strip()
    if found := re.fullmatch(r"([-+]?)(\d\d?):?(\d\d)", bare):
        minutes = (60 * int(found[2]) + int(found[3])) * (-1 if found[1] == "-" else 1)
        return minutes if ":" in bare or len(found[2]) == 2 else None
    if text and re.fullmatch(r"([-+]?1?\d([.,]\d+)?|[-+]0\d)?", bare):
        return round(60 * float(bare.replace(",", ".") or 0))
    return None


def clock_text(minutes: int) -> str:
    return "{:02}:{:02}".format(*divmod(minutes % DAY, 60))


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
