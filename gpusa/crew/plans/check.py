"""Holds a plan against a timetable and its rules, and prices it. It uses nothing of pricing."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from gpusa.crew.plans.duties import Assessment, assessed
from gpusa.crew.plans.result import Pairing
from gpusa.crew.rules.law import law_label
from gpusa.crew.rules.rules import NEAR_CLOCK, Rules
from gpusa.crew.timetables.airports import airport_of
from gpusa.crew.timetables.moments import DAY
from gpusa.crew.timetables.timetable import Leg, Timetable
from gpusa.errors import listing
from gpusa.result import MissedRow

# Under Part 117, a crew stays acclimated within these degrees of longitude.
_THEATER = 60


class Judged:
    """What the verdicts on plans and on rosters share."""

    objective: float
    faults: list[str]
    stated_objective: float | None

    @property
    def feasible(self) -> bool:
        return not self.faults

    @property
    def valid(self) -> bool:
        stated = self.objective if self.stated_objective is None else self.stated_objective
        return self.feasible and math.isclose(stated, self.objective, rel_tol=1e-9, abs_tol=1e-6)


@dataclass(frozen=True)
class PlanVerdict(Judged):
    objective: float
    faults: list[str]
    uncovered_rows: list[str]
    stated_objective: float | None = None
    missed_rows: list[MissedRow] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    # The uncovered legs that a crew rides, although nobody flies them.
    ridden_uncovered: list[str] = field(default_factory=list)
    law: str | None = None  # What may be said of the law that the rules name.


@dataclass
class BaseUse:
    """What pairings take of their bases' limits."""

    credit: dict[str, float] = field(default_factory=dict)
    crews: Counter[tuple[str, int]] = field(default_factory=Counter)  # By base and day.

    @classmethod
    def of(cls, pairings: Iterable[Assessment]) -> "BaseUse":
        use = cls()
        for each in (each for each in pairings if each.duties):
            base = each.duties[0][0][0].origin
            use.credit[base] = use.credit.get(base, 0) + each.credit
            use.crews.update((base, duty[0][0].day) for duty in each.duties)
        return use


class PlanChecker:
    def __init__(self, timetable: Timetable, rules: Rules, now: int | None = None) -> None:
        """A pairing whose legs all depart before `now` is history, and its faults only notices."""
        self._timetable, self._rules, self._now = timetable, rules, now
        self._legs = {leg.name: leg for leg in timetable.legs}
        self._needed = [leg.name for leg in timetable.needed]

    def assess(self, pairing: Pairing) -> Assessment:
        if unknown := [name for name in pairing.legs if name not in self._legs]:
            return Assessment([], 0, 0, [f"the timetable has no leg {listing(unknown)}"])
        if not pairing.legs or not set(pairing.deadheads) <= set(pairing.legs):
            return Assessment([], 0, 0, ["it has no legs, or a deadhead that is not among them"])
        legs, period = [self._legs[name] for name in pairing.legs], self._timetable.period
        if any(pairing.periods):
            if not period:
                return Assessment([], 0, 0, ["it takes legs in a later period: give --repeat"])
            legs = [leg.later(period * k) for leg, k in zip(legs, pairing.periods, strict=True)]
        path = [(leg, leg.name in pairing.deadheads) for leg in legs]
        return assessed(path, pairing.base, self._rules)

    def check(self, pairings: Iterable[Pairing], stated: float | None = None) -> PlanVerdict:
        found, flown, ridden = [], Counter[str](), set[str]()
        faults, past = list[str](), list[str]()
        for number, pairing in enumerate(pairings, 1):
            found.append(own := self.assess(pairing))
            is_past = (
                own.duties
                and self._now is not None
                and all(leg.departs < self._now for duty in own.duties for leg, _ in duty)
            )
            (past if is_past else faults).extend(
                f"Pairing {number}: {fault}." for fault in own.faults
            )
            if own.duties and abs(pairing.cost - own.cost) > 1e-6:  # No cost at all is NaN.
                faults.append(f"Pairing {number} costs {own.cost:.10g}, not {pairing.cost:.10g}.")
            flown.update(leg.name for duty in own.duties for leg, rides in duty if not rides)
            ridden.update(pairing.deadheads)
        faults += [
            f"Leg {name} is flown {times} times." for name, times in flown.items() if times > 1
        ]
        missed = list(self._over_limits(BaseUse.of(found), faults))
        uncovered = [name for name in self._needed if name not in flown]
        costs = [each.cost for each in found] + [row.cost for row in missed]
        objective = math.fsum([*costs, self._rules.uncovered_cost * len(uncovered)])
        notices = self._far_from_base(found)
        if past:
            notices.append(f"What has been flown breaks the rules. {' '.join(past[:3])}")
        if ghosts := [name for name in uncovered if name in ridden]:
            notices.append(f"Crews ride legs that nobody flies: {listing(ghosts)}.")
        law = law_label(self._rules.to_dict())
        return PlanVerdict(objective, faults, uncovered, stated, missed, notices, ghosts, law)

    def _over_limits(self, use: BaseUse, faults: list[str]) -> Iterator[MissedRow]:
        rules, days = self._rules, self._timetable.days
        for base, limit in rules.max_credit.items():
            if (excess := (credit := use.credit.get(base, 0)) - limit) <= 1e-6:
                continue
            if base in rules.over_credit_cost:
                yield MissedRow(f"max_credit.{base}", excess, excess * rules.over_credit_cost[base])
            else:
                faults.append(f"{base} has {credit:.10g} of credit where max_credit is {limit:g}.")
        for (base, day), count in sorted(use.crews.items()):
            if (
                not 0 <= day < len(days)
                or (excess := float(count - rules.crews_on(base, day))) <= 0
            ):
                continue
            if base in rules.over_crews_cost:
                name = f"max_crews.{base}/{days[day]}"
                yield MissedRow(name, excess, excess * rules.over_crews_cost[base])
            else:
                limit = rules.crews_on(base, day)
                faults.append(
                    f"{base} has {count} duties on {days[day]} where max_crews is {limit:g}."
                )

    def _far_from_base(self, pairings: list[Assessment]) -> list[str]:
        if not self._rules.depends_on_clock:
            return []
        far = [
            (apart, duty[0][0].origin)
            for each in pairings
            for duty in each.duties
            if (apart := self._minutes_unacclimatised(each.duties[0][0][0], duty[0][0]))
        ]
        if not far:
            return []
        return [
            f"Duties begin up to {max(far)[0] / 60:g} hours from their base's clock, at "
            f"{listing(sorted({airport for _, airport in far}))}. The limits take every crew to be "
            "acclimatised, which these may not be."
        ]

    def _minutes_unacclimatised(self, from_base: Leg, first: Leg) -> int:
        """How far a duty's clock is from its base's, or zero if the law takes that as near."""
        apart = abs((first.origin_clock - from_base.origin_clock + DAY // 2) % DAY - DAY // 2)
        if apart <= NEAR_CLOCK or self._rules.law != "faa117":
            return apart * (apart > NEAR_CLOCK)
        base, airport = airport_of(from_base.origin), airport_of(first.origin)
        if not (base and airport):
            return apart * (apart >= _THEATER * DAY / 360)
        return apart * (abs((airport.longitude - base.longitude + 180) % 360 - 180) > _THEATER)
