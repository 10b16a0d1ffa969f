"""A timetable and its rules as rows, and as a source of columns for them."""

import math
from bisect import bisect
from collections import defaultdict

import numpy as np

from gpusa import _native
from gpusa._native import Stop
from gpusa.core.arrays import Columns, Ints, Mask, Reals
from gpusa.crew.plan_result import Pairing
from gpusa.crew.rules import Rules
from gpusa.crew.timetable import Timetable
from gpusa.generation.candidates import Candidates
from gpusa.generation.master import Rows
from gpusa.prepare.binary_form import PARTITION, SIDE

# Effort in gpusa/native/crew/pricing.h.
QUICK, EXACT, ALL = range(3)
# A reduced cost above this is rounding.
NEGLIGIBLE = -1e-6
# Around the legs that are still to be flown, a quick search begins duties for so many minutes.
_MARGIN = 1440


class PairingPricer:
    """The rows are the legs, and then the bases' limits. Any thread may use it."""

    def __init__(self, timetable: Timetable, rules: Rules) -> None:
        self.legs, self.rules, count = timetable.legs, rules, len(timetable.legs)
        places = [leg.origin for leg in self.legs] + [leg.destination for leg in self.legs]
        airports = np.unique([*places, *rules.bases], return_inverse=True)[1].astype(np.int32)
        limits = [rules.max_credit.get(base, math.inf) for base in rules.bases]
        limits += [
            rules.crews_on(b, day) for b in rules.bases for day in range(len(timetable.days))
        ]
        binds = np.array(limits) < math.inf
        limit_rows = np.where(binds, count + np.cumsum(binds) - 1, -1).astype(np.int32)
        self.departs = np.array([leg.departs for leg in self.legs], float)
        self.flying = np.array([leg.arrives for leg in self.legs]) - self.departs
        self._network = _native.Network(
            rules,
            self.departs,
            self.departs + self.flying,
            *np.split(airports[: 2 * count], 2),
            np.array([leg.day for leg in self.legs], np.int32),
            airports[2 * count :],
            *np.split(limit_rows, [len(rules.bases)]),
        )
        upper = np.append(np.ones(count), np.array(limits)[binds])
        self.is_leg: Mask = np.arange(len(upper)) < count
        kinds = np.where(self.is_leg, PARTITION, SIDE).astype(np.uint8)
        self.rows = Rows(np.where(self.is_leg, 1.0, -np.inf), upper, kinds)
        own = Columns(len(upper), np.arange(count + 1), np.arange(count, dtype=np.int32))
        # One for each leg, which leaves it uncovered. They have no hops.
        self.fallbacks = Candidates(
            np.full(count, float(rules.uncovered_cost)),
            own,
            np.arange(count, dtype=np.uint64),
            Columns(0, np.zeros(count + 1, np.int64), np.empty(0, np.int32)),
        )

    def mean_connections(self) -> float:
        """How many legs leave a leg's destination within a quarter of a duty after it lands."""
        departures: dict[str, list[int]] = defaultdict(list)
        for leg in self.legs:
            departures[leg.origin].append(leg.departs)
        count = sum(
            bisect(departures[leg.destination], leg.arrives + self.rules.max_duty / 4)
            - bisect(departures[leg.destination], leg.arrives)
            for leg in self.legs
        )
        return count / len(self.legs)

    def price(
        self, duals: Reals, effort: int, threads: int, stop: Stop, limit: float = NEGLIGIBLE
    ) -> tuple[Candidates, float | None]:
        """Pairings below the limit, and the least reduced cost of any, if that is certain."""
        first, end, margin = 0, len(self.legs), _MARGIN if effort == QUICK else self.rules.max_away
        if len(times := self.departs[duals[:end] > -np.inf]):
            first, end = self.departs.searchsorted([times[0] - margin, times[-1] + margin]).tolist()
        priced = self._network.price(duals, effort, limit, first, end, threads, stop)
        is_certain = effort != QUICK and priced.is_complete
        return self._candidates(priced.pairings), min(
            priced.least, NEGLIGIBLE
        ) if is_certain else None

    def columns_of(self, pairings: list[Pairing]) -> Candidates:
        """They must be legal."""
        numbers = {leg.name: number for number, leg in enumerate(self.legs)}
        paths = [[2 * numbers[name] + (name in p.deadheads) for name in p.legs] for p in pairings]
        return self._candidates(self._network.describe(paths))

    def pairings_of(self, columns: Candidates) -> list[Pairing]:
        """In order of departure, without the fallbacks."""
        paths = sorted((columns.recipe(j), float(columns.costs[j])) for j in range(len(columns)))
        return [
            Pairing(
                self.legs[hops[0] // 2].origin,
                cost,
                [self.legs[hop // 2].name for hop in hops],
                [self.legs[hop // 2].name for hop in hops if hop % 2],
            )
            for hops, cost in paths
            if hops
        ]

    def completed(self, columns: Candidates) -> Candidates:
        """With a fallback for each leg that none of them flies."""
        return columns.joined(self.fallbacks.take(columns.activity()[self.is_leg] == 0))

    def first_legs(self, columns: Candidates) -> Ints:
        """Of those that each flies."""
        legs: Ints = columns.matrix.rows[columns.matrix.start[:-1]]
        return legs

    def _candidates(self, found: _native.Pairings) -> Candidates:
        values = found.values[:0] if self.is_leg.all() else found.values
        matrix = Columns(len(self.is_leg), found.start, found.rows, values)
        return Candidates(found.costs, matrix, found.keys, Columns(0, found.hop_start, found.hops))
