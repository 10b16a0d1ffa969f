"""Why a seat stays open."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from gpusa.core.arrays import Mask
from gpusa.crew.rostering.pool import Pool
from gpusa.crew.rosters.assignments import Assignment, day_text
from gpusa.crew.rosters.check import RosterChecker
from gpusa.crew.rosters.result import OpenSeat
from gpusa.crew.rosters.task import RosterInput

# So many people's rosters are held against the rules for one open seat.
_MOST_TRIED = 4


def open_seats(
    task: RosterInput, pools: list[Pool], own: dict[str, list[Assignment]]
) -> Iterator[OpenSeat]:
    people, taken = task.checker.people, Counter[tuple[str, str]]()
    for name, pairings in own.items():
        taken.update((each.name, people[name].rank) for each in pairings)
    staffs = {(p.people[0].base, p.people[0].rank): _Staff(task.checker, p, own) for p in pools}
    for pairing in task.checker.pairings.values():
        for rank, need in task.checker.rules.crew.items():
            if (lacking := need - taken[pairing.name, rank]) <= 0:
                continue
            if pairing.name in task.begun:
                reason = "it began before now, with this seat open"
            elif staff := staffs.get((pairing.base, rank)):
                reason = staff.reason_for(pairing)
            else:
                reason = f"nobody could fly it: {pairing.base} has no {rank or 'people'}"
            yield from [OpenSeat(pairing.name, rank, reason)] * lacking


class _Staff:
    """The people of one pool with their rosters. Thousands of seats may be open, so the people
    are sifted as arrays."""

    def __init__(
        self, checker: RosterChecker, pool: Pool, own: dict[str, list[Assignment]]
    ) -> None:
        self._checker, self._pool, self._own = checker, pool, own
        self._places = {seat: at for at, seat in enumerate(pool.seats)}
        self._by_load = np.argsort([len(own[each.name]) for each in pool.people], kind="stable")
        self._busy_on: dict[int, Mask] = defaultdict(lambda: np.zeros(len(pool.people), bool))
        for number, person in enumerate(pool.people):
            for day in (day for each in own[person.name] for day in each.days):
                self._busy_on[day][number] = True

    def reason_for(self, pairing: Assignment) -> str:
        is_able = self._pool.tastes[:, self._places[pairing]] > 0
        return self._shortage(pairing, is_able) if is_able.any() else self._bar(pairing)

    def _bar(self, pairing: Assignment) -> str:
        tried = self._pool.people[:_MOST_TRIED]
        faults = Counter(self._checker.faults(each, [*each.begun, pairing])[0] for each in tried)
        fault = faults.most_common(1)[0][0]
        return f"nobody could fly it, even with no other pairing; for some, {fault}"

    def _shortage(self, pairing: Assignment, is_able: Mask) -> str:
        is_free = is_able & ~np.any([self._busy_on[day] for day in pairing.days], axis=0)
        free, able, detail = self._by_load[is_free[self._by_load]], int(is_able.sum()), ""
        for person in (self._pool.people[number] for number in free[:_MOST_TRIED]):
            name = person.name
            if not (faults := self._checker.faults(person, [*self._own[name], pairing])):
                return f"{name} could fly it, but that costs more, or the search ended too soon"
            detail = detail or f"; for {name}, who has none, {faults[0]}"
        first, last = map(day_text, (pairing.days[0], pairing.days[-1]))
        when = f"on {first}" if first == last else f"from {first} to {last}"
        return (
            f"{pairing.base} is short of people {when}: {able - len(free)} of the {able} who "
            f"could fly it have other pairings then{detail}"
        )
