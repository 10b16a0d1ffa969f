"""The legs that no legal pairing can fly, and why."""

import math
from collections.abc import Callable

import numpy as np

from gpusa._native import ColumnSet, Stop
from gpusa.core.arrays import Mask
from gpusa.crew.plans.result import Unflyable
from gpusa.crew.pricing.pricer import PairingPricer
from gpusa.crew.rules import Rules
from gpusa.crew.timetables.timetable import Leg

# Far above what any pairing costs.
_PRIZE = 1e13


def find_unflyable(
    pricer: PairingPricer,
    suspects: Mask,
    threads: int,
    stop: Stop,
    keep: Callable[[ColumnSet], None],
) -> list[Unflyable] | None:
    """Any pairing may ride all its other legs. So while the suspects carry a prize and the others
    may only be ridden, exact pricing finds a pairing if any suspect has one. Those go to `keep`.

    None if it is stopped.
    """
    suspects = suspects.copy()
    while suspects.any():
        duals = np.zeros(len(pricer.is_leg))
        duals[: len(suspects)] = np.where(suspects, _PRIZE, -np.inf)
        found, least = pricer.exact(duals, threads, stop)
        if least is None:
            return None
        if not len(found):
            break
        keep(found)
        suspects &= pricer.activity(found)[: len(suspects)] == 0
    legs, rules = pricer.legs, pricer.rules
    reached = [_reach(legs, rules, base) for base in rules.bases] if suspects.any() else []
    return [
        Unflyable(legs[k].name, _reason(legs[k], rules, reached)) for k in np.flatnonzero(suspects)
    ]


def _reach(legs: list[Leg], rules: Rules, base: str) -> tuple[set[str], set[str]]:
    """By connections alone: the legs that a crew of the base can get to, and get home from."""
    earliest, latest, outward, homeward = {base: -math.inf}, {base: math.inf}, set(), set()
    for leg in legs:
        if earliest.get(leg.origin, math.inf) <= leg.departs:
            outward.add(leg.name)
            ready = leg.arrives + rules.min_connection
            earliest[leg.destination] = min(earliest.get(leg.destination, ready), ready)
    for leg in reversed(legs):
        if latest.get(leg.destination, -math.inf) >= leg.arrives + rules.min_connection:
            homeward.add(leg.name)
            latest[leg.origin] = max(latest.get(leg.origin, leg.departs), leg.departs)
    return outward, homeward


def _reason(leg: Leg, rules: Rules, reached: list[tuple[set[str], set[str]]]) -> str:
    flying = leg.arrives - leg.departs
    if flying > rules.max_duty_flying:
        return f"it takes {flying} minutes, and max_duty_flying is {rules.max_duty_flying:g}"
    if (duty := flying + rules.briefing + rules.debriefing) > rules.max_duty:
        return f"its duty takes {duty:g} minutes at least, and max_duty is {rules.max_duty:g}"
    if not any(leg.name in outward for outward, _ in reached):
        return f"no crew can get to {leg.origin} before it departs"
    if not any(leg.name in homeward for _, homeward in reached):
        return f"no later leg leads from {leg.destination} back to a base"
    if not any(leg.name in outward & homeward for outward, homeward in reached):
        return "the crews that can get to it cannot get back to their own base"
    return "every way from a base and back breaks a limit on duties, rests or the time away"
