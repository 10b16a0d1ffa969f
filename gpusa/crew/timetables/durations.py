"""A column of durations. Plain numbers are all in one unit, which the whole column decides."""

import re

from gpusa.crew.timetables.bare_numbers import FORMATS, fits_clock, number_of
from gpusa.crew.timetables.moments import DAY, read_cell
from gpusa.crew.timetables.reading import Remarks

# No timetable has only legs shorter than this.
_SHORT_MINUTES = 20
_UNITS_IN_HEADERS = {
    "hhmm": "hh?:?mm",
    "hh.mm": r"h\.mm",
    "minutes": "min",
    "hours": r"hours?|hrs?\b|\(h\)",
    "days": r"\(days?\)",
    "seconds": r"sec(ond)?s\b|\(s(ec)?\)",
}


def read_durations(
    spans: dict[tuple[str, int | None], int], header: str, remarks: Remarks
) -> dict[str, int | None]:
    """The minutes of each text, or None if it is no duration. `spans` counts the lines that have
    each text and each time from departure to arrival, which is None where no arrival is given."""
    numbers = {text: value for text, _ in spans if (value := number_of(text)) is not None}
    minutes = {text: _spelled(text) for text, _ in spans if text not in numbers}
    if not numbers:
        return minutes

    def agreement(unit: str) -> int:
        """Local clocks make a span differ from its duration by half hours."""
        read = (
            (round(FORMATS[unit](numbers[t])), s, n)
            for (t, s), n in spans.items()
            if t in numbers and s is not None
        )
        return sum(
            n * ((0 < own < DAY and (own - span) % 30 == 0) + (own == span))
            for own, span, n in read
        )

    units, is_sure = _possible_units(numbers, header.lower())
    unit = max(units, key=agreement)
    minutes |= {text: round(FORMATS[unit](value)) for text, value in numbers.items()}
    rivals = [
        (text, other)
        for other in units
        for text, value in numbers.items()
        if round(FORMATS[other](value)) != minutes[text]
    ]
    if rivals and not is_sure and any(span is None for _, span in spans):
        text, other = rivals[0]
        remarks.warnings.append(
            f"Durations such as {text} are read as {minutes[text]} minutes. If that is "
            f"{round(FORMATS[other](numbers[text]))}, head the column 'duration ({other})'."
        )
    return minutes


def _possible_units(numbers: dict[str, float], header: str) -> tuple[list[str], bool]:
    """The likeliest comes first. Also returns whether that one is beyond doubt."""
    largest = max(numbers.values())

    def all_fit(clock: str) -> bool:
        return all(fits_clock(value, clock) for value in numbers.values())

    if largest < _SHORT_MINUTES:
        has_two_decimals = any(re.search(r"[.,]\d\d$", text) for text in numbers)
        units = ["hours"] + ["hh.mm"] * (has_two_decimals and all_fit("hh.mm"))
        if largest < 1:  # A spreadsheet keeps a duration as a share of a day.
            are_minutes = all(abs(60 * v - round(60 * v)) < 0.02 for v in numbers.values())
            is_hours = are_minutes and 60 * largest >= _SHORT_MINUTES
            units.insert(len(units) * is_hours, "days")
    elif min(numbers.values()) >= 60 * _SHORT_MINUTES and largest > 2 * DAY:
        units = ["seconds"]
    else:
        units = ["minutes"] + ["hhmm"] * all_fit("hhmm")
        if len(units) > 1 and any(re.fullmatch(r"0\d{3,4}", text) for text in numbers):
            return units[::-1], True
    for unit, pattern in _UNITS_IN_HEADERS.items():
        # "Block hours" also heads a column of minutes, so a header only picks among these.
        if re.search(pattern, header) and (unit in units or "(" in header):
            return [unit, *units], True
    return units, False


def _spelled(text: str) -> int | None:
    """Reads a duration such as 1:30, 1h 30m or PT1H30M."""
    words = r"(?:pt)?(?:(\d+(?:[.,]\d+)?) ?h[a-z]*)? ?(?:(\d+) ?(?:m[a-z]*)?)?"
    if text and (found := re.fullmatch(words, text.lower())):
        return round(60 * float((found[1] or "0").replace(",", "."))) + int(found[2] or 0)
    cell = read_cell(re.sub(r"^0 days?,? ", "", text))
    return cell.minutes if cell and not cell.dates else None
