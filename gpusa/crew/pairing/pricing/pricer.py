"""The source of a plan's columns."""

import threading
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np

from gpusa import _native
from gpusa._native import ColumnSet, MixedPricing, PricingTurns, Stop
from gpusa.backends.base import Device, Task
from gpusa.backends.cpu import is_own_thread
from gpusa.colgen.bound import Penalties
from gpusa.core.arrays import Ints, Mask, Reals
from gpusa.crew.pairing.pricing.compiled import CompiledRules
from gpusa.crew.pairing.pricing.heuristic import HeuristicPricing
from gpusa.crew.pairing.pricing.rows import PlanRows, Premises
from gpusa.crew.plans.result import Pairing
from gpusa.crew.rules.rules import Rules
from gpusa.crew.timetables.timetable import Timetable

# A reduced cost above this is rounding.
NEGLIGIBLE = -1e-6
# Around the legs that are still to be flown, an inexact search begins duties for so many minutes.
_MARGIN = 1440
# Of the answers of a user's `accept` that are remembered.
_MOST_ANSWERS = 2_000_000


class PairingPricer:
    """Any thread may use it."""

    def __init__(
        self,
        timetable: Timetable,
        rules: Rules,
        premises: Premises | None = None,
        accept: Callable[[Pairing], object] | None = None,
    ) -> None:
        premises = premises or Premises()
        self.plan_rows = rows = PlanRows(timetable, rules, premises)
        self.legs, self.is_leg = rows.legs, rows.is_leg
        self.rows, self.artificials = rows.model, rows.artificials
        self.rules, self.period = rules, timetable.period
        self.compiled = CompiledRules(timetable, rules, rows, accept is not None)
        self.departs = np.array([leg.departs for leg in self.legs], float)
        self.flying = np.array([leg.arrives for leg in self.legs]) - self.departs
        self._network = _native.Network(self.compiled)
        self._kernels = HeuristicPricing(self._network, self.compiled)
        # The legs that no pairing can fly. Their high duals would lead every search astray.
        self.is_unflyable: Mask = np.zeros(len(self.is_leg), bool)
        self._unflyable = np.empty(0, np.intp)
        self.accept, self._answers, self._asking = accept, dict[int, bool](), threading.Lock()
        # Pricing knows only the fees for changes, and not the pairings that are spared them.
        self._network.spare(paths := self._paths_of(premises.unchanged))
        self.unchanged = self._network.describe(paths)

    def give_up(self, legs: Mask) -> None:
        self.is_unflyable[: len(legs)], self._unflyable = legs, np.flatnonzero(legs)

    @property
    def unflyable_cost(self) -> float:
        """What every plan pays for the legs that no pairing can fly."""
        return self.rules.uncovered_cost * len(self._unflyable)

    @property
    def has_vetoes(self) -> bool:
        """Whether some pairings are illegal that `exact` knows nothing against."""
        return bool(self.accept or self.period or self.compiled.weeks.may_bind)

    @property
    def has_many_vetoes(self) -> bool:
        """Whether they are so many that the bound needs an LP of its own, which has them too."""
        return bool(self.accept or self.period or self.compiled.weeks.binds_often)

    @cached_property
    def mean_connections(self) -> float:
        """How many legs leave a leg's destination within a quarter of a duty after it lands."""
        legs, wait = self.compiled.legs, int(min(self.rules.max_duty, 720) / 4)
        return float(np.mean(legs.place_after(wait + 1) - legs.place_after(1)))

    def heuristic(
        self, device: Device, duals: Reals, turn: int, heeds_vetoes: bool = True
    ) -> Task[ColumnSet]:
        """Many pairings of negative reduced cost, but perhaps not the best. Turns differ."""
        duals = self._flyable(duals)
        if is_own_thread(device) and len(self.is_leg) == len(self.legs):
            all_jobs = self._kernels.own_jobs(device)
            jobs = all_jobs[turn % len(all_jobs)]
            found = jobs.price(duals, _MARGIN, NEGLIGIBLE, not heeds_vetoes)
            device.book(jobs.kernel_seconds)
        else:
            first, end = self._network.window(duals, _MARGIN)
            paths = yield from self._kernels.paths(device, duals, first, end, turn)
            found = self._network.below_limit(
                paths.ravel(), paths.shape[1], duals, NEGLIGIBLE, not heeds_vetoes
            )
        return self._accepted(found) if heeds_vetoes else found

    def own_generator(self, device: Device, turns: PricingTurns) -> MixedPricing | None:
        """`heuristic` and `cheapest` for this thread. None if they need Python, as a user's
        `accept` and a base's limits do."""
        if self.accept or not is_own_thread(device) or len(self.is_leg) > len(self.legs):
            return None
        jobs = self._kernels.own_jobs(device)
        return MixedPricing(jobs, turns, self._unflyable.tolist(), _MARGIN, NEGLIGIBLE)

    def cheapest(self, duals: Reals, threads: int, stop: Stop, is_near: bool = True) -> ColumnSet:
        """The cheapest pairings, but for vetoes. With `is_near`, it leaves out long ways to and
        from the legs that may be flown."""
        margin = _MARGIN if is_near else self.rules.max_away
        priced = self._network.price(
            self._flyable(duals), False, False, NEGLIGIBLE, margin, threads, stop, ()
        )
        return self._accepted(priced.pairings)

    def exact(
        self, duals: Reals, threads: int, stop: Stop, penalties: Penalties = ()
    ) -> tuple[ColumnSet, float | None]:
        """The cheapest pairings without the vetoes, and their least reduced cost if it is known."""
        margin = self.rules.max_away
        priced = self._network.price(
            self._flyable(duals), False, True, NEGLIGIBLE, margin, threads, stop, penalties
        )
        spared, least = self._unchanged_below(duals, NEGLIGIBLE)
        found = priced.pairings.joined(spared) if len(spared) else priced.pairings
        return found, min(priced.least, least) if priced.is_complete else None

    def all_below(
        self, duals: Reals, threads: int, stop: Stop, limit: float, penalties: Penalties = ()
    ) -> ColumnSet | None:
        """All legal pairings below the limit, or None if they are too many."""
        margin = self.rules.max_away
        priced = self._network.price(
            self._flyable(duals), True, False, limit, margin, threads, stop, penalties
        )
        if not priced.is_complete:
            return None
        return self._accepted(priced.pairings).joined(self._unchanged_below(duals, limit)[0])

    def _unchanged_below(self, duals: Reals, limit: float) -> tuple[ColumnSet, float]:
        """Also the least of their reduced costs and the limit."""
        if not len(self.unchanged):
            return self.unchanged, limit
        reduced = self.unchanged.in_model(self.rows).reduced_costs(duals)
        return self.unchanged.take(np.flatnonzero(reduced < limit)), float(
            reduced.min(initial=limit)
        )

    def legal(self, columns: ColumnSet) -> ColumnSet:
        """The columns that no veto excludes, from among those that `exact` has found."""
        return self._accepted(columns.take(self._network.unvetoed(columns)))

    def most_pairings(self, cost: float) -> float:
        """The most pairings in a best plan, if some plan has this cost."""
        return min(len(self.legs), cost / (self.rules.duty_guarantee or 1e-9))

    def columns_of(self, pairings: list[Pairing]) -> ColumnSet:
        """Legal pairings as columns, less those that are vetoed or fly a leg without a row."""
        return self._accepted(self._network.describe(self._paths_of(pairings)))

    def _paths_of(self, pairings: list[Pairing]) -> list[list[int]]:
        legs, rows = self.compiled.legs, self.compiled.rows.tolist()
        copies = (
            zip(legs.originals.tolist(), legs.periods.tolist(), strict=True) if pairings else ()
        )
        numbers = {(legs.given[k].name, period): at for at, (k, period) in enumerate(copies)}
        paths = []
        for each in pairings:
            taken = list(zip(each.legs, each.periods or [0] * len(each.legs), strict=True))
            if all(step in numbers for step in taken):
                hops = [2 * numbers[step] + (step[0] in each.deadheads) for step in taken]
                flown = [rows[hop // 2] for hop in hops if hop % 2 == 0]
                flown = flown or [self.compiled.ridden_rows[hops[0] // 2]]
                paths += [hops] * int(min(flown) >= 0)
        return paths

    def pairings_of(self, columns: ColumnSet) -> list[Pairing]:
        """The columns as pairings, in order of departure. Artificial columns are left out."""
        hops, start = columns.paths.tolist(), columns.path_start.tolist()
        paths = zip((hops[a:b] for a, b in pairwise(start)), columns.costs.tolist(), strict=True)
        return [self._pairing(hops, cost) for hops, cost in sorted(paths) if hops]

    def completed(self, columns: ColumnSet) -> ColumnSet:
        """With an artificial column for each leg that none of them flies."""
        return columns.joined(
            self.artificials.take(np.flatnonzero(self.activity(columns)[self.is_leg] == 0))
        )

    def activity(self, columns: ColumnSet) -> Reals:
        return columns.activity(len(self.is_leg))

    def first_legs(self, columns: ColumnSet) -> Ints:
        """The first leg that each column flies."""
        legs: Ints = columns.rows[columns.start[:-1]]
        return legs

    def _flyable(self, duals: Reals) -> Reals:
        if not len(self._unflyable):
            return duals
        duals = duals.copy()
        duals[self._unflyable] = -np.inf
        return duals

    @cached_property
    def _copies(self) -> list[tuple[str, str, int]]:
        legs = self.compiled.legs
        copies = zip(legs.originals.tolist(), legs.periods.tolist(), strict=True)
        return [(legs.given[k].name, legs.given[k].origin, period) for k, period in copies]

    def _pairing(self, hops: list[int], cost: float) -> Pairing:
        names, origins, periods = zip(*(self._copies[hop // 2] for hop in hops), strict=True)
        ridden = [name for name, hop in zip(names, hops, strict=True) if hop % 2]
        return Pairing(origins[0], cost, list(names), ridden, list(periods) if self.period else [])

    def _accepted(self, columns: ColumnSet) -> ColumnSet:
        if self.accept is None:
            return columns
        hops, start, answers = columns.paths.tolist(), columns.path_start.tolist(), self._answers
        keys, costs = columns.keys.tolist(), columns.costs.tolist()
        with self._asking:
            if len(answers) > _MOST_ANSWERS:
                answers.clear()
            for k, key in enumerate(keys):
                if key not in answers:
                    answers[key] = bool(
                        self.accept(self._pairing(hops[start[k] : start[k + 1]], costs[k]))
                    )
            return columns.take(np.flatnonzero([answers[key] for key in keys]))
