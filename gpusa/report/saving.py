"""`gpusa.save` and `gpusa.to_frame`: what the commands write, from Python."""

import math
import os
from pathlib import Path
from typing import Any

from gpusa.crew.plans import files as plan_files
from gpusa.crew.plans.result import Plan
from gpusa.crew.plans.sheets import plan_sheets
from gpusa.crew.plans.task import task_of
from gpusa.crew.rosters import files as roster_files
from gpusa.crew.rosters.result import Roster
from gpusa.crew.rules.reader import read_rules
from gpusa.crew.timetables.reading import Reading
from gpusa.crew.timetables.timetable import Timetable
from gpusa.engine.watcher import Watcher
from gpusa.errors import InputError, listing, quoted
from gpusa.io.files import check_suffix, json_text, write_atomically
from gpusa.io.sheets import Sheet
from gpusa.io.solutions.writers import SUFFIXES, SolutionFile, rows_of
from gpusa.problem import Problem
from gpusa.report.page import report_page
from gpusa.report.plan_page import plan_page
from gpusa.report.roster_page import roster_page
from gpusa.result import Result


def save(found: Result | Plan | Roster, path: str | os.PathLike[str], source: Any = None) -> None:
    """Write a result, a plan or a roster as `--out` does, or its report if the path ends in .html.

    Except for .json, `source` is a result's `Problem` or a plan's timetable. A roster needs none,
    and for a path without a suffix it writes a folder with each person's calendar.
    """
    path, found = Path(path), _checked(found)
    suffix = path.suffix.lower()
    if suffix == ".json":
        write_atomically(path, json_text(found.to_dict()))
    elif suffix == ".html":
        write_atomically(path, _report(path.stem, found, source))
    elif isinstance(found, Plan):
        check_suffix(path, "a plan", (*plan_files.SUFFIXES, ".html"))
        plan_files.write_plan(found, _timetable(found, source), path)
    elif isinstance(found, Result):
        check_suffix(path, "a result", (*SUFFIXES, ".html"))
        if found.objective is None:
            raise InputError(
                f"{path}: the result has no solution, so only .json or .html can hold it"
            )
        SolutionFile(path, _problem(found, source)).finish(found)
    elif suffix:
        check_suffix(path, "a roster", (*roster_files.SUFFIXES, ".html"))
        roster_files.write_roster(found, path)
    else:
        from gpusa.crew.rosters.calendars import write_calendars

        write_calendars(found, path)


def to_frame(found: Result | Plan | Roster, source: Any = None, table: str | None = None) -> Any:
    """One of the tables of a result, a plan or a roster, as a pandas DataFrame.

    `source` is as for `save`. A result has the tables "solution" and, with duals, "rows" and
    "columns". Those of a plan and of a roster are the sheets of its workbook. The default is the
    table of its CSV file.
    """
    import pandas

    if isinstance(found := _checked(found), Plan):
        sheets, usual = plan_sheets(found, _timetable(found, source)), "legs"
    elif isinstance(found, Roster):
        sheets, usual = roster_files.roster_sheets(found), "roster"
    else:
        sheets, usual = _result_sheets(found, _problem(found, source)), "solution"
    if (sheet := sheets.get(table or usual)) is None:
        raise InputError(f"there is no table {quoted(table)}, only {listing(sheets)}")
    return pandas.DataFrame(sheet[1:], columns=sheet[0])


def _checked(found: Any) -> Result | Plan | Roster:
    if not isinstance(found, Result | Plan | Roster):
        raise InputError(f"a result, a plan or a roster is needed, not a {type(found).__name__}")
    return found


def _report(title: str, found: Result | Plan | Roster, source: Any) -> str:
    if isinstance(found, Roster):
        return roster_page(title, found, Watcher())
    if isinstance(found, Plan):
        return plan_page(title, _timetable(found, source), found, Watcher())
    return report_page(title, _problem(found, source), found, Watcher())


def _problem(result: Result, source: Any) -> Problem:
    if not isinstance(source, Problem):
        raise InputError("for this, give the result's Problem as source")
    if result.generated:
        raise InputError("a result with generated columns can only be saved as .json")
    chosen, names = result.nearest or result, source.column_names
    for index, name in zip(chosen.indices, chosen.columns, strict=True):
        if index >= len(names) or names[index] != name:
            raise InputError(
                f"the result is of another problem: this lacks the column {quoted(name)}"
            )
    return source


def _timetable(plan: Plan, source: Any) -> Timetable:
    if source is None:
        raise InputError("for this, give the plan's timetable as source")
    stored = plan_files.read_plan(plan)
    table = task_of(
        source, read_rules(plan.rules), Reading.of(plan.reading), None, stored
    ).timetable
    names = {leg for each in stored.pairings for leg in each.legs} | set(plan.uncovered_rows)
    if unknown := sorted(names - {leg.name for leg in table.legs}):
        raise InputError(f"the plan is of another timetable: this lacks {listing(unknown)}")
    return table


def _result_sheets(result: Result, problem: Problem) -> dict[str, Sheet]:
    chosen = zip(result.indices, result.columns, result.values, strict=True)
    lines = (
        [name, x, float(problem.costs[j]), "; ".join(rows_of(problem, j))] for j, name, x in chosen
    )
    sheets: dict[str, Sheet] = {"solution": [["column", "value", "cost", "rows"], *lines]}
    if (lp := result.lp) and lp.reduced_costs:
        values = lp.values or [math.nan] * len(lp.reduced_costs)
        columns = zip(problem.column_names, lp.reduced_costs, values, strict=True)
        sheets["rows"] = [
            ["row", "dual"],
            *map(list, zip(problem.row_names, lp.duals, strict=True)),
        ]
        sheets["columns"] = [["column", "reduced_cost", "lp_value"], *map(list, columns)]
    return sheets
