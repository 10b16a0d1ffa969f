"""`gpusa verify`."""

import json
import math
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from gpusa.cli import flags
from gpusa.cli.help import GroupedCommand
from gpusa.errors import listing

if TYPE_CHECKING:
    from gpusa.crew.plans.check import PlanVerdict
    from gpusa.crew.rosters.check import RosterVerdict
    from gpusa.model.check.checker import Verdict, Violation

_MOST_LISTED = 50


@click.command(cls=GroupedCommand)
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.argument("solution")
@flags.rules_flags(merges=True)
@flags.crew_flags()
@click.option("--now", metavar="MOMENT", help="As given to plan or roster. JSON remembers it.")
@click.option("--uncovered-cost", type=float, metavar="COST", help="As given to solve.")
@flags.json_flag("verdict")
@flags.reading_flags
def verify(
    files: tuple[str, ...],
    solution: str,
    uncovered_cost: float | None,
    as_json: bool,
    **reading: Any,
) -> None:
    """Check any SOLUTION against the problem in FILE, without the solver.

    For a plan, the FILEs are its timetable. A JSON plan states its own rules and flags. For a
    roster, they are its timetable and then its plan, and --crew is needed.

    Exit status: 0 it holds, 1 it breaks a row or a rule or misstates its cost, 2 bad input.
    """
    import gpusa
    from gpusa.crew.plans.files import is_plan
    from gpusa.crew.verifying import verify_plan, verify_roster
    from gpusa.report.phrases import printable

    verdict: Verdict | PlanVerdict | RosterVerdict
    of_plans, of_rosters = flags.popped_plan_keywords(reading), flags.popped_crew_keywords(reading)
    of_plans |= {"now": now} if (now := reading.pop("now")) else {}
    if of_rosters:
        if "crew" not in of_rosters or len(files) < 2 or "lock" in of_plans:
            raise click.UsageError("a roster is checked as TIMETABLE... PLAN ROSTER --crew FILE")
        of_plans |= {name: reading[name] for name in ("encoding", "sheet")}
        verdict = verify_roster(files[:-1], files[-1], roster=solution, **of_rosters, **of_plans)
        for notice in verdict.notices:
            click.echo(printable(notice), err=True)
        lines = _roster_lines(verdict)
    elif of_plans or is_plan(solution):
        if len(rules := of_plans.get("rules", ())) > 1:
            click.echo("--rules is given more than once: the last counts.", err=True)
        of_plans |= {"rules": rules[-1]} if rules else {}
        of_plans |= {name: reading[name] for name in ("encoding", "sheet")}
        verdict = verify_plan(files, solution, uncovered_cost=uncovered_cost, **of_plans)
        for notice in verdict.notices:
            click.echo(printable(notice), err=True)
        lines = _plan_lines(verdict)
    elif len(files) > 1:
        raise click.UsageError("a solution is checked against one FILE")
    else:
        problem = gpusa.read(files[0], **reading)
        for notice in problem._notices:
            click.echo(printable(notice), err=True)
        verdict = gpusa.verify(problem, solution, uncovered_cost=uncovered_cost)
        lines = _lines(verdict)
    if as_json:
        # JSON has no infinity: a side that is not bounded is null.
        fields = asdict(
            verdict,
            dict_factory=lambda items: {
                k: None if v in (math.inf, -math.inf) else v for k, v in items
            },
        )
        click.echo(json.dumps({"valid": verdict.valid, "feasible": verdict.feasible, **fields}))
    else:
        click.echo(printable("\n".join(lines)))
    sys.exit(0 if verdict.valid else 1)


def _fault_lines(verdict: "PlanVerdict | RosterVerdict", what: str) -> list[str]:
    from gpusa.report.phrases import amount

    lines = verdict.faults[:_MOST_LISTED]
    if len(verdict.faults) > _MOST_LISTED:
        lines.append(f"... and {len(verdict.faults) - _MOST_LISTED} more; --json gives all.")
    if verdict.feasible and not verdict.valid:
        lines.append(
            f"Every rule is kept, but the {what} states {amount(verdict.stated_objective)}."
        )
    return lines


def _roster_lines(verdict: "RosterVerdict") -> list[str]:
    from gpusa.report.phrases import amount

    opening = "Valid: every rule is kept." if verdict.valid else "Not valid."
    figures = f"{amount(verdict.granted)} points granted and {verdict.open_legs:,} open legs"
    closing = f"{opening} The objective is {amount(verdict.objective)}, with {figures}."
    return [*_fault_lines(verdict, "roster"), closing]


def _plan_lines(verdict: "PlanVerdict") -> list[str]:
    from gpusa.report.phrases import amount, miss

    lines = _fault_lines(verdict, "plan")
    if verdict.uncovered_rows:
        lines.append(f"Left uncovered, at a price: {listing(verdict.uncovered_rows, _MOST_LISTED)}")
    opening = "Valid: every rule is kept." if verdict.valid else "Not valid."
    if verdict.missed_rows:
        lines.append(
            f"Exceeded at a price: {listing(map(miss, verdict.missed_rows), _MOST_LISTED)}"
        )
        opening = opening.replace("kept", "kept or paid for")
    if verdict.valid and verdict.ridden_uncovered:
        ridden = listing(verdict.ridden_uncovered)
        opening = f"{opening[:-1]}, but crews ride legs that nobody flies: {ridden}."
    lines += [f"Law: {verdict.law}."] * bool(verdict.law)
    return [*lines, f"{opening} The objective is {amount(verdict.objective)}."]


def _lines(verdict: "Verdict") -> list[str]:
    from gpusa.report.phrases import amount, miss

    opening = "Valid: every row is met." if verdict.valid else "Not valid."
    opening = opening.replace("met", "met or paid for") if verdict.missed_rows else opening
    lines = [f"{opening} The objective is {amount(verdict.objective)}."]
    if verdict.feasible and not verdict.valid:
        lines.append(
            f"Every row is met, but the solution states {amount(verdict.stated_objective)}."
        )
    if verdict.unknown_columns:
        lines.append(f"The problem has no column named {listing(verdict.unknown_columns)}.")
    if verdict.uncovered_rows:
        lines.append(f"Left uncovered, at a price: {listing(verdict.uncovered_rows, _MOST_LISTED)}")
    if verdict.missed_rows:
        lines.append(f"Missed at a price: {listing(map(miss, verdict.missed_rows), _MOST_LISTED)}")
    for what, broken in (("Row", verdict.broken_rows), ("Column", verdict.broken_columns)):
        for each in broken[:_MOST_LISTED]:
            lines.append(
                f"{what} {each.name} is {amount(each.value)}, and must be {_wanted(each)}."
            )
        if len(broken) > _MOST_LISTED:
            lines.append(f"... and {len(broken) - _MOST_LISTED} more; --json gives all.")
    return lines


def _wanted(broken: "Violation") -> str:
    from gpusa.report.phrases import amount

    if broken.lower == broken.upper:
        return amount(broken.lower)
    if broken.value < broken.lower:
        return f"at least {amount(broken.lower)}"
    return f"at most {amount(broken.upper)}" if broken.value > broken.upper else "a whole number"
