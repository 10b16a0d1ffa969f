"""The best of several searches for a plan, which share the threads and the time limit."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial

from gpusa._native import Stop
from gpusa.core.interrupts import on_interrupt
from gpusa.crew.pairing.planning import Planning
from gpusa.crew.plans.result import Plan, with_bound
from gpusa.crew.plans.task import PlanTask
from gpusa.engine.watcher import Progress, Watcher
from gpusa.options import Options
from gpusa.result import RunOutcome
from gpusa.solver.run import run_seeds

OnPlan = Callable[[Plan], object]
# These reasons to stop one run hold for all.
_FINAL = ("proof", "target", "gap")


class PlanNews:
    """Passes on what any run has that is better than all before."""

    def __init__(self, watcher: Watcher, on_plan: OnPlan | None) -> None:
        self._watcher, self._on_plan, self._started = watcher, on_plan, time.monotonic()
        self._lock, self._last = threading.Lock(), Progress(0, None, None, 0, "")
        self.best: Plan | None = None

    def progress(self, news: Progress) -> None:
        with self._lock:
            best = min(self._last, news, key=lambda p: (p.objective is None, p.objective))
            bounds = [each.bound for each in (self._last, news) if each.bound is not None]
            seconds = time.monotonic() - self._started
            self._last = best._replace(
                seconds=seconds,
                bound=max(bounds, default=None),
                unavoidable=max(self._last.unavoidable, news.unavoidable),
            )
            self._watcher.trace.append(self._last)
            self._watcher.on_progress(self._last)

    def plan(self, plan: Plan) -> None:
        with self._lock:
            if self.best is None or plan.objective < self.best.objective:
                self.best = plan
                if self._on_plan:
                    self._on_plan(plan)


def plan_here(
    task: PlanTask,
    options: Options,
    watcher: Watcher,
    on_plan: OnPlan | None = None,
    seeds: list[int] | None = None,
    is_interrupted: Callable[[], bool] = lambda: False,
) -> Plan:
    """With more runs than threads they take turns, each with its share of the time."""
    started, news = time.monotonic(), PlanNews(watcher, on_plan)
    all_seeds = seeds or run_seeds(options.seed, options.runs)
    lanes, whole = min(len(all_seeds), options.thread_count), Stop(options.seconds)
    stops: list[Stop] = []
    if task.accept and lanes > 1:
        task = replace(task, accept=partial(_one_at_a_time, task.accept, threading.Lock()))

    def stop_all() -> None:
        for stop in (whole, *stops):
            stop.request()

    def hear(progress: Progress) -> None:
        news.progress(progress)
        if is_interrupted():
            stop_all()

    def run(number: int) -> Plan | None:
        turns_left = -(-(len(all_seeds) - number) // lanes)
        stops.append(stop := Stop(whole.seconds_left / turns_left))
        if whole.reached and number:
            return None
        if whole.requested:
            stop.request()
        threads = (options.thread_count + lanes - 1 - number % lanes) // lanes
        own = replace(options, seed=all_seeds[number], threads=threads, runs=1)
        planning = Planning(task, own, stop, hear, on_plan and news.plan)
        plan = planning.run()
        outcome = RunOutcome(
            own.seed, plan.status, plan.objective, plan.seconds, planning.planner.turns
        )
        if plan.stopped_by in _FINAL and not options.repeatable:
            stop_all()
        return replace(plan, runs=[outcome])

    with on_interrupt(stop_all), ThreadPoolExecutor(lanes, "gpusa-run") as pool:
        try:
            if len(all_seeds) == 1:
                plans = [run(0)]
            else:
                futures = [pool.submit(run, number) for number in range(len(all_seeds))]
                wait(futures, return_when=FIRST_EXCEPTION)
                for future in (future for future in futures if future.done()):
                    future.result()
                plans = [future.result() for future in futures]
            was_interrupted = whole.requested
        finally:
            stop_all()
    return best_of([plan for plan in plans if plan], time.monotonic() - started, was_interrupted)


def best_of(plans: list[Plan], seconds: float, was_interrupted: bool) -> Plan:
    best = min(plans, key=lambda plan: (plan.status != "optimal", plan.objective))
    bounds = [min(plan.bound, best.objective) for plan in plans if plan.bound is not None]
    bound, reasons = max(bounds, default=None), [plan.stopped_by for plan in plans]
    usual = "interrupt" if was_interrupted and len(plans) > 1 else best.stopped_by
    phases = {name for plan in plans for name in plan.phase_seconds}
    return replace(
        with_bound(best, bound),
        seconds=seconds,
        stopped_by=next((reason for reason in _FINAL if reason in reasons), usual),
        phase_seconds=best.phase_seconds
        | {name: sum(p.phase_seconds.get(name, 0) for p in plans) for name in phases},
        runs=[run for plan in plans for run in plan.runs],
    )


def _one_at_a_time(
    accept: Callable[[object], object], lock: threading.Lock, pairing: object
) -> object:
    with lock:
        return accept(pairing)
