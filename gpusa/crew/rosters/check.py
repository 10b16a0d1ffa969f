"""Holds rosters against the rules, and prices them. It uses nothing of the search.

A rule only counts as broken where a pairing that could have been chosen otherwise takes part.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from gpusa.crew.plans.check import Judged
from gpusa.crew.plans.weeks import is_long_rest, stretches_of
from gpusa.crew.rosters.assignments import TICKS, Assignment
from gpusa.crew.rosters.people import Aversion, Person
from gpusa.crew.rules.law import LongRest, RollingLimit
from gpusa.crew.rules.roster_rules import RosterRules
from gpusa.crew.timetables.moments import DAY
from gpusa.errors import listing, quoted

# The rules on days off are those of a month, and shrink with a period shorter than this.
_FULL_PERIOD = 28
# Days further than this from the period are not looked at for days in a row.
MARGIN_DAYS = 32


class Measure(NamedTuple):
    rule: str
    amount: float
    limit: float
    is_least: bool = False

    @property
    def margin(self) -> float:
        return self.amount - self.limit if self.is_least else self.limit - self.amount


class Account(NamedTuple):
    """What one person's roster comes to."""

    credit: int  # In ticks.
    granted: float
    denied: float
    unfair: float  # The minutes of credit off the target.
    lost: list[str]  # The pairings of the start that they no longer have.


