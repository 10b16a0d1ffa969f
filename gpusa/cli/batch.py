"""`gpusa batch`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gpusa.cli import flags
from gpusa.cli.help import GroupedCommand
from gpusa.errors import listing

if TYPE_CHECKING:
    from gpusa.batch.folder import BatchEntry


@click.command(cls=GroupedCommand)
@click.argument("inputs", metavar="FILE_OR_DIR...", nargs=-1, required=True, type=Path)
@click.option("--out", type=Path, metavar="DIR", required=True, help="The folder for the results.")
@click.option("--jobs", type=int, metavar="N", help="Workers. Default: one per GPU, else per core.")
@flags.json_flag("table")
@flags.quiet_flag
@flags.start_flag
@flags.scheduler_flag
@flags.rules_flags(many=True)
@click.option("--timetable", metavar="FILE", multiple=True, help="That of the plans to roster.")
@flags.crew_flags(many=True)
@flags.search_flags
@flags.reading_flags
def batch(
    inputs: tuple[Path, ...],
    out: Path,
    jobs: int | None,
    as_json: bool,
    quiet: bool,
    start: str | None,
    scheduler: str | None,
    **keywords: Any,
) -> None:
    """Solve many files in parallel. Run again, it does only what is missing or has changed.

    With --bases, --rules or --law, the files are timetables, and each is planned under each.
    With --timetable and --crew they are plans, and each is rostered with each crew under each law.

    Exit status: 0 if each instance has a solution or is proved infeasible, 1 if not, 2 bad usage.
    """
    from gpusa.batch.driver import BatchWatcher, run_batch
    from gpusa.batch.folder import summary_table
    from gpusa.batch.job import Kind
    from gpusa.cli.display import ProgressDisplay
    from gpusa.cli.summary import table
    from gpusa.crew.plans.result import Plan
    from gpusa.crew.rosters.result import Roster
    from gpusa.report.phrases import printable
    from gpusa.result import Result

    of_plans = flags.popped_plan_keywords(keywords)
    of_rosters, timetables = flags.popped_crew_keywords(keywords), keywords.pop("timetable")
    of_rosters |= {"timetable": timetables} if timetables else {}
    keywords |= of_plans | of_rosters
    kind: Kind = Roster if of_rosters else Plan if of_plans else Result
    running: dict[str, None] = {}

    def show_start(name: str) -> None:
        running[name] = None
        display.status(f"Running: {listing(running, 4)}")

    def show_end(entry: "BatchEntry", done: int, total: int) -> None:
        name, status, objective, *_, note = _cells(entry)
        running.pop(name, None)
        for warning in getattr(entry.result, "warnings", ()):
            display.warn(f"{name}: {warning}")
        display.notice(f"[{done}/{total}] {name}: {status} {objective} {note}".rstrip())
        display.status(f"Running: {listing(running, 4)}" if running else "", only_live=True)

    with ProgressDisplay(quiet) as display:
        watcher = BatchWatcher(show_end, show_start, display.notice)
        entries = run_batch(inputs, out, watcher, jobs, scheduler, start, keywords)
    failed = sum(entry.failed for entry in entries)
    names, *rows = summary_table(entries, kind)
    instances = [dict(zip(names, row, strict=True)) for row in rows]
    if as_json:
        click.echo(json.dumps({"instances": instances}))
    else:
        shown = "pairings", "deadheads", "uncovered", "open", "worst"
        counts = [name for name in shown if name in names]
        cells = [
            (*first, *("" if each[name] is None else f"{each[name]:.10g}" for name in counts), note)
            for each, (*first, note) in zip(instances, map(_cells, entries), strict=True)
        ]
        lines = table(("name", "status", "objective", "gap", "seconds", *counts, ""), cells)
        skipped = sum(entry.skipped for entry in entries)
        lines.append(f"{len(entries)} in all, {skipped} skipped as finished, {failed} failed.")
        click.echo(printable("\n".join(lines)))
    sys.exit(int(failed > 0))


def _cells(entry: "BatchEntry") -> tuple[str, ...]:
    from gpusa.report.phrases import amount, percentage

    if (result := entry.result) is None:
        return entry.name, "error", "", "", "", entry.error or ""
    numbers = amount(result.objective), percentage(result.gap), f"{result.seconds:.2f}"
    return entry.name, result.status, *numbers, "(skipped)" if entry.skipped else ""
