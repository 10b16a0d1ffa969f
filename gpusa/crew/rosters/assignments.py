"""What takes a person's time: a plan's pairings, laid out on dates, and fixed activities.

Times are whole minutes on the base's clock, counted from the day whose `date.toordinal` is zero.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from gpusa.crew.plans.check import PlanChecker
from gpusa.crew.plans.duties import Assessment, route_of, work_of
from gpusa.crew.plans.result import Pairing
from gpusa.crew.plans.weeks import Work
from gpusa.crew.rules.rules import Rules
from gpusa.crew.timetables.moments import DAY, clock_text
from gpusa.crew.timetables.timetable import Leg, Timetable
from gpusa.errors import InputError, listing

# Credit counts in these parts of a minute, which hold hundredths and thirds exactly.
TICKS = 300


class FlownLeg(NamedTuple):
    name: str
    number: str
    day: int  # The local date of its departure.
    fleet: str


@dataclass(frozen=True, eq=False)
class Assignment:
    name: str
    duties: list[Work]
    credit: int = 0  # In ticks.
    is_duty: bool = True  # If not, it only blocks its time and its days.
    # The rest belongs to pairings.
    base: str = ""
    routes: tuple[str, ...] = ()  # For each duty, its airports.
    legs: tuple[str, ...] = ()
    flown: tuple[FlownLeg, ...] = ()
    airports: frozenset[str] = frozenset()
    departs: int = 0  # Its first leg.
    offset: int | None = None  # Of the base's clock from UTC, if that is known.

    @cached_property
    def report(self) -> int:
        return int(self.duties[0].report)

    @cached_property
    def release(self) -> int:
        return int(self.duties[-1].release)

    @cached_property
    def days(self) -> range:
        return range(self.report // DAY, (self.release - 1) // DAY + 1)

    @cached_property
    def flying(self) -> int:
        return int(sum(end - begin for duty in self.duties for begin, end in duty.flights))

    def to_dict(self) -> dict[str, Any]:
        duties = [
            {
                "report": moment_text(duty.report),
                "release": moment_text(duty.release),
                "flights": [list(map(moment_text, flight)) for flight in duty.flights],
            }
            for duty in self.duties
        ]
        shared = {"name": self.name, "credit": self.credit / TICKS, "duties": duties}
        if not self.base:
            return shared | {"is_duty": self.is_duty}
        flown = {leg.name for leg in self.flown}
        return shared | {
            "base": self.base,
            "routes": list(self.routes),
            "legs": list(self.legs),
            "deadheads": [name for name in self.legs if name not in flown],
            "utc_offset": self.offset,
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Assignment":
        """With what a later roster needs of it."""
        duties = [
            Work(
                moment_of(duty["report"]),
                moment_of(duty["release"]),
                [(moment_of(begin), moment_of(end)) for begin, end in duty["flights"]],
            )
            for duty in stored["duties"]
        ]
        if not duties or any(duty.release <= duty.report for duty in duties):
            raise ValueError(f"{stored['name']} has no proper duties")
        return cls(
            str(stored["name"]),
            duties,
            is_duty=bool(stored.get("is_duty", True)),
            base=str(stored.get("base", "")),
            legs=tuple(map(str, stored.get("legs", ()))),
            offset=stored.get("utc_offset") and int(stored["utc_offset"]),
        )


def day_text(day: int) -> str:
    return date.fromordinal(day).isoformat()


def day_of(text: str) -> int:
    return date.fromisoformat(text).toordinal()


def moment_text(minute: float) -> str:
    return f"{day_text(int(minute) // DAY)} {clock_text(int(minute))}"


def moment_of(text: str) -> int:
    moment = datetime.fromisoformat(text)
    return moment.toordinal() * DAY + 60 * moment.hour + moment.minute


def laid_out(
    pairings: dict[str, Pairing],
    timetable: Timetable,
    rules: Rules,
    days: range | None,
    warnings: list[str],
) -> list[Assignment]:
    """In order of report. A repeating plan needs `days`, and has each pairing once in each period
    that begins on them."""
    checker, assignments, broken = PlanChecker(timetable, rules), [], []
    extra = rules.roster.get("pairing_credit", 0)
    for name, pairing in pairings.items():
        found = checker.assess(pairing)
        legs = [leg for duty in found.duties for leg, _ in duty]
        if not legs or any(after.departs < before.arrives for before, after in pairwise(legs)):
            fault = "its legs overlap in time" if legs else found.faults[0]
            raise InputError(f"pairing {name} of the plan cannot be flown: {fault}")
        broken += [f"{name} ({fault})" for fault in found.faults[:1]]
        for first_day in _first_days(timetable, legs[0], days):
            assignments.append(_assignment(name, found, first_day, timetable, rules, extra))
    if broken:
        warnings.append(
            f"These pairings break a rule, and are rostered as they are: {listing(broken, 3)}."
        )
    return sorted(assignments, key=lambda each: (each.report, each.release))


def _first_days(timetable: Timetable, first: Leg, days: range | None) -> Iterator[int]:
    """The dates that the timetable's first day stands for."""
    if not (timetable.repeat and days):
        yield timetable.first_day
        return
    period = timetable.period // DAY
    # Days that are only numbered begin with the roster, and others keep their weekday.
    anchor = days[0] if timetable.days[0].startswith("day") else timetable.first_day
    own = (first.departs + first.origin_clock) // DAY
    yield from (day - own for day in days if (day - own - anchor) % period == 0)


def _assignment(
    name: str, found: Assessment, first_day: int, timetable: Timetable, rules: Rules, extra: float
) -> Assignment:
    path = [step for duty in found.duties for step in duty]
    first, clock = path[0][0], first_day * DAY + found.base_clock

    def dated(leg: Leg) -> FlownLeg:
        day = first_day + (leg.departs + leg.origin_clock) // DAY
        own = f"{leg.number}/{day_text(day)}" if timetable.repeat else leg.name
        return FlownLeg(own, leg.number, day, leg.fleet)

    works = (work_of(duty, clock, rules) for duty in found.duties)
    return Assignment(
        f"{name}/{day_text(dated(first).day)}" if timetable.repeat else name,
        [
            Work(math.floor(report), math.ceil(release), flights)
            for report, release, flights in works
        ],
        round((found.credit + extra) * TICKS),
        base=first.origin,
        routes=tuple(map(route_of, found.duties)),
        legs=tuple(dated(leg).name for leg, _ in path),
        flown=tuple(dated(leg) for leg, ridden in path if not ridden),
        airports=frozenset(leg.destination for leg, _ in path),
        departs=first.departs + clock,
        # The clocks of a repeating timetable may be those of another season.
        offset=None if timetable.repeat else timetable.utc_offset(first.origin_clock),
    )
