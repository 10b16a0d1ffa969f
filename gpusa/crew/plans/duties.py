"""One pairing against the rules: its duties, cost and faults. It uses nothing of pricing."""

import math
from itertools import pairwise
from typing import NamedTuple

from gpusa.crew.plans.weeks import Work, weekly_faults
from gpusa.crew.rules.law import at_clock, weekly_limits
from gpusa.crew.rules.rules import Rules, at_airport
from gpusa.crew.timetables.moments import DAY
from gpusa.crew.timetables.timetable import Leg, Need

Duty = list[tuple[Leg, bool]]  # Each leg, and whether it is only ridden.
# A gap of this share of min_rest, in a duty that is too long, was meant as a rest.
_NEARLY_A_REST = 0.8


class Measure(NamedTuple):
    rule: str
    amount: float
    limit: float


class Assessment(NamedTuple):
    duties: list[Duty]
    cost: float
    credit: float  # Without the guarantees.
    faults: list[str]

    @property
    def base_clock(self) -> int:
        return self.duties[0][0][0].origin_clock


def route_of(duty: Duty) -> str:
    """Its airports, with ~ for a deadhead."""
    return duty[0][0].origin + "".join("-~"[ridden] + leg.destination for leg, ridden in duty)


def assessed(path: Duty, base: str, rules: Rules) -> Assessment:
    """The legs have the times at which they are taken."""
    first, last, duties, faults = path[0][0], path[-1][0], [[path[0]]], list[str]()
    fees = rules.deadhead_cost * sum(ridden for _, ridden in path)
    if first.origin not in rules.bases or {last.destination, base} != {first.origin}:
        faults.append(
            f"it goes from {first.origin} to {last.destination}, not from its base and back"
        )
    for (before, _), (leg, ridden) in pairwise(path):
        if leg.origin != before.destination:
            faults.append(f"{leg.name} does not leave from where {before.name} lands")
        if (rest := leg.departs - before.arrives - rules.briefings) >= rules.min_rest:
            fees += _check_rest(rest, duties[-1], leg, rules, faults)
            duties.append([])
        else:
            fees += _check_connection(before, leg, rules, faults)
        duties[-1].append((leg, ridden))
    nights = most_nights = 0
    for duty in duties:
        faults += _duty_faults(duty, first.origin_clock, rules)
        if not all(ridden for _, ridden in duty):  # One that only rides ends no run of nights.
            nights = nights + 1 if _is_night_duty(duty, first.origin_clock, rules) else 0
        most_nights = max(most_nights, nights)
    away = _length(path, rules)
    for rule, amount in (
        ("max_duties", len(duties)),
        ("max_away", away),
        ("max_night_duties", most_nights),
    ):
        if amount > getattr(rules, rule):
            faults.append(f"it has {amount:g} where {rule} is {getattr(rules, rule):g}")
    if rules.law:
        worked = [work_of(duty, first.origin_clock, rules) for duty in duties]
        faults += weekly_faults(worked, weekly_limits(rules.law))
    names = [leg.name for leg, _ in path]
    faults += [f"it takes {name} twice" for k, name in enumerate(names) if name in names[:k]]
    faults += [
        f"it flies {leg.name}, which may only be ridden"
        for leg, ridden in path
        if leg.need is Need.RIDE_ONLY and not ridden
    ]
    credits = [_minutes(d, False) + rules.deadhead_share * _minutes(d, True) for d in duties]
    paid = sum(
        max(credit, rules.duty_guarantee, rules.duty_share * _length(duty, rules))
        for credit, duty in zip(credits, duties, strict=True)
    )
    return Assessment(
        duties, float(max(paid, rules.away_share * away) + fees), sum(credits), faults
    )


def measures(duty: Duty, base_clock: int, rules: Rules) -> list[Measure]:
    """What the duty uses of each limit. The first is on its legs, and the others on minutes."""
    flown = sum(not ridden for _, ridden in duty)
    report = _first_departure(duty, base_clock, rules) - rules.briefing
    found = [
        Measure("max_duty_legs", len(duty), rules.max_duty_legs),
        Measure("max_duty", _length(duty, rules), rules.max_duty),
        Measure("max_duty_flying", _minutes(duty, False), rules.max_duty_flying),
    ]
    if rules.duty_limits and flown:
        limits = at_clock(rules.duty_limits, report)
        found.append(Measure("duty_limits", _flight_duty(duty, rules), limits[:flown][-1]))
    if rules.flying_limits:
        found.append(
            Measure("flying_limits", _minutes(duty, False), at_clock(rules.flying_limits, report))
        )
    return found