@dataclass(frozen=True)
class RosterVerdict(Judged):
    objective: float
    faults: list[str]
    granted: float
    denied: float
    open_legs: int
    stated_objective: float | None = None
    notices: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class RosterChecker:
    people: dict[str, Person]
    pairings: dict[str, Assignment]
    period: range
    rules: RosterRules  # With `crew` and `change_cost` filled in.

    def check(self, given: Mapping[str, list[str]], stated: float | None = None) -> RosterVerdict:
        """`given` has each person's pairings by name."""
        faults = [
            f"{quoted(name)} is not in the crew." for name in given if name not in self.people
        ]
        taken, accounts, rules = Counter[tuple[str, str]](), [], self.rules
        for person in self.people.values():
            names = given.get(person.name, [])
            if unknown := [name for name in names if name not in self.pairings]:
                faults.append(f"{person.name}: there is no pairing {listing(unknown)}.")
            own = [self.pairings[name] for name in names if name in self.pairings]
            faults += [f"{person.name}: {fault}." for fault in self.faults(person, own)]
            taken.update((each.name, person.rank) for each in own)
            accounts.append(self.account(person, own))
        faults += [
            f"Pairing {name} has {count} people{f' of the rank {rank}' * bool(rank)}, and needs "
            f"{rules.crew[rank]}."
            for (name, rank), count in taken.items()
            if count > rules.crew[rank]
        ]
        open_legs = sum(
            len(pairing.flown) * max(need - taken[name, rank], 0)
            for name, pairing in self.pairings.items()
            for rank, need in rules.crew.items()
        )
        granted = math.fsum(each.granted for each in accounts)
        denied = math.fsum(each.denied for each in accounts)
        costs = [
            denied,
            rules.open_cost * open_legs,
            rules.fairness_cost * math.fsum(each.unfair for each in accounts),
            (rules.change_cost or 0) * sum(len(each.lost) for each in accounts),
        ]
        return RosterVerdict(math.fsum(costs), faults, granted, denied, open_legs, stated)

    def account(self, person: Person, own: list[Assignment]) -> Account:
        names, credit = {each.name for each in own}, _credit(person, own)
        earned = math.fsum(person.wanted.get(name, 0) for name in names)
        denied = math.fsum(each.points for each in person.aversions if against(each, person, own))
        averted = math.fsum(each.points for each in person.aversions) - denied
        unfair = 0 if person.target is None else abs(credit - person.target) / TICKS
        lost = [name for name in person.held if name not in names]
        return Account(
            credit, earned + averted, max(person.asked - earned, 0) + denied, unfair, lost
        )

    def faults(self, person: Person, own: list[Assignment]) -> list[str]:
        chosen = [each for each in own if each not in person.begun]
        faults = [
            f"pairing {each.name} has begun, and must stay"
            for each in person.begun
            if each not in own
        ]
        for each in chosen:
            if each.base != person.base:
                faults.append(f"pairing {each.name} is of the base {each.base}")
            if not person.may_fly(each):
                faults.append(f"pairing {each.name} has a fleet that they do not fly")
            if any(overlap(each.days, days) for days in person.absences):
                faults.append(f"pairing {each.name} falls on a day of absence")
        return faults + [
            f"it has {each.amount:g} where {each.rule} is {each.limit:g}"
            for each in self.measures(person, chosen)
            if each.margin < -1e-6
        ]

    def measures(self, person: Person, chosen: list[Assignment]) -> Iterator[Measure]:
        """What the roster uses of each limit. `chosen` are its pairings that have not begun."""
        if not chosen:
            return
        rules, everything = self.rules, sorted([*chosen, *person.fixed], key=lambda a: a.report)
        yield from self._rests(everything, chosen)
        yield from self._days(person, chosen)
        if person.most_credit < math.inf:
            credit = _credit(person, [*chosen, *person.begun])
            most = max(person.most_credit, _credit(person, person.begun))
            yield Measure("max_credit", credit / TICKS, most / TICKS)
        for rule, before in person.flown_before.items():
            before += sum(each.flying for each in person.begun)
            if (limit := getattr(rules, rule)) < math.inf:
                yield Measure(
                    rule, before + sum(each.flying for each in chosen), max(limit, before)
                )
        duties = [each for each in everything if each.is_duty]
        yield from (_fullest_window(limit, duties, chosen) for limit in rules.limits)
        yield from (_longest_without(rest, duties, chosen) for rest in rules.long_rests)

    def needed_rest(self, first: Assignment, second: Assignment) -> int:
        """By the base's clock, which overstates a rest in which it is put forward."""
        if not (first.is_duty and second.is_duty):
            return 0
        last = first.duties[-1]
        covered = int(last.release - last.report) * self.rules.rest_covers_duty
        known = first.offset is not None and second.offset is not None
        skipped = max((second.offset or 0) - (first.offset or 0), 0) * known
        return max(self.rules.min_rest, covered) + skipped

    def least_off(self) -> tuple[int, int]:
        """The days off, and the pairs of them."""
        share = min(len(self.period) / _FULL_PERIOD, 1)
        return int(share * self.rules.min_days_off), int(share * self.rules.min_double_days_off)

    def time_off(self, assignments: list[Assignment]) -> tuple[int, int]:
        """The days off that they leave, and the separate pairs of those."""
        working = self.working_days(assignments)
        runs = [
            len(list(run)) for works, run in groupby(self.period, working.__contains__) if not works
        ]
        return sum(runs), sum(length // 2 for length in runs)

    def working_days(self, assignments: list[Assignment]) -> set[int]:
        first, end = self.period[0] - MARGIN_DAYS, self.period[-1] + MARGIN_DAYS + 1
        return {d for a in assignments for d in range(max(a.days[0], first), min(a.days.stop, end))}

    def _rests(self, everything: list[Assignment], chosen: list[Assignment]) -> Iterator[Measure]:
        rests = [
            Measure(
                "min_rest", second.report - first.release, self.needed_rest(first, second), True
            )
            for at, first in enumerate(everything)
            for second in everything[at + 1 :]
            if first in chosen or second in chosen
        ]
        if rests:
            yield min(rests, key=lambda each: each.margin)

    def _days(self, person: Person, chosen: list[Assignment]) -> Iterator[Measure]:
        if self.rules.max_days_in_row < math.inf:
            runs, own = (
                runs_of(self.working_days([*chosen, *person.fixed])),
                self.working_days(chosen),
            )
            longest = max(len(run) for run in runs if own.intersection(run))
            yield Measure("max_days_in_row", longest, self.rules.max_days_in_row)
        amounts = zip(
            ("min_days_off", "min_double_days_off"),
            self.time_off([*chosen, *person.fixed]),
            self.least_off(),
            self.time_off(person.fixed),
            strict=True,
        )
        for rule, amount, least, left in amounts:
            if least:
                yield Measure(rule, amount, min(least, left), True)


def overlap(one: range, other: range) -> bool:
    return one.start < other.stop and other.start < one.stop


def runs_of(days: set[int]) -> list[range]:
    firsts = sorted(day for day in days if day - 1 not in days)
    return list(map(range, firsts, sorted(day + 1 for day in days if day + 1 not in days)))


def against(aversion: Aversion, person: Person, own: list[Assignment]) -> list[Assignment]:
    """What denies the request."""
    return [each for each in own if each.name in aversion.pairings] + [
        each
        for each in (*person.earlier, *person.activities, *own)
        if aversion.days and overlap(each.days, aversion.days)
    ]


def _credit(person: Person, own: list[Assignment]) -> int:
    return sum(each.credit for each in (*own, *person.activities))


def _fullest_window(
    limit: RollingLimit, duties: list[Assignment], chosen: list[Assignment]
) -> Measure:
    """Of the windows that end where some stretch does, and hold a part of a chosen pairing."""
    stretches = [(*span, a in chosen) for a in duties for span in stretches_of(a.duties, limit.of)]
    fullest = 0.0
    for count, (_, end, _) in enumerate(stretches, 1):
        inside = [each for each in stretches[:count] if each[1] > end - limit.within]
        if any(is_chosen for *_, is_chosen in inside):
            fullest = max(fullest, sum(b - max(a, end - limit.within) for a, b, _ in inside))
    return Measure(f"{limit.of} in {limit.within / DAY:g} days", fullest, limit.at_most)


def _longest_without(rule: LongRest, duties: list[Assignment], chosen: list[Assignment]) -> Measure:
    """The time before the first duty is rest."""
    longest, released, rested, has_chosen = 0.0, None, 0.0, False
    for assignment in duties:
        for duty in assignment.duties:
            if released is None or is_long_rest(released, duty.report, rule):
                rested, has_chosen = duty.report, False
            released, has_chosen = duty.release, has_chosen or assignment in chosen
            if has_chosen and rule.every < math.inf:
                longest = max(longest, duty.release - rested)
            elif has_chosen and duty.flights:
                longest = max(longest, duty.report - rested + rule.minutes)
    name = f"the time for a rest of {rule.minutes / 60:g} hours"
    return Measure(name, longest, min(rule.every, rule.within))
