"""`gpusa plan`."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gpusa.cli import flags
from gpusa.cli.help import GroupedCommand
from gpusa.errors import InputError
from gpusa.options import Options

if TYPE_CHECKING:
    from gpusa.crew.plans.result import Plan


@click.command(cls=GroupedCommand)
@click.argument("timetables", nargs=-1, required=True, metavar="TIMETABLE...")
@flags.rules_flags()
@click.option("--out", type=Path, metavar="FILE", help="Keep the plan in a .json or .csv.")
@flags.report_flag
@flags.json_flag("plan")
@flags.quiet_flag
@click.option("--start", metavar="FILE", help="Re-plan from this plan, and say what changed.")
@flags.encoding_flag
@click.option("--sheet", metavar="NAME", help="The sheet of an xlsx file.")
@flags.scheduler_flag
@flags.plan_search_flags
def plan(
    timetables: tuple[str, ...],
    out: Path | None,
    report: Path | None,
    as_json: bool,
    quiet: bool,
    start: str | None,
    encoding: str | None,
    sheet: str | None,
    scheduler: str | None,
    **search: Any,
) -> None:
    """Make crew pairings for a TIMETABLE: CSV, xlsx or SSIM files, or a folder of them.

    Exit status: 0 a plan, 2 bad input, 70 a bug, 130 interrupted.
    """
    from gpusa.api import run_search
    from gpusa.cli.display import ProgressDisplay
    from gpusa.cli.summary import plan_summary
    from gpusa.crew.pairing.search import PlanSearch
    from gpusa.crew.plans.files import SUFFIXES, plan_text
    from gpusa.crew.plans.task import read_task
    from gpusa.engine.watcher import Watcher
    from gpusa.io.files import check_outputs, try_each, write_atomically
    from gpusa.report.phrases import extent
    from gpusa.report.plan_page import plan_page

    keywords = flags.popped_plan_keywords(search)
    options = Options(**search)
    if out and out.suffix.lower() not in SUFFIXES:
        raise InputError(f"{out}: a plan is written as .json or .csv")
    check_outputs([*timetables, keywords.get("rules"), keywords.get("lock")], [out, report])
    keywords |= {
        "start": start,
        "encoding": encoding,
        "sheet": sheet,
        "uncovered_cost": options.uncovered_cost,
    }
    task = read_task(timetables, keywords.get("rules"), keywords)
    table = task.timetable

    def save(found: "Plan") -> None:
        if out:
            write_atomically(out, plan_text(found, table, out.suffix))

    def save_meanwhile(found: "Plan") -> None:
        with suppress(InputError):  # A full disk must not end the search.
            save(found)

    with ProgressDisplay(quiet) as display:
        for notice in (extent(table), *table.notices):
            display.notice(notice)
        for warning in table.warnings:
            display.warn(warning)
        watcher = Watcher(display.notice, display.update, save_meanwhile if out else None)
        found = run_search(PlanSearch(task), options, watcher, scheduler)
        for warning in found.warnings:
            display.warn(warning)
        for notice in found.notices:
            display.notice(notice)

    def write_report() -> None:
        if report:
            title = Path(timetables[0]).resolve().name
            write_atomically(report, plan_page(title, table, found, watcher))

    def show() -> None:
        click.echo(
            plan_text(found, table, ".json") if as_json else plan_summary(found, table), nl=False
        )

    try_each([lambda: save(found), write_report, show])
    sys.exit(flags.INTERRUPTED if found.stopped_by == "interrupt" else flags.SOLVED)
