"""A result as text for a planner."""

import textwrap
from collections.abc import Sequence

from gpusa.crew.plans.check import PlanChecker
from gpusa.crew.plans.result import Pairing, Plan
from gpusa.crew.rosters.result import Roster
from gpusa.crew.rules.reader import read_rules
from gpusa.crew.timetables.moments import clock_text
from gpusa.crew.timetables.timetable import Timetable
from gpusa.errors import listing
from gpusa.io.solutions.writers import rows_of
from gpusa.problem import Problem
from gpusa.report.phrases import (
    amount,
    crew_change,
    facts,
    hours,
    leg_list,
    miss,
    plan_facts,
    printable,
    roster_facts,
    route,
    row_lists,
)
from gpusa.result import Result

_MOST_LISTED = 40
_WIDTH = 80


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
    lines, checker = list[str](), PlanChecker(timetable, read_rules(plan.rules))
    lists = {"Pairings": plan.pairings}
    if plan.changes:
        lists = {"Removed pairings": plan.changes.removed, "New pairings": plan.changes.added}
    for title, pairings in lists.items():
        if rows := [_pairing_row(each, checker, timetable) for each in pairings[:_MOST_LISTED]]:
            lines += [f"{title}, with ~ for a deadhead and | for a rest:"]
            lines += [*_wrapped(table(("departs", "cost", "route"), rows, len(pairings))), ""]
    if crews := plan.crew_changes:
        lines += ["{} {}.".format(*crew_change(each)) for each in crews[:_MOST_LISTED]]
        lines += [f"... and {len(crews) - _MOST_LISTED} more."] * (len(crews) > _MOST_LISTED) + [""]
    lines += [
        f"Stranded, with no legal way to {each.base}: the crew of {leg_list(each)}."
        for each in plan.stranded
    ]
    lines += [
        f"{each.leg} cannot be flown: {each.reason}." for each in plan.unflyable[:_MOST_LISTED]
    ]
    if plan.uncovered_rows:
        lines += [f"Left uncovered: {listing(plan.uncovered_rows, _MOST_LISTED)}", ""]
    if plan.missed_rows:
        lines += [f"Exceeded at a price: {listing(map(miss, plan.missed_rows), _MOST_LISTED)}", ""]
    return _paragraphs(lines, plan_facts(plan, timetable))


def roster_summary(roster: Roster) -> str:
    if roster.changes is None:
        header: tuple[str, ...] = ("name", "credit", "days off", "pairings")
        rows: list[tuple[str, ...]] = [
            (each.name, hours(each.credit), str(each.days_off), " ".join(each.pairings))
            for each in roster.rosters
        ]
    else:
        header, rows = ("name", "changes"), []
        for each in roster.changes:
            lists = {"loses": each.removed, "gets": each.added, "has other legs in": each.altered}
            parts = (f"{verb} {' '.join(names)}" for verb, names in lists.items() if names)
            rows.append((each.name, "; ".join(parts)))
    lines = [*table(header, rows[:_MOST_LISTED], len(rows)), ""] if rows else []
    lines += [
        f"Pairing {each.pairing} is open{f' for a {each.rank}' * bool(each.rank)}: {each.reason}."
        for each in roster.open[:_MOST_LISTED]
    ]
    lines += [
        f"{each.name} is not off from {each.first_day} to {each.last_day}, and has "
        f"{listing(each.instead)}."
        for each in roster.denied_days[:_MOST_LISTED]
    ]
    return _paragraphs(lines + [""] * bool(lines and lines[-1]), roster_facts(roster))


def _paragraphs(lines: list[str], closing: dict[str, str]) -> str:
    lines = [
        part
        for line in lines
        for part in textwrap.wrap(
            printable(line), _WIDTH, subsequent_indent="  ", break_on_hyphens=False
        )
        or [""]
    ]
    return printable("\n".join(lines + _labelled(closing))) + "\n"


def _pairing_row(pairing: Pairing, checker: PlanChecker, timetable: Timetable) -> tuple[str, ...]:
    if not (duties := checker.assess(pairing).duties):  # The timetable has lost one of its legs.
        return "", amount(pairing.cost), leg_list(pairing)
    first = duties[0][0][0]
    day = "" if len(timetable.days) == 1 and not first.day else f"{timetable.day_name(first.day)} "
    return day + clock_text(first.departs + first.origin_clock), amount(pairing.cost), route(duties)


def _wrapped(lines: list[str]) -> list[str]:
    """A long route goes on below its beginning, from a rest on if it can."""
    indent, wrapped = " " * lines[0].rindex(" route") + " ", []
    for line in map(printable, lines):
        while len(line) > _WIDTH:
            at = line.rfind(" | ", len(indent), _WIDTH + 3) + 1 or _WIDTH
            wrapped.append(line[:at].rstrip())
            line = indent + line[at:]
        wrapped.append(line)
    return wrapped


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
