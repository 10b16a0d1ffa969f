"""Why a leg cannot be flown, and what may help a plan that leaves legs uncovered."""

import math
from collections import Counter
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gpusa._native import Stop
from gpusa.core.arrays import Mask
from gpusa.crew.pairing.pricing.pricer import PairingPricer
from gpusa.crew.pairing.pricing.unflyable import find_unflyable
from gpusa.crew.plans.duties import measures
from gpusa.crew.plans.result import Unflyable
from gpusa.crew.rules.rules import Rules, at_airport
from gpusa.crew.timetables.timetable import Leg, Timetable, begins_pairings, public
from gpusa.errors import InputError

# The rules that may be to blame are loosened one by one, for at most this share of the time left.
_TIME_SHARE = 0.03
_ANY_LIMIT = "every way from a base and back breaks a limit on duties, rests or the time away"


class Reasons:
    def __init__(self, pricer: PairingPricer, timetable: Timetable) -> None:
        self._pricer, self._timetable, self._rules = pricer, timetable, pricer.rules
        self._reaches: dict[str, list[tuple[set[str], set[str]]]] = {}

    def of(self, excluded: Mask, vetoed: Mask, threads: int, stop: Stop) -> list[Unflyable]:
        legs = self._pricer.legs
        found = {k: self._plain_reason(legs[k]) for k in np.flatnonzero(excluded).tolist()}
        until = (1 - _TIME_SHARE) * stop.seconds_left
        for rule, loose in _loosened(self._rules).items():
            names = {legs[k].name: k for k, reason in found.items() if reason == _ANY_LIMIT}
            if names and stop.seconds_left >= until and not stop.reached:
                freed = self._flyable_under(
                    replace(self._rules, **{rule: loose}), set(names), threads, stop
                )
                found |= {
                    names[name]: f"{_ANY_LIMIT}; a looser {rule} would allow one" for name in freed
                }
        vetoes = {
            "takes a leg twice": self._timetable.repeat,
            f"breaks a limit of {self._rules.law} over weeks": self._pricer.compiled.weeks.may_bind,
            "is vetoed": self._pricer.accept,
        }
        veto = ", or ".join(text for text, applies in vetoes.items() if applies)
        found |= dict.fromkeys(np.flatnonzero(vetoed).tolist(), f"every pairing for it {veto}")
        return [Unflyable(legs[k].name, found[k]) for k in sorted(found)]

    def _flyable_under(self, rules: Rules, names: set[str], threads: int, stop: Stop) -> set[str]:
        try:
            pricer = PairingPricer(self._timetable, rules)
        except InputError:  # A longer time away makes too many copies.
            return set()
        suspects = np.array([leg.name in names for leg in pricer.legs])
        if (found := find_unflyable(pricer, suspects, threads, stop, lambda _: None)) is None:
            return set()
        return {pricer.legs[k].name for k in np.flatnonzero(suspects & ~found[0] & ~found[1])}

    def _plain_reason(self, leg: Leg) -> str:
        rules, flying = self._rules, leg.arrives - leg.departs
        if flying > rules.max_duty_flying:
            return f"it takes {flying} minutes, and max_duty_flying is {rules.max_duty_flying:g}"
        if (duty := flying + rules.briefings) > rules.max_duty:
            return f"its duty takes {duty:g} minutes at least, and max_duty is {rules.max_duty:g}"
        if not any(all(leg.name in way for way in ways) for ways in self._reached(rules)):
            reached = self._reached(replace(rules, min_connection=0))
            if not any(leg.name in outward for outward, _ in reached):
                return f"no crew can get to {leg.origin} before it departs"
            if not any(leg.name in homeward for _, homeward in reached):
                return f"no later leg leads from {leg.destination} back to a base"
            if not any(all(leg.name in way for way in ways) for ways in reached):
                return "the crews that can get to it cannot get back to their own base"
            return "every way from a base and back has a connection shorter than min_connection"
        broken = [
            [each for each in measures([(leg, False)], clock, rules) if each.amount > each.limit]
            for clock in self._base_clocks
        ]
        for rule, amount, limit in broken[0][:1] if all(broken) else ():
            return f"even as a duty of its own it has {amount:g} where {rule} is {limit:g}"
        return _ANY_LIMIT

    @cached_property
    def _base_clocks(self) -> set[int]:
        legs, bases = self._timetable.legs, self._rules.bases
        return {leg.origin_clock for leg in legs if public(leg.origin) in bases}

    def _reached(self, rules: Rules) -> list[tuple[set[str], set[str]]]:
        """By base. The rules differ only in their connections."""
        if (key := repr(rules.min_connection)) not in self._reaches:
            legs = self._pricer.compiled.legs
            shifts = (self._timetable.period * legs.periods).tolist()
            copies = [
                legs.given[k].later(shift)
                for k, shift in zip(legs.originals.tolist(), shifts, strict=True)
            ]
            self._reaches[key] = [_reach(copies, rules, base) for base in rules.bases]
        return self._reaches[key]


