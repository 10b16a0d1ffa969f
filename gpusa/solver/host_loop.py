"""A solve from the problem to the checked result, as the diagram in docs/method.md shows it."""

from dataclasses import replace
from functools import partial
from typing import Any

from gpusa._native import suits_beam
from gpusa.engine.context import Context
from gpusa.engine.watcher import Watcher
from gpusa.problem import Problem
from gpusa.result import Result
from gpusa.solver.diagnosis import diagnosed
from gpusa.solver.dispatcher import Dispatcher
from gpusa.solver.heuristics import chain_kernel
from gpusa.solver.observer import Observer
from gpusa.solver.results import combined, result_of
from gpusa.solver.run import Run, review
from gpusa.solver.state.shared import Shared, is_small
from gpusa.solver.warm_start import begin_from


def search(runs: list[Run], dispatcher: Dispatcher, observer: Observer) -> None:
    """Runs advance in lockstep, so each meets the same duals at the same step as it would alone."""
    relaxation, context = runs[0].shared.relaxation, dispatcher.context
    while active := review(runs):  # Take up the bound, prune, and see who goes on.
        observer.observe(context.backend.name)
        context.admit_gpus()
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


def solve_in(
    context: Context, problem: Problem, start: Any, seeds: list[int], watcher: Watcher
) -> Result:
    """Makes a run for each seed, closes the context, and returns the best result."""
    options, stop, dispatcher = (
        context.options,
        context.stop,
        Dispatcher(context, is_small(problem)),
    )
    runs: list[Run] = []
    try:
        prepare = partial(Shared, problem, options, stop, context.started, context.phases)
        shared = dispatcher.wait_for("prepare", prepare)
        runs = [Run(shared, seed) for seed in seeds]
        kernels = [chain_kernel(shared.model, options)] + ["beam_nodes"] * suits_beam(shared.model)
        placement = context.open_gpus(kernels, len(shared.model.rows))
        notices = [*problem._notices, placement, *begin_from(start, shared, runs)]
        for notice in notices:
            watcher.on_notice(notice)
        observer = Observer(runs, watcher)
        context.phases.run("other", search, runs, dispatcher, observer)
    finally:
        interrupted = stop.requested
        stop.request()
        for run in runs:
            run.close()
        context.close()
    for run in runs:
        with dispatcher.surviving_device_errors(runs):
            run.collect_rest()
    observer.observe(context.backend.name)
    results = [result_of(run, context.backend.name, final=True) for run in runs]
    result = combined(results, problem.maximize, options.alternatives)
    result = replace(result, notices=notices + context.notices + shared.notices + result.notices)
    if result.objective is None and not interrupted:
        result = diagnosed(result, shared, stop.seconds_left)
    return result
