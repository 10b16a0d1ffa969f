"""Days of operation as timetables spell them. Monday is 0."""

import re
import unicodedata
from collections.abc import Collection
from functools import cache
from itertools import combinations
from typing import NamedTuple

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
EVERY_DAY = frozenset(range(7))
_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONDAY, _SATURDAY, _SUNDAY = 0, 5, 6
_WORDS = {
    "daily|dly|every ?day|all( days)?|7/7": EVERY_DAY,
    "weekdays?|workdays?": frozenset(range(5)),
    "weekends?": frozenset({5, 6}),
}
_BLANKS = "._-0n *"
_EXCEPTION = re.compile(r"(.*?)[ ,(]*\b(?:except|excl?\b\.?|ex\b\.?|not\b|x(?=\d))(.+?)\)?")
# Headers that say that the week begins on Sunday, or that 1 is Sunday.
_SUNDAY_FIRST = re.compile(r"smtwtfs|sun\w*(\W+|\W+to\W+)sat|sun\w*\W*first")
_SUNDAY_IS_ONE = re.compile(r"1\W*sun|sun\w*\W*1")
_MONDAY_IS_ZERO = re.compile(r"0\W*mon|mon\w*\W*0")


class Style(NamedTuple):
    """What one cell cannot show, and a column decides for all of its cells."""

    first_place: int = _MONDAY  # The day of the first place, in a pattern such as "M.W.F..".
    day_one: int = _MONDAY  # The day that the digit 1 stands for.
    has_day_zero: bool = False  # Whether 0 is the day before that, and not a blank.
    are_flags: bool = (
        False  # Whether each cell is seven 0s and 1s, of which leading 0s may be lost.
    )
    dashes_part_days: bool = False  # As in "1-3-5". Then "1-5" could be two days or five.
    doubt: str = ""  # A warning, if the column could mean something else.


def style_of(cells: Collection[str], header: str = "") -> Style:
    texts, header = [_bare(cell) for cell in cells], header.lower()
    if all(re.fullmatch("[01]{1,7}", t) for t in texts) and any(t.count("1") > 1 for t in texts):
        return Style(_SUNDAY if _SUNDAY_FIRST.search(header) else _MONDAY, are_flags=True)
    first_place, doubt = _first_place(texts, header)
    digits = [text for text in texts if re.fullmatch(r"[0-7._ ,;/-]*\d[0-7._ ,;/-]*", text)]
    with_zero = [text for text in digits if "0" in text and not re.fullmatch("[01]{7}", text)]
    has_day_zero = len(texts) > 1 and "0" in texts
    has_day_zero |= not all(_are_in_place(text.zfill(7)) for text in with_zero)
    day_one = _SUNDAY if _SUNDAY_IS_ONE.search(header) else _MONDAY
    if _MONDAY_IS_ZERO.search(header):
        day_one, has_day_zero = _MONDAY + 1, True
    elif has_day_zero and "sun" not in header and set(digits) != {"0123456"}:
        doubt = "0 is read as Sunday. If it is Monday, head the column 'days (0 = Monday)'."
    elif with_zero == ["1234560"] and not any("7" in text for text in digits):
        doubt = "1234560 is read as Monday to Saturday. For all days, write 1234567."
    dashes_part_days = any(re.fullmatch(r"\d(-\d){2,}", text) for text in digits)
    return Style(first_place, day_one, has_day_zero, False, dashes_part_days, doubt)


@cache
def read_weekdays(text: str, style: Style | None = None) -> frozenset[int] | None:
    """None if it is no such thing. Without a style, the cell is taken for a column of its own."""
    style = style or style_of([text])
    text = _bare(text).zfill(7 * style.are_flags)
    if (days := _by_place(text, style.first_place)) is not None:
        return days or None
    text = re.sub(r"(?<=[a-z]{3})\.$", "", text)
    if found := _EXCEPTION.fullmatch(text):
        usual, left_out = (read_weekdays(part or "daily", style) for part in found.groups())
        return (usual - left_out or None) if usual and left_out else None
    for pattern, days in _WORDS.items():
        if re.fullmatch(pattern, text):
            return days
    if re.fullmatch(r"[0-7._ ,;/-]+", text):
        return _by_digits(text, style)
    return _listed(text, style) or _by_initials(text, style.first_place)


def weekday_of(word: str) -> int | None:
    word = word.lower().rstrip(".")
    if word in ("1", "2", "3", "4", "5", "6", "7"):
        return int(word) - 1
    fits = [k for k, name in enumerate(_NAMES) if word and f"{name}s".startswith(word)]
    return 2 if word == "weds" else fits[0] if len(fits) == 1 else None


