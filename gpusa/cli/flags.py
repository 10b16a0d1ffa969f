"""Flags made from the option classes, so that each has the name and default of its keyword."""

from collections.abc import Callable, Collection
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from gpusa.options import FORMATS, Options, TableOptions

SOLVED = 0
NOTHING_FOUND = 1
BAD_INPUT = 2
INFEASIBLE = 3
INTERNAL_ERROR = 70
INTERRUPTED = 130
Command = Callable[..., Any]
_CREW_SEARCH_FLAGS = (
    "time_limit",
    "gap",
    "target",
    "steps",
    "seed",
    "runs",
    "backend",
    "devices",
    "threads",
    "chains",
)


def _with_fields(
    command: Command, kind: type[Options] | type[TableOptions], shown: Collection[str] | None = None
) -> Command:
    for option in reversed(fields(kind)):
        rules = option.metadata
        command = click.option(
            "--" + option.name.replace("_", "-"),
            type=click.Choice(rules["kind"]) if isinstance(rules["kind"], tuple) else rules["kind"],
            is_flag=rules["kind"] is bool or None,
            default=option.default,
            show_default=option.default is not None,
            metavar=rules["metavar"] or None,
            help=rules["help"],
            hidden=shown is not None and option.name not in shown,
        )(command)
    return command


def search_flags(command: Command) -> Command:
    return _with_fields(command, Options)


def plan_search_flags(command: Command) -> Command:
    """The others mean nothing to a plan, or only tune a step within it. They are still accepted."""
    return _with_fields(command, Options, [*_CREW_SEARCH_FLAGS, "uncovered_cost"])


def roster_search_flags(command: Command) -> Command:
    return _with_fields(command, Options, _CREW_SEARCH_FLAGS)


def reading_flags(command: Command) -> Command:
    command = _with_fields(command, TableOptions)
    layout = click.option("--format", type=click.Choice(FORMATS), help="Default: from the content.")
    return layout(encoding_flag(command))


def _one_list(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> str | None:
    return ",".join(given) or None


def _each_list(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
    return [each.split(",") for each in given] if len(given) > 1 else _one_list(ctx, option, given)


def rules_flags(
    many: bool = False, merges: bool = False, has_lock: bool = True
) -> Callable[[Command], Command]:
    """With `many`, --rules, --law and --bases may be given several times, for a plan under each.
    With `merges`, several --rules make one set of rules."""
    more = " Repeatable." * many

    def add(command: Command) -> Command:
        for flag in reversed(
            (
                click.option(
                    "--rules",
                    metavar="FILE",
                    multiple=many or merges,
                    help=f"Work and pay rules, in TOML.{more}"
                    + " For a roster, later files add to earlier ones." * merges,
                ),
                click.option(
                    "--law",
                    metavar="NAME",
                    multiple=many,
                    help=f"Limits of faa117 or easa: see gpusa law.{more}",
                ),
                click.option(
                    "--bases",
                    metavar="A,B",
                    multiple=True,
                    callback=_each_list if many else _one_list,
                    help=f"The airports where crews live.{more}",
                ),
                *_TIMETABLE_FLAGS,
                *[_LOCK_FLAG] * has_lock,
            )
        ):
            command = flag(command)
        return command

    return add


def crew_flags(is_required: bool = False, many: bool = False) -> Callable[[Command], Command]:
    """With `many`, --crew may be given several times, for a roster with each."""
    files = {
        "--requests": "Absences, and requests for days off, legs and pairings.",
        "--activities": "Training, standby and other fixed work.",
        "--before": "Last period's roster, whose duties count in the limits.",
    }

    def add(command: Command) -> Command:
        for name, text in reversed(files.items()):
            command = click.option(name, metavar="FILE", help=text)(command)
        text = "The people to roster, with their bases." + " Repeatable." * many
        return click.option(
            "--crew", metavar="FILE", required=is_required, multiple=many, help=text
        )(command)

    return add


_LOCK_FLAG = click.option("--lock", metavar="PLAN", help="These pairings stay as they are.")
_TIMETABLE_FLAGS = (
    click.option(
        "--repeat", type=click.Choice(("day", "week")), help="The timetable goes on for ever."
    ),
    click.option("--first-day", metavar="DATE", help="Legs before this day need no crew."),
    click.option("--last-day", metavar="DATE", help="Nor do later ones, which get crews home."),
    click.option(
        "--fleet",
        metavar="A,B",
        multiple=True,
        callback=_one_list,
        help="Legs of other fleets may only be ridden.",
    ),
    click.option(
        "--local-times", is_flag=True, default=None, help="Times are on each airport's clock."
    ),
    click.option(
        "--column",
        metavar="FIELD=HEADER",
        multiple=True,
        help="Repeatable: name, from, to, date, days, departs, arrives, duration, "
        "aircraft, fleet or ride_only.",
    ),
    click.option(
        "--date-order", type=click.Choice(("dmy", "mdy")), help="Where a date could be either."
    ),
    click.option(
        "--time-format",
        type=click.Choice(("hhmm", "minutes", "hours")),
        help="Where a time is a plain number.",
    ),
)
_PLAN_KEYWORDS = (
    "rules law bases repeat first_day last_day fleet lock local_times column date_order time_format"
)


def popped_plan_keywords(keywords: dict[str, Any]) -> dict[str, Any]:
    """Takes out those of `rules_flags`, and returns the ones that were given."""
    return {name: value for name in _PLAN_KEYWORDS.split() if (value := keywords.pop(name))}


def popped_crew_keywords(keywords: dict[str, Any]) -> dict[str, Any]:
    """Takes out those of `crew_flags`, and returns the ones that were given."""
    names = "crew", "requests", "activities", "before"
    return {name: value for name in names if (value := keywords.pop(name))}


now_flag = click.option(
    "--now", metavar="MOMENT", help="With --start: what departs earlier stays as it is."
)
change_cost_flag = click.option(
    "--change-cost", type=float, metavar="COST", help="With --start: the price of each change."
)
encoding_flag = click.option("--encoding", metavar="NAME", help="Such as cp1250. Default: UTF-8.")
report_flag = click.option(
    "--report", type=Path, metavar="FILE", help="Write a report as one HTML page."
)
start_flag = click.option("--start", metavar="FILE", help="Begin from this solution.")
scheduler_flag = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
quiet_flag = click.option("--quiet", "-q", is_flag=True, help="Show no progress.")


def json_flag(what: str) -> Callable[[Command], Command]:
    return click.option("--json", "as_json", is_flag=True, help=f"Print the {what} as JSON.")
