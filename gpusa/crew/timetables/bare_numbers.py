"""Times that are plain numbers. Only a whole column shows what those mean."""

import re
from collections.abc import Callable
from functools import cache

from gpusa.crew.timetables.moments import DAY, Cell, clock_text, read_cell
from gpusa.crew.timetables.reading import Remarks
from gpusa.errors import InputError, quoted

_NUMBER = re.compile(r"\d{1,6}([.,]\d+)?")
# A column of numbers from here on holds a spreadsheet's dates with their times.
_FIRST_SERIAL = 20_000
# Minutes of a number, by format.
FORMATS: dict[str, Callable[[float], float]] = {
    "minutes": lambda number: number,
    "hours": lambda number: 60 * number,
    "seconds": lambda number: number / 60,
    "days": lambda number: DAY * number,
    "hhmm": lambda number: 60 * (number // 100) + number % 100,
    "hh.mm": lambda number: 60 * int(number) + 100 * (number % 1),
}


def number_of(text: str) -> float | None:
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def time_reader(
    places: dict[str, str], given: str | None, remarks: Remarks
) -> Callable[[str], Cell | None]:
    """`places` has each text that stands for a time, and where it first does."""
    numbers = {text: value for text in places if (value := number_of(text)) is not None}
    if not numbers or (min(numbers.values()) >= _FIRST_SERIAL and not given):
        return cache(read_cell)
    is_whole = all(value.is_integer() for value in numbers.values())
    clock = "hhmm" if is_whole and max(numbers.values()) > 24 else "hh.mm"
    # A spreadsheet drops the zeros of 0005 and keeps those of no other cell.
    clock = "hhmm" if is_whole and any(re.match(r"0\d\d", text) for text in numbers) else clock
    chosen = clock if given == "hhmm" else given or _guessed(numbers, places, clock, remarks)

    @cache
    def read(text: str) -> Cell | None:
        if text not in numbers:
            return read_cell(text)
        is_refused = chosen == clock and not fits_clock(numbers[text], clock)
        return None if is_refused else Cell(None, round(FORMATS[chosen](numbers[text])), None)

    return read


def fits_clock(number: float, clock: str) -> bool:
    hundreds = number if clock == "hhmm" else round(100 * number, 6)
    return hundreds.is_integer() and hundreds % 100 < 60 and hundreds < 4800


def _guessed(
    numbers: dict[str, float], places: dict[str, str], clock: str, remarks: Remarks
) -> str:
    sample, largest = next(iter(numbers)), max(numbers.values())
    is_whole = all(value.is_integer() for value in numbers.values())
    chosen, other = clock, "minutes" if clock == "hhmm" else "hours"
    if largest < 2 and not is_whole:
        chosen, other = "days", "hours"
    elif len(numbers) < len(places) and clock == "hh.mm" and is_whole and largest:
        text = max(numbers, key=numbers.__getitem__)
        raise InputError(
            f"{places[text]}: the time {quoted(text)} is not written as the others are; "
            "write it as 14:05, or give --time-format hours or --time-format minutes"
        )
    for text, value in numbers.items() if chosen == clock else ():
        # 9.5 is half past nine to some, and a spreadsheet's 9.50 to others.
        if not fits_clock(value, clock) or re.search(r"[.,][1-9]$", text):
            raise InputError(
                f"{places[text]}: the time {quoted(text)} is not one such as 14:05 or 1405; if "
                f"the times count {other} from midnight, give --time-format {other}"
                + (", and otherwise --time-format hhmm" if fits_clock(value, clock) else "")
            )
    sentence = (
        f"Times such as {sample} are read as {clock_text(round(FORMATS[chosen](numbers[sample])))}"
    )
    is_padded = any(re.match(r"0\d\d", text) for text in numbers)
    if clock == "hhmm" and (largest > DAY or is_padded):
        remarks.notices.append(f"{sentence}.")
    elif clock == "hh.mm" and is_whole:
        remarks.warnings.append(f"{sentence}, in whole hours.")
    else:
        remarks.warnings.append(f"{sentence}. If they count {other}, give --time-format {other}.")
    return chosen
