"""`gpusa roster`."""

import sys
from pathlib import Path
from typing import Any

import click

from gpusa.cli import flags
from gpusa.cli.help import GroupedCommand
from gpusa.options import Options


@click.command(cls=GroupedCommand)
@click.argument("timetables", nargs=-1, required=True, metavar="TIMETABLE...")
@click.argument("plan")
@flags.crew_flags(is_required=True)
@flags.rules_flags(merges=True, has_lock=False)
@click.option("--out", type=Path, metavar="FILE", help="Keep the roster in a .json, .csv or .xlsx.")
@click.option("--calendars", type=Path, metavar="DIR", help="Write an .ics file for each person.")
@flags.report_flag
@flags.json_flag("roster")
@flags.quiet_flag
@click.option("--start", metavar="FILE", help="Begin from this roster, and say what changed.")
@flags.now_flag
@flags.change_cost_flag
@flags.encoding_flag
@click.option("--sheet", metavar="NAME", help="The timetable's sheet of an xlsx file.")
@flags.scheduler_flag
@flags.roster_search_flags
def roster(
    timetables: tuple[str, ...],
    plan: str,
    out: Path | None,
    calendars: Path | None,
    report: Path | None,
    as_json: bool,
    quiet: bool,
    scheduler: str | None,
    **keywords: Any,
) -> None:
    """Give the pairings of a PLAN to the people of --crew, within the rules' table [roster].

    Exit status: 0 a roster, 2 bad input, 70 a bug, 130 interrupted.
    """
    from gpusa.cli.running import search_and_show
    from gpusa.cli.summary import roster_summary
    from gpusa.crew.rostering.search import RosterSearch
    from gpusa.crew.rosters.calendars import make_folder, write_calendars
    from gpusa.crew.rosters.files import SUFFIXES, write_roster
    from gpusa.crew.rosters.task import read_roster_task
    from gpusa.io.files import check_outputs, check_suffix, json_text, try_each, write_atomically
    from gpusa.report.phrases import roster_extent
    from gpusa.report.roster_page import roster_page

    options = Options(**{key: value for key, value in keywords.items() if hasattr(Options, key)})
    check_suffix(out, "a roster", SUFFIXES)
    tables = (keywords[key] for key in ("crew", "requests", "activities", "before"))
    check_outputs([*timetables, plan, *keywords["rules"], *tables], [out, report])
    task = read_roster_task(timetables, plan, keywords["crew"], keywords)
    if calendars:
        make_folder(calendars)
    found, watcher = search_and_show(
        RosterSearch(task),
        options,
        scheduler,
        quiet,
        [roster_extent(task.checker), *task.notices],
        task.warnings,
        (lambda found: write_roster(found, out)) if out else None,
    )
    title = f"Roster from {found.first_day} to {found.last_day}"
    try_each(
        [
            lambda: write_roster(found, out) if out else None,
            lambda: write_calendars(found, calendars) if calendars else None,
            lambda: (
                write_atomically(report, roster_page(title, found, watcher)) if report else None
            ),
            lambda: click.echo(
                json_text(found.to_dict()) if as_json else roster_summary(found), nl=False
            ),
        ]
    )
    sys.exit(flags.INTERRUPTED if found.stopped_by == "interrupt" else flags.SOLVED)
