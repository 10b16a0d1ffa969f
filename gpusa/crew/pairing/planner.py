"""From a timetable to a plan: a greedy one, the LP and its bound, a dive, and then improvement."""

import math
import random
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gpusa import _native
from gpusa._native import ColumnSet
from gpusa.backends.base import Device, Task
from gpusa.backends.cpu import Cpu
from gpusa.colgen.dive import Dive, solve_part
from gpusa.colgen.master import RestrictedMaster
from gpusa.colgen.pricer import Generator
from gpusa.colgen.relaxing import Relaxed
from gpusa.colgen.selection import select
from gpusa.core.arrays import Mask
from gpusa.core.background import Background
from gpusa.crew.pairing.bounding import Bounding
from gpusa.crew.pairing.greedy import fitting, greedy_plan, with_last_legs
from gpusa.crew.pairing.masters import Masters
from gpusa.crew.pairing.pricing.pricer import PairingPricer
from gpusa.crew.pairing.pricing.strategy import PricingStrategy
from gpusa.engine.context import Context
from gpusa.engine.limits import limit_reached
from gpusa.errors import InputError
from gpusa.result import Result, relative_gap
from gpusa.solver.heuristics import chain_kernel

# The share of the time left that the first dive should take.
_DIVE_TIME_SHARE = 0.5
# If the bound is below the LP's value by more than this share, the LP goes on with exact pricing.
_LOOSE_BOUND = 0.003
# The first dive's step, as a share of the pairings still needed.
_FIRST_STEP_SHARE = 0.06
# The range of a dive's step in a part, as a share of the pairings still needed.
_STEP_SHARES = (0.04, 0.15)
# Iterations of the LP after each step of the first dive.
_FIRST_ITERATIONS = 170
# The fewest and the most legs that a part frees at first.
PART_LEGS = (170, 700)
# Each part that gains little lets the next ones be larger by this factor.
_PART_GROWTH = 1.03
# Parts never grow beyond this multiple of their first size.
_MOST_GROWTH = 6.0
# A part gains little if it closes less than this share of the gap.
_LEAST_GAIN = 0.02
# Rounds of pricing before the first dive, once the pairings of a start are favoured.
_FAVOURING_ROUNDS = 7
# The share of the parts that lie around an uncovered leg that could be flown.
_AROUND_OPEN = 0.7
# The fewest turns of parts before the whole solver selects among the pairings that the LPs used.
FEWEST_TURNS = 2
# The parts get one more turn between two selections for each so many legs.
_LEGS_PER_TURN = 1000
# The share of the threads that a selection gets, while the others go on with parts.
_SELECTING_SHARE = 1 / 3
# A selection gets this share of the processor time that the parts before it took.
_SELECTION_SHARE = 0.3
# The steps of a selection in a repeatable run.
_SELECTION_STEPS = 30
# The most pairings that are kept for the selections.
_MOST_REMEMBERED = 120_000
# On a GPU, pricing needs as much memory as a problem with so many entries for each leg.
_ENTRIES_PER_LEG = 2000


