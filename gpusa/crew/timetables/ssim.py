"""The flight legs of an SSIM file (IATA's Standard Schedules Information Manual, chapter 7)."""

import re
from collections.abc import Iterator
from datetime import datetime

from gpusa.crew.timetables.moments import DAY, read_cell, read_offset
from gpusa.crew.timetables.reading import MOST_LEGS, Remarks, too_many_legs
from gpusa.crew.timetables.services import Clock, Service, without_others_legs
from gpusa.errors import InputError, listing, quoted

_WIDTH = 200
_LEAST_WIDTH = 75  # An editor may have trimmed the blanks after the fleet.
_OPEN_END = "00XXX00"
# The codes of vehicles that are no aircraft: buses, cars, boats and trains, and then trucks.
_SURFACE_FLEETS = ("BUS", "LMO", "LCH", "HOV", "TRN", "TRS", "TGV", "ICE", "THS", "THT")
_TRUCK_FLEET = "RFS"
# A record of type 4 with this data element names the flight that its leg is a copy of.
_OPERATED_AS = "050"


def is_ssim(data: bytes) -> bool:
    return bool(
        re.match(
            rb"[0\s]*(1AIRLINE STANDARD SCHEDULE|2[UL][A-Z0-9]{2}[A-Z ] .{8}\d\d[A-Z]{3}\d\d)",
            data[:4000],
        )
    )


def ssim_services(text: str, label: str, remarks: Remarks) -> list[Service]:
    records = list(_records(text))
    if sum(record.kind == "3" for record in records) > MOST_LEGS:
        raise too_many_legs()
    carrier, legs, is_closed = None, list[_Leg](), True
    by_key: dict[tuple[str, int], _Leg] = {}
    for record in records:
        try:
            if record.kind == "2":
                carrier, is_closed, by_key = record, False, {}
                if (mode := record.at(2, 2)) not in ("U", "L"):
                    raise InputError(f"the time mode is {quoted(mode)}, and not U or L")
            elif record.kind == "3":
                if not carrier:
                    raise InputError("a flight leg comes before the carrier's record of type 2")
                flight, number = record.leg_key
                earlier = by_key.get((flight, 1)), by_key.get((flight, number - 1))
                legs.append(
                    _Leg(record, carrier, label, *(earlier if number > 1 else (None, None)))
                )
                by_key[flight, number] = legs[-1]
            elif record.kind == "4" and record.at(31, 33) == _OPERATED_AS and legs:
                legs[-1].service = legs[-1].service._replace(is_code_share=True)
            elif record.kind not in "145":
                raise InputError(f"SSIM has no record of type {quoted(record.kind)}")
            is_closed |= record.kind == "5"
        except InputError as error:
            raise InputError(f"{record.place}: {error}") from None
    remarks.notices.append("Read as SSIM, with its UTC offsets, fleets and onward flights.")
    if not is_closed:
        remarks.warnings.append(f"{label}No record of type 5 ends the file, so it may be cut off.")
    _look_for_gaps(records, label, remarks)
    if leased := [leg.service.number for leg in legs if leg.record.at(149, 149) in ("S", "X")]:
        remarks.warnings.append(
            f"Another airline operates {listing(dict.fromkeys(leased))} under a lease. They get "
            "crews like any leg of their fleet."
        )
    return without_others_legs([leg.service for leg in legs], remarks)


class _Record:
    """Positions count from 1, as in the manual."""

    def __init__(self, line: str, place: str) -> None:
        self.kind, self.length, self.place = line[0], len(line), place
        self._line = line.ljust(_WIDTH)

    def at(self, first: int, last: int) -> str:
        return self._line[first - 1 : last].strip()

    @property
    def leg_key(self) -> tuple[str, int]:
        """The flight with its itinerary, and the leg's number in it."""
        number = self.at(12, 13)
        return self._line[1:11] + self._line[127], int(number) if number.isdecimal() else 1

    @property
    def days(self) -> tuple[str, ...]:
        """The record's period and weekdays, as they are written."""
        return self.at(15, 28), self.at(29, 35).replace(" ", "")

    def date(self, at: int) -> int | None:
        if (text := self.at(at, at + 6)) == _OPEN_END:
            return None
        cell = read_cell(text)
        if not (cell and cell.dates and cell.dates[0]):
            raise InputError(f"{quoted(text)} is no date such as 09JUN05")
        # Two digits name the year as they do for `strptime`.
        return cell.dates[0].replace(year=datetime.strptime(text[-2:], "%y").year).toordinal()


def _records(text: str) -> Iterator[_Record]:
    """As on tape, a line may hold several records. Those of zeros only fill a block."""
    for number, line in enumerate(text.split("\n"), 1):
        for at in range(0, len(line), _WIDTH):
            if (part := line[at : at + _WIDTH]).strip() and part[0] != "0":
                within = f", record {at // _WIDTH + 1}" * (len(line.rstrip()) > _WIDTH)
                yield _Record(part, f"line {number}{within}")


