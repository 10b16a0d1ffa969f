"""How long Python's lock is held, as a share of the processor time. Its inverse is the most cores
that a solve can use. py-spy samples a process of its own, from the moment that it has the input."""

import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import click
from common.instances import print_header, print_row

import gpusa
from gpusa.api import run_search
from gpusa.crew.pairing.search import PlanSearch
from gpusa.crew.plans.task import read_task
from gpusa.engine.search import Search
from gpusa.engine.watcher import Watcher
from gpusa.options import Options
from gpusa.solver.search import ProblemSearch

SAMPLES_PER_SECOND = 250


def solve_and_report(path: str, seconds: float, rules: str) -> None:
    search: Search[Any] = (
        PlanSearch(read_task(path, rules, {})) if rules else ProblemSearch(gpusa.read(path))
    )
    print("ready", flush=True)
    started, used = time.monotonic(), time.process_time()
    found = run_search(search, Options(time_limit=seconds, backend="cpu"), Watcher(), None)
    cost, phases = found.objective, found.phase_seconds
    spent = time.process_time() - used, time.monotonic() - started
    print(json.dumps([cost, phases["kernels"], *spent]), flush=True)


def samples_of(pid: int) -> Counter[str]:
    """By the innermost function, until the process ends."""
    counts: Counter[str] = Counter()
    with tempfile.NamedTemporaryFile("r") as raw:
        flags = f"--gil --nonblocking --function --format raw --rate {SAMPLES_PER_SECOND}"
        command = ["py-spy", "record", *flags.split(), "--pid", str(pid), "--output", raw.name]
        sampler = subprocess.run(command, capture_output=True, text=True, check=False)
        for line in raw:
            stack, _, count = line.rpartition(" ")
            own = [frame for frame in stack.split(";") if "numpy/" not in frame]
            counts[own[-1] if own else "NumPy"] += int(count)
    if not counts:
        click.echo(f"py-spy took no sample: {sampler.stderr}", err=True)
    return counts


@click.command(help=__doc__)
@click.argument("paths", nargs=-1, type=click.Path(exists=True))
@click.option("--time-limit", default=60.0, show_default=True)
@click.option("--rules", default="", help="With a rules file, the paths are timetables.")
@click.option("--holders", default=0, help="Also list so many functions that hold it the most.")
@click.option("--is-child", is_flag=True, hidden=True)
def main(
    paths: tuple[str, ...], time_limit: float, rules: str, holders: int, is_child: bool
) -> None:
    if is_child:
        solve_and_report(paths[0], time_limit, rules)
        return
    print_header("input", "cost", "lock held", "in kernels", "cores busy")
    for path in paths:
        flags = ["--is-child", "--time-limit", str(time_limit), "--rules", rules]
        with subprocess.Popen(
            [sys.executable, __file__, path, *flags], stdout=subprocess.PIPE
        ) as child:
            assert child.stdout and child.stdout.readline()
            counts = samples_of(child.pid)
            cost, kernels, used, elapsed = json.loads(child.stdout.read())
        each = 1 / SAMPLES_PER_SECOND / used
        held = f"{counts.total() * each:.1%}" if counts else "not sampled"
        shares = held, f"{kernels / used:.0%}", f"{used / elapsed:.2f}"
        print_row(Path(path).name, f"{cost:.10g}", *shares)
        for name, count in counts.most_common(holders):
            click.echo(f"{count * each:.2%} {name}", err=True)


if __name__ == "__main__":
    main()