def _loosened(rules: Rules) -> dict[str, Any]:
    fees = rules.rest_cost.values() if isinstance(rules.rest_cost, dict) else [rules.rest_cost]
    loose = {
        "rest_cost": 0 if math.inf in fees else rules.rest_cost,
        "duty_limits": {},
        "flying_limits": {},
        "rest_covers_duty": False,
        "max_night_duties": math.inf,
        "max_connection": math.inf,
        "aircraft_change_connection": 0,
        "min_connection": 0,
        "max_rest": math.inf,
        "max_duties": 2 * rules.max_duties,
        "max_away": 2 * rules.max_away,
        "max_duty_legs": rules.max_duty_legs + 2,
        "max_duty": 1.5 * rules.max_duty,
        "max_duty_flying": 1.5 * rules.max_duty_flying,
        "min_rest": 0.7 * rules.min_rest,
    }
    return {rule: value for rule, value in loose.items() if value != getattr(rules, rule)}


def _reach(legs: list[Leg], rules: Rules, base: str) -> tuple[set[str], set[str]]:
    """By connections alone: the legs that a crew of the base can get to, and get home from."""
    earliest = {leg.origin: -math.inf for leg in legs if begins_pairings(leg.origin, base)}
    latest, outward, homeward = {base: math.inf}, set(), set()

    def ready(leg: Leg) -> float:
        least = at_airport(rules.min_connection, leg.destination)
        return leg.arrives + min(least, rules.min_rest + rules.briefings)

    for leg in legs:
        if earliest.get(leg.origin, math.inf) <= leg.departs:
            outward.add(leg.name)
            earliest[leg.destination] = min(earliest.get(leg.destination, math.inf), ready(leg))
    for leg in reversed(legs):
        if latest.get(leg.destination, -math.inf) >= ready(leg):
            homeward.add(leg.name)
            latest[leg.origin] = max(latest.get(leg.origin, leg.departs), leg.departs)
    return outward, homeward


def advice(
    timetable: Timetable,
    rules: Rules,
    uncovered: list[str],
    unflyable: list[Unflyable],
    is_proved: bool,
    has_begun: bool,
) -> str | None:
    """What may cover more legs. Once a plan has begun, its days are no longer a choice."""
    lost, remedies = {each.leg for each in unflyable}, []
    legs = [leg for leg in timetable.legs if leg.name in lost]
    on_round_trips = _on_round_trips(timetable.legs, rules.bases) if legs else set()
    stranded = {each.leg for each in unflyable if each.reason.startswith(("no ", "the crews"))}
    is_cut_off = any(
        leg.name in stranded and {leg.origin, leg.destination} <= on_round_trips for leg in legs
    )
    if is_cut_off and not (timetable.repeat or has_begun):
        days = len(timetable.days)
        has_margin = any(not 0 <= leg.day < days for leg in timetable.legs)
        edges = "--lock with the plan before" if has_margin else "--first-day and --last-day"
        remedies.append(
            edges if has_margin or days > 7 else "--repeat week" if days > 1 else "--repeat day"
        )
    airports = Counter(leg.origin for leg in legs if leg.origin not in rules.bases)
    remedies += [f"another base such as {airport}" for airport, _ in airports.most_common(1)]
    if lost - stranded:
        remedies.append("looser rules")
    if len(uncovered) > len(lost):
        remedies += ["more time"] * (not is_proved)
        remedies.append(
            "higher base limits"
            if rules.max_credit or rules.max_crews
            else "a higher uncovered_cost"
        )
    return " or ".join(remedies or ["a leg that leads back"]) + " may help" if uncovered else None


def _on_round_trips(legs: list[Leg], bases: list[str]) -> set[str]:
    """The airports that a crew could go to and come back from, if times did not matter."""
    routes, found = {(leg.origin, leg.destination) for leg in legs}, set[str]()
    for base in bases:
        both_ways = []
        for arcs in (routes, {route[::-1] for route in routes}):
            reached = {base}
            while new := {to for start, to in arcs if start in reached} - reached:
                reached |= new
            both_ways.append(reached)
        found |= both_ways[0] & both_ways[1]
    return found
