"""A model, and no measurement: runs a GPU's configuration on the CPU, and projects its wall time.

It records each job's longest chain or block, the bytes that cross the bus, and the host's time
between jobs. It assumes that
- a warp is --slowdown times slower than a core, and a block of 16 warps 16 times quicker than that;
- all chains are resident at once, and a launch costs 20 microseconds;
- the bus carries 10 GB/s, and each transfer costs the host 15 microseconds;
- one host thread builds all parts while the GPU works, and the finish is left out.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest.mock import patch

import click
from instances import excess, instances, print_header, print_row

import gpusa
from gpusa._native import Stop
from gpusa.backends.base import Array, Backend, Job, Shift, Step
from gpusa.backends.cpu import Cpu, CpuBackend
from gpusa.core.phases import Phases
from gpusa.finish import scheduler
from gpusa.search import workers

SHIFT_SECONDS = 1.0
FILES = ("month7", "t1722", "hard/ds")
WARPS_PER_BLOCK, LAUNCH_SECONDS, TRANSFER_SECONDS, BYTES_PER_SECOND = 16, 20e-6, 15e-6, 10e9


@dataclass
class Lane:
    """What one task does, one thing after another. Kernel times are those of a core."""

    host: float = 0.0
    chains: float = 0.0
    blocks: float = 0.0
    launches: int = 0

    def on_gpu(self, slowdown: float) -> float:
        kernels = slowdown * (self.chains + self.blocks / WARPS_PER_BLOCK)
        return kernels + self.launches * LAUNCH_SECONDS


@dataclass
class Record:
    # Stretches follow each other, and the lanes of one run side by side.
    stretches: list[list[Lane]] = field(default_factory=list)
    bytes: int = 0
    chain_seconds: float = 0.0

    def projected(self, slowdown: float) -> tuple[float, float]:
        """Seconds, and the share of them that a task's kernels are running, on average."""
        wall = busy = 0.0
        for lanes in self.stretches:
            longest = max(lane.host + lane.on_gpu(slowdown) for lane in lanes)
            wall += max(longest, sum(lane.host for lane in lanes))
            busy += sum(lane.on_gpu(slowdown) for lane in lanes) / len(lanes)
        return wall, busy / wall


class RecordingDevice(Cpu):
    def __init__(self, record: Record, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.record, self.lane, self._clock = record, Lane(), time.perf_counter()
        record.stretches.append([self.lane])

    def switch_to(self, lane: Lane) -> None:
        now = time.perf_counter()
        self.lane.host += now - self._clock
        self.lane, self._clock = lane, now

    def upload(self, array: Array) -> Any:
        self._count(array.nbytes)
        return super().upload(array)

    def download(self, array: Any, first: int, count: int) -> Array:
        self._count(count * array.itemsize)
        return super().download(array, first, count)

    def execute(self, jobs: list[Job], stop: Stop) -> None:
        self.switch_to(self.lane)
        for job in jobs:
            queue, has_chains = self._queue(job, 1 << 20)
            started = time.perf_counter()
            self._drain([(queue, has_chains)], stop)
            self.record.chain_seconds += (time.perf_counter() - started) * has_chains
            self.lane.chains += queue.longest_seconds() * has_chains
            self.lane.blocks += queue.longest_seconds() * (not has_chains)
            self.lane.launches += 1
        self._clock = time.perf_counter()

    def _count(self, size: int) -> None:
        self.record.bytes += size
        self.lane.host += TRANSFER_SECONDS + size / BYTES_PER_SECOND


class RecordingBackend(CpuBackend):
    device: RecordingDevice
    slowdown: float

    def run(self, steps: Sequence[Step | Shift], stop: Stop) -> None:
        device, stretches = self.device, self.device.record.stretches
        for step in steps:
            if isinstance(step, Step):
                device.execute(step.population.jobs(step), stop)
                continue
            stretches.append([Lane() for _ in step.workers])
            for worker, lane in zip(step.workers, stretches[-1], strict=True):
                device.switch_to(lane)
                if worker.device is None:
                    worker.settle_on(device)
                # A GPU's shifts go by the clock, so each worker goes on until its own time is up.
                worker.allowed, seconds = math.inf, self.slowdown * step.chain_work / 1e9
                for jobs in worker.batches(step, stop):
                    device.execute(jobs, stop)
                    if lane.host + lane.on_gpu(self.slowdown) >= min(seconds, SHIFT_SECONDS):
                        break
            stretches.append([Lane()])
            device.switch_to(stretches[-1][0])


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.argument("patterns", nargs=-1)
@click.option("--chains", default=2048, show_default=True)
@click.option("--cpu-seconds", default=60.0, show_default=True, help="Of the run to match.")
@click.option("--target", type=float, help="The cost to reach, in place of that run.")
@click.option("--time-limit", default=3600.0, show_default=True, help="Real seconds per file.")
@click.option("--slowdown", default="5,15", show_default=True, help="Hopeful, and pessimistic.")
def main(
    folder: Path,
    patterns: tuple[str, ...],
    chains: int,
    cpu_seconds: float,
    target: float | None,
    time_limit: float,
    slowdown: str,
) -> None:
    slowdowns = [float(word) for word in slowdown.split(",")]
    cases = (f"warp {each:g}x slower: s, busy" for each in slowdowns)
    print_header("instance", "cost", "above the CPU's", "core s per chain", "host s", "MB", *cases)
    for instance in instances(folder, patterns or FILES):
        problem, record = instance.read(), Record()
        goal = target or gpusa.solve(problem, backend="cpu", time_limit=cpu_seconds).objective

        def backend(options: Any, pool: Any, phases: Phases, record: Record = record) -> Backend:
            made = RecordingBackend(1, pool, phases)
            made.device = RecordingDevice(record, phases)
            made.slowdown = max(slowdowns)
            return made

        with patch.object(workers, "host_backend", backend), patch.object(scheduler, "SHARES", {}):
            limits = {"steps": 10**9, "time_limit": time_limit, "target": goal}
            result = gpusa.solve(problem, backend="cpu", chains=chains, threads=1, **limits)
        projections = ("{:.1f}, {:.0%}".format(*record.projected(each)) for each in slowdowns)
        print_row(
            instance.name,
            f"{result.objective:.7g}",
            f"{excess(result.objective, goal):+.2%}",
            f"{record.chain_seconds / chains:.2f}",
            f"{sum(lane.host for lanes in record.stretches for lane in lanes):.1f}",
            f"{record.bytes / 1e6:.0f}",
            *projections,
        )


if __name__ == "__main__":
    main()
