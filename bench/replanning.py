"""Plans a timetable, cancels and adds some legs soon after its middle, and plans it again."""

import io
import random
import time
from datetime import datetime, timedelta
from typing import Any

import click
from common.instances import print_header, print_row

import gpusa
from gpusa.crew.timetables.moments import DAY
from gpusa.crew.timetables.timetable import Leg, Timetable, read_timetable

# The changes lie within so many minutes after now.
_SOON = 3 * DAY


def text_of(table: Timetable, legs: list[Leg]) -> io.StringIO:
    zero = datetime.fromordinal(table.first_day)
    lines = (
        ",".join([*leg[:3], *(str(zero + timedelta(minutes=minute)) for minute in leg[3:5])])
        for leg in legs
    )
    return io.StringIO("\n".join(["leg,from,to,departs,arrives", *lines]))


@click.command(help=__doc__)
@click.argument("timetable", type=click.Path(exists=True))
@click.option("--rules", type=click.Path(exists=True))
@click.option("--bases")
@click.option("--law")
@click.option("--first-seconds", default=30.0, show_default=True, help="For the first plan.")
@click.option("--time-limit", default=5.0, show_default=True)
@click.option("--change-cost", type=float)
@click.option("--cancelled", default=10, show_default=True)
@click.option("--added", default=5, show_default=True)
@click.option("--seeds", default=5, show_default=True)
def main(
    timetable: str,
    first_seconds: float,
    time_limit: float,
    change_cost: float | None,
    cancelled: int,
    added: int,
    seeds: int,
    **rules: Any,
) -> None:
    table = read_timetable(timetable)
    start = gpusa.plan(text_of(table, table.legs), time_limit=first_seconds, **rules)
    now = len(table.days) // 2 * DAY + DAY // 2
    moment = datetime.fromordinal(table.first_day) + timedelta(minutes=now)
    soon = [leg for leg in table.legs if now <= leg.departs < now + _SOON]
    print_header(
        "seed", "hit", "removed", "new", "stranded", "uncovered", "gap", "last gain", "seconds"
    )
    for seed in range(seeds):
        rng = random.Random(seed)
        gone = {leg.name for leg in rng.sample(soon, cancelled)}
        new = [
            leg.later(35)._replace(name=f"new{k}") for k, leg in enumerate(rng.sample(soon, added))
        ]
        changed, started = (
            text_of(table, [g for g in table.legs if g.name not in gone] + new),
            time.monotonic(),
        )
        plan = gpusa.plan(
            changed, start=start, now=moment, change_cost=change_cost, time_limit=time_limit
        )
        print_row(
            seed,
            sum(not gone.isdisjoint(each.legs) for each in start.pairings),
            *map(len, (plan.changes.removed, plan.changes.added, plan.stranded)),
            f"{len(plan.uncovered_rows) - len(start.uncovered_rows):+}",
            "" if plan.gap is None else f"{plan.gap:.2%}",
            f"{plan.history[-1].seconds:.1f} s",
            f"{time.monotonic() - started:.1f}",
        )


if __name__ == "__main__":
    main()