class Planner:
    def __init__(
        self, pricer: PairingPricer, context: Context, on_change: Callable[[str], None]
    ) -> None:
        """`on_change` hears the source of each better plan, and an empty one for other progress."""
        self._stop, options = context.stop, context.options
        self._options = options
        self._pricer, self._context, self._on_change = pricer, context, on_change
        self.phases, self._rng = context.phases, random.Random(options.seed)
        chains = chain_kernel(pricer.artificials.in_model(pricer.rows), options)
        kernels = [chains, "price_duties", "price_pairings", "pairings_together"]
        context.open_gpus(kernels, _ENTRIES_PER_LEG * pricer.rows.row_count)
        self._strategy = PricingStrategy(pricer, context, options.thread_count)
        # One part is too little work for a GPU, so each has a thread of the host to itself.
        self._part_device: Device = Cpu(self.phases)
        self.best, self.is_proved = pricer.artificials, False
        self.cost = pricer.plan_rows.cost_of(self.best)
        self.turns, self._threads, self._growth = 0, options.thread_count, 1.0
        self._known = self._kept = ColumnSet()
        on_progress = partial(on_change, "")
        self._masters = masters = Masters(pricer, context, on_progress)
        self._bounding = Bounding(pricer, masters, self._strategy, context, on_progress)

    @property
    def bound(self) -> float:
        return self._bounding.value

    @property
    def flown(self) -> ColumnSet:
        """The best plan's pairings, without the columns that leave a leg uncovered."""
        return self.best.take(np.flatnonzero(np.diff(self.best.path_start)))

    @property
    def unavoidable_cost(self) -> float:
        """What the locked pairings and the unflyable legs cost. A gap leaves it out."""
        return self._pricer.plan_rows.locked_cost + self._pricer.unflyable_cost

    @property
    def totals(self) -> tuple[float, float | None]:
        """The cost and the bound, with those of the locked pairings."""
        fixed = self._pricer.plan_rows.fixed_cost
        least = min(max(self.bound, self._pricer.unflyable_cost), self.cost)
        bound = fixed + least if math.isfinite(self.bound) else None
        return fixed + self.cost, bound

    @property
    def stopped_by(self) -> str | None:
        if self.is_proved or max(self.bound, 0) >= self.cost * (1 - 1e-9):
            return "proof"
        cost, bound = self.totals
        gap = relative_gap(cost, bound, self.unavoidable_cost)
        return limit_reached(self._options, self._stop, cost, gap, self.turns)

    def begin(self, kept: ColumnSet, ways_home: ColumnSet) -> None:
        """A first plan: a way home for each crew under way, and what fits of the kept pairings,
        completed greedily."""
        kept = ways_home.joined(kept)
        self.keep(ways_home.joined(self._pricer.unchanged))
        if self._pricer.plan_rows.cost_of(kept) == math.inf:
            kept = fitting(self._pricer, kept, np.arange(len(kept)))
        if len(kept.places_of(ways_home)) < len(ways_home):
            raise InputError(
                "the crews under way cannot get home within max_credit and max_crews; "
                "give those limits a price"
            )
        chosen = self._kept = kept
        self._offer(self._pricer.completed(chosen), "start" if len(kept) else "greedy")
        self._offer(greedy_plan(self._pricer, chosen, self._strategy, self._context), "greedy")
        flown = self.flown.costs
        if len(flown):
            self._masters.unit = max(float(np.mean(flown)), 1.0)

    def keep(self, columns: ColumnSet) -> None:
        """For good: these fly legs that heuristic pricing finds no pairing for."""
        self._masters.keep(columns)

    def give_up(self, legs: Mask) -> None:
        """No pairing flies these, so their duals are known."""
        pricer = self._pricer
        pricer.give_up(legs)
        self._masters.duals[pricer.is_unflyable] = pricer.rules.uncovered_cost

    def _remember(self, columns: ColumnSet) -> None:
        self._known = columns.joined(self._known, most=_MOST_REMEMBERED)

    def improve(self) -> None:
        background = Background(self._context.pool, self._threads)
        master, relaxed = self._solve_first_lp()
        is_bound_beside = self._start_bound_beside(background, relaxed)
        if not self.stopped_by:
            self._first_dive(master)
        # At a busy hub the bound may take all the time, so the parts do not wait for it.
        if not self._strategy.is_busy or self._options.repeatable:
            background.finish()
        relaxed = self._settle_lp(relaxed)
        if not is_bound_beside:
            self._bounding.find(relaxed, self.cost, not self.stopped_by)
        self._raise_loose_bound(relaxed)
        self._take_turns(background)

    def _solve_first_lp(self) -> tuple[RestrictedMaster, Relaxed]:
        self.keep(self.best)  # With a plan among its columns, no dual needs to climb far.
        master = self._masters.of(self.best)
        return master, self._relax(master, self._masters.generator(self._strategy, are_rough=True))

    def _start_bound_beside(self, background: Background, relaxed: Relaxed) -> bool:
        """A dive keeps one thread busy, so the others can seek the bound. True if they do."""
        if is_ready := relaxed.is_settled and not self._pricer.has_many_vetoes:
            self._bounding.start_finding(background, relaxed, self.cost, max(self._threads - 1, 1))
        background.make_room()
        return is_ready

    def _settle_lp(self, relaxed: Relaxed) -> Relaxed:
        """Solves an LP that did not settle again with the dive's columns, so that it converges."""
        if relaxed.is_settled or self.stopped_by:
            return relaxed
        self.keep(self.best)
        masters = self._masters
        return self._relax(masters.of(relaxed.columns), masters.generator(self._strategy))

    def _raise_loose_bound(self, relaxed: Relaxed) -> None:
        """A bound far below the LP's value shows that heuristic pricing has missed pairings."""
        stake = relaxed.value - self._pricer.unflyable_cost
        is_loose = self.bound < relaxed.value - _LOOSE_BOUND * stake
        if relaxed.is_settled and is_loose and not (self.stopped_by or self._strategy.is_busy):
            relaxed = self._relax(self._masters.of(relaxed.columns), self._strategy.cheapest)
            self._bounding.find(relaxed, self.cost, not self.stopped_by)

    def _take_turns(self, background: Background) -> None:
        """A turn is a part for each thread; in a repeatable run it is two, which end together."""
        repeats = self._options.repeatable
        turns = len(self._pricer.legs) // _LEGS_PER_TURN
        selectors = self._threads if repeats else math.ceil(_SELECTING_SHARE * self._threads)
        while not self.stopped_by:
            started = time.monotonic()
            self._try_proof()
            for _ in range(FEWEST_TURNS + turns):
                for _ in range(0 if self.stopped_by else 2 if repeats else self._threads):
                    if not repeats:
                        background.make_room()
                    self._bounding.start_tightening(
                        background, self._known, self.best, self.cost, self._remember
                    )
                    if not repeats:
                        background.make_room()
                    part = self._replan_part(self._part_device, self._rng.getrandbits(32))
                    work = partial(self._part_device.perform, part, self._stop)
                    background.start(partial(self.phases.run, "lp", work), self._take_up)
                if repeats:
                    background.finish()
                self.turns += 1
            background.make_room(selectors)
            if not self.stopped_by:
                seconds = _SELECTION_SHARE * (time.monotonic() - started)
                selection = partial(
                    self._select, self._known, seconds * self._threads / selectors, selectors
                )
                background.start(selection, self._take_selected, selectors)
            if repeats:
                background.finish()
        background.finish()

    def _first_dive(self, master: RestrictedMaster) -> None:
        generate, seconds = self._masters.generator(self._strategy), self._stop.seconds_left
        master.favour(self._kept)
        perform, iterations = self._context.perform, _FIRST_ITERATIONS
        seconds = math.inf if self._options.repeatable else _DIVE_TIME_SHARE * seconds
        with self.phases.of("lp"):
            for _ in range(_FAVOURING_ROUNDS if len(self._kept) else 0):
                perform(partial(master.price_and_solve, generate=generate, iterations=iterations))
            seed = self._options.seed % (1 << 32)
            dive = Dive(master, generate, _FIRST_STEP_SHARE, iterations, seed, seconds)
            while not self._stop.reached and perform(dive.advance):
                pass
        self._take_up(master)
        self._offer(
            with_last_legs(self._pricer, self.flown, self._strategy, self._context), "greedy"
        )

    def _relax(self, master: RestrictedMaster, generate: Generator) -> Relaxed:
        relaxed = self._masters.settled(master, generate)
        self._remember(master.columns())
        self._masters.duals = relaxed.duals
        return relaxed

    def _try_proof(self) -> None:
        if (listed := self._bounding.candidates(self.cost)) is not None:
            selected = self._select(listed, self._stop.seconds_left / 2, self._threads)
            result = self._take_selected(selected)
            # An optimum that leaves a crew where it is has not been taken up, and proves less.
            is_taken = (result.objective or 0) >= self.cost * (1 - 1e-9) - 1e-6
            self.is_proved = result.status == "optimal" and is_taken
            self._bounding.value = max(self.bound, min(result.bound or -math.inf, self.cost))

    def _replan_part(self, device: Device, seed: int) -> Task[RestrictedMaster]:
        """Frees the pairings of a stretch of days, and dives there."""
        pricer, best, rng = self._pricer, self.best, random.Random(seed)
        legs = np.diff(best.start)
        firsts = pricer.departs[pricer.first_legs(best)]
        is_open = (np.diff(best.path_start) == 0) & ~pricer.is_unflyable[pricer.first_legs(best)]
        is_open &= best.costs > 0
        if len(pricer.unchanged):  # Where changes have a price, most of the plan will stay.
            is_open |= (np.diff(best.path_start) > 0) & ~np.isin(best.keys, pricer.unchanged.keys)
        centres = firsts[is_open] if is_open.any() and rng.random() < _AROUND_OPEN else firsts
        apart = np.abs(firsts - rng.choice(centres))
        apart = np.minimum(apart, np.abs(pricer.period - apart)) if pricer.period else apart
        order = np.argsort(apart, kind="stable")
        fewest, most = PART_LEGS
        size = fewest * (self._growth * most / fewest) ** rng.random()
        master = self._masters.of(best)
        master.take(best.take(order[np.cumsum(legs[order]) - legs[order] > size]))
        master.add(self._known)
        master.favour(self._kept)
        strategy = PricingStrategy(pricer, self._context, 1)
        generate = strategy.mixed_on(device, self._masters.duals, self._masters.unit)
        cutoff, share = self.cost - 1e-3, rng.uniform(*_STEP_SHARES)
        yield from solve_part(device, master, generate, cutoff, share, seed, self._stop)
        if isinstance(generate, _native.OwnGenerator):
            self.phases.book("pricing", generate.host_seconds)
        return master

    def _take_up(self, master: RestrictedMaster) -> None:
        self._remember(master.used())
        before = self.cost
        self._graft(self._pricer.completed(master.taken()), "dive")
        is_stalled = before - self.cost < _LEAST_GAIN * (before - max(self.bound, 0))
        self._growth = min(self._growth * _PART_GROWTH, _MOST_GROWTH) if is_stalled else 1

    def _select(self, columns: ColumnSet, seconds: float, threads: int) -> tuple[ColumnSet, Result]:
        steps = _SELECTION_STEPS if self._options.repeatable else None
        options = replace(
            self._options,
            steps=steps,
            time_limit=None if steps else max(seconds, 0),
            threads=threads,
        )
        everything = columns.joined(self._pricer.artificials)
        return select(self._pricer.rows, everything, self.best, options, self._context)

    def _take_selected(self, selected: tuple[ColumnSet, Result]) -> Result:
        chosen, result = selected
        self._graft(chosen, result.history[-1].source if result.history else "anneal")
        return result

    def _graft(self, plan: ColumnSet, source: str) -> None:
        """Takes only the differences that save something."""
        both = self.best.joined(plan)
        donor = both.places_of(plan)
        grafted = _native.graft(
            both.in_model(self._pricer.rows), np.arange(len(self.best)), donor, 1e-6
        )
        if grafted is not None:
            self._offer(both.take(grafted), source)
        self._offer(plan, source)

    def _offer(self, plan: ColumnSet, source: str) -> None:
        if (cost := self._pricer.plan_rows.cost_of(plan)) < self.cost - 1e-7:
            self.best, self.cost = plan, cost
            self._on_change(source)
