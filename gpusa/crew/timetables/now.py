"""The moment before which flights are history."""

from typing import Any, NamedTuple

from gpusa.crew.timetables.moments import DAY, read_cell
from gpusa.crew.timetables.services import is_date
from gpusa.crew.timetables.timetable import Timetable
from gpusa.errors import InputError, quoted


class Now(NamedTuple):
    text: str  # As it is stored.
    local: int  # In minutes from the day whose `date.toordinal` is zero.
    offset: int | None  # From UTC, if the timetable has zones.

    @classmethod
    def of(cls, given: Any, timetable: Timetable) -> "Now":
        text, cell = str(given), read_cell(str(given).replace("+00:00", "Z"))
        if (
            not (cell and cell.dates and cell.dates[0] and cell.dates[0] == cell.dates[1])
            or cell.letters
        ):
            raise InputError(f'--now {quoted(given)} is no moment such as "2027-03-15 12:00"')
        if not (timetable.repeat or is_date(timetable.first_day)):
            raise InputError("--now needs dates, and this timetable's days are only numbered")
        local = cell.dates[0].toordinal() * DAY + (cell.minutes or 0)
        if timetable.repeat or timetable.offset is None:
            if cell.offset is not None and not (timetable.is_universal and cell.offset == 0):
                raise InputError(
                    "--now has an offset from UTC, and the timetable's dates have none"
                )
            return cls(text, local, None)
        if cell.offset is not None:
            return cls(text, local, cell.offset)
        moment = local - timetable.first_day * DAY
        nearest = {}  # By airport: its clock at the departure that is nearest in time.
        for leg in sorted(
            timetable.legs, key=lambda leg: -abs(leg.departs + leg.origin_clock - moment)
        ):
            nearest[leg.origin] = leg.origin_clock
        if len(clocks := set(nearest.values())) > 1:
            raise InputError(
                "the timetable has several clocks, so --now needs its offset from UTC, "
                f'as in "{cell.dates[0]} 12:00+01:00"'
            )
        return cls(text, local, timetable.offset + clocks.pop())

    def has_passed(self, local: int, offset: int | None) -> bool:
        """Of a time on a clock with that offset from UTC."""
        return local - (offset or 0) < self.local - (self.offset or 0)

    def minute_of(self, timetable: Timetable) -> int:
        """On the clock of the timetable's `departs` and `arrives`."""
        shift = (timetable.offset or 0) - (self.offset or 0)
        return self.local + shift - timetable.first_day * DAY
