"""A model, and no measurement: the real cuda backend drives a pretended GPU, on a pretended clock.

The CPU runs each launch, and the clock stands still meanwhile. Each block then gets a place on a
multiprocessor, and a time there from what it took on the CPU. common/pretended.py has the inputs,
and says which come from a simulator and which are assumed. The tree and HiGHS are left out.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import click
from common.instances import excess, instances, print_header, print_row
from common.pretended import CARDS, Clock, PretendedGpu, PretendedPool

import gpusa
from gpusa.backends import base
from gpusa.backends.cuda import backend, launcher
from gpusa.engine import context
from gpusa.solver import dispatcher, heuristics
from gpusa.solver.exact import scheduler
from gpusa.solver.state import shared

FILES = ("month7", "t1722")


@contextmanager
def pretending(clock: Clock, gpu: PretendedGpu, cores: int) -> Iterator[None]:
    timed = base, heuristics, launcher, scheduler, shared, dispatcher, context
    replaced: list[tuple[Any, str, Any]] = [
        *((module, "time", clock) for module in timed),
        (backend, "Gpu", PretendedGpu),
        (backend, "open_gpu", lambda _: gpu),
        (backend, "device_count", lambda: 1),
        (launcher, "wait", lambda futures: None),
        (context, "ThreadPoolExecutor", lambda *_: PretendedPool(clock, cores)),
    ]
    with ExitStack() as stack:
        stack.enter_context(patch.multiple(scheduler, TREE_SHARES=(0, 0), MIP_SHARES=(0, 0)))
        for module, name, value in replaced:
            stack.enter_context(patch.object(module, name, value))
        yield


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.argument("patterns", nargs=-1)
@click.option("--card", type=click.Choice(list(CARDS)), default="small", show_default=True)
@click.option("--chains", type=int, help="By default, as many as gpusa would take.")
@click.option("--cpu-seconds", default=60.0, show_default=True, help="Of the run to match.")
@click.option("--target", type=float, help="The cost to reach, in place of that run.")
@click.option("--time-limit", default=3600.0, show_default=True, help="Real seconds per file.")
@click.option("--seed", default=0, show_default=True)
def main(
    folder: Path,
    patterns: tuple[str, ...],
    card: str,
    cpu_seconds: float,
    target: float | None,
    **search: Any,
) -> None:
    columns = "above the CPU's", "seconds", "GPU busy", "GPU filled", "MB"
    print_header("instance", "cost", *columns)
    for instance in instances(folder, patterns or FILES):
        problem, cores = instance.read(), CARDS[card].host_cores
        on_cpu = {"backend": "cpu", "time_limit": cpu_seconds, "threads": 2, "seed": search["seed"]}
        goal = target or gpusa.solve(problem, **on_cpu).objective or math.inf
        gpu = PretendedGpu(clock := Clock(), CARDS[card])
        with pretending(clock, gpu, cores):
            result = gpusa.solve(problem, backend="cuda", threads=cores, target=goal, **search)
        cost = math.inf if result.objective is None else result.objective
        print_row(
            instance.name,
            f"{cost:.7g}",
            f"{excess(cost, goal):+.3%}",
            f"{result.seconds:.1f}",
            f"{gpu.busy_seconds() / result.seconds:.0%}",
            f"{gpu.filled_seconds / result.seconds:.0%}",
            f"{gpu.bytes / 1e6:.0f}",
        )


if __name__ == "__main__":
    main()
