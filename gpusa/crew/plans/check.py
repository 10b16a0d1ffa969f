"""Holds pairings against a timetable and its rules, and prices them. It uses nothing of pricing."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from gpusa.crew.plans.result import Pairing
from gpusa.crew.rules import Rules
from gpusa.crew.timetables.timetable import Leg, Timetable
from gpusa.errors import listing

Duty = list[tuple[Leg, bool]]  # Each leg, and whether it is only ridden.


class Assessment(NamedTuple):
    duties: list[Duty]
    cost: float
    credit: float  # Without the guarantee.
    faults: list[str]


@dataclass(frozen=True)
class PlanVerdict:
    objective: float
    faults: list[str]
    uncovered_rows: list[str]
    stated_objective: float | None = None

    @property
    def feasible(self) -> bool:
        return not self.faults

    @property
    def valid(self) -> bool:
        stated = self.objective if self.stated_objective is None else self.stated_objective
        return self.feasible and math.isclose(stated, self.objective, rel_tol=1e-9, abs_tol=1e-6)


class PlanChecker:
    def __init__(self, timetable: Timetable, rules: Rules) -> None:
        self._timetable, self._rules = timetable, rules
        self._legs = {leg.name: leg for leg in timetable.legs}

    def assess(self, pairing: Pairing) -> Assessment:
        rules = self._rules
        if unknown := [name for name in pairing.legs if name not in self._legs]:
            return Assessment([], 0, 0, [f"the timetable has no leg {listing(unknown)}"])
        if not pairing.legs or not set(pairing.deadheads) <= set(pairing.legs):
            return Assessment([], 0, 0, ["it has no legs, or a deadhead that is not among them"])
        path = [(self._legs[name], name in pairing.deadheads) for name in pairing.legs]
        first, last, duties, faults = path[0][0], path[-1][0], [[path[0]]], []
        if first.origin not in rules.bases or {last.destination, pairing.base} != {first.origin}:
            faults.append(
                f"it goes from {first.origin} to {last.destination}, not from its base and back"
            )
        for (before, _), (leg, ridden) in pairwise(path):
            gap = leg.departs - before.arrives
            rest = gap - rules.debriefing - rules.briefing
            if leg.origin != before.destination:
                faults.append(f"{leg.name} does not leave from where {before.name} lands")
            if gap < rules.min_connection or rest > rules.max_rest:
                rule = "max_rest" if rest > rules.max_rest else "min_connection"
                faults.append(f"the {gap} minutes before {leg.name} break {rule}")
            if rest >= rules.min_rest:
                duties.append([])
            duties[-1].append((leg, ridden))
        on_ground = rules.briefing + rules.debriefing
        used = {
            "max_duty": max(duty[-1][0].arrives - duty[0][0].departs for duty in duties)
            + on_ground,
            "max_duty_flying": max(_minutes(duty, ridden=False) for duty in duties),
            "max_duty_legs": max(map(len, duties)),
            "max_duties": len(duties),
            "max_away": last.arrives - first.departs + on_ground,
        }
        for rule, amount in used.items():
            if amount > getattr(rules, rule):
                faults.append(f"it has {amount:g} where {rule} is {getattr(rules, rule):g}")
        credits = [_minutes(d, False) + rules.deadhead_share * _minutes(d, True) for d in duties]
        paid = sum(max(credit, rules.duty_guarantee) for credit in credits)
        fees = rules.deadhead_cost * sum(r for _, r in path) + rules.rest_cost * (len(duties) - 1)
        cost = max(paid, rules.away_share * used["max_away"]) + fees
        return Assessment(duties, float(cost), sum(credits), faults)

    def check(self, pairings: Iterable[Pairing], stated: float | None = None) -> PlanVerdict:
        rules, costs, faults = self._rules, [], []
        flown, crews = Counter[str](), Counter[tuple[str, int]]()
        credit = dict.fromkeys(rules.bases, 0.0)
        for number, pairing in enumerate(pairings, 1):
            found = self.assess(pairing)
            costs.append(found.cost)
            faults += [f"Pairing {number}: {fault}." for fault in found.faults]
            if found.duties and abs(pairing.cost - found.cost) > 1e-6:  # No cost at all is NaN.
                faults.append(f"Pairing {number} costs {found.cost:.10g}, not {pairing.cost:.10g}.")
            flown.update(leg.name for duty in found.duties for leg, ridden in duty if not ridden)
            crews.update((pairing.base, duty[0][0].day) for duty in found.duties)
            credit[pairing.base] = credit.get(pairing.base, 0) + found.credit
        faults += [
            f"Leg {name} is flown {times} times." for name, times in flown.items() if times > 1
        ]
        for base, limit in rules.max_credit.items():
            if credit[base] > limit + 1e-6:
                faults.append(
                    f"{base} has {credit[base]:.10g} of credit where max_credit is {limit:g}."
                )
        for (base, day), count in crews.items():
            if count > (limit := rules.crews_on(base, day)):
                when = self._timetable.days[day]
                faults.append(f"{base} has {count} duties on {when} where max_crews is {limit:g}.")
        uncovered = [name for name in self._legs if name not in flown]
        objective = math.fsum([*costs, rules.uncovered_cost * len(uncovered)])
        return PlanVerdict(objective, faults, uncovered, stated)


def _minutes(duty: Duty, ridden: bool) -> int:
    return sum(leg.arrives - leg.departs for leg, is_ridden in duty if is_ridden == ridden)
