"""`gpusa plan`."""

import sys
from pathlib import Path
from typing import Any

import click

from gpusa.cli import flags
from gpusa.cli.help import GroupedCommand
from gpusa.options import Options


@click.command(cls=GroupedCommand)
@click.argument("timetables", nargs=-1, required=True, metavar="TIMETABLE...")
@flags.rules_flags()
@click.option("--out", type=Path, metavar="FILE", help="Keep the plan in a .json, .csv or .xlsx.")
@flags.report_flag
@flags.json_flag("plan")
@flags.quiet_flag
@click.option("--start", metavar="FILE", help="Re-plan from this plan, and say what changed.")
@flags.now_flag
@flags.change_cost_flag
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
    now: str | None,
    change_cost: float | None,
    encoding: str | None,
    sheet: str | None,
    scheduler: str | None,
    **search: Any,
) -> None:
    """Make crew pairings for a TIMETABLE: CSV, xlsx or SSIM files, or a folder of them.

    Exit status: 0 a plan, 2 bad input, 70 a bug, 130 interrupted.
    """
    from gpusa.cli.running import search_and_show
    from gpusa.cli.summary import plan_summary
    from gpusa.crew.pairing.search import PlanSearch
    from gpusa.crew.plans.files import SUFFIXES, write_plan
    from gpusa.crew.plans.task import read_task
    from gpusa.io.files import check_outputs, check_suffix, json_text, try_each, write_atomically
    from gpusa.report.phrases import extent
    from gpusa.report.plan_page import plan_page

    keywords = flags.popped_plan_keywords(search)
    options = Options(**search)
    check_suffix(out, "a plan", SUFFIXES)
    check_outputs([*timetables, keywords.get("rules"), keywords.get("lock")], [out, report])
    keywords |= {
        "start": start,
        "now": now,
        "change_cost": change_cost,
        "encoding": encoding,
        "sheet": sheet,
        "uncovered_cost": options.uncovered_cost,
    }
    task = read_task(timetables, keywords.get("rules"), keywords)
    table = task.timetable

    found, watcher = search_and_show(
        PlanSearch(task),
        options,
        scheduler,
        quiet,
        [extent(table), *table.notices],
        table.warnings,
        (lambda found: write_plan(found, table, out)) if out else None,
    )
    title = Path(timetables[0]).resolve().name
    try_each(
        [
            lambda: write_plan(found, table, out) if out else None,
            lambda: (
                write_atomically(report, plan_page(title, table, found, watcher))
                if report
                else None
            ),
            lambda: click.echo(
                json_text(found.to_dict()) if as_json else plan_summary(found, table),
                nl=False,
            ),
        ]
    )
    sys.exit(flags.INTERRUPTED if found.stopped_by == "interrupt" else flags.SOLVED)
