"""Flags made from the option classes, so that each has the name and default of its keyword."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from gpusa.options import FORMATS, Options, TableOptions

SOLVED, NOTHING_FOUND, BAD_INPUT, INFEASIBLE, INTERNAL_ERROR, INTERRUPTED = 0, 1, 2, 3, 70, 130
Command = Callable[..., Any]


def _with_fields(command: Command, kind: type[Options] | type[TableOptions]) -> Command:
    for option in reversed(fields(kind)):
        rules = option.metadata
        command = click.option(
            "--" + option.name.replace("_", "-"),
            type=click.Choice(rules["kind"]) if isinstance(rules["kind"], tuple) else rules["kind"],
            default=option.default,
            show_default=option.default is not None,
            metavar=rules["metavar"] or None,
            help=rules["help"],
        )(command)
    return command


def search_flags(command: Command) -> Command:
    return _with_fields(command, Options)


def reading_flags(command: Command) -> Command:
    command = _with_fields(command, TableOptions)
    encoding = click.option("--encoding", metavar="NAME", help="Such as cp1250. Default: UTF-8.")
    layout = click.option("--format", type=click.Choice(FORMATS), help="Default: from the content.")
    return layout(encoding(command))


start_flag = click.option("--start", metavar="FILE", help="Begin from this solution.")
scheduler_flag = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
quiet_flag = click.option("--quiet", "-q", is_flag=True, help="Show no progress.")


def json_flag(what: str) -> Callable[[Command], Command]:
    return click.option("--json", "as_json", is_flag=True, help=f"Print the {what} as JSON.")
