"""`gpusa plan`."""

import sys
from contextlib import ExitStack, suppress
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
@flags.rules_flags
@click.option("--out", type=Path, metavar="FILE", help="Keep the plan in a .json or .csv.")
@flags.report_flag
@flags.json_flag("plan")
@flags.quiet_flag
@click.option("--start", metavar="FILE", help="Re-plan from this plan, and say what changed.")
@flags.encoding_flag
@click.option("--sheet", metavar="NAME", help="The sheet of an xlsx file.")
@flags.plan_search_flags
def plan(
    timetables: tuple[str, ...],
    rules: str | None,
    bases: str | None,
    date_order: str | None,
    out: Path | None,
    report: Path | None,
    as_json: bool,
    quiet: bool,
    start: str | None,
    encoding: str | None,
    sheet: str | None,
    **search: Any,
) -> None:
    """Make crew pairings for a TIMETABLE: CSV or xlsx files, or a folder of them.

    Exit status: 0 a plan, 2 bad input, 70 a bug, 130 interrupted.
    """
    from gpusa.cli.display import ProgressDisplay
    from gpusa.cli.summary import plan_summary
    from gpusa.crew.api import Planning
    from gpusa.crew.plans.files import SUFFIXES, plan_text
    from gpusa.crew.rules import read_rules
    from gpusa.crew.timetables.timetable import read_timetable
    from gpusa.io.files import check_outputs, write_atomically
    from gpusa.report.plan_page import plan_page
    from gpusa.search.watcher import Watcher

    options = Options(**search)
    if out and out.suffix.lower() not in SUFFIXES:
        raise InputError(f"{out}: a plan is written as .json or .csv")
    check_outputs([*timetables, rules], [out, report])
    read = read_rules(rules, bases, options.uncovered_cost)
    table = read_timetable(timetables, date_order, encoding, sheet)

    def save(found: "Plan") -> None:
        if out:
            write_atomically(out, plan_text(found, table, out.suffix))

    def save_meanwhile(found: "Plan") -> None:
        with suppress(InputError):  # A full disk must not end the search.
            save(found)

    with ProgressDisplay(quiet) as display:
        for notice in (f"{len(table.legs):,} legs on {len(table.days)} day(s).", *table.notices):
            display.notice(notice)
        watcher = Watcher(display.notice, display.update)
        found = Planning(
            table, read, options, start, watcher, save_meanwhile if out else None
        ).run()
        for notice in found.notices:
            display.notice(notice)

    # Each output is tried, whatever becomes of the others. They run from the last to the first.
    with ExitStack() as outputs:
        text = plan_text(found, table, ".json") if as_json else plan_summary(found, table)
        outputs.callback(click.echo, text, nl=False)
        if report:
            title = Path(timetables[0]).resolve().name
            outputs.callback(
                lambda: write_atomically(report, plan_page(title, table, found, watcher))
            )
        outputs.callback(save, found)
    sys.exit(flags.INTERRUPTED if found.stopped_by == "interrupt" else flags.SOLVED)
