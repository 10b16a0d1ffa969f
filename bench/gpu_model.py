"""A model, and no measurement: gpusa's own code drives a pretended GPU on a pretended machine.

Each solve has to come within a gap of its bound. The time that takes is compared with that of the
same cores without the GPU. common/pretended.py has the model's inputs. Reading, the tree and HiGHS
are left out on both sides.
"""

import heapq
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, cycle, islice
from pathlib import Path
from queue import Queue
from typing import Any
from unittest.mock import patch

import click
from common.instances import instances, print_header, print_row
from common.lock_clock import unlocked_clock
from common.pretended import BOXES, CPU_BUILD, Box, PretendedCard
from common.virtual_time import Machine

import gpusa
from gpusa import _native
from gpusa.backends.cuda import driver, gpu, opening  # noqa: F401 - no thread may wait in an import.
from gpusa.backends.cuda.device import GpuDevice
from gpusa.batch.seating import Guest, Seated, Seating, TightSeat, needs_core
from gpusa.engine.limits import limit_reached
from gpusa.options import Options
from gpusa.solver.exact import scheduler

# An instance on a core of its own is charged in pieces of so many seconds.
_PIECE_SECONDS = 0.02


@contextmanager
def pretending(box: Box, machine: Machine, horizon: float) -> Iterator[PretendedCard]:
    def limit_or_horizon(*state: Any) -> str | None:
        return "time_limit" if machine.now >= horizon else limit_reached(*state)

    card = PretendedCard(machine, box)
    with (
        machine.running(),
        patch("gpusa.solver.run.limit_reached", limit_or_horizon),
        patch.multiple(driver, missing_part=lambda: None, survey=lambda: [card.facts]),
        patch.object(gpu, "_opened", {0: gpu.Gpu(card)}),
        patch("gpusa.batch.seating.host_bytes", lambda: box.host_gigabytes << 30),
        patch.object(GpuDevice, "tile_width", _native.tile_width(CPU_BUILD)),
    ):
        yield card


def core_seconds(problem: gpusa.Problem, seed: int, search: dict[str, Any]) -> float:
    """Measured: the processor time of a solve on one thread."""
    before = time.process_time()
    gpusa.solve(problem, backend="cpu", threads=1, seed=seed, **search)
    return time.process_time() - before


def on_cores_alone(measured: list[float], solves: int, cores: int) -> float:
    free_from = [0.0] * cores
    for seconds in islice(cycle(measured), solves):
        heapq.heapreplace(free_from, free_from[0] + seconds)
    return max(free_from)


def run_batch(
    machine: Machine,
    seating: Seating,
    problem: gpusa.Problem,
    measured: list[float],
    search: dict[str, Any],
) -> list[Any]:
    """Returns the results of the solves on the GPU. Those on a core only take their time."""
    ended: Queue[tuple[Seated, Any]] = Queue()
    results, durations, seeds = [], cycle(measured), count()

    def solve(seated: Seated, seed: int) -> None:
        try:
            if seated.share["devices"].is_tight and needs_core(problem):
                raise TightSeat
            if seated.lane.gpu is not None:
                return ended.put(
                    (seated, gpusa.solve(problem, seed=seed, **search, **seated.share))
                )
            for _ in range(math.ceil(next(durations) / _PIECE_SECONDS)):
                machine.work(_PIECE_SECONDS)
            return ended.put((seated, None))
        except Exception as error:
            return ended.put((seated, error))

    while seating.waiting or any(lane.guests for lane in seating.lanes):
        for seated in iter(seating.seat_next, None):
            threading.Thread(target=solve, name="solve", args=(seated, next(seeds))).start()
        seated, result = ended.get()
        if isinstance(result, TightSeat):
            seating.hand_back(seated)
            continue
        if isinstance(result, Exception):
            raise result
        seating.leave(seated, None)
        results += [result] if result else []
    return results


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.argument("patterns", nargs=-1)
@click.option("--card", type=click.Choice(list(BOXES)), default="large", show_default=True)
@click.option("--solves", default=1, show_default=True, help="The size of the batch.")
@click.option("--fraction", default=1, help="Divides the box, its lock and the batch.")
@click.option("--gap", default=0.004, show_default=True)
@click.option("--time-limit", default=math.inf, help="Real seconds for each solve.")
@click.option("--horizon", default=math.inf, help="The model's seconds, at which solves end.")
@click.option("--cpu-seeds", default=6, show_default=True, help="Solves to time on one core.")
@click.option("--cpu-seconds", help="Their seconds, as in 9.5,11, in place of timing them.")
def main(
    folder: Path,
    patterns: tuple[str, ...],
    card: str,
    solves: int,
    fraction: int,
    horizon: float,
    cpu_seeds: int,
    cpu_seconds: str | None,
    **search: Any,
) -> None:
    box, solves = BOXES[card].fraction(fraction), math.ceil(solves / fraction)
    unlocked = unlocked_clock()
    loads = "GPU filled", "cores busy", "lock held"
    print_header("instance", "on one core", "cores alone", "with the GPU", "on it", "best", *loads)
    for instance in instances(folder, patterns or ("month7",)):
        problem = instance.read()
        size = max(5 * problem.matrix.nnz, 1 << 22)  # About that of a file, and not a small one.
        with patch.multiple(scheduler, TREE_SHARES=(0, 0), MIP_SHARES=(0, 0)):
            timed = (core_seconds(problem, seed, search) for seed in range(cpu_seeds))
            measured = list(map(float, cpu_seconds.split(",")) if cpu_seconds else timed)
            machine = Machine(box.cores, unlocked, fraction)
            with pretending(box, machine, horizon) as pretended:
                seating = Seating(Options(**search), None, solves, box.cores)
                seating.waiting += [Guest(size, False) for _ in range(solves)]
                results = run_batch(machine, seating, problem, measured, search)
        busy = pretended.filled_seconds, machine.core_seconds / box.cores, machine.lock_seconds
        print_row(
            instance.name,
            ", ".join(f"{seconds:.1f}" for seconds in measured) + " s",
            f"{on_cores_alone(measured, solves, box.cores):.1f} s",
            f"{machine.now:.1f} s",
            f"{sum(result.gpu_share > 0 for result in results)} of {solves}",
            f"{min((r.objective for r in results if r.objective), default=math.nan):,.2f}",
            *(f"{seconds / machine.now:.0%}" for seconds in busy),
        )


if __name__ == "__main__":
    main()