def _bare(text: str) -> str:
    """The cell's text, less the ".0" that pandas gives whole numbers in a column with gaps."""
    text = unicodedata.normalize("NFKC", text).strip().lower().replace("\u2013", "-")
    return text.removesuffix(".0") if re.fullmatch(r"\d+\.0", text) else text


def _initials(first: int) -> str:
    return "".join(_NAMES[(first + k) % 7][0] for k in range(7))


def _first_place(texts: list[str], header: str) -> tuple[int, str]:
    """The first day of the week that fits the most patterns of initials, and a doubt about it."""
    lettered = [text for text in texts if re.fullmatch(r"[._ *-]*[mtwfs][mtwfs._ *-]*", text)]
    firsts = [_SUNDAY, _MONDAY] if _SUNDAY_FIRST.search(header) else [_MONDAY, _SUNDAY]
    readings = {
        first: [_by_place(text, first) or _by_initials(text, first) for text in lettered]
        for first in (*firsts, _SATURDAY)
    }
    first = min(readings, key=lambda day: readings[day].count(None))
    is_open = None not in readings[_SUNDAY] and readings[_SUNDAY] != readings[first]
    doubt = "The week is taken to begin on Monday. If not, head the column 'days (Sun-Sat)'."
    return first, doubt * is_open


def _by_place(text: str, first: int) -> frozenset[int] | None:
    """Seven characters, each a day's mark or a blank."""
    marked = [k for k, character in enumerate(text) if character not in _BLANKS]
    for marks in (_initials(first), "1" * 7, "y" * 7, "x" * 7) if len(text) == 7 else ():
        if all(text[k] == marks[k] for k in marked) and not re.fullmatch(r"1[._ *-]{6}", text):
            return frozenset((k + first) % 7 for k in marked)
    return None


def _by_initials(text: str, first: int) -> frozenset[int] | None:
    """Without blanks, as in "MWF". None unless only one set of days has these initials."""
    initials = _initials(first)
    fits = [
        places
        for places in combinations(range(7), min(len(text), 8))
        if "".join(initials[k] for k in places) == text
    ]
    return frozenset((k + first) % 7 for k in fits[0]) if len(fits) == 1 and text else None


def _are_in_place(text: str) -> bool:
    """Whether each digit stands in its own place of seven, with one kind of blank between them."""
    blanks = {character for k, character in enumerate(text, 1) if character != str(k)}
    return len(text) == 7 and len(blanks) <= 1 and blanks <= set(_BLANKS)


def _by_digits(text: str, style: Style) -> frozenset[int] | None:
    has_filler = _are_in_place(text) or re.search(r"--|^-|-$|\d-\d-\d", text)
    if not has_filler:
        if style.dashes_part_days and re.fullmatch(r"1-[3-7]|2-[4-7]|3-[5-7]|4-[67]|5-7", text):
            return None
        text = re.sub(r"(?<!\d)(\d) ?- ?(\d)(?!\d)", _spelled_out, text)
    if not style.has_day_zero and "0" in text:
        text = text.replace("0", "") if _are_in_place(text.zfill(7)) else ""
    digits = [int(digit) for digit in re.findall(r"\d", text)]
    days = frozenset((digit - 1 + style.day_one) % 7 for digit in digits)
    # Out of order and without separators, it is some other number. Only Sunday may come first.
    is_ordered = any(own == sorted(own) for own in (digits, [digit or 7 for digit in digits]))
    is_ordered |= digits[:1] == [7] and digits[1:] == sorted(digits[1:]) and len(digits) > 2
    is_pattern = len(days) == len(digits) and (is_ordered or bool(re.search("[,;/]", text)))
    return days if days and is_pattern else None


def _spelled_out(found: re.Match[str]) -> str:
    """A range of digits as a list. It may run over the end of the week."""
    first, last = int(found[1]), int(found[2])
    return ",".join(
        str(k if k <= 7 else k - 7) for k in range(first, last + 7 * (last < first) + 1)
    )


def _listed(text: str, style: Style) -> frozenset[int] | None:
    """Names and ranges: "Mon-Wed, Fri"."""
    text = re.sub(r" ?(-|\bto\b|\bthru\b|\bthrough\b) ?", "-", text)
    if re.fullmatch("(mo|tu|we|th|fr|sa|su|m|w|f){2,}", text):
        text = " ".join(re.findall("mo|tu|we|th|fr|sa|su|m|w|f", text))
    days: set[int] = set()
    for part in re.findall(r"[^ ,;/&+|]+", re.sub(r"\b(and|only|every)\b", " ", text)):
        words = part.split("-")
        known = [
            (day + style.day_one * word.isdecimal()) % 7
            for word in words
            if (day := weekday_of(word)) is not None
        ]
        if len(known) < len(words):
            return None
        if len(known) == 2:
            known = [(known[0] + k) % 7 for k in range((known[1] - known[0]) % 7 + 1)]
        days.update(known)
    return frozenset(days) or None