def _duty_faults(duty: Duty, base_clock: int, rules: Rules) -> list[str]:
    def exceeded(part: Duty) -> list[Measure]:
        return [each for each in measures(part, base_clock, rules) if each.amount > each.limit]

    broken = exceeded(duty)
    for at in range(1, len(duty)) if broken else ():
        rest = duty[at][0].departs - duty[at - 1][0].arrives - rules.briefings
        if rest >= _NEARLY_A_REST * rules.min_rest and not exceeded(duty[:at]):
            return [
                f"the rest of {rest:g} minutes before {duty[at][0].name} breaks min_rest, which is "
                f"{rules.min_rest:g}, and as one duty those legs are too long",
                *_duty_faults(duty[at:], base_clock, rules),
            ]
    return [
        f"the duty from {duty[0][0].name} has {amount:g} where {rule} is {limit:g}"
        for rule, amount, limit in broken
    ]


def work_of(duty: Duty, base_clock: int, rules: Rules) -> Work:
    return Work(
        duty[0][0].departs + base_clock - rules.briefing,
        duty[-1][0].arrives + base_clock + rules.debriefing,
        [(leg.departs + base_clock, leg.arrives + base_clock) for leg, rides in duty if not rides],
    )


def _check_rest(rest: float, duty: Duty, leg: Leg, rules: Rules, faults: list[str]) -> float:
    """Returns its fee."""
    subject, fee = (
        f"the rest of {rest:g} minutes before {leg.name}",
        at_airport(rules.rest_cost, leg.origin),
    )
    if rest > rules.max_rest:
        faults.append(f"{subject} breaks max_rest, which is {rules.max_rest:g}")
    # In whole minutes on one side, so that no rounding decides.
    spare = leg.departs - 2 * duty[-1][0].arrives + duty[0][0].departs
    if rules.rest_covers_duty and spare < 2 * rules.briefings:
        faults.append(
            f"{subject} breaks rest_covers_duty, as the duty takes {_length(duty, rules):g}"
        )
    if fee == math.inf:
        faults.append(f"{subject} is at {leg.origin}, where rest_cost is inf")
    return fee if fee < math.inf else 0


def _check_connection(before: Leg, leg: Leg, rules: Rules, faults: list[str]) -> float:
    """Returns its fee."""
    gap, least = leg.departs - before.arrives, at_airport(rules.min_connection, leg.origin)
    changes = bool(before.aircraft and leg.aircraft and before.aircraft != leg.aircraft)
    to_change = rules.aircraft_change_connection
    for rule, limit, is_broken in (
        ("min_connection", least, gap < least),
        ("max_connection", rules.max_connection, gap > rules.max_connection),
        ("aircraft_change_connection", to_change, changes and 0 <= gap < to_change),
    ):
        if is_broken:
            faults.append(f"the {gap} minutes before {leg.name} break {rule}, which is {limit:g}")
    return rules.aircraft_change_cost * changes


def _first_departure(duty: Duty, base_clock: int, rules: Rules) -> int:
    """As a minute of the day, on the clock that the limits go by."""
    first = duty[0][0]
    return (first.departs + rules.clock_for_limits(base_clock, first.origin_clock)) % DAY


def _flight_duty(duty: Duty, rules: Rules) -> float:
    """The laws count from the report to the last flown landing."""
    landings = [leg.arrives for leg, ridden in duty if not ridden]
    return landings[-1] - duty[0][0].departs + rules.briefing if landings else 0


def _is_night_duty(duty: Duty, base_clock: int, rules: Rules) -> bool:
    lands = max(leg.arrives for leg, ridden in duty if not ridden) - duty[0][0].departs
    return lands > rules.minutes_until_night(_first_departure(duty, base_clock, rules))


def _length(path: Duty, rules: Rules) -> float:
    return path[-1][0].arrives - path[0][0].departs + rules.briefings


def _minutes(duty: Duty, ridden: bool) -> int:
    return sum(leg.arrives - leg.departs for leg, is_ridden in duty if is_ridden == ridden)
