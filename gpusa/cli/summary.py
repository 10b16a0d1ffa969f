"""A result as text for a planner."""

from collections.abc import Sequence

from gpusa.crew.plans.result import Plan
from gpusa.crew.timetables.timetable import Timetable
from gpusa.errors import listing
from gpusa.io.solutions.writers import rows_of
from gpusa.problem import Problem
from gpusa.report.phrases import amount, facts, plan_facts, printable, route, row_lists
from gpusa.result import Result

_MOST_LISTED = 40


def summary(result: Result, problem: Problem) -> str:
    """The verdict comes last, where a long list cannot push it out of view."""
    lines: list[str] = []
    if len(result.runs) > 1:
        runs = [
            (str(run.seed), amount(run.objective), f"{run.seconds:.2f}", run.status)
            for run in result.runs
        ]
        lines += [
            "",
            *table(("seed", "objective", "seconds", "status"), runs[:_MOST_LISTED], len(runs)),
        ]
    chosen = result.nearest or result
    if chosen.columns:
        rows = [
            (
                name if value == 1 else f"{name} x {value}",
                amount(problem.costs[j] * value),
                listing(rows_of(problem, j), 16),
            )
            for j, name, value in zip(
                chosen.indices[:_MOST_LISTED], chosen.columns, chosen.values, strict=False
            )
        ]
        count = len(chosen.columns)
        title = "The nearest choice has" if result.nearest else "The solution has"
        lines += ["", f"{title} {count} column{'s' * (count > 1)}:"]
        lines += table(("column", "cost", "rows"), rows, count)
    lines += ["", *_labelled(facts(result))]
    lines += [
        f"{label}: {listing(rows, _MOST_LISTED)}" for label, rows in row_lists(result).items()
    ]
    if result.objective is None:
        lines += [notice for notice in result.notices if not notice.startswith("Chains run on")]
    return printable("\n".join(lines).lstrip()) + "\n"


def plan_summary(plan: Plan, timetable: Timetable) -> str:
    lines: list[str] = []
    lists = {"Pairings": plan.pairings}
    if plan.changes:
        lists = {"Removed pairings": plan.changes.removed, "New pairings": plan.changes.added}
    for title, pairings in lists.items():
        rows = [(p.base, amount(p.cost), route(p)) for p in pairings[:_MOST_LISTED]]
        if rows:
            lines += [f"{title}, with deadheads in brackets:"]
            lines += [*table(("base", "cost", "legs"), rows, len(pairings)), ""]
    lines += [
        f"{each.leg} cannot be flown: {each.reason}." for each in plan.unflyable[:_MOST_LISTED]
    ]
    if plan.uncovered_rows:
        lines += [f"Left uncovered: {listing(plan.uncovered_rows, _MOST_LISTED)}", ""]
    lines += _labelled(plan_facts(plan, timetable))
    return printable("\n".join(lines)) + "\n"


def _labelled(facts: dict[str, str]) -> list[str]:
    return [f"{label + ':':<11}{text}" for label, text in facts.items()]


def table(header: tuple[str, ...], rows: Sequence[tuple[str, ...]], count: int = 0) -> list[str]:
    """Aligned lines: the first and last columns to the left, the numbers between to the right.

    `count` is the number of rows in all, if these are only the first.
    """
    shown = [header, *rows]
    widths = [max(len(row[k]) for row in shown) for k in range(len(header))]
    lines = [
        "  ".join(
            [row[0].ljust(widths[0]), *map(str.rjust, row[1:-1], widths[1:]), row[-1]]
        ).rstrip()
        for row in shown
    ]
    hidden = count - len(rows)
    return lines + [f"... and {hidden} more; --out or --json gives all."] * (hidden > 0)
