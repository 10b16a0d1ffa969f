"""The people to roster, and their fixed activities."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gpusa.crew.plans.weeks import Work
from gpusa.crew.rosters.assignments import TICKS, Assignment
from gpusa.crew.rosters.table import NAME_HEADERS, Schema, Table, near_miss
from gpusa.crew.rules.roster_rules import RosterRules
from gpusa.crew.timetables.moments import DAY
from gpusa.crew.timetables.reading import Reading
from gpusa.errors import InputError, listing, quoted

_CREW = Schema(
    "crew",
    {
        "name": NAME_HEADERS,
        "base": "(home|crew)?base|domicile|homeairport|home",
        "rank": "rank|position|seat|role|function",
        "fleets": "fleets?|(aircraft|ac)types?|(type)?ratings?|equipment|qualifications?",
        "target_credit": "targetcredit|credittarget|target",
        "max_credit": "max(imum)?credit|credit(max|limit)",
        "weight": "weight|seniorityweight",
        "year_flying": "yearflying|flying(this)?year|flyingsofar|(flying)?ytd|ytdflying",
        "twelve_month_flying": "(twelve|12)months?flying|flying(twelve|12)months?",
    },
    ("name", "base"),
)
_ACTIVITIES = Schema(
    "activities",
    {
        "name": NAME_HEADERS,
        "start": "starts?|begins?|from|start(date|time)|firstday",
        "end": "ends?|until|to|end(date|time)|lastday",
        "kind": "kind|type|activity|code",
        "is_duty": "(is|countsas)?duty",
        "credit": "credit",
    },
    ("name", "start", "end"),
)
# A month's credit of at most this, or a year's flying, looks like hours and not like minutes.
_MONTH_HOURS, _YEAR_HOURS = 200, 1200
_MOST_ACTIVITY_CREDIT = 62 * DAY


class Aversion(NamedTuple):
    """A request that is denied if the person works on one of its days, or has one of its
    pairings."""

    points: float
    days: range = range(0)
    pairings: frozenset[str] = frozenset()


@dataclass(eq=False)
class Person:
    name: str
    base: str
    rank: str
    fleets: frozenset[str]  # Without case. Empty for all.
    weight: float
    target: int | None  # This and the next are in ticks.
    most_credit: float
    flown_before: dict[str, float]  # By the key of the limit that it counts against.
    activities: list[Assignment] = field(default_factory=list)
    earlier: list[Assignment] = field(default_factory=list)  # Of last period's roster.
    begun: list[Assignment] = field(default_factory=list)  # Pairings that can no longer change.
    absences: list[range] = field(default_factory=list)
    # Points are multiplied by the weight. A pairing has those of all requests that it grants.
    wanted: dict[str, float] = field(default_factory=dict)
    asked: float = 0  # The points of all requests for legs and pairings.
    aversions: list[Aversion] = field(default_factory=list)
    held: list[str] = field(default_factory=list)  # The pairings that the start gave them.

    @property
    def fixed(self) -> list[Assignment]:
        return [*self.earlier, *self.activities, *self.begun]

    def may_fly(self, pairing: Assignment) -> bool:
        fleets = {leg.fleet.casefold() for leg in pairing.flown} - {""} if self.fleets else set()
        return fleets <= self.fleets


def read_crew(
    given: Any, bases: Sequence[str], rules: RosterRules, reading: Reading, warnings: list[str]
) -> dict[str, Person]:
    table = Table(given, _CREW, reading, warnings)
    people, lines = dict[str, Person](), dict[str, str]()
    columns = zip(
        *map(table.names, ("name", "base", "rank", "fleets")),
        table.numbers("weight"),
        *(table.minutes(name, _MONTH_HOURS) for name in ("target_credit", "max_credit")),
        *(table.minutes(name, _YEAR_HOURS) for name in ("year_flying", "twelve_month_flying")),
        strict=True,
    )
    for line, (name, base, rank, fleets, weight, target, most, year, months) in enumerate(columns):
        if not name or name in people:
            again = f"{quoted(name)} already stands at {lines.get(name)}"
            raise table.error(line, again if name else "the name is missing")
        if base not in bases:
            raise table.error(line, f"{quoted(base)} is no base; there are {listing(bases, 20)}")
        if rules.crew and rank not in rules.crew:
            ranks = listing(map(quoted, rules.crew))
            raise table.error(line, f"the rank {quoted(rank)} is not in roster.crew, only {ranks}")
        if (target or 0) > _MOST_ACTIVITY_CREDIT:
            raise table.error(line, "target_credit is longer than any period")
        most = rules.max_credit if most is None else most
        lines[name] = table.place(line)
        people[name] = Person(
            name,
            base,
            rank,
            frozenset(re.findall(r"[^\s,;/|+\[\]']+", fleets.casefold())),
            1 if weight is None else weight,
            None if target is None else round(target * TICKS),
            most if most == math.inf else math.floor(most * TICKS + 1e-6),
            {"max_year_flying": year or 0, "max_twelve_month_flying": months or year or 0},
        )
    if not people:
        raise InputError(f"{table.label}: it lists nobody")
    if not rules.crew:
        _check_ranks([each.rank for each in people.values()], table)
    return people


def _check_ranks(ranks: list[str], table: Table) -> None:
    """Without roster.crew, each rank gets a seat on every pairing, and so would a misspelt one."""
    spellings: dict[str, str] = {}
    for line, rank in enumerate(ranks):
        if not rank and any(ranks):
            raise table.error(line, "the rank is missing, and others have one")
        if (first := spellings.setdefault(rank.casefold(), rank)) != rank:
            raise table.error(line, f"the rank {quoted(rank)} is also spelt {quoted(first)}")


def people_named(table: Table, people: dict[str, Person]) -> list[Person]:
    names = table.names("name")
    for name in (name for name in dict.fromkeys(names) if name not in people):
        fault = f"{quoted(name)} is not in the crew{near_miss(name, list(people))}"
        raise table.error(names.index(name), fault)
    return [people[name] for name in names]


def read_activities(
    given: Any, people: dict[str, Person], period: range, reading: Reading, warnings: list[str]
) -> None:
    """An end without a time is the end of that day. Credit counts where an activity begins."""
    table, long = Table(given, _ACTIVITIES, reading, warnings), list[str]()
    columns = zip(
        people_named(table, people),
        *table.moments(("start", "end"), period),
        table.names("kind"),
        table.flags("is_duty"),
        table.minutes("credit", hours_below=24),
        strict=True,
    )
    for line, (person, start, end, kind, is_duty, credit) in enumerate(columns):
        if not (start and end):
            raise table.error(line, "an activity needs a start and an end")
        begins = start[0] * DAY + (start[1] or 0)
        # A spreadsheet stores midnight as a date alone, so after a time of day it means midnight.
        is_whole_day = end[1] is None and (start[1] is None or end[0] == start[0])
        ends = end[0] * DAY + (DAY if is_whole_day else end[1] or 0)
        if ends <= begins:
            raise table.error(line, "it must end after it starts")
        if (credit or 0) > _MOST_ACTIVITY_CREDIT:
            raise table.error(line, "its credit is longer than any period")
        ticks = round((credit or 0) * TICKS) * (start[0] in period)
        activity = Assignment(
            kind or "activity", [Work(begins, ends, [])], ticks, is_duty is not False
        )
        for other in person.activities:
            if other.report < ends and begins < other.release:
                raise table.error(line, f"it overlaps {person.name}'s {other.name}")
        person.activities.append(activity)
        if activity.is_duty and ends - begins > DAY:
            long.append(table.place(line))
    if long:
        warnings.append(
            f"Some activities count as one duty of more than a day: {listing(long, 3)}. "
            "Give each day a line with its hours, or set is_duty to no."
        )
