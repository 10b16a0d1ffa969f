"""What is left to plan once some legs are history, as a timetable that pricing can take.

A crew under way gets copies of its legs so far, between airports of its own. Only the last copy
lands at a real one. So every pairing that begins with the first copy is a way for that crew to go
on, with the clocks of its duty running. One copy has a row that only such pairings cover.
"""

from dataclasses import replace

from gpusa.crew.pairing.pricing.rows import Premises
from gpusa.crew.plans.history import History
from gpusa.crew.plans.result import Pairing
from gpusa.crew.plans.task import PlanInput
from gpusa.crew.timetables.timetable import PRIVATE, Leg, Need, public
from gpusa.errors import InputError

# Leaving a crew where it is costs this much, plus this many uncovered legs and a change. No plan
# may do that: the price only keeps the LP from it.
_ABANDONING_COST, _ABANDONING_LEGS = 1e5, 20


class Remainder:
    def __init__(self, task: PlanInput, history: History) -> None:
        self._task, self._legs = task, {leg.name: leg for leg in task.timetable.legs}
        self._checker = checker = task.checker
        rules, now = task.rules, task.now_minute
        self.fixed = task.locked + history.ended
        settled = self.fixed + history.stranded
        for fault in checker.check(settled + [each.flown for each in history.under_way]).faults:
            raise InputError(f"what has been flown does not fit the rules. {fault}")
        copies, abandoning, self.ways_home = list[Leg](), {}, list[Pairing]()
        kept = {each.identity: each for each in history.intact}
        for crew, (flown, way_home) in enumerate(history.under_way):
            own = self._copies(flown, crew)
            names = {public(leg.name): leg.name for leg in own}
            self.ways_home.append(_renamed(way_home, names))
            if way_home.identity in kept:
                kept[way_home.identity] = self.ways_home[-1]
            price = _ABANDONING_COST + _ABANDONING_LEGS * rules.uncovered_cost + task.change_cost
            abandoning[next(leg.name for leg in own if leg.need in _ANCHORS)] = price
            copies += own
        future = [leg for leg in task.timetable.legs if now is None or leg.departs >= now]
        legs = sorted(future + copies, key=lambda leg: (leg.departs, leg.arrives, leg.name))
        self.timetable, self.kept = replace(task.timetable, legs=legs), list(kept.values())
        if not any(leg.day >= 0 for leg in legs):
            raise InputError("no leg departs after --now, so there is nothing to plan")

        taken = {
            name
            for each in (*settled, *(e.flown for e in history.under_way))
            for name in each.flown
        }
        missed = [
            leg
            for leg in task.timetable.needed
            if now is not None and leg.departs < now and leg.name not in taken
        ]
        self.premises = Premises(
            [checker.assess(each) for each in settled],
            rules.uncovered_cost * len(missed),
            task.change_cost * history.broken,
            abandoning,
        )
        self._price_changes(abandoning)

    def restored(self, pairing: Pairing) -> Pairing:
        """With the real legs, and at its true cost."""
        if self._task.now is None and not self._task.change_cost:
            return pairing
        own = _renamed(pairing, {name: public(name) for name in pairing.legs})
        own = replace(own, base=public(own.base))
        return replace(own, cost=self._checker.assess(own).cost)

    def _price_changes(self, abandoning: dict[str, float]) -> None:
        """A pairing that could stay has a row of its own, and any other way to cover that row pays
        the price of the change."""
        for pairing in self.kept if self._task.change_cost else ():
            anchors = [name for name in pairing.legs if name in abandoning] or pairing.flown
            if anchors:
                self.premises.change_fees[anchors[0]] = self._task.change_cost
                self.premises.unchanged.append(pairing)
            else:  # It only rides, and so no plan keeps it.
                self.premises.change_total += self._task.change_cost

    def _copies(self, flown: Pairing, crew: int) -> list[Leg]:
        copies, anchor = [], (flown.flown or flown.legs)[0]
        for step, name in enumerate(flown.legs):
            leg, is_last = self._legs[name], step == len(flown.legs) - 1
            needs = (
                (Need.RIDDEN_BY_CREW, Need.RIDE_ONLY)
                if name in flown.deadheads
                else (Need.FLOWN_BY_CREW, Need.FLOWN)
            )
            copies.append(
                leg._replace(
                    name=f"{name}{PRIVATE}{crew}",
                    origin=f"{leg.origin}{PRIVATE}{crew}{PRIVATE * bool(step)}{step or ''}",
                    destination=leg.destination
                    + f"{PRIVATE}{crew}{PRIVATE}{step + 1}" * (not is_last),
                    day=max(leg.day, 0),
                    need=needs[name != anchor],
                )
            )
        return copies


_ANCHORS = (Need.FLOWN_BY_CREW, Need.RIDDEN_BY_CREW)


def _renamed(pairing: Pairing, names: dict[str, str]) -> Pairing:
    legs, ridden = ([names.get(n, n) for n in own] for own in (pairing.legs, pairing.deadheads))
    return replace(pairing, legs=legs, deadheads=ridden)
