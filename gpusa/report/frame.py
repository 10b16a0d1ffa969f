"""What all reports share: one self-contained page with a verdict, tables and a chart."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from gpusa.crew.plans.result import Plan
from gpusa.crew.rosters.result import Roster
from gpusa.crew.rules.law import laxer_keys
from gpusa.engine.watcher import Watcher
from gpusa.report.charts import Series, chart
from gpusa.result import Result

# In seconds. The course of a shorter search shows only how it started up.
SHORTEST_CHARTED = 0.1


def page(title: str, result: Result | Plan | Roster, facts: dict[str, str], body: list[str]) -> str:
    lines = dict(facts)
    status = lines.pop("Status")
    # Green must mean that nothing needs attention.
    lacking = result.open if isinstance(result, Roster) else result.uncovered_rows
    is_wanting = (
        lacking
        or getattr(result, "stranded", None)
        or (not isinstance(result, Result) and laxer_keys(result.rules))
    )
    colour = "feasible" if is_wanting else result.status
    if spent := {name: each for name, each in result.phase_seconds.items() if each >= 0.01}:
        lines["Processor time"] = ", ".join(f"{name} {each:.2f} s" for name, each in spent.items())
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(title)}: {result.status}</title>",
            f"<style>{Path(__file__).with_name('style.css').read_text()}</style></head><body>",
            f"<h1>{escape(title)}</h1>",
            f'<p class="verdict {colour}">{escape(status[0].upper() + status[1:])}</p><dl>',
            *(f"<dt>{label}</dt><dd>{escape(text)}</dd>" for label, text in lines.items()),
            "</dl>",
            *(f'<div class="note">{escape(notice)}</div>' for notice in result.notices),
            *body,
            "</body></html>\n",
        ]
    )


def course(result: Result | Plan | Roster, watcher: Watcher) -> str:
    costs = [(step.seconds, step.objective) for step in result.history]
    bounds = [(each.seconds, each.bound) for each in watcher.trace if each.bound is not None]
    if result.bound is not None:
        bounds.append((result.seconds, result.bound))
    if result.objective is not None and result.bound is not None:
        costs = costs or [(0.0, result.objective)]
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
        "Objective and bound",
        [Series("objective", costs), Series("bound", bounds)],
        "seconds",
        note,
    )


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    body = "".join(line("td", row) for row in rows)
    return f"<h2>{title}</h2><table>{line('th', header)}{body}</table>"
