"""Cost, gap, time to the first plan and memory of `gpusa plan`, by the whole command."""

import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median_high

import click
from common.instances import print_header, print_row


def trial(arguments: list[str]) -> tuple[float, ...]:
    command = [sys.executable, "-P", "-m", "gpusa", "plan", "--json", "--quiet", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        plan = json.load(process.stdout)
        peak = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
    first = next(step["seconds"] for step in plan["history"])
    spent = plan["phase_seconds"]
    return (
        plan["objective"],
        plan["bound"] or 0,
        1 if plan["gap"] is None else plan["gap"],
        first,
        peak,
        spent["pricing"] / sum(spent.values()),
    )


@click.command(
    help=__doc__ + " Further flags go to that command.",
    context_settings={"ignore_unknown_options": True},
)
@click.argument("timetable", type=click.Path(exists=True, path_type=Path))
@click.argument("flags", nargs=-1)
@click.option("--seeds", default=3, show_default=True)
def main(timetable: Path, flags: tuple[str, ...], seeds: int) -> None:
    trials = [trial([str(timetable), *flags, "--seed", str(seed)]) for seed in range(seeds)]
    cost, bound, gap, first, peak, pricing = median_high(trials)
    print_header("timetable", "cost", "bound", "gap", "first plan, s", "MiB", "pricing")
    numbers = f"{cost:,.2f}", f"{bound:,.0f}", f"{gap:.2%}", f"{first:.1f}"
    print_row(timetable.name, *numbers, f"{peak:.0f}", f"{pricing:.0%}")


if __name__ == "__main__":
    main()
