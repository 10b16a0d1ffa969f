"""From a timetable to a plan: a greedy one, the LP and its bound, a dive, and then improvement."""

import math
import random
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from gpusa import _native
from gpusa._native import Fixing, Stop
from gpusa.backends.cpu import Cpu
from gpusa.core.arrays import Reals
from gpusa.core.phases import Phases
from gpusa.crew.pairing_pricer import ALL, EXACT, NEGLIGIBLE, QUICK, PairingPricer
from gpusa.crew.stopwatch import Stopwatch
from gpusa.generation.candidates import Candidates, is_among
from gpusa.generation.master import RADIUS, Master
from gpusa.generation.selection import select
from gpusa.options import Options
from gpusa.result import Result, relative_gap

# The greedy plan: a leg is worth this multiple of its flying, and that rises by the factor in each
# round, until leaving a leg uncovered is no dearer.
_FIRST_MARKUP, _GREEDY_RAISE, _MOST_GREEDY_ROUNDS = 1.25, 1.5, 14

# The more ways a crew can go on, the less the duals differ, and the tighter their box must be.
_FEW_CONNECTIONS, _MOST_CROWDING, _CROWDING_POWER = 5, 3, 1.7
# Limits on bases make some legs far dearer than others.
_LIMITS_WIDENING = 12
# The LP: iterations between two pricings. Within this range, they get this share of its time.
_ITERATIONS, _LP_PER_PRICING = (100, 600), 0.7
# Quick pricing misses the odd pairings that a few legs need, so now and then it is exact.
# In a dive it is, once a dual has risen by this many typical costs.
_FIRST_EXACT, _EXACT_PERIOD, _ALARM = 12, 6, 0.7
# At a busy hub exact pricing is far slower, and quick pricing then gets this multiple of its time.
# It is slowest on rough duals, so it waits until the LP's gap is below the second.
_QUICK_PER_EXACT, _EXACT_GAP = 3, 0.06
# It ends once it has moved by less than this share over so many rounds, or at this share of time.
_SETTLED, _SETTLED_ROUNDS, _MOST_ROUNDS, _LP_TIME_SHARE = 1e-4, 6, 300, 0.25
# The bound: each pass lowers the duals by this many minutes more than the known pairings ask for,
# so that few are needed.
_BOUND_PASSES, _BOUND_SLACK = 8, 0.005

# A dive's step takes this share of the pairings that are still needed, and is solved this long.
_FIRST_STEP_SHARE, _STEP_SHARES, _DIVE_ITERATIONS = 0.06, (0.04, 0.15), 100
# A part frees this many legs, and its LP gets this many rounds.
_PART_LEGS, _PART_ROUNDS = (170, 700), 7
# This share of the parts lies around a leg that is uncovered but could be flown.
_AROUND_OPEN = 0.7
# After so many turns of parts, the chains and the finish get the pairings that the LPs have used,
# for this share of the time since their last turn or, in a repeatable run, for so many steps.
_TURNS_PER_SELECTION, _SELECTION_SHARE, _SELECTION_STEPS, _MOST_REMEMBERED = 6, 0.25, 30, 120_000
# Up to this many legs, a proof is tried by listing all pairings that could be in a better plan.
_MOST_LISTED_LEGS = 2_000


