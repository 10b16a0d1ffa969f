"""Hands generated columns to the whole solver: its chains, its pruning and its finish."""

from dataclasses import replace

import numpy as np

from gpusa._native import ColumnSet, Model
from gpusa.engine.context import Context
from gpusa.engine.watcher import Watcher
from gpusa.model.prepare.binary_form import columns_of
from gpusa.options import Options
from gpusa.problem import Problem
from gpusa.result import Result
from gpusa.solver.host_loop import solve_in


def select(
    rows: Model, columns: ColumnSet, start: ColumnSet, options: Options, outer: Context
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
    options = replace(options, gap=0.0, target=None, alternatives=1, uncovered_cost=None)
    with Context(options, options.seconds, outer) as context:
        begun = columns.places_of(start).tolist()
        result = solve_in(context, problem, begun, [options.seed], Watcher())
    chosen = start if result.objective is None else columns.take(np.array(result.indices, int))
    return chosen, result
