"""One independent run: its chains, its pruning and its finish."""

import math
from concurrent.futures import Executor

import numpy as np

from gpusa.backends.base import Backend, Step, TimeSlice
from gpusa.engine.limits import limit_reached
from gpusa.result import relative_gap
from gpusa.solver.anneal.focused import NO_START
from gpusa.solver.exact.scheduler import Finish
from gpusa.solver.exact.tree_search import search_at_once
from gpusa.solver.heuristics import Heuristics
from gpusa.solver.lns.parts import CurrentParts
from gpusa.solver.lp import relaxation
from gpusa.solver.lp.pruning import LiveColumns
from gpusa.solver.state.incumbent import Incumbent
from gpusa.solver.state.run_state import RunState
from gpusa.solver.state.shared import Shared


class Run:
    def __init__(self, shared: Shared, seed: int) -> None:
        self.shared, self.seed = shared, seed
        self.incumbent = Incumbent(shared)
        self.live = LiveColumns(shared.model, shared.relaxation.pricing, shared.options.prune)
        self.state = RunState(shared, self.incumbent, self.live, CurrentParts(self.live), seed)
        self.steps = 0
        self.stopped_by: str | None = None
        self.seconds = 0.0
        self.heuristics: Heuristics | None = None
        self._finish: Finish | None = None
        self._has_hurried = shared.options.finish != "auto"
        if shared.model.infeasible:
            self.incumbent.raise_bound(math.inf)
        elif shared.model.is_solved_by(NO_START):
            self.incumbent.offer(shared.model.taken, "presolve")

    def try_quick_proof(self) -> bool:
        """A small or shallow problem is often proved before chains could be set up, and a tiny one
        before its LP is. True if that was tried."""
        shared, is_close = self.shared, self.shared.relaxation.is_close
        is_due = not (self._finish or self.steps) and shared.options.steps != 0
        is_ready = is_close or (shared.is_tiny and not self._has_hurried)
        if not (
            is_due
            and is_ready
            and (shared.is_small or shared.model.row_count <= relaxation.FEW_ROWS)
        ):
            return False
        if not is_close:
            self._has_hurried = True
            return shared.phases.run("finish", search_at_once, shared, self.incumbent)
        if finish := self._begin_finish():
            shared.phases.run("finish", finish.search_now)
        return finish is not None

    @property
    def is_proof_near(self) -> bool:
        return bool(self._finish and self._finish.is_proof_near)

    def next_step(self, backend: Backend) -> Step | TimeSlice:
        if self.heuristics is None:
            self.heuristics = Heuristics(self.state)
            self._begin_finish()
        return self.heuristics.next_step(backend, self.is_proof_near)

    def submit_finish(self, pool: Executor, earned: float) -> None:
        # The chains get the first step to themselves: their solution shrinks all that follows.
        if self._finish and self.steps:
            self._finish.submit(pool, earned)

    def collect(self) -> None:
        assert self.heuristics is not None
        self.steps += 1
        self.incumbent.elite.count_step()
        self.heuristics.collect()
        if self._finish:
            self._finish.collect(wait=self.shared.options.repeatable)

    def prune(self) -> None:
        """Takes up the LP's latest duals, and drops what cannot beat the incumbent."""
        incumbent, live, pricing = self.incumbent, self.live, self.shared.relaxation.pricing
        if pricing is not live.pricing:
            live.reprice(pricing)
        incumbent.raise_bound(live.bound)
        live.prune(incumbent.cutoff, self.shared.stop)
        if live.count == 0 and not incumbent.is_closed:
            # Only the empty choice is left. If it meets the solver's rows and not the check's,
            # presolve may have dropped the true optimum for it.
            fits = not live.exhausted and live.model.is_solved_by(NO_START)
            if not fits or incumbent.offer(live.model.taken, "presolve"):
                incumbent.raise_bound(math.inf)

    def check_stop(self) -> None:
        self.stopped_by = self.stopped_by or self._reason_to_stop()
        self.seconds = self.shared.seconds

    def live_count(self) -> int:
        """The live columns, and those that the best solution keeps beside them."""
        best, live = self.incumbent.solution, self.live
        if best is None or live.count == 0:
            return len(best.ids) if best else 0 if self.incumbent.is_closed else live.count
        return live.count + int(np.count_nonzero(~live.holds(best.ids)))

    def close(self) -> None:
        if self._finish:
            self._finish.close()

    def collect_rest(self) -> None:
        """Once all tasks have ended: takes what they and the chains found last."""
        if self._finish:
            self._finish.collect(wait=True)
        if self.heuristics:
            self.heuristics.harvest(max(self.shared.options.alternatives, 1))
        self.prune()
        # The best sample is the answer if the search found nothing, and tests any proof.
        sample = self.shared.best_sample
        if sample is not None and self.shared.form.cost_of(sample) < self.incumbent.cost:
            self.incumbent.offer(sample, "presolve", presolved=False)

    def _begin_finish(self) -> Finish | None:
        if self._finish is None and self.shared.options.finish == "auto":
            self._finish = Finish(self.state)
        return self._finish

    def _reason_to_stop(self) -> str | None:
        shared, incumbent = self.shared, self.incumbent
        if incumbent.is_closed:
            return "proof" if incumbent.proved else "precision"
        objective = incumbent.history[-1].objective if incumbent.solution else None
        gap, maximizes = relative_gap(objective, incumbent.user_bound), shared.problem.maximize
        limit = limit_reached(shared.options, shared.stop, objective, gap, self.steps, maximizes)
        return limit or ("precision" if self.live.count == 0 else None)


def review(runs: list[Run]) -> list[Run]:
    """Prunes each run by its latest bound and cost. Returns those with no reason to stop."""
    # One proof serves all runs, unless each has to repeat alone.
    proved = [run.incumbent.cost for run in runs if run.incumbent.proved]
    for run in runs:
        if run.stopped_by is None:
            if proved and not run.shared.options.repeatable:
                run.incumbent.raise_bound(proved[0])
            run.prune()
            run.check_stop()
            if run.stopped_by:
                run.close()
    return [run for run in runs if run.stopped_by is None]