class Planner:
    def __init__(
        self,
        pricer: PairingPricer,
        options: Options,
        stop: Stop,
        on_change: Callable[[str], None],
    ) -> None:
        """`on_change` hears the source of each better plan, and an empty one for other progress."""
        self._pricer, self._options, self._stop, self._on_change = pricer, options, stop, on_change
        self.phases, self._rng = Phases(), random.Random(options.seed)
        self._device = Cpu(self.phases)
        self.best, self.bound, self.is_proved = pricer.fallbacks, -math.inf, False
        self.turns, self._threads = 0, options.thread_count
        self._duals = np.zeros(len(pricer.is_leg))
        self._duals[pricer.is_leg] = pricer.flying
        self._known = pricer.fallbacks.take(np.empty(0, int))
        crowding = np.clip(pricer.mean_connections() / _FEW_CONNECTIONS, 1, _MOST_CROWDING)
        self._radius = RADIUS / float(crowding) ** _CROWDING_POWER
        self._radius *= 1 if pricer.is_leg.all() else _LIMITS_WIDENING
        self._iterations = _ITERATIONS[0]
        self._standing, self._listed_at = pricer.fallbacks, math.inf

    @property
    def cost(self) -> float:
        return math.fsum(self.best.costs.tolist())

    @property
    def stopped_by(self) -> str | None:
        options, gap = self._options, relative_gap(self.cost, max(self.bound, 0)) or 0
        reasons = {
            "proof": self.is_proved or self.bound >= self.cost * (1 - 1e-9),
            "interrupt": self._stop.requested,
            "target": options.target is not None and self.cost <= options.target,
            "gap": 0 < options.gap >= gap,
            "steps": options.steps is not None and self.turns >= options.steps,
            "time_limit": self._stop.reached,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)

    def begin(self, kept: Candidates) -> None:
        """A first plan: what fits of the kept pairings, and then the best bargains."""
        pricer, worth = self._pricer, _FIRST_MARKUP * self._duals
        chosen = self._fitting(kept, np.arange(len(kept)))
        self._offer(pricer.completed(chosen), "start" if len(kept) else "greedy")
        for _ in range(_MOST_GREEDY_ROUNDS):
            is_open = (chosen.activity() == 0) | ~pricer.is_leg
            if self._stop.reached or not is_open[pricer.is_leg].any():
                break
            found = self._price(np.where(is_open, worth, -np.inf), QUICK, self._threads)
            columns = chosen.joined(found)
            reduced = pricer.rows.model(columns).reduced_costs(worth)
            reduced[: len(chosen)] = -np.inf
            chosen = self._fitting(
                columns, np.argsort(reduced / np.maximum(columns.costs, 1), kind="stable")
            )
            worth = np.minimum(_GREEDY_RAISE * worth, pricer.rules.uncovered_cost)
        self._offer(pricer.completed(chosen), "greedy")
        flown = self.best.costs[np.diff(self.best.recipes.start) > 0]
        self._unit = max(float(np.mean(flown)), 1.0) if len(flown) else 1000.0

    def keep(self, columns: Candidates) -> None:
        """For good: these fly legs that quick pricing finds no pairing for."""
        self._standing = self._standing.joined(columns)

    def give_up(self, legs: list[str]) -> None:
        """No pairing flies these, so their duals are known."""
        self._is_lost = np.isin([leg.name for leg in self._pricer.legs], legs)
        self._duals[np.flatnonzero(self._is_lost)] = self._pricer.rules.uncovered_cost

    def _remember(self, columns: Candidates) -> None:
        known = columns.joined(self._known)
        self._known = known.take(np.arange(min(len(known), _MOST_REMEMBERED)))

    def improve(self) -> None:
        self.keep(self.best)  # With a plan among its columns, no dual needs to climb far.
        master = self._master(self.best)
        is_settled, columns = self._relax(master), master.columns
        if not self.stopped_by:
            generate = self._generator(self._threads)
            self.phases.run("lp", master.dive, generate, _FIRST_STEP_SHARE, self._iterations, 0)
            self._take_up(master)
        if not (is_settled or self.stopped_by):  # With a good plan among its columns, it now will.
            self.keep(self.best)
            self._relax(self._master(columns))
        with ThreadPoolExecutor(self._threads, "gpusa") as pool:
            while not self.stopped_by:
                started = self._stop.seconds_left
                self._try_proof()
                for _ in range(_TURNS_PER_SELECTION):
                    if self.stopped_by:
                        return
                    self._replan_parts(pool)
                self._select(self._known, _SELECTION_SHARE * (started - self._stop.seconds_left))

    def _price(self, duals: Reals, effort: int, threads: int) -> Candidates:
        return self.phases.run("pricing", self._pricer.price, duals, effort, threads, self._stop)[0]

    def _generator(self, threads: int) -> Callable[[Reals], Candidates]:
        """Quick, unless a leg's dual has just shot up: then quick pricing has no pairing for it."""
        alarms = self._duals + _ALARM * self._unit

        def generate(duals: Reals) -> Candidates:
            is_alarming = (duals > alarms) & self._pricer.is_leg
            alarms[is_alarming] = 2 * duals[is_alarming]
            return self._price(duals, EXACT if is_alarming.any() else QUICK, threads)

        return generate

    def _fitting(self, columns: Candidates, order: np.typing.NDArray[np.intp]) -> Candidates:
        model = self._pricer.rows.model(columns)
        fixing = Fixing(model)
        fixing.take(order.astype(np.int32))
        return columns.take(fixing.columns)

    def _master(self, columns: Candidates) -> Master:
        pricer = self._pricer
        master = Master(
            pricer.rows,
            self._standing,
            self._unit,
            self._duals,
            self._device,
            self._stop,
            self._radius,
        )
        master.add(columns)
        return master

    def _relax(self, master: Master) -> bool:
        is_settled = self._solve_lp(master)
        self._remember(master.columns)
        self._duals = master.duals.copy()
        self._find_bound(master)
        return is_settled

    def _solve_lp(self, master: Master) -> bool:
        """Returns whether it has settled."""
        effort, values, due, watch = QUICK, [], _FIRST_EXACT, Stopwatch(self._options.repeatable)
        until = (1 - _LP_TIME_SHARE) * self._stop.seconds_left
        for number in range(_MOST_ROUNDS):
            is_due = number >= due and master.gap < _EXACT_GAP
            with watch.timing("exact" if is_due or effort == EXACT else "quick"):
                master.add(self._price(master.prices, EXACT if is_due else effort, self._threads))
            if is_due:
                due = number + max(
                    _EXACT_PERIOD, int(_QUICK_PER_EXACT * watch.ratio("exact", "quick"))
                )
            self._iterations = int(
                np.clip(_LP_PER_PRICING * watch.ratio("quick", "lp"), *_ITERATIONS)
            )
            with watch.timing("lp", self._iterations):
                self.phases.run("lp", master.solve, self._iterations)
            values.append(master.objective + master.shortfall)
            self._on_change("")
            recent = values[-_SETTLED_ROUNDS:]
            is_settled = len(recent) == _SETTLED_ROUNDS and np.ptp(recent) <= _SETTLED * recent[-1]
            if (
                (is_settled and effort == EXACT)
                or self._stop.seconds_left < until
                or self._stop.reached
            ):
                return bool(is_settled)
            if is_settled:
                effort, values = EXACT, values[-_SETTLED_ROUNDS // 2 :]
        return False

    def _find_bound(self, master: Master) -> None:
        """Lowers the duals until no legal pairing has a negative reduced cost, or nearly so.

        A best plan has at most one pairing for each leg, so the least reduced cost, times the legs,
        completes the bound of any duals. Only exact pricing says what that is.
        """
        pricer, columns, duals = self._pricer, master.columns, master.duals
        for _ in range(_BOUND_PASSES):
            pricing = _native.price(pricer.rows.model(columns), duals)
            found, least = self.phases.run(
                "pricing", pricer.price, pricing.duals, EXACT, self._threads, self._stop
            )
            if least is None:
                return
            bound = pricing.bound + least * len(pricer.legs)
            if bound > self.bound:
                self.bound, self._bounding_duals = bound, np.array(pricing.duals)
                self._on_change("")
            if least >= NEGLIGIBLE or -least * len(pricer.legs) < _SETTLED * bound:
                return
            columns, duals = columns.joined(found), pricing.duals - _BOUND_SLACK * pricer.is_leg

    def _try_proof(self) -> None:
        pricer, gap = self._pricer, self.cost - self.bound
        if len(pricer.legs) > _MOST_LISTED_LEGS or not gap < self._listed_at / 2:
            return
        self._listed_at, duals = gap, self._bounding_duals
        listed, least = self.phases.run(
            "pricing", pricer.price, duals, ALL, self._threads, self._stop, gap * (1 + 1e-9) + 1e-6
        )
        if least is not None:
            result = self._select(listed, self._stop.seconds_left / 2)
            self.is_proved = result.status == "optimal"
            self.bound = max(self.bound, min(result.bound or -math.inf, self.cost))

    def _replan_parts(self, pool: ThreadPoolExecutor) -> None:
        """Each frees the pairings of a stretch of days. A repeatable run always has two."""
        count = 2 if self._options.repeatable else self._threads
        seeds = [self._rng.getrandbits(32) for _ in range(count)]
        for master in list(
            pool.map(lambda seed: self.phases.run("lp", self._replan_part, seed), seeds)
        ):
            self._take_up(master)
        self.turns += 1

    def _replan_part(self, seed: int) -> Master:
        pricer, best, rng = self._pricer, self.best, random.Random(seed)
        legs = np.diff(best.matrix.start)
        firsts = pricer.departs[pricer.first_legs(best)]
        is_open = (np.diff(best.recipes.start) == 0) & ~self._is_lost[pricer.first_legs(best)]
        centres = firsts[is_open] if is_open.any() and rng.random() < _AROUND_OPEN else firsts
        order = np.argsort(np.abs(firsts - rng.choice(centres)), kind="stable")
        size = _PART_LEGS[0] * (_PART_LEGS[1] / _PART_LEGS[0]) ** rng.random()
        master = self._master(best)
        master.take(best.take(order[np.cumsum(legs[order]) - legs[order] > size]))
        master.add(self._known)
        generate = self._generator(1)
        for _ in range(_PART_ROUNDS):
            master.solve(_DIVE_ITERATIONS)
            master.add(generate(master.prices))
        master.solve(_DIVE_ITERATIONS)
        if master.objective < self.cost - 1e-3:
            master.dive(generate, rng.uniform(*_STEP_SHARES), _DIVE_ITERATIONS, seed)
        return master

    def _take_up(self, master: Master) -> None:
        self._remember(master.used)
        self._graft(self._pricer.completed(master.taken), "dive")

    def _select(self, columns: Candidates, seconds: float) -> Result:
        steps = _SELECTION_STEPS if self._options.repeatable else None
        options = replace(self._options, steps=steps, time_limit=None if steps else max(seconds, 0))
        everything = columns.joined(self._pricer.fallbacks)
        chosen, result = select(self._pricer.rows, everything, self.best, options, self._stop)
        for phase, spent in result.phase_seconds.items():
            self.phases.add(phase, spent)
        self._graft(chosen, result.history[-1].source if result.history else "anneal")
        return result

    def _graft(self, plan: Candidates, source: str) -> None:
        """Takes only the differences that save something."""
        both = self.best.joined(plan)
        donor = np.flatnonzero(is_among(both.keys, plan.keys))
        grafted = _native.graft(
            self._pricer.rows.model(both), np.arange(len(self.best)), donor, 1e-6
        )
        if grafted is not None:
            self._offer(both.take(grafted), source)
        self._offer(plan, source)

    def _offer(self, plan: Candidates, source: str) -> None:
        fits = np.all(plan.activity() <= self._pricer.rows.upper + 1e-7)
        if fits and math.fsum(plan.costs.tolist()) < self.cost - 1e-7:
            self.best = plan
            self._on_change(source)
