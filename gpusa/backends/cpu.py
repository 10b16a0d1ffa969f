"""The kernels compiled for the CPU, run on threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from typing import Any, TypeGuard

import numpy as np

from gpusa import _native
from gpusa._native import Packet, Stop
from gpusa.backends.base import (
    Array,
    Backend,
    Device,
    Job,
    Layout,
    Population,
    Spent,
    Step,
    Task,
    TimeSlice,
)
from gpusa.backends.jobs import job_struct
from gpusa.backends.resident import ResidentPopulation
from gpusa.core.phases import Phases

_CACHE_LINE = 64
_NEVER = Stop(np.inf)
# A chain stays on a core for so many nanoseconds, which pays for moving its state.
_SLICE_WORK = 2e5
# Less work than this is not worth waking another thread.
_SHARED_WORK = 1e6
# An LP whose pricing takes this much lets other threads help.
_SPREAD_FROM = 4e6
# A packet pauses after so many seconds, so that its time slice can end.
_PACKET_SECONDS = 1e-2
# One that several threads share pauses less often, as they wait for each other each time.
_SHARED_PACKET_SECONDS = 0.08


class Cpu(Device):
    """Without a pool, it works on the calling thread alone."""

    def __init__(
        self, phases: Phases, threads: int = 1, pool: Executor | None = None, build: str = ""
    ) -> None:
        self.threads, self.pool, self._phases = threads, pool or Executor(), phases
        self.build = build or _native.usable_builds()[0]
        self.tile_width = _native.tile_width(self.build)
        self.group_nodes = _native.group_nodes(self.build)
        self.spread_from = _SPREAD_FROM if threads > 1 else np.inf

    def allocate(self, count: int, dtype: np.dtype[Any]) -> Array:
        spare = np.empty(count + _CACHE_LINE, dtype)
        skipped = -_native.address_of(spare) % _CACHE_LINE // dtype.itemsize
        return spare[skipped : skipped + count]

    def load(self, layout: Layout, chains: int) -> Population:
        return ResidentPopulation(layout, chains, [self])

    def execute(self, jobs: list[Job], stop: Stop) -> None:
        """On this thread, helped by those of the pool that are idle."""
        if not jobs:
            return
        if len(jobs) == 1 and jobs[0].units == 1:
            self._drain([self._queue(jobs[0], 1)], stop)
            return
        units = sum(job.units for job in jobs)
        is_worth_sharing = sum(job.units * job.work for job in jobs) > _SHARED_WORK
        queues = [self._queue(job, units) for job in jobs]
        count = min(self.threads, units) - 1 if is_worth_sharing else 0
        self._helped(count, self._drain, queues, stop)

    def run_packet(self, packet: Packet) -> Task[None]:
        is_shared = packet.is_divisible and packet.done > _SHARED_WORK
        helpers = min(self.threads, packet.units) - 1 if is_shared else 0
        seconds = _SHARED_PACKET_SECONDS if helpers else _PACKET_SECONDS
        while True:
            self._helped(helpers, self._run_units, packet, seconds)
            has_ended = packet.rewind()
            yield Spent(packet.spent) if has_ended else []
            if has_ended and not packet.goes_on:
                return

    def start(self, work: Callable[..., None], *arguments: Any) -> Future[None]:
        """Has a thread of the pool do some of the search."""
        return self.pool.submit(self._phases.run, "anneal", work, *arguments)

    def start_slices(self, slices: Sequence[TimeSlice], stop: Stop) -> list[Future[None]]:
        return [
            self.start(self.work_through, searcher, time_slice, stop)
            for time_slice in slices
            for searcher in time_slice.searchers
            if searcher.device is self
        ]

    def start_steps(self, jobs: list[Job], stop: Stop) -> list[Future[None]]:
        units = sum(job.units for job in jobs)
        queues = [self._queue(job, units) for job in jobs]
        return [
            self.pool.submit(self._drain, queues, stop) for _ in range(min(self.threads, units))
        ]

    def book(self, seconds: float) -> None:
        """Counts so much of this thread's latest time as spent in kernels."""
        self._phases.book("kernels", seconds)

    def _helped(self, count: int, work: Callable[..., None], *arguments: Any) -> None:
        """Does the work here, and on up to so many threads of the pool that are idle."""
        helpers = [self.pool.submit(work, *arguments) for _ in range(count)]
        work(*arguments)
        for helper in helpers:
            if not helper.cancel():
                helper.result()

    def _run_units(self, packet: Packet, seconds: float) -> None:
        self.book(packet.run(self.build, seconds))

    def _queue(self, job: Job, units: int) -> tuple[_native.UnitQueue, bool]:
        has_chains = "move_to" in job.values
        is_sliced = has_chains and self.threads > 1 and units < 16 * self.threads
        slices = int(min(1 + job.work / _SLICE_WORK, 16)) if is_sliced else 1
        packed = job_struct(job.kernel).pack(job.values)
        return _native.UnitQueue(self.build, job.kernel, packed, job.units, slices), has_chains

    def _drain(self, queues: list[tuple[_native.UnitQueue, bool]], stop: Stop) -> None:
        seconds = sum(queue.run(stop if has_chains else _NEVER) for queue, has_chains in queues)
        self.book(seconds)


def is_own_thread(device: Device) -> TypeGuard[Cpu]:
    """Whether native code may call the kernels directly, with no Python between the launches."""
    return isinstance(device, Cpu) and device.threads == 1


class CpuBackend(Backend):
    name = "cpu"
    device: Cpu

    def __init__(
        self, threads: int, pool: Executor, phases: Phases | None = None, build: str = ""
    ) -> None:
        super().__init__()
        self.device = Cpu(phases or Phases(), threads, pool, build)
        self.reason = f"{threads} thread{'s' * (threads > 1)}, {self.device.build} kernels"

    def run(self, steps: Sequence[Step | TimeSlice], stop: Stop) -> None:
        slices = [step for step in steps if isinstance(step, TimeSlice)]
        for searcher in (searcher for time_slice in slices for searcher in time_slice.searchers):
            if searcher.device is None:
                searcher.settle_on(self.device)
        jobs = [job for s in steps if isinstance(s, Step) for job in s.population.jobs(s)]
        for future in self.device.start_steps(jobs, stop) + self.device.start_slices(slices, stop):
            future.result()
