"""The search for a plan, as the engine runs it."""

import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from gpusa.crew.pairing.planning import Planning
from gpusa.crew.plans.result import Plan, unavoidable_cost, with_bound
from gpusa.crew.plans.task import PlanInput
from gpusa.engine.context import Context
from gpusa.engine.runs import FINAL_REASONS, side_by_side
from gpusa.engine.search import Search
from gpusa.engine.watcher import Progress, Watcher
from gpusa.errors import InputError
from gpusa.options import Options


@dataclass(frozen=True)
class PlanSearch(Search[Plan]):
    task: PlanInput

    def run(self, context: Context, seeds: list[int], watcher: Watcher) -> Plan:
        task = self.task
        if task.accept:
            task = replace(task, accept=partial(_one_at_a_time, task.accept, threading.Lock()))
        plans = side_by_side(lambda *own: Planning(task, *own).run(), context, seeds, watcher)
        plan = self.best_of(plans, context.options)
        if context.stop.requested and plan.stopped_by not in FINAL_REASONS:
            plan = replace(plan, stopped_by="interrupt")
        return replace(plan, notices=list(dict.fromkeys(plan.notices + context.notices)))

    def best_of(self, results: list[Plan], options: Options) -> Plan:
        best = min(results, key=lambda plan: (plan.status != "optimal", plan.objective))
        bounds = [min(plan.bound, best.objective) for plan in results if plan.bound is not None]
        reasons, phases = [plan.stopped_by for plan in results], Counter[str]()
        for plan in results:
            phases.update(plan.phase_seconds)
        return replace(
            with_bound(best, max(bounds, default=None)),
            stopped_by=next((each for each in FINAL_REASONS if each in reasons), best.stopped_by),
            phase_seconds=dict(phases),
            runs=[run for plan in results for run in plan.runs],
        )

    def portable(self) -> Self:
        if self.task.accept:
            raise InputError("accept runs in this process, so it does not go with a scheduler")
        return self

    def from_dict(self, stored: dict[str, Any]) -> Plan:
        return Plan.from_dict(stored)

    def progress_of(self, found: Plan) -> Progress:
        source, unavoidable = found.history[-1].source, unavoidable_cost(found)
        return Progress(found.seconds, found.objective, found.bound, 0, source, unavoidable)


def _one_at_a_time(
    accept: Callable[[object], object], lock: threading.Lock, pairing: object
) -> object:
    with lock:
        return accept(pairing)
