"""One search for rosters: all pools anneal side by side, while the host raises their bounds."""

import math
from concurrent.futures import wait
from dataclasses import replace
from functools import partial

import numpy as np

from gpusa.backends.base import Array, Device, Task
from gpusa.backends.choice import insists_on_gpu
from gpusa.crew.rostering.annealer import FEWEST_IN_TEAM, MOVE_WORK, Orders, PoolAnnealer
from gpusa.crew.rostering.cooling import Cooling
from gpusa.crew.rostering.describing import described, pairings_by_person
from gpusa.crew.rostering.listing import solve_by_listing
from gpusa.crew.rostering.pool import KERNEL, Pool
from gpusa.crew.rosters.result import Roster, outside_gap, with_bound
from gpusa.crew.rosters.task import RosterInput
from gpusa.engine.context import Context
from gpusa.engine.limits import limit_reached
from gpusa.engine.watcher import Progress, Watcher
from gpusa.result import Improvement, RunOutcome, relative_gap

# The moves of a step for each seat, on up to two threads.
_MOVES_PER_SEAT = 60
# This share of the moves goes to the pools by their gaps, and the rest by their seats.
_BY_GAP = 0.5
# The steps in the first cycle of cooling.
_FIRST_STEPS = 10
# Until it settles, a pool's bound gets this share of the work of its moves.
_BOUND_SHARE = 0.5
# The chains of a run that is to repeat, and of one on a GPU.
_REPEATABLE_CHAINS, _GPU_CHAINS = 4, 4096
# So many warps are taken to anneal as fast as one core.
_WARPS_PER_CORE = 15
# The steps of the set partitioning solver on a listed pool, in a run that is to repeat.
_LISTING_STEPS = 30
# Describing rosters for a callback may take this share of the time.
_CALLBACK_SHARE = 0.1


