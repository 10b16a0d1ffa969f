"""The search for a plan, as the engine runs it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from gpusa.crew.pairing.planning import Planning
from gpusa.crew.plans.result import Plan, unavoidable_cost, with_bound
from gpusa.crew.plans.task import PlanInput
from gpusa.engine.context import Context
from gpusa.engine.search import IndependentRuns
from gpusa.engine.watcher import Progress, Watcher
from gpusa.errors import InputError


@dataclass(frozen=True)
class PlanSearch(IndependentRuns[Plan]):
    task: PlanInput

    def run(self, context: Context, seeds: list[int], watcher: Watcher) -> Plan:
        task = self.task
        if task.accept:
            task = replace(task, accept=partial(_one_at_a_time, task.accept, threading.Lock()))
        return self.best_run(lambda *own: Planning(task, *own).run(), context, seeds, watcher)

    def with_bound(self, found: Plan, bound: float | None) -> Plan:
        return with_bound(found, bound)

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
