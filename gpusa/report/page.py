"""The report of a solve: the verdict, the course of the search and the chosen columns."""

import numpy as np

from gpusa.engine.watcher import Watcher
from gpusa.io.solutions.writers import rows_of
from gpusa.problem import Problem
from gpusa.report.charts import Series, chart
from gpusa.report.frame import SHORTEST_CHARTED, course, page, table
from gpusa.report.phrases import amount, facts, row_lists
from gpusa.result import Result

_MOST_POINTS = 300
_SHOWN_GAPS = 3
_SHOWN_SHARE = 0.95


def report_page(title: str, problem: Problem, result: Result, watcher: Watcher) -> str:
    lines = facts(result) | {"Problem": "{:,} rows, {:,} columns".format(*problem.shape)}
    lines |= {label: ", ".join(rows) for label, rows in row_lists(result).items()}
    charts = [_spread(result)]
    if result.seconds >= SHORTEST_CHARTED:
        reduced = _reduced(result, watcher, problem.maximize)
        charts = [course(result, watcher), _live(result, watcher), reduced, *charts]
    body = [
        f'<div class="charts">{"".join(charts)}</div>',
        _runs(result),
        _columns(problem, result),
    ]
    return page(title, result, lines, body)


def _live(result: Result, watcher: Watcher) -> str:
    counts = [(each.seconds, float(each.live_columns)) for each in watcher.trace]
    counts.append((result.seconds, result.live_columns))
    note = "Columns that may still be part of the best solution."
    return chart("Live columns", [Series("columns", counts)], "seconds", note, log_y=True)


def _reduced(result: Result, watcher: Watcher, maximize: bool) -> str:
    if watcher.reduced_costs is None or watcher.lp_bound is None or not len(watcher.reduced_costs):
        return ""
    reduced = watcher.cost_unit * np.sort(np.maximum(watcher.reduced_costs, 0))
    line, shown = [], max(int(_SHOWN_SHARE * len(reduced)), 1)
    if result.objective is not None:
        gap = max((result.objective - watcher.lp_bound) * (-1 if maximize else 1), 0)
        # The dearest columns are outliers, which would flatten the part around the line.
        shown = min(shown, max(int(np.searchsorted(reduced, _SHOWN_GAPS * gap, "right")), 50))
        line = [(0.0, gap), (float(shown), gap)]
    ranks = np.unique(np.linspace(0, shown - 1, _MOST_POINTS).astype(int))
    curve = Series("reduced cost", [(float(k + 1), float(reduced[k])) for k in ranks], "line")
    note = f"The cheapest {shown:,} of {len(reduced):,} columns. Those above the line are pruned."
    pruning = Series("pruning line: objective less LP bound", line, "dashed")
    return chart("Reduced costs", [curve, pruning], "columns, by reduced cost", note)


def _spread(result: Result) -> str:
    if len(result.runs) < 2 or result.spread is None:
        return ""
    costs = sorted(run.objective for run in result.runs if run.objective is not None)
    mean = [(0.0, result.spread.mean), (float(len(costs)), result.spread.mean)]
    series = [Series("run", list(enumerate(costs, 1)), "dots"), Series("mean", mean, "dashed")]
    return chart("Spread of the runs", series, "runs, by objective")


def _runs(result: Result) -> str:
    rows = (
        (str(run.seed), amount(run.objective), f"{run.seconds:.2f}", run.status)
        for run in result.runs
    )
    return (
        table("Runs", ("Seed", "Objective", "Seconds", "Status"), rows)
        if len(result.runs) > 1
        else ""
    )


def _columns(problem: Problem, result: Result) -> str:
    chosen = result.nearest or result
    rows = [
        [
            name,
            amount(float(value)),
            amount(problem.costs[j] * value),
            ", ".join(rows_of(problem, j)),
        ]
        for j, name, value in zip(chosen.indices, chosen.columns, chosen.values, strict=True)
    ]
    header = ["Column", "Value", "Cost", "Rows"]
    if all(value == 1 for value in chosen.values):
        for cells in (header, *rows):
            del cells[1]
    title = f"{'Nearest choice' if result.nearest else 'Chosen columns'} ({len(rows)})"
    return table(title, header, rows) if rows else ""
