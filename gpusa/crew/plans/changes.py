"""What differs between a plan and the one that it began from."""

import math
from dataclasses import replace

from gpusa.crew.plans.result import Changes, CrewChange, Pairing


def changes_between(
    earlier: list[Pairing], pairings: list[Pairing], history: set[str]
) -> tuple[Changes, list[CrewChange]]:
    """`history` has the legs that have departed. A crew is known by those that it has taken, and
    otherwise goes to the new pairing of its base that has most of its legs."""
    before, after = ({each.identity for each in listed} for listed in (earlier, pairings))
    # JSON has no NaN, which stands for a cost that the earlier plan did not state.
    removed = {
        number: replace(each, cost=0.0) if math.isnan(each.cost) else each
        for number, each in enumerate(earlier, 1)
        if each.identity not in after
    }
    added = {n: each for n, each in enumerate(pairings, 1) if each.identity not in before}

    def past(pairing: Pairing) -> tuple[str, frozenset[tuple[str, bool]]]:
        taken = (name for name in pairing.legs if name in history)
        return pairing.base, frozenset((name, name in pairing.deadheads) for name in taken)

    with_leg: dict[str, list[int]] = {}
    for number, each in added.items():
        for name in each.legs:
            with_leg.setdefault(name, []).append(number)
    likeness = [
        (-len(set(old.legs) & set(added[new].legs)), number, new)
        for number, old in removed.items()
        for new in {new for name in old.legs for new in with_leg.get(name, ())}
        if past(old) == past(added[new])
    ]
    successors, unmatched = dict[int, int](), dict(added)
    for _, number, new in sorted(likeness):
        if number not in successors and new in unmatched:
            successors[number] = new
            del unmatched[new]
    pairs = [(number, successors.get(number, 0)) for number in removed]
    crews = [
        _crew_change(number, removed.get(number), new, added.get(new))
        for number, new in (*pairs, *((0, new) for new in unmatched))
    ]
    return Changes(len(before & after), list(removed.values()), list(added.values())), crews


def _crew_change(
    number: int, old: Pairing | None, new_number: int, new: Pairing | None
) -> CrewChange:
    was, now = (each.leg_texts if each else [] for each in (old, new))
    return CrewChange(
        next(each.base for each in (old, new) if each),
        number or None,
        new_number or None,
        [leg for leg in was if leg not in now],
        [leg for leg in now if leg not in was],
    )
