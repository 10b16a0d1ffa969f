"""Time and memory of the whole command, reading included, on growing problems."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median_high

import click
from common.instances import print_header, print_row

COMMAND = [sys.executable, "-P", "-m", "gpusa"]


def measured(*arguments: object) -> tuple[float, float, bytes]:
    """Seconds, peak MiB and the output."""
    started = time.perf_counter()
    with subprocess.Popen(
        [*COMMAND, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        assert process.stdout is not None
        output, usage = process.stdout.read(), os.wait4(process.pid, 0)[2]
    return time.perf_counter() - started, usage.ru_maxrss / 1024, output


def print_solves(name: str, path: Path, seeds: int) -> None:
    runs = [measured("solve", path, "--json", "--quiet", "--seed", seed) for seed in range(seeds)]
    seconds, peak, output = median_high(runs)
    result = json.loads(output)
    reading = seconds - result["seconds"]
    first = f"{reading + result['history'][0]['seconds']:.2f}" if result["history"] else "-"
    hurried = json.loads(measured("solve", path, "--json", "--time-limit", 1)[2])
    late = f"{max(hurried['seconds'] - 1, 0):.2f}"
    print_row(
        name, result["status"], f"{reading:.2f}", first, f"{seconds:.2f}", f"{peak:.0f}", late
    )


def print_month(rows: int, columns: int, seeds: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "month.txt"
        measured("generate", path, "--rows", rows, "--columns", columns, "--days", 30)
        runs = [measured("solve", path, "--json", "--gap", 0.01, "--seed", k) for k in range(seeds)]
    _, peak, output = median_high(runs)
    result = json.loads(output)
    phases = result["phase_seconds"]
    seconds = f"{result['seconds']:.2f}" if result["gap"] <= 0.01 else f"{result['gap']:.1%} left"
    share = f"{phases['kernels'] / sum(phases.values()):.0%}"
    print_row(f"{rows:,} x {columns:,}", seconds, share, f"{peak:.0f}")


@click.command(help=__doc__)
@click.argument("files", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--columns", default="100000,1000000,10000000", show_default=True)
@click.option("--rows", default=500, show_default=True)
@click.option("--seeds", default=3, show_default=True)
@click.option("--months", default="600x100000,6000x1000000", show_default=True)
def main(files: tuple[Path, ...], columns: str, rows: int, seeds: int, months: str) -> None:
    print(f"gpusa --help: {median_high(measured('--help')[0] for _ in range(9)):.3f} s")
    print_header(
        "problem",
        "status",
        "start and read, s",
        "first solution, s",
        "in all, s",
        "MiB",
        "past a 1 s limit, s",
    )
    for path in files:
        print_solves(path.name, path, seeds)
    for count in map(int, filter(None, columns.split(","))):
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch) / "crew.txt"
            measured("generate", path, "--rows", rows, "--columns", count)
            print_solves(f"generated, {rows} x {count:,}", path, seeds)
    print_header("month-like", "to a 1% gap, s", "in kernels", "MiB")
    for size in filter(None, months.split(",")):
        print_month(*map(int, size.split("x")), seeds)


if __name__ == "__main__":
    main()
