"""A model, and no measurement: the real cuda backend drives a pretended GPU, on a pretended clock.

The CPU runs each launch, and the clock stands still meanwhile. The launch then takes what its
longest chain or block would on a GPU, while the host's own time counts as measured. It assumes that
- a warp is --slowdown times slower than a core, and a block of 16 warps 16 times quicker than that;
- all chains are resident at once, as are 128 blocks of each other launch;
- a launch costs the host 100 microseconds, and a transfer 15, on a bus that carries 10 GB/s;
- the slowest 2% of a launch's chains were interrupted by this machine, and do not count;
- the host has two cores: one launches, and one merges and refills. Tree and HiGHS are left out.
"""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import click
from common.instances import excess, instances, print_header, print_row

import gpusa
from gpusa._native import Stop
from gpusa.backends import base
from gpusa.backends.base import Array, Job
from gpusa.backends.cpu import Cpu
from gpusa.backends.cuda import backend, launcher
from gpusa.backends.cuda.occupancy import Placement
from gpusa.core.parameters import varied
from gpusa.core.phases import Phases
from gpusa.finish import scheduler
from gpusa.finish.scheduler import FinishParameters
from gpusa.search import dispatcher, heuristics, host_loop
from gpusa.state import shared

FILES = ("month7", "t1722", "hard/ds")
CPU_CHAINS = 8  # Two workers of four.
WARPS_PER_BLOCK, RESIDENT_BLOCKS, INTERRUPTED_SHARE = 16, 128, 0.02
LAUNCH_SECONDS, TRANSFER_SECONDS, BYTES_PER_SECOND = 100e-6, 15e-6, 10e9


class Clock:
    """Stands in for the module `time`. Processor time is not lengthened by other programs."""

    def __init__(self) -> None:
        self._offset, self.waited = -time.process_time(), 0.0

    def monotonic(self) -> float:
        return time.process_time() + self._offset

    def spend(self, seconds: float) -> None:
        self._offset += seconds

    def sleep(self, seconds: float) -> None:
        self._offset, self.waited = self._offset + seconds, self.waited + seconds

    def sleep_until(self, moment: float) -> None:
        self.sleep(max(moment - self.monotonic(), 0))

    @contextmanager
    def elsewhere(self) -> Iterator[None]:
        before, waited = self.monotonic(), self.waited
        yield
        self._offset, self.waited = before - time.process_time(), waited


class PretendedFuture(Future[Any]):
    def __init__(self, clock: Clock, value: Any) -> None:
        super().__init__()
        self._clock, self.ends = clock, clock.monotonic()
        self.set_result(value)

    def done(self) -> bool:
        return self._clock.monotonic() >= self.ends

    def result(self, timeout: float | None = None) -> Any:
        self._clock.sleep_until(self.ends)
        return super().result()


