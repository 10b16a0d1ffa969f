"""The steps of a solve, from the problem to the checked result."""

import hashlib
import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from gpusa._native import Stop
from gpusa.backends.choice import choose_backend
from gpusa.core.interrupts import on_interrupt
from gpusa.options import Options
from gpusa.problem import Problem
from gpusa.result import Result
from gpusa.search.diagnosis import diagnosed
from gpusa.search.lockstep import Search
from gpusa.search.results import combined, result_of
from gpusa.search.run import Run
from gpusa.search.warm_start import begin_from
from gpusa.search.watcher import Progress, Watcher
from gpusa.state.shared import Shared


def run_seeds(seed: int, runs: int) -> list[int]:
    """The first run keeps the seed, so any run repeats alone from its own."""
    digests = (hashlib.sha256(f"{seed}/{k}".encode()).digest() for k in range(1, runs))
    return [seed, *(int.from_bytes(digest[:6]) for digest in digests)]


def solve_watched(
    problem: Problem,
    options: Options,
    start: Any,
    watcher: Watcher,
    seeds: list[int] | None = None,
    stop: Stop | None = None,
) -> Result:
    started, stop = time.monotonic(), stop or Stop(options.seconds)
    pool = ThreadPoolExecutor(options.thread_count, "gpusa")
    runs: list[Run] = []
    with on_interrupt(stop.request), pool:
        try:
            backend = choose_backend(options)
            notices = [*problem._notices, f"Chains run on {backend.name}: {backend.reason}."]
            # Only while this thread waits can it hear Ctrl-C.
            shared = pool.submit(Shared, problem, options, stop, started).result()
            runs = [Run(shared, seed) for seed in seeds or run_seeds(options.seed, options.runs)]
            notices += begin_from(start, shared, runs)
            for notice in notices:
                watcher.on_notice(notice)
            search = Search(shared, runs, backend, pool)
            observer = _Observer(search, watcher)
            search.advance(observer.observe)
        finally:
            interrupted = stop.requested
            stop.request()  # Ends the tasks that still run.
            for run in runs:
                run.close()
    search.collect_rest()
    observer.observe()
    results = [result_of(run, search.backend.name, final=True) for run in runs]
    result = combined(results, problem.maximize, options.alternatives)
    result = replace(result, notices=notices + search.notices + search.backend.notices)
    if result.objective is None and not interrupted:
        result = diagnosed(result, shared, stop.seconds_left)
    return replace(result, seconds=shared.seconds)


class _Observer:
    """Tells the watcher of the best solution and bound over all runs."""

    def __init__(self, search: Search, watcher: Watcher) -> None:
        self._search, self._watcher = search, watcher
        self._cost = math.inf
        model = search.shared.model
        watcher.presolved_shape = model.row_count, model.column_count

    def observe(self) -> None:
        shared, runs, watcher = self._search.shared, self._search.runs, self._watcher
        leader = min(runs, key=lambda run: run.board.cost)
        board, bound = leader.board, max(run.board.bound for run in runs)
        latest = board.history[-1] if board.history else None
        progress = Progress(
            shared.seconds,
            latest.objective if latest else None,
            shared.form.to_user(min(bound, board.cost)) if math.isfinite(bound) else None,
            leader.live_count(),
            latest.source if latest else "",
        )
        if not watcher.trace or watcher.trace[-1][1:] != progress[1:]:
            watcher.trace.append(progress)
        pricing = leader.live.pricing
        watcher.lp_bound, watcher.reduced_costs = (
            shared.form.to_user(pricing.bound),
            pricing.reduced,
        )
        if board.cost < self._cost and watcher.on_improvement:
            watcher.on_improvement(result_of(leader, self._search.backend.name, final=False))
        self._cost = board.cost
        watcher.on_progress(progress)
