"""`solve(problem, price=...)`: column generation with a function of the user's own.

Turns of generating alternate with the whole solver on all the columns so far.
"""

import math
import random
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from gpusa.colgen.bound import bounds
from gpusa.colgen.dive import solve_part
from gpusa.colgen.master import RestrictedMaster
from gpusa.colgen.relaxing import relax
from gpusa.colgen.user_pricer import Price, UserPricer
from gpusa.core.arrays import Reals
from gpusa.engine.context import Context
from gpusa.engine.limits import limit_reached
from gpusa.engine.runs import BestSoFar
from gpusa.engine.watcher import Watcher
from gpusa.errors import InputError
from gpusa.io.solutions.reader import stated_of
from gpusa.model.prepare.binary_form import PACKING
from gpusa.result import Improvement, Result, relative_gap
from gpusa.solver.heuristics import chain_kernel
from gpusa.solver.host_loop import solve_in
from gpusa.solver.search import ProblemSearch

NOT_EXACT = "No bound is claimed: price was declared exact, but it withheld a column that helps."
# The turns before the solver is first called. Each later stretch has twice as many.
_FIRST_TURNS = 8
# Generating pauses when this share of the time is left, so that the solver gets its turn.
_TIME_FOR_SOLVER = 0.25
# The LP ends when this share of the time is left.
_TIME_AFTER_LP = 0.5
# The range of a dive's step, as a share of the columns still needed.
_STEP_SHARES = (0.05, 0.3)
# The range of the share of the best choice that a dive keeps. Below zero it keeps nothing.
_KEPT_SHARES = (-0.3, 0.9)
# The range of the share by which duals are shaken, to get columns that nearly help the LP.
_SHAKES = (0.01, 3)
# The greatest share of the rows that shaking shuts.
_MOST_SHUT_SHARE = 0.6
# How often each turn prices at shaken duals.
_SHAKES_PER_TURN = 4
# The LP ends after so many calls of `price`, even if they still bring new columns.
_MOST_LP_CALLS = 1000
# In less time the solver would hardly get past its presolve.
_LEAST_SOLVER_SECONDS = 0.5


@dataclass(frozen=True)
class PricedSearch(ProblemSearch):
    price: Price = field(kw_only=True)
    is_exact: bool = False

    def portable(self) -> Self:
        raise InputError("price runs in this process, so it does not go with a scheduler")

    def run(self, context: Context, seeds: list[int], watcher: Watcher) -> Result:
        pricer = UserPricer(self.problem, self.price, self.is_exact, context.options.uncovered_cost)
        start = None if self.start is None else pricer.adopt(stated_of(self.start))
        chains = chain_kernel(pricer.known.in_model(pricer.rows), context.options)
        context.open_gpus([chains], len(pricer.known.rows))
        return context.phases.run("lp", _Generation(pricer, context, seeds, watcher).run, start)


