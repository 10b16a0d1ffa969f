"""A solve from the problem to the checked result, as the diagram in docs/method.md shows it."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

from gpusa._native import Stop
from gpusa.core.interrupts import on_interrupt
from gpusa.engine.watcher import Watcher
from gpusa.options import Options
from gpusa.problem import Problem
from gpusa.result import Result
from gpusa.solver.diagnosis import diagnosed
from gpusa.solver.dispatcher import Dispatcher
from gpusa.solver.observer import Observer
from gpusa.solver.results import combined, result_of
from gpusa.solver.run import Run, review, run_seeds
from gpusa.solver.state.shared import Shared, is_small, search_seconds
from gpusa.solver.warm_start import begin_from


def search(runs: list[Run], dispatcher: Dispatcher, observer: Observer) -> None:
    """Runs advance in lockstep, so each meets the same duals at the same step as it would alone."""
    relaxation = runs[0].shared.relaxation
    while active := review(runs):  # Take up the bound, prune, and see who goes on.
        observer.observe(dispatcher.backend.name)
        dispatcher.admit_gpus()
        with dispatcher.surviving_device_errors(runs):
            if [run for run in active if run.try_quick_proof()]:
                continue
            if relaxation.rough:
                dispatcher.improve_lp(relaxation)
                continue
            steps = dispatcher.next_steps(active)  # The working set, and the mask of live columns.
            if not steps:
                continue
            dispatcher.start_finish(active, steps)
            with dispatcher.lp_beside(relaxation):
                dispatcher.run_chains(steps)  # One temperature step.
                for run in active:
                    run.collect()  # The best cost, and what the finish has found.


def solve_watched(
    problem: Problem,
    options: Options,
    start: Any,
    watcher: Watcher,
    seeds: list[int] | None = None,
    stop: Stop | None = None,
) -> Result:
    stop = stop or Stop(search_seconds(problem, options))
    pool = ThreadPoolExecutor(options.thread_count, "gpusa")
    runs: list[Run] = []
    with on_interrupt(stop.request), pool:
        try:
            dispatcher = Dispatcher(options, pool, stop, is_small(problem))
            prepare = partial(Shared, problem, options, stop, dispatcher.started, dispatcher.phases)
            shared = dispatcher.wait_for("prepare", prepare)
            runs = [Run(shared, seed) for seed in seeds or run_seeds(options.seed, options.runs)]
            notices = [
                *problem._notices,
                dispatcher.place(shared.model),
                *begin_from(start, shared, runs),
            ]
            for notice in notices:
                watcher.on_notice(notice)
            observer = Observer(runs, watcher)
            dispatcher.phases.run("other", search, runs, dispatcher, observer)
        finally:
            interrupted = stop.requested
            stop.request()  # Ends the tasks that still run.
            for run in runs:
                run.close()
    for run in runs:
        with dispatcher.surviving_device_errors(runs):
            run.collect_rest()
    observer.observe(dispatcher.backend.name)
    results = [result_of(run, dispatcher.backend.name, final=True) for run in runs]
    result = combined(results, problem.maximize, options.alternatives)
    result = replace(result, notices=notices + dispatcher.notices + shared.notices + result.notices)
    if result.objective is None and not interrupted:
        result = diagnosed(result, shared, stop.seconds_left)
    return replace(result, seconds=shared.seconds, phase_seconds=dict(dispatcher.phases.seconds))
