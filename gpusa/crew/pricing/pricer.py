"""A timetable and its rules as rows, and as a source of columns for them."""

import math
from bisect import bisect
from collections import defaultdict
from functools import cached_property
from itertools import pairwise

import numpy as np

from gpusa import _native
from gpusa._native import ColumnSet, Stop
from gpusa.backends.base import Device, Task
from gpusa.column_generation.master import rows_alone
from gpusa.core.arrays import Ints, Mask, Reals
from gpusa.crew.plans.result import Pairing
from gpusa.crew.pricing.quick import QuickPricing
from gpusa.crew.rules import Rules
from gpusa.crew.timetables.timetable import Timetable
from gpusa.prepare.binary_form import PARTITION, SIDE

# A reduced cost above this is rounding.
NEGLIGIBLE = -1e-6
# Around the legs that are still to be flown, an inexact search begins duties for so many minutes.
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
        self._quick = QuickPricing(self._network, rules)
        upper = np.append(np.ones(count), np.array(limits)[binds])
        self.is_leg: Mask = np.arange(len(upper)) < count
        # The legs that no pairing can fly. Their high duals would lead every search astray.
        self.is_unflyable: Mask = np.zeros(len(upper), bool)
        kinds = np.where(self.is_leg, PARTITION, SIDE).astype(np.uint8)
        self.rows = rows_alone(np.where(self.is_leg, 1.0, -np.inf), upper, kinds)
        # One for each leg, which leaves it uncovered. They have no hops.
        self.artificials = ColumnSet(
            np.full(count, float(rules.uncovered_cost)),
            np.arange(count + 1),
            np.arange(count),
            np.ones(count),
            np.arange(count, dtype=np.uint64),
        )

    @cached_property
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

    def quick(self, device: Device, duals: Reals, turn: int) -> Task[ColumnSet]:
        """Many pairings of negative reduced cost, but perhaps not the best. Turns differ."""
        duals = np.where(self.is_unflyable, -np.inf, duals)
        paths = yield from self._quick.paths(device, duals, *self._window(duals, _MARGIN), turn)
        return self._network.below_limit(paths.ravel(), paths.shape[1], duals, NEGLIGIBLE)

    def exact(
        self, duals: Reals, threads: int, stop: Stop, list_below: float | None = None
    ) -> tuple[ColumnSet, float | None]:
        """The cheapest pairings, or all below a limit, and the least reduced cost if known."""
        limit = NEGLIGIBLE if list_below is None else list_below
        duals = np.where(self.is_unflyable, -np.inf, duals)
        window = self._window(duals, self.rules.max_away)
        priced = self._network.price(duals, list_below is not None, limit, *window, threads, stop)
        least = min(priced.least, NEGLIGIBLE) if priced.is_complete else None
        return priced.pairings, least

    def thorough(self, duals: Reals, threads: int, stop: Stop) -> ColumnSet:
        """As exact pricing, but without long ways to and from the legs that may be flown."""
        duals = np.where(self.is_unflyable, -np.inf, duals)
        window = self._window(duals, _MARGIN)
        return self._network.price(duals, False, NEGLIGIBLE, *window, threads, stop).pairings

    def columns_of(self, pairings: list[Pairing]) -> ColumnSet:
        """They must be legal."""
        numbers = {leg.name: number for number, leg in enumerate(self.legs)}
        paths = [[2 * numbers[name] + (name in p.deadheads) for name in p.legs] for p in pairings]
        return self._network.describe(paths)

    def pairings_of(self, columns: ColumnSet) -> list[Pairing]:
        """In order of departure, without the artificials."""
        hops, start = columns.paths.tolist(), columns.path_start.tolist()
        paths = sorted(
            zip((hops[a:b] for a, b in pairwise(start)), columns.costs.tolist(), strict=True)
        )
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

    def completed(self, columns: ColumnSet) -> ColumnSet:
        """With an artificial column for each leg that none of them flies."""
        return columns.joined(
            self.artificials.take(np.flatnonzero(self.activity(columns)[self.is_leg] == 0))
        )

    def activity(self, columns: ColumnSet) -> Reals:
        return columns.activity(len(self.is_leg))

    def first_legs(self, columns: ColumnSet) -> Ints:
        """Of those that each flies."""
        legs: Ints = columns.rows[columns.start[:-1]]
        return legs

    def _window(self, duals: Reals, margin: float) -> tuple[int, int]:
        """The legs within the margin of those that may be flown."""
        times = self.departs[duals[: len(self.legs)] > -np.inf]
        if not len(times):
            return 0, len(self.legs)
        first = self.departs.searchsorted(times[0] - margin)
        return int(first), int(self.departs.searchsorted(times[-1] + margin, "right"))
