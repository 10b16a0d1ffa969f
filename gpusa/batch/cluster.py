"""Runs a batch, or the runs of one best-of-N, on an existing Dask cluster."""

import json
import time
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any, TypeVar

from gpusa._native import Stop
from gpusa.batch.dask_link import LostScheduler, Remote, linked
from gpusa.batch.job import Control, Job, Outcome, solve_job
from gpusa.core.interrupts import on_interrupt
from gpusa.crew.pairing.runs import OnPlan, PlanNews, best_of, plan_here
from gpusa.crew.plans.result import Plan, unavoidable_cost
from gpusa.crew.plans.task import PlanTask
from gpusa.engine.watcher import Progress, Watcher
from gpusa.errors import BackendError, InputError
from gpusa.io.solutions.reader import stated_of
from gpusa.options import Options
from gpusa.problem import Problem
from gpusa.result import Result
from gpusa.solver.host_loop import solve_watched
from gpusa.solver.results import combined
from gpusa.solver.run import run_seeds
from gpusa.solver.state.shared import search_seconds

_T = TypeVar("_T")


def _solve_job(remote: Remote, job: Job) -> Outcome:
    return solve_job(
        job, {"threads": remote.threads(job.search.get("threads"))}, remote.is_interrupted
    )


def run_on_cluster(
    jobs: list[Job], address: str, control: Control
) -> Generator[tuple[int, Outcome], None, None]:
    """Yields each job's position and outcome. Only one input per worker is in memory at once."""
    waiting = deque(enumerate(jobs))
    with linked(address, control.on_notice) as link:
        while (waiting or link.running) and not control.gives_up:
            if control.is_interrupted:
                waiting.clear()
                link.interrupt()
            while waiting and len(link.running) < link.workers:
                position, job = waiting.popleft()
                try:
                    content = {str(file): file.read_bytes() for file in job.files}
                except OSError as error:
                    yield position, f"{job.path}: cannot be read: {error.strerror}"
                else:
                    link.submit(position, _solve_job, replace(job, content=content))
            for position, _ in link.wait():
                if position in link.running:
                    control.on_start(position)
            for position, outcome in link.ended():
                if isinstance(outcome, BaseException):
                    yield position, f"the cluster lost this instance: {_cause(outcome)}"
                elif outcome is not None:
                    yield position, outcome


def _cause(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".split("\n")[0]


def _solve_runs(
    remote: Remote, problem: Problem, options: Options, start: Any, seeds: list[int]
) -> Result:
    stop = Stop(search_seconds(problem, options))
    options = replace(options, threads=remote.threads(options.threads))
    watcher = Watcher(
        on_progress=lambda _: stop.request() if remote.is_interrupted() else None,
        on_improvement=lambda result: remote.send(json.dumps(result.to_dict())),
    )
    return solve_watched(problem, options, start, watcher, seeds, stop)


def _spread_runs(
    work: Callable[..., _T],
    arguments: tuple[Any, ...],
    seeds: list[int],
    address: str,
    control: Control,
    hear: Callable[[str], None],
    best_heard: Callable[[], _T | None],
) -> tuple[list[_T], list[str]]:
    """Each worker gets a share of the seeds. Returns what came back, and notices of the rest."""
    ended = dict[int, Any]()
    try:
        with linked(address, control.on_notice) as link, on_interrupt(control.interrupt):
            while not (count := min(link.workers, len(seeds))) and not control.is_interrupted:
                link.wait()
            for k in range(count):
                group = seeds[len(seeds) * k // count : len(seeds) * (k + 1) // count]
                link.submit(k, work, *arguments, group)
            while link.running and not control.gives_up:
                if control.is_interrupted:
                    link.interrupt()
                for text in (text for _, text in link.wait() if text):
                    hear(text)
                ended.update(link.ended())
    except LostScheduler as error:
        if not best_heard():
            raise
        ended[-1] = error
    outcomes = [each for _, each in sorted(ended.items()) if each is not None]
    results = [each for each in outcomes if not isinstance(each, BaseException)]
    faults = [each for each in outcomes if isinstance(each, BaseException)]
    for fault in (fault for fault in faults if isinstance(fault, InputError)):
        raise fault
    if (best := best_heard()) and (faults or control.is_interrupted):
        results.append(best)
    if not results and control.is_interrupted:
        raise KeyboardInterrupt
    if not results:
        raise BackendError(f"no run on the cluster at {address} came back: {_cause(faults[0])}")
    return results, [f"Some runs were lost: {_cause(fault)}" for fault in faults[:1]]


def _plan_runs(remote: Remote, task: PlanTask, options: Options, seeds: list[int]) -> Plan:
    options = replace(options, threads=remote.threads(options.threads))

    def send(plan: Plan) -> None:
        remote.send(json.dumps(plan.to_dict()))

    return plan_here(task, options, Watcher(), send, seeds, remote.is_interrupted)


def plan_on_cluster(
    task: PlanTask, options: Options, watcher: Watcher, on_plan: OnPlan | None, address: str
) -> Plan:
    started, control = time.monotonic(), Control(lambda _: None, watcher.on_notice)
    seeds, news = run_seeds(options.seed, options.runs), PlanNews(watcher, on_plan)

    def hear(text: str) -> None:
        news.plan(plan := Plan.from_dict(json.loads(text)))
        news.progress(
            Progress(
                0, plan.objective, plan.bound, 0, plan.history[-1].source, unavoidable_cost(plan)
            )
        )

    plans, lost = _spread_runs(
        _plan_runs, (task, options), seeds, address, control, hear, lambda: news.best
    )
    plan = best_of(plans, time.monotonic() - started, control.is_interrupted)
    usual = "interrupt" if control.is_interrupted else "time_limit"
    return replace(plan, stopped_by=plan.stopped_by or usual, notices=plan.notices + lost)


def solve_on_cluster(
    problem: Problem, options: Options, start: Any, watcher: Watcher, address: str
) -> Result:
    """Each worker does presolve and the LP once for its runs."""
    started, control = time.monotonic(), Control(lambda _: None, watcher.on_notice)
    start = start if start is None else stated_of(start)
    seeds, news = run_seeds(options.seed, options.runs), _News(watcher, problem.maximize, started)
    results, lost = _spread_runs(
        _solve_runs,
        (problem, options, start),
        seeds,
        address,
        control,
        news.pass_on,
        lambda: news.best and replace(news.best, runs=[]),
    )
    result = combined(results, problem.maximize, options.alternatives)
    return replace(
        result,
        seed=options.seed,
        seconds=time.monotonic() - started,
        stopped_by="interrupt" if control.is_interrupted else result.stopped_by or "time_limit",
        notices=result.notices + lost,
    )


class _News:
    """Passes the workers' improvements on to the watcher."""

    def __init__(self, watcher: Watcher, maximize: bool, started: float) -> None:
        self._watcher, self._sign, self._started = watcher, -1 if maximize else 1, started
        self.best: Result | None = None

    def pass_on(self, text: str) -> None:
        result = Result.from_dict(json.loads(text))
        if self.best and self._sign * result["objective"] >= self._sign * self.best["objective"]:
            return
        self.best = result
        seconds = time.monotonic() - self._started
        source = result.history[-1].source
        progress = Progress(seconds, result.objective, result.bound, result.live_columns, source)
        self._watcher.trace.append(progress)
        self._watcher.on_progress(progress)
        if self._watcher.on_improvement:
            self._watcher.on_improvement(result)
