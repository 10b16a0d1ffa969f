"""Rosters: their quality and the time to a gap, beside CP-SAT and HiGHS.

With TIMETABLE and FOLDER, the folder has pairings.csv, crew.csv and requests.csv. Without them, a
month of one base is made up, whose size goes by --trips.
"""

import io
import math
import multiprocessing
import random
import resource
import time
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median
from typing import Any

import click
from common import roster_peers
from common.instances import print_header, print_row

from gpusa import _native
from gpusa.api import run_search
from gpusa.crew.rostering.pool import pools_of
from gpusa.crew.rostering.search import RosterSearch
from gpusa.crew.rosters.task import RosterInput, read_roster_task
from gpusa.engine.watcher import Watcher
from gpusa.options import Options

RULES = {"min_rest": 480, "max_days_in_row": 6, "min_days_off": 10, "max_credit": 5100}
_LEGS_ASKED = 250


def made_up(days: int, trips: int) -> RosterInput:
    """So many pairings begin each day. The people would be 92% full, and each asks for some
    legs."""
    rng, zero, legs, plan, credit = random.Random(0), datetime(2027, 1, 1), list[str](), [], 0
    for number in range(days * trips):
        at, own = zero + timedelta(number // trips, minutes=rng.randrange(300, 1100)), []
        stops = [
            "HUB",
            *(f"S{rng.randrange(99)}-{k}" for k in range(rng.choice([1, 3, 5, 7]))),
            "HUB",
        ]
        for k in range(len(stops) - 1):
            lands = at + timedelta(minutes=(flying := rng.randrange(90, 240)))
            own.append(f"L{len(legs)}")
            legs.append(f"{own[-1]},{stops[k]},{stops[k + 1]},{at},{lands}")
            at, credit = (
                lands + timedelta(minutes=rng.randrange(700, 1100) if k % 2 else 50),
                credit + flying,
            )
        plan.append({"base": "HUB", "legs": own})
    most = RULES["max_credit"] * min(days / 28, 1)
    names, requests = [f"P{k}" for k in range(math.ceil(credit / most / 0.92))], []
    for name in names:
        asked = rng.sample(range(len(legs)), min(_LEGS_ASKED, len(legs) // 10))
        requests += [f"{name},leg,,,L{leg},100" for leg in asked]
        if rng.random() < 0.3:
            first = zero + timedelta(rng.randrange(days))
            requests.append(
                f"{name},off,{first:%F},{first + timedelta(rng.randint(1, 6)):%F},,1000"
            )

    def table(header: str, lines: list[str]) -> io.StringIO:
        return io.StringIO("\n".join([header, *lines]))

    keywords = {"rules": {"roster": RULES | {"max_credit": most}}}
    asked_for = {"requests": table("name,kind,first_day,last_day,leg,points", requests)}
    timetable, crew = (
        table("leg,from,to,departs,arrives", legs),
        table("name,base", [f"{n},HUB" for n in names]),
    )
    return read_roster_task(timetable, {"pairings": plan}, crew, keywords | asked_for)


def peer_cost(task: RosterInput, peer: str, seconds: float) -> tuple[float, float]:
    """The bases are independent, and share the time by their seats."""
    checker, spent = task.checker, 0.0
    cost, pools = checker.check({}).objective, pools_of(checker, task.begun)
    for pool in pools:
        model = roster_peers.AssignmentModel(pool, checker.period, checker.rules.max_days_in_row)
        share = len(pool.seats) / sum(len(each.seats) for each in pools)
        worth, own = getattr(roster_peers, f"by_{peer}")(model, seconds * share)
        idle = _native.make_legal(pool.packed, pool.holders_of([]))
        cost, spent = cost - (worth * pool.grain - idle) / pool.scale, spent + own
    return cost, spent


@click.command(help=__doc__)
@click.argument("timetable", required=False, type=click.Path(exists=True))
@click.argument("folder", required=False, type=click.Path(exists=True, path_type=Path))
@click.option("--rules", multiple=True, type=click.Path(exists=True))
@click.option("--days", default=31, show_default=True)
@click.option("--trips", default=55, show_default=True, help="Pairings a day.")
@click.option("--time-limit", default=10.0, show_default=True)
@click.option("--gap", default=0.0)
@click.option("--seeds", default=3, show_default=True)
@click.option("--peers", default="", help="cpsat, highs, or both with a comma.")
@click.option("--peer-seconds", default=60.0, show_default=True)
def main(
    timetable: str | None,
    folder: Path | None,
    rules: tuple[str, ...],
    days: int,
    trips: int,
    seeds: int,
    peers: str,
    peer_seconds: float,
    **search: Any,
) -> None:
    started = time.monotonic()
    if timetable and folder:
        keywords = {"rules": rules, "requests": folder / "requests.csv"}
        task = read_roster_task(timetable, folder / "pairings.csv", folder / "crew.csv", keywords)
    else:
        task = made_up(days, trips)
    reading = time.monotonic() - started
    found = [
        run_search(RosterSearch(task), Options(seed=k, **search), Watcher(), None)
        for k in range(seeds)
    ]
    print_header(
        "people", "pairings", "points granted", "gap", "open seats", "seconds", "reading", "MiB"
    )
    print_row(
        f"{len(task.checker.people):,}",
        f"{len(task.checker.pairings):,}",
        ", ".join(f"{each.granted:,.0f}" for each in found),
        f"{median(each.gap for each in found):.2%}",
        ", ".join(str(len(each.open)) for each in found),
        f"{median(each.seconds for each in found):.2f}",
        f"{reading:.1f} s",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f}",
    )
    if peers:
        print_header(
            "peer", "its cost", "its seconds", "gpusa's cost", "gpusa's seconds to the peer's"
        )
    for peer in filter(None, peers.split(",")):
        # OR-Tools has a copy of HiGHS, so the two cannot share a process.
        with multiprocessing.get_context("spawn").Pool(1) as process:
            cost, seconds = process.apply(peer_cost, (task, peer, peer_seconds))
        passed = (
            min((s.seconds for s in r.history if s.objective <= cost + 1e-6), default=math.inf)
            for r in found
        )
        own = median(each.objective for each in found)
        print_row(peer, f"{cost:,.0f}", f"{seconds:.0f}", f"{own:,.0f}", f"{median(passed):.2f}")


if __name__ == "__main__":
    main()
