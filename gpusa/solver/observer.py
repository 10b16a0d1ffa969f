"""Passes the state of a solve on to its watcher."""

import math

from gpusa.engine.watcher import Progress, Watcher
from gpusa.solver.results import result_of
from gpusa.solver.run import Run


class Observer:
    """Tells the watcher of the best solution and bound over all runs."""

    def __init__(self, runs: list[Run], watcher: Watcher) -> None:
        self._runs, self._watcher = runs, watcher
        self._cost = math.inf

    def observe(self, backend: str) -> None:
        shared, runs, watcher = self._runs[0].shared, self._runs, self._watcher
        leader = min(runs, key=lambda run: run.incumbent.cost)
        incumbent = leader.incumbent
        bounder = max(runs, key=lambda run: run.incumbent.bound).incumbent
        latest = incumbent.history[-1] if incumbent.history else None
        is_closed = bounder.bound > incumbent.cost and not shared.mismatch
        progress = Progress(
            shared.seconds,
            latest.objective if latest else None,
            latest.objective if latest and is_closed else bounder.user_bound,
            leader.live_count(),
            latest.source if latest else "",
        )
        if not watcher.trace or watcher.trace[-1][1:] != progress[1:]:
            watcher.trace.append(progress)
        pricing = leader.live.pricing
        if not (shared.relaxation.rough or shared.mismatch):
            watcher.lp_bound = shared.objective.to_user(pricing.bound)
            watcher.reduced_costs, watcher.cost_unit = pricing.reduced, float(shared.objective.unit)
        if incumbent.cost < self._cost and watcher.on_improvement:
            watcher.on_improvement(result_of(leader, backend, final=False))
        self._cost = incumbent.cost
        watcher.on_progress(progress)
        if watcher.absolute_gap is None or progress.objective is None or progress.bound is None:
            return
        if abs(progress.objective - progress.bound) <= watcher.absolute_gap:
            for run in runs:
                run.stopped_by = run.stopped_by or "gap"