class _Generation:
    def __init__(
        self, pricer: UserPricer, context: Context, seeds: list[int], watcher: Watcher
    ) -> None:
        self._pricer, self._context, self._seeds, self._watcher = pricer, context, seeds, watcher
        self._rng, self._turns = random.Random(context.options.seed), 0
        self._news = BestSoFar(watcher, pricer.given.maximize)
        self._history: list[Improvement] = []
        self._duals, self._bound = np.zeros(pricer.rows.row_count), -math.inf
        # The cheapest choice of any dive or solve, and its cost in the sense of minimising.
        self._choice: list[int] | None = None
        self._cost = math.inf

    def run(self, start: Any) -> Result:
        context = self._context
        can_generate, turns = self._pricer.begin(), _FIRST_TURNS
        if can_generate:
            self._relax(_TIME_AFTER_LP * context.stop.seconds_left)
        best: Result | None = None
        while True:
            began = context.seconds
            if can_generate:
                self._take_turns(turns)
            result = self._solve(self._choice if start is None else start, context.seconds - began)
            notices = best.notices if best else result.notices
            if best is None or self._cost_of(result) <= self._cost_of(best):
                best = replace(result, notices=notices)
            is_spent = not can_generate or self._pricer.is_exhausted
            stated = self._stated(best)
            if reason := self._reason_to_stop(stated, is_spent, result.stopped_by):
                notices = notices + context.notices + [NOT_EXACT] * self._pricer.is_refuted
                notices = list(dict.fromkeys(notices))
                return replace(stated, stopped_by=reason, notices=notices)
            start, turns = None, 2 * turns

    def _reason_to_stop(
        self, best: Result, is_spent: bool, solver_reason: str | None
    ) -> str | None:
        context, turns = self._context, math.inf if is_spent else self._turns
        maximizes = self._pricer.given.maximize
        limit = limit_reached(
            context.options, context.stop, best.objective, best.gap, turns, maximizes
        )
        is_solved = is_spent and solver_reason in ("proof", "precision", "mismatch")
        return "pricing" if is_solved and limit in (None, "steps", "time_limit") else limit

    def _master(self) -> RestrictedMaster:
        pricer = self._pricer
        return RestrictedMaster(pricer.rows, pricer.artificials, pricer.unit, self._duals)

    def _relax(self, until: float) -> None:
        """Solves the LP until it settles without a new column. Exact pricing then bounds it."""
        pricer, context, master = self._pricer, self._context, self._master()
        while True:
            count = len(pricer.known)
            relaxed = relax(master, pricer.with_known, until, context, lambda: None)
            is_late = context.stop.reached or context.stop.seconds_left < until
            if is_late or len(pricer.known) == count or pricer.calls > _MOST_LP_CALLS:
                break
        self._duals = relaxed.duals
        if pricer.is_exact:
            everything = relaxed._replace(columns=pricer.known)
            for bound in bounds(pricer, everything, math.inf, context.perform, context.stop):
                if bound.value > self._bound:
                    self._bound, pricer.vouched_duals = bound.value, bound.duals

    def _take_turns(self, count: int) -> None:
        """Each prices at shaken duals, and dives in what a random share of the best choice leaves.

        A best solution mostly needs columns that the LP does not, so its own duals never ask for
        them.
        """
        pricer, context, rng = self._pricer, self._context, self._rng
        until = _TIME_FOR_SOLVER * context.stop.seconds_left
        for _ in range(count):
            is_done = self._turns == context.options.steps or pricer.is_exhausted
            if is_done or context.stop.reached or context.stop.seconds_left < until:
                return
            self._turns += 1
            draws = np.random.default_rng(seed := rng.getrandbits(32))
            for _ in range(_SHAKES_PER_TURN):
                if not context.stop.reached:
                    pricer.priced(self._shaken_duals(draws))
            master, choice = self._master(), np.array(self._choice or [], np.int32)
            kept_share = rng.uniform(*_KEPT_SHARES)
            master.take(pricer.known.take(choice[draws.random(len(choice)) < kept_share]))
            master.add(pricer.known)
            part = partial(solve_part, master=master, generate=pricer.heuristic, cutoff=self._cost)
            share = rng.uniform(*_STEP_SHARES)
            context.perform(partial(part, share=share, seed=seed, stop=context.stop))
            if not master.open_rows:
                keys = master.taken().keys
                self._consider(keys[keys < len(pricer.known)].tolist())

    def _shaken_duals(self, draws: np.random.Generator) -> Reals:
        """Most are raised, and half of the time some rows are shut as if a dive had filled them."""
        count = len(self._duals)
        shake = math.exp(self._rng.uniform(*map(math.log, _SHAKES)))
        duals = self._duals + shake * draws.uniform(-0.5, 1, count) * np.abs(self._duals)
        is_shut = draws.random(count) < draws.uniform(-1, 1) * _MOST_SHUT_SHARE
        return np.where(is_shut & (self._pricer.rows.kinds <= PACKING), -np.inf, duals)

    def _consider(self, choice: list[int]) -> None:
        if (cost := self._pricer.cost_of(choice)) < self._cost:
            self._choice, self._cost = choice, cost

    def _solve(self, start: Any, seconds: float) -> Result:
        """The solver gets as long as generating took, and all the time once that has run dry."""
        outer, spent, pricer = self._context, self._context.seconds, self._pricer
        is_last = outer.options.repeatable or pricer.is_exhausted or not self._turns
        seconds = math.inf if is_last else max(seconds, _LEAST_SOLVER_SECONDS)

        def hear(result: Result) -> None:
            step = result.history[-1]
            if self._news.is_better(step.objective):
                self._history.append(replace(step, seconds=spent + step.seconds, bound=None))
                self._news.hear_improvement(self._stated(result))

        on_notice = (lambda _: None) if self._history else self._watcher.on_notice
        with Context(replace(outer.options, gap=0.0), seconds, outer) as context:
            watcher = Watcher(on_notice, on_improvement=hear)
            result = solve_in(context, pricer.problem(), start, self._seeds, watcher)
        if result.objective is not None:
            self._consider(result.indices)
        return result

    def _cost_of(self, result: Result) -> float:
        return math.inf if result.objective is None else self._pricer.sign * result.objective

    def _stated(self, result: Result) -> Result:
        """Other columns may exist than the solver saw, so its proofs and bounds do not hold."""
        pricer, bound = self._pricer, None
        if math.isfinite(self._bound) and not pricer.is_refuted:
            bound = pricer.sign * self._bound + pricer.given.constant
        return replace(
            result,
            status="unknown" if result.objective is None else "feasible",
            bound=bound,
            gap=relative_gap(result.objective, bound),
            seconds=self._context.seconds,
            stopped_by=None,
            history=list(self._history),
            runs=[
                replace(run, status="unknown" if run.objective is None else "feasible")
                for run in result.runs
            ],
            conflict_rows=[],
            generated=pricer.generated(result.indices, result.columns),
        )