class Rostering:
    def __init__(
        self, task: RosterInput, pools: list[Pool], context: Context, watcher: Watcher
    ) -> None:
        self._task, self._context, self._watcher = task, context, watcher
        self._options, self._steps = context.options, 0
        self._annealers = list(map(PoolAnnealer, pools))
        self._unlisted, self._history = list(self._annealers), list[Improvement]()
        self._callback_due, self._told = 0.0, math.inf
        # The pools know costs only up to a constant, which one check of all rosters gives.
        self._rounding = sum(each.rounding for each in pools)
        self._first_worths = [each.best_worth for each in self._annealers]
        own = pairings_by_person(task, self._holders)
        self._first = task.checker.check({name: [a.name for a in own[name]] for name in own})
        self._granted_offset = self._first.granted - self._granted_in_pools()
        self._note("start" if task.start else "empty")

    def run(self) -> Roster:
        options, context = self._options, self._context
        self._choose_device()
        cooling, started = self._cooling(), context.seconds

        def now() -> float:
            return self._steps if options.repeatable else context.seconds - started

        cooling.begin(0)
        while not self._stopped_by:
            with context.phases.of("anneal"):
                self._step(cooling.share(now() + options.repeatable))
            if cooling.has_ended(now()) and not self._stopped_by:
                self._between_cycles()
                cooling.begin(now())
        roster = self._roster(self._stopped_by)
        outcome = RunOutcome(
            options.seed, roster.status, roster.objective, roster.seconds, self._steps
        )
        return replace(roster, runs=[outcome])

    @property
    def _holders(self) -> dict[Pool, Array]:
        return {each.pool: each.best for each in self._annealers}

    @property
    def _stopped_by(self) -> str | None:
        latest = self._progress
        if all(each.is_solved for each in self._annealers):
            is_exact = self._rounding <= 1e-9 * (latest.objective or 0) or not latest.objective
            return "proof" if is_exact else "precision"
        gap = relative_gap(latest.objective, latest.bound, latest.unavoidable)
        return limit_reached(self._options, self._context.stop, latest.objective, gap, self._steps)

    def _cooling(self) -> Cooling:
        options = self._options
        wants_early_end = bool(options.gap) or options.target is not None
        if options.steps is not None:
            return Cooling(_FIRST_STEPS, options.steps, wants_early_end)
        moves = _MOVES_PER_SEAT * sum(len(each.pool.seats) for each in self._annealers)
        step_seconds = 1e-9 * moves * MOVE_WORK / min(options.thread_count, 2)
        return Cooling(
            _FIRST_STEPS * step_seconds, self._context.stop.seconds_left, wants_early_end
        )

    def _choose_device(self) -> None:
        """A GPU only gains where there are many more teams than the host has cores."""
        pools, gpus = [each.pool for each in self._annealers], self._context.gpus
        teams = sum(max(len(pool.people) // FEWEST_IN_TEAM, 1) for pool in pools)
        is_small = teams < _WARPS_PER_CORE * self._options.thread_count
        if is_small and not insists_on_gpu(self._options):
            gpus.obstacle = gpus.obstacle or "the crew is too small to gain from one"
        self._context.open_gpus([KERNEL], sum(pool.tastes.size for pool in pools) // 4)

    def _step(self, share: float) -> None:
        context, options = self._context, self._options
        active = [each for each in self._annealers if not each.is_solved]
        moves = _MOVES_PER_SEAT * (1 if options.repeatable else max(options.thread_count / 2, 1))
        moves *= sum(len(each.pool.seats) for each in active)
        outcomes = context.perform(partial(self._anneal, active, Orders(0, moves, share, ())))
        is_whole = not context.stop.reached
        for annealer, outcome in zip(active, outcomes, strict=True):
            annealer.take_up(outcome, is_whole)
        self._steps += 1
        self._note("anneal")

    def _anneal(
        self, active: list[PoolAnnealer], orders: Orders, device: Device
    ) -> Task[list[dict[str, Array]]]:
        context, options = self._context, self._options
        usual = options.thread_count if context.backend.shares_host else _GPU_CHAINS
        chains = options.chains or (_REPEATABLE_CHAINS if options.repeatable else usual)
        jobs = []
        for number, (each, part) in enumerate(zip(active, _parts_of(active), strict=True)):
            own = max(round(chains * part), 1), part * orders.moves, orders.share
            jobs.append(each.job(device, Orders(*own, (options.seed, self._steps, number))))
        work = _BOUND_SHARE * MOVE_WORK * orders.moves / sum(len(e.pool.seats) for e in active)
        bounding = [
            context.pool.submit(
                context.phases.run,
                "lp",
                each.bound.advance,
                work * len(each.pool.seats),
                each.best_worth,
                context.stop,
            )
            for each in active
            if not each.bound.has_settled
        ]
        try:
            yield jobs
        finally:
            wait(bounding)
        for future in bounding:
            future.result()
        return [each.outcome(device, job) for each, job in zip(active, jobs, strict=True)]

    def _between_cycles(self) -> None:
        """Small pools are listed, for about as long as all has taken so far."""
        self._unlisted = [each for each in self._unlisted if not each.is_solved]
        seconds = min(max(self._context.seconds, 1), self._context.stop.seconds_left / 3)
        steps = _LISTING_STEPS if self._options.repeatable else None
        for each in list(self._unlisted):
            limit = None if steps else max(seconds, 0) / len(self._unlisted)
            options = replace(self._options, steps=steps, time_limit=limit, chains=None)
            if not solve_by_listing(each, options, self._context):
                self._unlisted.remove(each)
        for each in self._annealers:
            each.reheat()
        self._note("search")

    def _cost_at(self, worths: list[float]) -> float:
        pairs = zip(self._annealers, self._first_worths, worths, strict=True)
        gains = ((first - worth) / each.pool.scale for each, first, worth in pairs)
        cost = math.fsum([self._first.objective, *gains])
        return cost if cost > 1e-14 * self._first.objective else 0.0

    def _granted_in_pools(self) -> float:
        return sum(each.pool.granted(each.best, each.best_worth) for each in self._annealers)

    def _note(self, source: str) -> None:
        seconds, history = self._context.seconds, self._history
        cost = self._cost_at([each.best_worth for each in self._annealers])
        bound = max(
            self._cost_at([e.most_worth for e in self._annealers]) - 2 * self._rounding, 0.0
        )
        if not history or cost < history[-1].objective:
            # Nearly every step of a cycle gains something, so only some of them are kept.
            if (
                len(history) > 2
                and seconds < 1.05 * history[-2].seconds
                and not self._options.repeatable
            ):
                history.pop()
            history.append(Improvement(seconds, cost, bound, source))
            self._granted = round(self._granted_offset + self._granted_in_pools(), 6)
        fixed = outside_gap(cost, self._granted)
        self._progress = Progress(seconds, cost, bound, 0, history[-1].source, fixed)
        self._watcher.on_progress(self._progress)
        if (
            self._watcher.on_improvement
            and self._steps
            and cost < self._told
            and seconds >= self._callback_due
        ):
            self._watcher.on_improvement(self._roster(None))
            self._told = cost
            self._callback_due = seconds + (self._context.seconds - seconds) / _CALLBACK_SHARE

    def _roster(self, stopped_by: str | None) -> Roster:
        roster, counted = described(self._task, self._holders), self._progress.objective or 0
        if (
            abs(roster.objective - counted)
            > 2 * self._rounding + 1e-12 * self._first.objective + 1e-6
        ):
            raise AssertionError(f"the roster costs {roster.objective}, and not {counted}")
        is_proved = stopped_by == "proof"
        roster = replace(
            roster,
            status="optimal" if is_proved else "feasible",
            stopped_by=stopped_by,
            seconds=self._context.seconds,
            history=list(self._history),
            notices=roster.notices + self._context.notices,
        )
        bound = (
            roster.objective if is_proved else min(self._progress.bound or 0.0, roster.objective)
        )
        return with_bound(roster, bound)


def _parts_of(annealers: list[PoolAnnealer]) -> list[float]:
    """Their shares of the moves: by their seats, and by the gaps that they have left."""
    seats = np.array([len(each.pool.seats) for each in annealers])
    gaps = np.array([(each.most_worth - each.best_worth) / each.pool.scale for each in annealers])
    by_gap = gaps / gaps.sum() if np.isfinite(gaps).all() else seats / seats.sum()
    parts: list[float] = (_BY_GAP * by_gap + (1 - _BY_GAP) * seats / seats.sum()).tolist()
    return parts
