"""A batch's throughput with two workers against one, and its overhead per instance."""

import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

import click

import gpusa
from gpusa.io.solutions.writers import write_spp


def timed_batch(problem: gpusa.Problem, count: int, **options: Any) -> tuple[float, float]:
    """The seconds of the whole batch, with its workers' start, and those spent in `solve`."""
    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(scratch) / f"{k}.txt" for k in range(count)]
        for path in paths:
            write_spp(path, problem)
        started = time.perf_counter()
        entries = gpusa.solve_batch(paths, Path(scratch) / "out", threads=1, **options)
        return time.perf_counter() - started, sum(
            entry.result.seconds for entry in entries if entry.result
        )


@click.command(help=__doc__)
@click.option("--rounds", default=3, show_default=True)
@click.option("--jobs", "count", default=16, show_default=True)
@click.option("--small-jobs", "small_count", default=200, show_default=True)
def main(rounds: int, count: int, small_count: int) -> None:
    large, small = gpusa.generate(400, 20_000), gpusa.generate(20, 200)
    gains, overheads = [], []
    for _ in range(rounds):
        one, two = (
            timed_batch(large, count, jobs=jobs, steps=60, finish="none", prune="none")[0]
            for jobs in (1, 2)
        )
        whole, solving = timed_batch(small, small_count, jobs=1)
        gains.append(one / two)
        overheads.append((whole - solving) / small_count)
    print(f"{count} equal jobs: {one:.1f} s; {median(gains):.2f} times as quick on two workers")
    print(
        f"{small_count} small instances: {1000 * median(overheads):.1f} ms each outside the solve"
    )


if __name__ == "__main__":
    main()