def _look_for_gaps(records: list[_Record], label: str, remarks: Remarks) -> None:
    serials = [record.at(195, 200) for record in records]
    present = {int(serial) for serial in serials if serial.isdecimal()} - {0}
    unnumbered = sum(not serial.isdecimal() for serial in serials)
    missing = [
        n for n in range(min(present, default=0), max(present, default=0)) if n not in present
    ]
    if len(missing) > unnumbered:
        remarks.warnings.append(
            f"{label}Legs may be missing, as no record has the serial numbers {listing(missing)}."
        )


class _Leg:
    """A record of type 3, and its `service`."""

    def __init__(
        self,
        record: _Record,
        carrier: _Record,
        label: str,
        first: "_Leg | None",
        before: "_Leg | None",
    ) -> None:
        """`first` and `before` are the first leg of its flight, and the one before it."""
        if record.length < _LEAST_WIDTH:
            raise InputError(f"the record is cut off after {record.length} characters")
        self.record, self._carrier, at = record, carrier, record.at
        if not re.fullmatch("[1-7 ]+", at(29, 35)):
            raise InputError(f"the weekdays {quoted(at(29, 35))} are not digits from 1 to 7")
        for airport in (at(37, 39), at(55, 57)):
            if len(airport) < 3:
                raise InputError(f"the airport {quoted(airport)} is no code of three letters")
        departs, arrives = self._clock(44, 48), self._clock(58, 66)
        # Both count the days from the flight's first departure.
        leaves_after, lands_after = self._shift(193), self._shift(194)
        moved = 0
        # A later leg's period and weekdays are its own, unless they only repeat the first leg's.
        before = before or first
        repeats = first and before and first.record.days == before.record.days == record.days
        if before and repeats:
            moved = _days_until(departs, before.service) if leaves_after is None else leaves_after
        takes = 0
        if lands_after is not None and (leaves_after is not None or record.leg_key[1] == 1):
            takes = lands_after - (leaves_after or 0)
        is_surface = at(14, 14) == "U" or at(73, 75) in _SURFACE_FLEETS
        self.service: Service = Service(
            label + record.place,
            self._flight(3) + at(2, 2),
            at(37, 39),
            at(55, 57),
            departs._replace(minutes=departs.minutes + DAY * moved),
            arrives._replace(minutes=arrives.minutes + DAY * (moved + takes)),
            knows_arrival_day=bool(takes),
            weekdays=frozenset(int(digit) - 1 for digit in record.days[1]),
            first_day=self._period_end(15, (leaves_after or 0) - moved),
            last_day=self._period_end(22, (leaves_after or 0) - moved),
            is_fortnightly=at(36, 36) == "2",
            onward=self._flight(138) + at(146, 146) if at(141, 144) else "",
            layover_days=int(at(145, 145)) if at(145, 145).isdecimal() else 0,
            fleet=at(73, 75),
            is_ride_only=is_surface,
            is_code_share=at(149, 149) in ("L", "Z"),
            is_truck=at(14, 14) == "V" or at(73, 75) == _TRUCK_FLEET,
        )

    def _flight(self, at: int) -> str:
        airline = self.record.at(at, at + 2) or self.record.at(3, 5)
        return airline + self.record.at(at + 3, at + 6).lstrip("0")

    def _period_end(self, at: int, days_later: int) -> int | None:
        """An open end is that of the schedule's validity, if the carrier's record states one."""
        if (day := self.record.date(at)) is not None or not self._carrier.at(at, at + 6):
            return day
        valid = self._carrier.date(at)
        first, last = (self.record.date(each) or valid for each in (15, 22))
        return (
            valid + days_later
            if valid and first and last and first <= last + abs(days_later)
            else None
        )

    def _clock(self, time_at: int, offset_at: int) -> Clock:
        time, zone = self.record.at(time_at, time_at + 3), self.record.at(offset_at, offset_at + 4)
        if not re.fullmatch(r"([01]\d|2[0-3])[0-5]\d|2400", time):
            raise InputError(f"{quoted(time)} is no time such as 1405")
        if not re.fullmatch(r"[-+][01]\d[0-5]\d", zone) or (offset := read_offset(zone)) is None:
            raise InputError(f"{quoted(zone)} is no UTC offset such as +0200")
        is_universal = self._carrier.at(2, 2) == "U"
        return Clock(60 * int(time[:2]) + int(time[2:]) + offset * is_universal, offset)

    def _shift(self, at: int) -> int | None:
        if not re.fullmatch(r"[\dAJ]?", text := self.record.at(at, at)):
            raise InputError(f"the day shift {quoted(text)} is no digit, nor A for the day before")
        return None if not text else int(text) if text.isdecimal() else -1


def _days_until(departs: Clock, before: Service) -> int:
    """By how many days a departure must move to follow the landing of the leg before it."""
    leaves, lands, own = (
        clock.minutes - (clock.zone if isinstance(clock.zone, int) else 0)
        for clock in (before.departs, before.arrives, departs)
    )
    lands = lands if before.knows_arrival_day else leaves + (lands - leaves) % DAY
    return -((own - lands) // DAY)
