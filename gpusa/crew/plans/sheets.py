"""A plan as tables of its pairings, its duties and its legs."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

from gpusa.crew.plans.check import PlanChecker
from gpusa.crew.plans.duties import Assessment, measures
from gpusa.crew.plans.result import Pairing, Plan
from gpusa.crew.rules.reader import read_rules
from gpusa.crew.timetables.services import is_date
from gpusa.crew.timetables.timetable import Leg, Timetable
from gpusa.io.sheets import Sheet

LEGS = "legs"
# A timetable without dates is taken to begin on this day, which is a Monday.
_NOMINAL_DAY = datetime(2001, 1, 1)


class _Clock:
    def __init__(self, timetable: Timetable) -> None:
        is_dated, self._offset = is_date(timetable.first_day), timetable.offset
        self._zero = datetime.fromordinal(timetable.first_day) if is_dated else _NOMINAL_DAY

    def local(self, minute: float, clock: int) -> datetime:
        return self._zero + timedelta(minutes=minute + clock)

    def shared(self, minute: float) -> datetime:
        """In UTC, or else on the timetable's one clock."""
        if self._offset is None:
            return self.local(minute, 0)
        return self.local(minute, -self._offset).replace(tzinfo=UTC)


def plan_sheets(plan: Plan, timetable: Timetable) -> dict[str, Sheet]:
    rules, clock = read_rules(plan.rules), _Clock(timetable)
    pairings, duties = list[dict[str, Any]](), list[dict[str, Any]]()
    for number, pairing, found in _numbered(plan, timetable):
        for count, duty in enumerate(found.duties, 1):
            first, last = duty[0][0], duty[-1][0]
            later = found.duties[count][0][0].departs if count < len(found.duties) else None
            duties.append(
                {
                    "pairing": number,
                    "base": pairing.base,
                    "duty": count,
                    "from": first.origin,
                    "to": last.destination,
                    "report": clock.local(
                        math.floor(first.departs - rules.briefing), first.origin_clock
                    ),
                    "release": clock.local(
                        math.ceil(last.arrives + rules.debriefing), last.destination_clock
                    ),
                    "legs": len(duty),
                    "duty_time": last.arrives - first.departs + rules.briefings,
                    "block_time": sum(
                        leg.arrives - leg.departs for leg, rides in duty if not rides
                    ),
                    "rest_after": None if later is None else later - last.arrives - rules.briefings,
                }
                | {
                    f"margin_{rule}": limit - amount
                    for rule, amount, limit in measures(duty, found.base_clock, rules)
                    if limit < math.inf
                }
            )
        own = duties[-len(found.duties) :]
        pairings.append(
            {"pairing": number, "base": pairing.base, "report": own[0]["report"]}
            | {"release": own[-1]["release"], "duties": len(own), "legs": len(pairing.legs)}
            | {"deadheads": len(pairing.deadheads), "block_time": sum(d["block_time"] for d in own)}
            | {"credit": found.credit, "cost": pairing.cost}
            | ({"stranded": "yes"} if number > len(plan.pairings) else {})
        )
    return {
        "pairings": _sheet(pairings),
        "duties": _sheet(duties),
        LEGS: leg_sheet(plan, timetable),
    }


def leg_sheet(plan: Plan, timetable: Timetable) -> Sheet:
    """Its costs add up to the objective."""
    clock, lines = _Clock(timetable), list[dict[str, Any]]()

    def cells_of(leg: Leg) -> dict[str, Any]:
        times = {"departs_at": clock.shared(leg.departs), "arrives_at": clock.shared(leg.arrives)}
        places = {"leg": leg.name, "from": leg.origin, "to": leg.destination}
        return places | times | {"departs": leg.departure, "arrives": leg.arrival}

    for number, pairing, found in _numbered(plan, timetable):
        first, periods = len(lines), iter(pairing.periods)
        for count, duty in enumerate(found.duties, 1):
            own = {"pairing": number, "base": pairing.base, "duty": count}
            own |= {"stranded": "yes"} if number > len(plan.pairings) else {}
            for leg, ridden in duty:
                role = "deadhead" if ridden else "flown"
                lines.append(own | cells_of(leg) | {"role": role, "period": next(periods, 0)})
        lines[first]["cost"] = pairing.cost
    uncovered, price = set(plan.uncovered_rows), plan.rules["uncovered_cost"]
    for leg in (leg for leg in timetable.legs if leg.name in uncovered):
        lines.append(cells_of(leg) | {"role": "uncovered", "cost": price})
    lines += [{"leg": row.name, "role": "exceeded", "cost": row.cost} for row in plan.missed_rows]
    lines += [{"role": "changes", "cost": plan.change_total}] * bool(plan.change_total)
    header = ["pairing", "base", "duty", "leg", "from", "to", "departs", "arrives", "role", "cost"]
    header += ["period"] * bool(timetable.repeat) + ["departs_at", "arrives_at"]
    return _sheet(lines, header + ["stranded"] * bool(plan.stranded))


def _numbered(plan: Plan, timetable: Timetable) -> Iterator[tuple[int, Pairing, Assessment]]:
    checker = PlanChecker(timetable, read_rules(plan.rules))
    for number, pairing in enumerate(plan.pairings + plan.stranded, 1):
        yield number, pairing, checker.assess(pairing)


def _sheet(lines: list[dict[str, Any]], header: list[str] | None = None) -> Sheet:
    header = header or list(dict.fromkeys(name for line in lines for name in line)) or ["pairing"]
    return [header, *([line.get(name) for name in header] for line in lines)]
