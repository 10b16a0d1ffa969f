"""Keeps a plan's best bound, and decides when to work on it."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from gpusa._native import ColumnSet
from gpusa.backends.base import Device, Task
from gpusa.backends.cpu import Cpu
from gpusa.colgen.bound import Bound, bounds
from gpusa.colgen.relaxing import Relaxed
from gpusa.core.background import Background
from gpusa.crew.pairing.masters import Masters
from gpusa.crew.pairing.pricing.pricer import PairingPricer
from gpusa.crew.pairing.pricing.strategy import PricingStrategy
from gpusa.engine.context import Context

if TYPE_CHECKING:
    from gpusa.crew.pairing.tightening import Tightening

# A proof by listing pairings is tried when the legs times the gap are at most this. The gap counts
# in typical costs, and as at most one.
MOST_LISTED = 300
# A relative gap above this is worked on with cuts and an exact LP.
_TIGHTENED_GAP = 0.002
# Cuts and the exact LP are used only up to so many rows.
MOST_TIGHTENED = 1500


class Bounding:
    """A `cost` is that of the best plan."""

    def __init__(
        self,
        pricer: PairingPricer,
        masters: Masters,
        strategy: PricingStrategy,
        context: Context,
        on_rise: Callable[[], None],
    ) -> None:
        self._pricer, self._masters, self._strategy = pricer, masters, strategy
        self._phases, self._stop, self._on_rise = context.phases, context.stop, on_rise
        self._context = context
        self.value, self._best = -math.inf, Bound(-math.inf, masters.duals)
        self._unvetoed, self._listed_at = ColumnSet(), math.inf
        self._tightening: Tightening | None = None
        self._may_tighten = len(pricer.is_leg) <= MOST_TIGHTENED and not strategy.is_busy

    def find(self, relaxed: Relaxed, cost: float, goes_on: bool) -> None:
        """Without `goes_on`, it solves no further LP."""
        masters, strategy = self._masters, self._strategy
        if self._pricer.has_many_vetoes and goes_on:
            # The bound knows no vetoes, so its duals must have met the vetoed pairings too.
            strategy = strategy.without_vetoes()
            relaxed = masters.settled(masters.of(relaxed.columns), masters.generator(strategy))
            self._unvetoed = relaxed.columns
        fixed = self._pricer.unflyable_cost
        for bound in bounds(strategy, relaxed, cost, self._context.perform, self._stop, fixed):
            self._take(bound)

    def start_finding(
        self, background: Background, relaxed: Relaxed, cost: float, threads: int
    ) -> None:
        """Seeks the bound on another thread of the host. It suits a plan with few vetoes."""
        strategy, cpu = PricingStrategy(self._pricer, self._context, threads), Cpu(self._phases)

        def on_cpu(task_on: Callable[[Device], Task[ColumnSet]]) -> ColumnSet:
            return cpu.perform(task_on(cpu), self._stop)

        found = bounds(strategy, relaxed, cost, on_cpu, self._stop, self._pricer.unflyable_cost)
        best = partial(max, found, key=lambda bound: bound.value, default=self._best)
        background.start(partial(self._phases.run, "lp", best), self._take)

    def start_tightening(
        self,
        background: Background,
        known: ColumnSet,
        plan: ColumnSet,
        cost: float,
        remember: Callable[[ColumnSet], None],
    ) -> None:
        """One round at a time, while the bound is loose."""
        pricer = self._pricer
        # What nothing can fly would hide the gap of the rest.
        stake = cost - pricer.unflyable_cost
        if not (self._may_tighten and cost - self.value > _TIGHTENED_GAP * stake):
            return
        from gpusa.crew.pairing.tightening import Tightening  # SciPy takes long to import.

        start = pricer, self._unvetoed, self._best.duals, self._masters.unit, self._stop
        tightening = self._tightening = self._tightening or Tightening(*start)

        def take_up(outcome: tuple[Bound | None, ColumnSet]) -> None:
            if bound := outcome[0]:
                self._take(bound)
            remember(outcome[1])
            self._may_tighten = not tightening.is_over

        self._may_tighten = False
        background.start(
            partial(self._phases.run, "lp", tightening.round, known, plan, cost), take_up
        )

    def candidates(self, cost: float) -> ColumnSet | None:
        """All pairings that a better plan can have, if those are few and the gap has halved."""
        bound, duals, penalties = self._best
        gap, legs = cost - bound, len(self._pricer.legs)
        if min(gap / self._masters.unit, 1) * legs > MOST_LISTED or not gap < self._listed_at / 2:
            return None
        self._listed_at = gap
        return self._strategy.all_below(duals, gap * (1 + 1e-9) + 1e-6, penalties)

    def _take(self, bound: Bound) -> None:
        if bound.value > self._best.value:
            self.value, self._best = max(self.value, bound.value), bound
            self._on_rise()
