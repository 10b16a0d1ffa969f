"""The flight legs of an SSIM file (IATA's Standard Schedules Information Manual, chapter 7)."""

import re
from datetime import datetime

from gpusa.crew.timetables.moments import DAY, read_cell, read_offset
from gpusa.crew.timetables.reading import MOST_LEGS, Remarks, too_many_legs
from gpusa.crew.timetables.services import Clock, Service
from gpusa.errors import InputError, quoted

_WIDTH = 200
_LEAST_WIDTH = 75  # An editor may have trimmed the blanks after the fleet.
_OPEN_END = "00XXX00"


def is_ssim(data: bytes) -> bool:
    return bool(
        re.match(
            rb"[0\s]*(1AIRLINE STANDARD SCHEDULE|2[UL][A-Z0-9]{2}[A-Z ] .{8}\d\d[A-Z]{3}\d\d)",
            data[:4000],
        )
    )


def ssim_services(text: str, label: str, remarks: Remarks) -> list[Service]:
    lines = text.rstrip("\n").split("\n")
    if len(lines) == 1:  # As on tape, without line ends.
        lines = [text[at : at + _WIDTH] for at in range(0, len(text), _WIDTH)]
    if sum(line.startswith("3") for line in lines) > MOST_LEGS:
        raise too_many_legs()
    services, mode, is_closed = list[Service](), "", True
    for number, line in enumerate(lines, 1):
        try:
            if line[:1] == "2":
                mode, is_closed = line[1:2], False
                if mode not in ("U", "L"):
                    raise InputError(f"the time mode is {quoted(mode)}, and not U or L")
            elif line[:1] == "3":
                if not mode:
                    raise InputError("a flight leg comes before the carrier's record of type 2")
                record = _Record(line, mode == "U")
                services.append(record.service(f"{label}line {number}", services))
            elif line.strip() and line[0] not in "0145":
                raise InputError(f"SSIM has no record of type {quoted(line[0])}")
            is_closed |= line[:1] == "5"
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    remarks.notices.append("Read as SSIM, with its UTC offsets, fleets and onward flights.")
    if not is_closed:
        remarks.warnings.append(f"{label}No record of type 5 ends the file, so it may be cut off.")
    return services


class _Record:
    """Of type 3. Positions count from 1, as in the manual."""

    def __init__(self, line: str, is_universal: bool) -> None:
        if len(line) < _LEAST_WIDTH:
            raise InputError(f"the record is cut off after {len(line)} characters")
        self._line, self._is_universal = line.ljust(_WIDTH), is_universal

    def _at(self, first: int, last: int) -> str:
        return self._line[first - 1 : last].strip()

    def service(self, place: str, earlier: list[Service]) -> Service:
        days = self._at(29, 35)
        if not re.fullmatch("[1-7 ]+", days):
            raise InputError(f"the weekdays {quoted(days)} are not digits from 1 to 7")
        for airport in (self._at(37, 39), self._at(55, 57)):
            if len(airport) < 3:
                raise InputError(f"the airport {quoted(airport)} is no code of three letters")
        departs, arrives = self._clock(44, 48), self._clock(58, 66)
        leaves_after, lands_after = self._shift(193), self._shift(194)
        number, first_day = self._flight(3) + self._at(2, 2), self._date(15)
        before = earlier[-1] if earlier and self._at(12, 13) not in ("01", "1") else None
        before = before if before and before.number == number else None
        # A later leg's period should count from its own departure. Some files repeat the first's.
        moved = leaves_after or 0
        if before and before.first_day != first_day:
            moved = 0
        elif before and leaves_after is None:
            moved = max(-((departs.minutes - before.departs.minutes) // DAY), 0)
        lands = moved + (lands_after or 0) - (leaves_after or 0)
        return Service(
            place,
            number,
            self._at(37, 39),
            self._at(55, 57),
            departs._replace(minutes=departs.minutes + DAY * moved),
            arrives._replace(minutes=arrives.minutes + DAY * lands),
            knows_arrival_day=bool(lands_after),
            weekdays=frozenset(int(digit) - 1 for digit in days.replace(" ", "")),
            first_day=first_day,
            last_day=self._date(22),
            is_fortnightly=self._at(36, 36) == "2",
            onward=self._flight(138),
            fleet=self._at(73, 75),
        )

    def _flight(self, at: int) -> str:
        return self._at(at, at + 2) + self._at(at + 3, at + 6).lstrip("0")

    def _date(self, at: int) -> int | None:
        if (text := self._at(at, at + 6)) == _OPEN_END:
            return None
        cell = read_cell(text)
        if not (cell and cell.dates and cell.dates[0]):
            raise InputError(f"{quoted(text)} is no date such as 09JUN05")
        day = cell.dates[0]
        # Two digits name the year as they do for `strptime`.
        return day.replace(year=datetime.strptime(text[-2:], "%y").year).toordinal()

    def _clock(self, time_at: int, offset_at: int) -> Clock:
        time, zone = self._at(time_at, time_at + 3), self._at(offset_at, offset_at + 4)
        if not re.fullmatch(r"([01]\d|2[0-3])[0-5]\d|2400", time):
            raise InputError(f"{quoted(time)} is no time such as 1405")
        if not re.fullmatch(r"[-+][01]\d[0-5]\d", zone) or (offset := read_offset(zone)) is None:
            raise InputError(f"{quoted(zone)} is no UTC offset such as +0200")
        return Clock(60 * int(time[:2]) + int(time[2:]) + offset * self._is_universal, offset)

    def _shift(self, at: int) -> int | None:
        if not re.fullmatch(r"[\dAJ]?", text := self._at(at, at)):
            raise InputError(f"the day shift {quoted(text)} is no digit, nor A for the day before")
        return None if not text else int(text) if text.isdecimal() else -1
