"""Commands whose help lists the flags in groups, and that drop no repeated flag in silence."""

from collections import Counter

import click

_EVERYDAY, _READING = "Options", "Reading"
# A flag that stands in none of these is one of reading.
_GROUPS = {
    _EVERYDAY: "bases rules law time_limit gap out calendars report start now change_cost "
    "uncovered_cost jobs as_json quiet help",
    "Rosters": "timetable crew requests activities before",
    "Timetable": "repeat first_day last_day fleet lock local_times column date_order time_format",
    _READING: "",
    "Stopping and repeating": "target steps seed runs alternatives",
    "Hardware": "backend devices threads chains scheduler",
    "Search": "method prune finish artificial_bound duals",
    "With --method paper": "under_penalty over_penalty max_count chain_length reheat_p reheat_q",
}


class GroupedCommand(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        given = Counter(self.make_parser(ctx).parse_args(list(args))[2])
        for option in (each for each, times in given.items() if times > 1):
            if isinstance(option, click.Option) and not (option.multiple or option.is_flag):
                click.echo(f"{option.opts[0]} is given more than once: the last counts.", err=True)
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        records = {
            "help" if "--help" in each.opts else each.name: each.get_help_record(ctx)
            for each in options
        }
        grouped = {name for names in _GROUPS.values() for name in names.split()}
        for title, names in _GROUPS.items():
            members = names.split() or [name for name in records if name not in grouped]
            if lines := [record for name in members if (record := records.get(name))]:
                with formatter.section(title):
                    formatter.write_dl(lines)
