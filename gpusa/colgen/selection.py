"""Hands generated columns to the whole solver: its chains, its pruning and its finish."""

from dataclasses import replace

import numpy as np

from gpusa._native import ColumnSet, Model, Stop
from gpusa.engine.watcher import Progress, Watcher
from gpusa.model.prepare.binary_form import columns_of
from gpusa.options import Options
from gpusa.problem import Problem
from gpusa.result import Result
from gpusa.solver.host_loop import solve_watched


def select(
    rows: Model, columns: ColumnSet, start: ColumnSet, options: Options, stop: Stop
) -> tuple[ColumnSet, Result]:
    """The best choice found within the options' limits, and no worse than the start."""
    columns = columns.joined(start)
    problem = Problem(
        columns.costs,
        columns_of(columns.in_model(rows)),
        row_lower=rows.lower,
        row_upper=rows.upper,
        over_cost=rows.over_cost,
    )
    own = Stop(min(options.seconds, stop.seconds_left))

    def pass_on_stop(progress: Progress) -> None:
        if stop.requested:
            own.request()

    options = replace(options, gap=0.0, target=None, alternatives=1, uncovered_cost=None)
    begun = columns.places_of(start).tolist()
    result = solve_watched(problem, options, begun, Watcher(on_progress=pass_on_stop), stop=own)
    return start if result.objective is None else columns.take(
        np.array(result.indices, int)
    ), result
