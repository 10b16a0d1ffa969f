"""Days of operation as timetables spell them. Monday is 0."""

import re
import unicodedata

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
EVERY_DAY = frozenset(range(7))
_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WORDS = {
    "daily|dly|every ?day|all( days)?|7/7": EVERY_DAY,
    "weekdays?|workdays?": frozenset(range(5)),
    "weekends?": frozenset({5, 6}),
}
_BLANKS = "._-0n *"


def read_weekdays(text: str) -> frozenset[int] | None:
    """None if it is no such thing."""
    text = re.sub(r"(?<=[a-z]{3})\.$", "", unicodedata.normalize("NFKC", text).strip().lower())
    if (days := _by_place(text)) is not None:
        return days or None
    if found := re.fullmatch(
        r"(.*?)[ ,(]*\b(?:except|excl?\b\.?|ex\b\.?|not\b|x(?=\d))(.+?)\)?", text
    ):
        usual, left_out = read_weekdays(found[1] or "daily"), read_weekdays(found[2])
        return (usual - left_out or None) if usual and left_out else None
    for pattern, days in _WORDS.items():
        if re.fullmatch(pattern, text):
            return days
    if re.fullmatch(r"[0-7._ ,;/-]+", text) and not re.fullmatch(r"[1-7] ?- ?[1-7]", text):
        digits = [int(digit) - 1 for digit in re.findall("[1-7]", text)]
        is_pattern = digits == sorted(set(digits)) and not re.search(r"\b0\b", text)
        return frozenset(digits) if digits and is_pattern else None
    return _listed(text)


def weekday_of(word: str) -> int | None:
    word = word.lower().rstrip(".")
    if word in ("1", "2", "3", "4", "5", "6", "7"):
        return int(word) - 1
    fits = [k for k, name in enumerate(_NAMES) if word and f"{name}s".startswith(word)]
    return 2 if word == "weds" else fits[0] if len(fits) == 1 else None


def _by_place(text: str) -> frozenset[int] | None:
    """Seven characters, each a day's mark or a blank."""
    if len(text) != 7:
        return None
    marked = [k for k, character in enumerate(text) if character not in _BLANKS]
    for marks, first in (
        ("mtwtfss", 0),
        ("smtwtfs", 6),
        ("1111111", 0),
        ("y" * 7, 0),
        ("x" * 7, 0),
    ):
        if all(text[k] == marks[k] for k in marked):
            return frozenset((k + first) % 7 for k in marked)
    return None


def _listed(text: str) -> frozenset[int] | None:
    """Names and ranges: "Mon-Wed, Fri"."""
    text = re.sub(r" ?(-|\u2013|\bto\b|\bthru\b|\bthrough\b) ?", "-", text)
    if re.fullmatch("(mo|tu|we|th|fr|sa|su){2,}", text):
        text = " ".join(re.findall("..", text))
    days: set[int] = set()
    for part in re.findall(r"[^ ,;/&+|]+", re.sub(r"\b(and|only|every)\b", " ", text)):
        ends = [weekday_of(word) for word in part.split("-")]
        known = [end for end in ends if end is not None]
        if len(known) < len(ends):
            return None
        if len(known) == 2:
            known = [(known[0] + k) % 7 for k in range((known[1] - known[0]) % 7 + 1)]
        days.update(known)
    return frozenset(days) or None
