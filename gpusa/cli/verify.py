"""`gpusa verify`."""

import json
import math
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from gpusa.cli import flags
from gpusa.errors import listing

if TYPE_CHECKING:
    from gpusa.check.checker import Verdict

_MOST_LISTED = 50


@click.command()
@click.argument("file")
@click.argument("solution")
@click.option("--uncovered-cost", type=float, metavar="COST", help="As given to solve.")
@flags.json_flag("verdict")
@flags.reading_flags
def verify(
    file: str, solution: str, uncovered_cost: float | None, as_json: bool, **reading: Any
) -> None:
    """Check any SOLUTION against the problem in FILE, without the solver.

    Exit status: 0 it holds, 1 it breaks a row or misstates its cost, 2 bad input.
    """
    import gpusa
    from gpusa.report.phrases import printable

    problem = gpusa.read(file, **reading)
    for notice in problem._notices:
        click.echo(printable(notice), err=True)
    verdict = gpusa.verify(problem, solution, uncovered_cost=uncovered_cost)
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
        click.echo(printable("\n".join(_lines(verdict))))
    sys.exit(0 if verdict.valid else 1)


def _lines(verdict: "Verdict") -> list[str]:
    from gpusa.report.phrases import amount

    opening = "Valid: every row is met." if verdict.valid else "Not valid."
    lines = [f"{opening} The objective is {amount(verdict.objective)}."]
    if verdict.feasible and not verdict.valid:
        lines.append(
            f"Every row is met, but the solution states {amount(verdict.stated_objective)}."
        )
    if verdict.unknown_columns:
        lines.append(f"The problem has no column named {listing(verdict.unknown_columns)}.")
    if verdict.uncovered_rows:
        lines.append(f"Left uncovered, at a price: {listing(verdict.uncovered_rows, _MOST_LISTED)}")
    for what, broken in (("Row", verdict.broken_rows), ("Column", verdict.broken_columns)):
        for each in broken[:_MOST_LISTED]:
            wanted = (
                amount(each.lower)
                if each.lower == each.upper
                else f"at least {amount(each.lower)}"
                if each.value < each.lower
                else f"at most {amount(each.upper)}"
                if each.value > each.upper
                else "a whole number"
            )
            lines.append(f"{what} {each.name} is {amount(each.value)}, and must be {wanted}.")
        if len(broken) > _MOST_LISTED:
            lines.append(f"... and {len(broken) - _MOST_LISTED} more; --json gives all.")
    return lines
