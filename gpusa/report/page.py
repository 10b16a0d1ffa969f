"""One self-contained page: the verdict, the course of the search and the chosen pairings."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

import numpy as np

from gpusa.io.solutions.writers import rows_of
from gpusa.problem import Problem
from gpusa.report.charts import Series, chart
from gpusa.report.phrases import amount, facts, row_lists
from gpusa.result import Result
from gpusa.search.watcher import Watcher

_MOST_POINTS = 300


def report_page(title: str, problem: Problem, result: Result, watcher: Watcher) -> str:
    lines = facts(result)
    status = lines.pop("Status")
    lines["Problem"] = "{:,} rows, {:,} columns".format(*problem.shape)
    if spent := {
        name: seconds for name, seconds in result.phase_seconds.items() if seconds >= 0.01
    }:
        lines["Processor time"] = ", ".join(f"{name} {each:.2f} s" for name, each in spent.items())
    lines |= {label: ", ".join(rows) for label, rows in row_lists(result).items()}
    charts = (
        _course(result, watcher),
        _live(result, watcher),
        _reduced(result, watcher, problem.maximize),
        _spread(result),
    )
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(title)}: {result.status}</title>",
            f"<style>{Path(__file__).with_name('style.css').read_text()}</style></head><body>",
            f"<h1>{escape(title)}</h1>",
            f'<p class="verdict {result.status}">{escape(status.capitalize())}</p><dl>',
            *(f"<dt>{label}</dt><dd>{escape(text)}</dd>" for label, text in lines.items()),
            "</dl>",
            *(f'<div class="note">{escape(notice)}</div>' for notice in result.notices),
            f'<div class="charts">{"".join(charts)}</div>',
            _runs(result),
            _pairings(problem, result),
            "</body></html>\n",
        ]
    )


def _course(result: Result, watcher: Watcher) -> str:
    costs = [(step.seconds, step.objective) for step in result.history]
    bounds = [(each.seconds, each.bound) for each in watcher.trace if each.bound is not None]
    if result.bound is not None:
        bounds.append((result.seconds, result.bound))
    if result.objective is not None and result.bound is not None:
        # The first bounds and solutions lie far off, and would flatten all that follows.
        span = max(
            abs(costs[len(costs) // 2][1] - bounds[len(bounds) // 2][1]),
            abs(result.objective) / 200,
        )
        costs.append((result.seconds, result.objective))
        costs, bounds = (
            [p for p in line if abs(p[1] - line[-1][1]) <= 5 * span] for line in (costs, bounds)
        )
    note = "The optimum lies between the lines. Early values far from it are left out."
    return chart(
        "Cost and bound", [Series("best cost", costs), Series("bound", bounds)], "seconds", note
    )


def _live(result: Result, watcher: Watcher) -> str:
    counts = [(each.seconds, float(each.live_columns)) for each in watcher.trace]
    counts.append((result.seconds, result.live_columns))
    note = "Columns that may still be part of the best solution."
    return chart("Live columns", [Series("columns", counts)], "seconds", note, log_y=True)


def _reduced(result: Result, watcher: Watcher, maximize: bool) -> str:
    if watcher.reduced_costs is None or watcher.lp_bound is None or not len(watcher.reduced_costs):
        return ""
    reduced = np.sort(np.maximum(watcher.reduced_costs, 0))
    line, shown = [], len(reduced)
    if result.objective is not None:
        gap = max((result.objective - watcher.lp_bound) * (-1 if maximize else 1), 0)
        shown = min(shown, max(4 * int(np.searchsorted(reduced, gap, "right")), 50))
        line = [(0.0, gap), (float(shown), gap)]
    ranks = np.unique(np.linspace(0, shown - 1, _MOST_POINTS).astype(int))
    curve = Series("reduced cost", [(float(k + 1), float(reduced[k])) for k in ranks], "line")
    note = f"The cheapest {shown:,} of {len(reduced):,} columns. Those above the line are pruned."
    pruning = Series("pruning line: best cost less LP bound", line, "dashed")
    return chart("Reduced costs", [curve, pruning], "columns, by reduced cost", note)


def _spread(result: Result) -> str:
    if len(result.runs) < 2 or result.spread is None:
        return ""
    costs = sorted(run.objective for run in result.runs if run.objective is not None)
    mean = [(0.0, result.spread.mean), (float(len(costs)), result.spread.mean)]
    series = [Series("run", list(enumerate(costs, 1)), "dots"), Series("mean", mean, "dashed")]
    return chart("Spread of the runs", series, "runs, by cost")


def _runs(result: Result) -> str:
    rows = (
        (str(run.seed), amount(run.objective), f"{run.seconds:.2f}", run.status)
        for run in result.runs
    )
    return (
        _table("Runs", ("Seed", "Cost", "Seconds", "Status"), rows) if len(result.runs) > 1 else ""
    )


def _pairings(problem: Problem, result: Result) -> str:
    chosen = result.nearest or result
    rows = (
        (name, str(value), amount(problem.costs[j] * value), ", ".join(rows_of(problem, j)))
        for j, name, value in zip(chosen.indices, chosen.columns, chosen.values, strict=True)
    )
    title = f"{'Nearest choice' if result.nearest else 'Chosen pairings'} ({len(chosen.columns)})"
    return _table(title, ("Pairing", "Times", "Cost", "Covers"), rows) if chosen.columns else ""


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    body = "".join(line("td", row) for row in rows)
    return f"<h2>{title}</h2><table>{line('th', header)}{body}</table>"
