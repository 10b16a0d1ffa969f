"""Finds a stored pairing's legs in a timetable that may name them with more or fewer parts."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

from gpusa.crew.plans.files import StoredPlan
from gpusa.crew.plans.result import Pairing
from gpusa.crew.timetables.moments import clock_text
from gpusa.crew.timetables.names import route_name
from gpusa.crew.timetables.timetable import Leg, Timetable


def matched(stored: StoredPlan, timetable: Timetable, may_guess: bool = False) -> list[Pairing]:
    """With `may_guess`, a name that fits several legs means the first that the pairing can take."""
    matcher = _Matcher(timetable, stored.departures, may_guess)
    return [matcher.pairing(each, stored.is_ordered) for each in stored.pairings]


class _Matcher:
    def __init__(self, timetable: Timetable, departures: dict[str, str], may_guess: bool) -> None:
        self._timetable, self._departures, self._may_guess = timetable, departures, may_guess
        self._legs = {leg.name: leg for leg in timetable.legs}

    def pairing(self, pairing: Pairing, is_ordered: bool) -> Pairing:
        periods = pairing.periods or [0] * len(pairing.legs)
        legs: list[Leg] = []
        for name in pairing.legs:
            fitting = [self._legs[name]] if name in self._legs else self._fitting(name)
            if self._may_guess and len(fitting) > 1:
                fitting = [leg for leg in fitting if not legs or leg.departs >= legs[-1].arrives][
                    :1
                ]
            if len(fitting) != 1:
                return pairing
            legs += fitting
        period = self._timetable.period
        steps = list(zip(legs, periods, pairing.legs, strict=True))
        if not is_ordered:
            steps.sort(key=lambda step: step[0].departs + period * step[1])
        keeps_periods = period or any(periods)
        return replace(
            pairing,
            legs=[leg.name for leg, _, _ in steps],
            deadheads=[leg.name for leg, _, old in steps if old in pairing.deadheads]
            + [name for name in pairing.deadheads if name not in pairing.legs],
            periods=[later - steps[0][1] for _, later, _ in steps] if keeps_periods else [],
        )

    @cached_property
    def _by_stem(self) -> dict[str, list[Leg]]:
        by_stem = defaultdict(list)
        for leg in self._timetable.legs:
            route = route_name(leg.origin, leg.destination, leg.departs + leg.origin_clock)
            for stem in {leg.number, route}:
                by_stem[stem].append(leg)
        return by_stem

    def _fitting(self, name: str) -> list[Leg]:
        parts = name.split("/")
        for count in range(len(parts), 0, -1):
            if legs := self._by_stem.get("/".join(parts[:count])):
                fitting = [leg for leg in legs if set(parts[count:]) <= self._marks(leg)]
                stated = self._departures.get(name)
                return [leg for leg in fitting if leg.departure == stated] or fitting
        return []

    def _marks(self, leg: Leg) -> set[str]:
        day = self._timetable.day_name(leg.day).replace(" ", "")
        # A table may number its days beside their dates, from the first or from the month's.
        numbered = {f"day{leg.day + 1}", f"day{day[-2:].lstrip('0')}"} if "-" in day else set()
        return numbered | {
            day,
            leg.origin,
            leg.aircraft,
            clock_text(leg.departs + leg.origin_clock),
        }