class PretendedPool(Executor):
    """Does the work at once, and books it on the second core."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._free_from = clock, 0.0

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        with self._clock.elsewhere():
            self._clock.sleep_until(self._free_from)
            future = PretendedFuture(self._clock, work(*arguments))
        self._free_from = future.ends
        return future


class PretendedGpu(launcher.LaunchingDevice, Cpu):
    number, name, multiprocessors, is_dead = 0, "a model", 1, False

    def __init__(self, clock: Clock, slowdown: float) -> None:
        super().__init__(Phases())
        self.pace, self._clock, self._slowdown = launcher.Pace(), clock, slowdown
        self.bytes, self.chain_seconds = 0, 0.0
        self._spans: list[tuple[float, float]] = []

    def placement(self, *_: Any) -> Placement:
        return Placement(32, 1, 0, 1 << 20)

    placement_of = placement

    def upload(self, array: Array) -> Any:
        self._transfer(array.nbytes)
        return array.copy()

    def download(self, array: Any, first: int, count: int) -> Array:
        self._transfer(count * array.itemsize)
        return super().download(array, first, count)

    def launch(self, jobs: list[Job]) -> float:
        """Returns when it will end."""
        queues = [self._queue(job, 1 << 20)[0] for job in jobs]
        self._clock.spend(LAUNCH_SECONDS)
        with self._clock.elsewhere():
            for queue in queues:
                queue.run(Stop(math.inf))
            seconds = sorted(each for queue in queues for each in queue.unit_seconds())
        total, longest = sum(seconds), seconds[-1]
        if "move_to" in jobs[0].values:
            self.chain_seconds += total
            longest = seconds[-1 - int(INTERRUPTED_SHARE * len(seconds))]
        else:
            longest = max(longest, total / RESIDENT_BLOCKS) / WARPS_PER_BLOCK
        now = self._clock.monotonic()
        self._spans.append((now, now + self._slowdown * longest))
        return self._spans[-1][1]

    def has_ended(self, launch: float) -> bool:
        return self._clock.monotonic() >= launch

    def wait(self, launch: float) -> None:
        self._clock.sleep_until(launch)

    def busy_seconds(self) -> float:
        """While any kernel runs."""
        busy = reached = 0.0
        for start, end in sorted(self._spans):
            busy, reached = busy + max(end - max(start, reached), 0), max(reached, end)
        return busy

    def _transfer(self, size: int) -> None:
        self.bytes += size
        self._clock.spend(TRANSFER_SECONDS + size / BYTES_PER_SECOND)


@contextmanager
def pretending(clock: Clock, gpu: PretendedGpu) -> Iterator[None]:
    timed = base, heuristics, launcher, scheduler, shared, dispatcher
    replaced: list[tuple[Any, str, Any]] = [
        *((module, "time", clock) for module in timed),
        (backend, "Gpu", PretendedGpu),
        (backend, "open_gpu", lambda _: gpu),
        (backend, "device_count", lambda: 1),
        (host_loop, "ThreadPoolExecutor", lambda *_: PretendedPool(clock)),
    ]
    with ExitStack() as stack:
        stack.enter_context(varied(FinishParameters, tree_shares=(0, 0), mip_shares=(0, 0)))
        for module, name, value in replaced:
            stack.enter_context(patch.object(module, name, value))
        yield


def cpu_run(problem: gpusa.Problem, seconds: float, seed: int) -> tuple[float, float]:
    """The default run's cost, and the core seconds of each of its chains."""
    queues, make_queue = [], Cpu._queue

    def recorded(device: Cpu, job: Job, units: int) -> Any:
        queues.append(make_queue(device, job, units))
        return queues[-1]

    with patch.object(Cpu, "_queue", recorded):
        result = gpusa.solve(problem, backend="cpu", time_limit=seconds, threads=2, seed=seed)
    spent = sum(sum(queue.unit_seconds()) for queue, has_chains in queues if has_chains)
    return result.objective or math.inf, spent / CPU_CHAINS


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.argument("patterns", nargs=-1)
@click.option("--chains", default=2048, show_default=True)
@click.option("--slowdown", default=15.0, show_default=True, help="This is the pessimistic case.")
@click.option("--cpu-seconds", default=60.0, show_default=True, help="Of the run to match.")
@click.option("--target", type=float, help="The cost to reach, in place of that run.")
@click.option("--time-limit", default=3600.0, show_default=True, help="Real seconds per file.")
@click.option("--seed", default=0, show_default=True)
def main(
    folder: Path,
    patterns: tuple[str, ...],
    slowdown: float,
    cpu_seconds: float,
    target: float | None,
    **search: Any,
) -> None:
    columns = "above the CPU's", "seconds", "GPU busy", "host busy", "core s per chain", "MB"
    print_header("instance", "cost", *columns)
    for instance in instances(folder, patterns or FILES):
        problem = instance.read()
        goal, on_cpu = (target, 0) if target else cpu_run(problem, cpu_seconds, search["seed"])
        gpu = PretendedGpu(clock := Clock(), slowdown)
        with pretending(clock, gpu):
            result = gpusa.solve(problem, backend="cuda", threads=1, target=goal, **search)
        print_row(
            instance.name,
            f"{result.objective:.7g}",
            f"{excess(result.objective, goal):+.2%}",
            f"{result.seconds:.1f}",
            f"{gpu.busy_seconds() / result.seconds:.0%}",
            f"{1 - clock.waited / result.seconds:.0%}",
            f"{gpu.chain_seconds / search['chains']:.2f}" + f" (CPU: {on_cpu:.1f})" * (not target),
            f"{gpu.bytes / 1e6:.0f}",
        )


if __name__ == "__main__":
    main()
