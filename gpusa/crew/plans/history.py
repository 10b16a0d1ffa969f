"""What an earlier plan means for a new one: what has been flown, and which crews are under way."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from gpusa.crew.plans.candidate import Candidate
from gpusa.crew.plans.check import PlanChecker
from gpusa.crew.plans.result import Pairing
from gpusa.crew.rules.rules import Rules
from gpusa.crew.timetables.timetable import Leg, Timetable

Accept = Callable[[Any], object] | None


class UnderWay(NamedTuple):
    flown: Pairing  # Its legs so far.
    way_home: Pairing  # Those, and a legal way to go on.


@dataclass
class History:
    ended: list[Pairing] = field(default_factory=list)
    stranded: list[Pairing] = field(default_factory=list)
    under_way: list[UnderWay] = field(default_factory=list)
    # Not yet ended, and still legal as they are.
    intact: list[Pairing] = field(default_factory=list)
    broken: int = 0  # The crews whose future must change.


def history_of(
    start: list[Pairing],
    timetable: Timetable,
    rules: Rules,
    now: int | None,
    accept: Accept,
    locked: list[Pairing],
) -> History:
    """A leg is history if it departs before `now`, on the timetable's clock."""
    checker, history = PlanChecker(timetable, rules), History()
    legs, fixed = {leg.name: leg for leg in timetable.legs}, {each.identity for each in locked}
    ways = _WaysHome(timetable, checker, rules, now or 0, accept)
    taken = {name for each in locked for name in each.flown}
    for pairing in (each for each in start if each.identity not in fixed):
        known = [legs[name] for name in pairing.legs if name in legs]
        past = sorted(
            (leg for leg in known if now is not None and leg.departs < now),
            key=lambda leg: leg.departs,
        )
        so_far = ways.priced(pairing, [leg.name for leg in past])
        is_home = bool(past) and past[-1].destination == pairing.base
        if is_home and len(past) == len(pairing.legs):
            history.ended.append(so_far)
            history.broken += so_far.identity != pairing.identity  # Its legs have changed order.
            continue
        is_intact = ways.allows(pairing) and taken.isdisjoint(pairing.flown)
        is_intact &= all(leg.day >= 0 or leg in past for leg in known)
        way_home = pairing if is_intact else ways.find(so_far, past) if past else None
        if past and way_home:
            history.under_way.append(UnderWay(so_far, way_home))
        elif past:
            (history.ended if is_home else history.stranded).append(so_far)
        if is_intact:
            history.intact.append(pairing)
            taken.update(pairing.flown)
        elif way_home or not past or so_far.identity != pairing.identity:
            history.broken += 1
    return history


class _WaysHome:
    """A crew may ride whatever it could fly. So it has a way home if it can get there by riding."""

    def __init__(
        self, timetable: Timetable, checker: PlanChecker, rules: Rules, now: int, accept: Accept
    ) -> None:
        self._checker, self._rules, self._accept = checker, rules, accept
        self._departures: dict[str, list[Leg]] = {}
        for leg in (leg for leg in timetable.legs if leg.departs >= now and leg.day >= 0):
            self._departures.setdefault(leg.origin, []).append(leg)

    def priced(self, pairing: Pairing, flown: list[str]) -> Pairing:
        """The part of the pairing that has these legs."""
        ridden = [name for name in flown if name in pairing.deadheads]
        own = Pairing(pairing.base, 0, flown, ridden)
        return replace(own, cost=self._checker.assess(own).cost)

    def allows(self, pairing: Pairing) -> bool:
        found = self._checker.assess(pairing)
        candidate = Candidate(replace(pairing, cost=found.cost), self._checker)
        return not found.faults and bool(not self._accept or self._accept(candidate))

    def find(self, so_far: Pairing, past: list[Leg]) -> Pairing | None:
        """Breadth first, so that it has few rides."""
        paths, seen = [list[Leg]()], set[object]()
        latest = past[0].departs + self._rules.max_away
        for rides in paths:
            last, names = (rides or past)[-1], [leg.name for leg in rides]
            pairing = replace(so_far, legs=so_far.legs + names, deadheads=so_far.deadheads + names)
            if last.destination == so_far.base and self.allows(pairing):
                return pairing
            found = self._checker.assess(pairing)
            # Anywhere but at its base, a pairing has the one fault that it does not end there.
            if len(found.faults) > (last.destination != so_far.base):
                continue
            # Only the limits over weeks and a user's veto look further back than this state.
            duty = found.duties[-1]
            state = last.name, duty[0][0].name, len(duty), len(found.duties)
            if state not in seen:
                seen.add(state)
                onward = self._departures.get(last.destination, ())
                paths += [[*rides, leg] for leg in onward if last.arrives <= leg.departs <= latest]
        return None
