"""`gpusa solve`."""

import sys
from pathlib import Path
from typing import Any

import click

from gpusa.cli import flags
from gpusa.cli.help import GroupedCommand
from gpusa.options import Options, split_keywords


@click.command(cls=GroupedCommand)
@click.argument("file")
@click.option(
    "--out", type=Path, metavar="FILE", help="Keep the solution in a .json, .csv or .sol."
)
@flags.report_flag
@flags.json_flag("result")
@flags.quiet_flag
@flags.start_flag
@click.option("--duals", is_flag=True, help="Add the LP's duals and reduced costs to the JSON.")
@flags.scheduler_flag
@flags.search_flags
@flags.reading_flags
def solve(
    file: str,
    out: Path | None,
    report: Path | None,
    as_json: bool,
    quiet: bool,
    start: str | None,
    duals: bool,
    scheduler: str | None,
    **keywords: Any,
) -> None:
    """Solve one problem. FILE is OR-Library, MPS, LP or a table; - is standard input.

    Exit status: 0 a solution, 1 none found, 2 bad input, 3 proved infeasible, 70 a bug,
    130 interrupted.
    """
    from gpusa.api import run_search
    from gpusa.cli.display import ProgressDisplay
    from gpusa.cli.summary import summary
    from gpusa.engine.watcher import Watcher
    from gpusa.io.files import check_outputs, check_suffix, json_text, try_each, write_atomically
    from gpusa.io.reader import read
    from gpusa.io.solutions.writers import SUFFIXES, SolutionFile
    from gpusa.solver.search import ProblemSearch

    reading, search = split_keywords(keywords)
    options = Options(**search)
    check_suffix(out, "a solution", SUFFIXES)
    check_outputs([file, reading["legs"]], [out, report])
    problem = read(file, **reading)
    saved = SolutionFile(out, problem) if out else None
    with ProgressDisplay(quiet) as display:
        display.notice(f"{file}: {problem.shape[0]:,} rows, {problem.shape[1]:,} columns.")
        watcher = Watcher(display.notice, display.update, saved.write if saved else None)
        result = run_search(ProblemSearch(problem, start, duals), options, watcher, scheduler)
        for notice in result.notices if result.objective is not None or as_json else ():
            display.notice(notice)

    def write_report() -> None:
        from gpusa.report.page import report_page

        if report:
            write_atomically(report, report_page(Path(file).name, problem, result, watcher))

    def show() -> None:
        click.echo(json_text(result.to_dict()) if as_json else summary(result, problem), nl=False)

    try_each([lambda: saved.finish(result) if saved else None, write_report, show])
    statuses = {"unknown": flags.NOTHING_FOUND, "infeasible": flags.INFEASIBLE}
    interrupted = result.stopped_by == "interrupt"
    sys.exit(flags.INTERRUPTED if interrupted else statuses.get(result.status, flags.SOLVED))
