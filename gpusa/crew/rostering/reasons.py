"""Why a seat stays open."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from gpusa.crew.rostering.pool import Pool
from gpusa.crew.rosters.assignments import Assignment, day_text
from gpusa.crew.rosters.people import Person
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
    by_group = {(pool.people[0].base, pool.people[0].rank): pool for pool in pools}
    places = {pool: {seat: at for at, seat in enumerate(pool.seats)} for pool in pools}
    busy_on: dict[int, set[str]] = defaultdict(set)
    for name, pairings in own.items():
        for day in (day for each in pairings for day in each.days):
            busy_on[day].add(name)
    for pairing in task.checker.pairings.values():
        for rank, need in task.checker.rules.crew.items():
            if (lacking := need - taken[pairing.name, rank]) <= 0:
                continue
            if pairing.name in task.begun:
                reason = "it began before now, with this seat open"
            elif not (pool := by_group.get((pairing.base, rank))):
                reason = f"nobody could fly it: {pairing.base} has no {rank or 'people'}"
            else:
                able = [pool.people[k] for k in pool.tastes[:, places[pool][pairing]].nonzero()[0]]
                busy = set().union(*(busy_on[day] for day in pairing.days))
                reason = (
                    _shortage(task, pairing, able, busy, own) if able else _bar(task, pairing, pool)
                )
            yield from [OpenSeat(pairing.name, rank, reason)] * lacking


def _bar(task: RosterInput, pairing: Assignment, pool: Pool) -> str:
    tried = pool.people[:_MOST_TRIED]
    faults = Counter(task.checker.faults(each, [*each.begun, pairing])[0] for each in tried)
    fault = faults.most_common(1)[0][0]
    return f"nobody could fly it, even with no other pairing; for some, {fault}"


def _shortage(
    task: RosterInput,
    pairing: Assignment,
    able: list[Person],
    busy: set[str],
    own: dict[str, list[Assignment]],
) -> str:
    first, last = map(day_text, (pairing.days[0], pairing.days[-1]))
    free = sorted((each for each in able if each.name not in busy), key=lambda p: len(own[p.name]))
    detail = ""
    for person in free[:_MOST_TRIED]:
        if not (faults := task.checker.faults(person, [*own[person.name], pairing])):
            return f"{person.name} could fly it, but that costs more, or the search ended too soon"
        detail = detail or f"; for {person.name}, who has none, {faults[0]}"
    when = f"on {first}" if first == last else f"from {first} to {last}"
    return (
        f"{pairing.base} is short of people {when}: {len(able) - len(free)} of the {len(able)} who "
        f"could fly it have other pairings then{detail}"
    )
