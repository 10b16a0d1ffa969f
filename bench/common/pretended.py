"""A clock, a host and a GPU that only pretend, for gpu_model.py."""

import heapq
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from kernel_resources import compile_for

from gpusa._native import Stop
from gpusa.backends.base import Array, Job
from gpusa.backends.cpu import Cpu
from gpusa.backends.cuda import launcher
from gpusa.backends.cuda.device import Gpu
from gpusa.backends.cuda.occupancy import (
    Placement,
    place_block,
    place_chains,
    shared_words,
    team_size,
)
from gpusa.backends.jobs import KERNELS, job_struct
from gpusa.core.phases import Phases

# Simulated, with GPGPU-Sim as an RTX 3070: a chain's time on a warp, or a block's on a
# multiprocessor, as a multiple of its time on a core. They are from the kernels of 0.2.0, with the
# changes that were tried there.
SIMULATED = {"partition_step": 15, "pdhg_round": 0.63, "price_columns": 1.4}
# The same for an LP on a team of so many blocks.
SIMULATED_TEAM, TEAM_SLOWDOWN = 16, 0.167
# Assumed: like the simulated kernel that is nearest. Sifting counts as a small LP's iterations.
ASSUMED = {"general_step": 15, "flip_step": 15, "compact_columns": 1.4, "sift_and_dive": 1.05}
# Assumed: what a launch and a transfer cost the host, under Python's lock, and the bus's speed.
LAUNCH_SECONDS, TRANSFER_SECONDS, BYTES_PER_SECOND = 100e-6, 15e-6, 10e9
# Assumed, from lock.py: how long a searcher holds the lock between two batches of jobs.
LOCKED_SECONDS = 100e-6
# Assumed: this machine interrupted the slowest of a launch's chains, so those are cut to the rest.
INTERRUPTED_SHARE = 0.02
# A multiprocessor is handed out in so many parts.
PARTS = 12
_USUAL_KERNELS = (*SIMULATED, "pdhg_together", "compact_columns", "sift_and_dive")


class Card(NamedTuple):
    multiprocessors: int
    architecture: int  # NVRTC says how many registers each kernel takes there.
    threads: int  # Resident on a multiprocessor.
    shared_bytes: int
    host_cores: int  # Assumed. So is that a large card's multiprocessor is no quicker.


CARDS = {"small": Card(46, 86, 1536, 102_400, 8), "large": Card(132, 90, 2048, 233_472, 24)}


class Clock:
    """Stands in for the module `time`. Processor time is not lengthened by other programs."""

    def __init__(self) -> None:
        self._offset = -time.process_time()
        self.locked = 0.0  # What was spent on launches and transfers.

    def monotonic(self) -> float:
        return time.process_time() + self._offset

    def spend(self, seconds: float) -> None:
        self._offset, self.locked = self._offset + seconds, self.locked + seconds

    def sleep(self, seconds: float) -> None:
        self._offset += seconds

    def sleep_until(self, moment: float) -> None:
        self.sleep(max(moment - self.monotonic(), 0))

    @contextmanager
    def elsewhere(self) -> Iterator[None]:
        before = self.monotonic()
        yield
        self._offset = before - time.process_time()


class PretendedFuture(Future[Any]):
    def __init__(self, clock: Clock, value: Any, ends: float) -> None:
        super().__init__()
        self._clock, self._ends = clock, ends
        self.set_result(value)

    def done(self) -> bool:
        return self._clock.monotonic() >= self._ends

    def result(self, timeout: float | None = None) -> Any:
        self._clock.sleep_until(self._ends)
        return super().result()


class PretendedPool(Executor):
    """Does the work at once, and books it on the core that is free first, and on the lock."""

    def __init__(self, clock: Clock, cores: int) -> None:
        self._clock, self._free_from, self._lock_free_from = clock, [0.0] * (cores - 1), 0.0

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        clock, submitted = self._clock, self._clock.monotonic()
        with clock.elsewhere():
            clock.sleep_until(heapq.heappop(self._free_from))
            began, locked = clock.monotonic(), clock.locked
            value, ends = work(*arguments), clock.monotonic()
        if work is next:  # It steers a searcher. Merging and refilling are nearly all native.
            locked = clock.locked - locked
            locked += min(LOCKED_SECONDS, ends - began - locked)
            self._lock_free_from = max(self._lock_free_from, submitted) + locked
            ends = max(ends, self._lock_free_from)
        heapq.heappush(self._free_from, ends)
        return PretendedFuture(clock, value, ends)


class PretendedGpu(launcher.LaunchingDevice, Cpu):
    number, name, is_dead = 0, "a model", False

    def __init__(self, clock: Clock, card: Card) -> None:
        super().__init__(Phases())
        self.pace, self._clock, self._card = launcher.Pace(), clock, card
        self.multiprocessors, self.spread_from = card.multiprocessors, Gpu.spread_from
        self.bytes, self.filled_seconds, self.placement = 0, 0.0, cache(self._placed)
        self._spans: list[tuple[float, float]] = []
        self._free_from = [0.0] * (PARTS * card.multiprocessors)
        for kernel in _USUAL_KERNELS:  # Now, as a solve's time limit is on the real clock.
            self._placed(kernel, 0)

    def placement_of(self, jobs: list[Job]) -> Placement:
        # A warp's tiles are wider than those that the CPU has sized a chain's state for.
        wider = (Gpu.tile_width - self.tile_width) * jobs[0].values.get("depth", 0)
        return self.placement(
            jobs[0].kernel, -(-(max(map(shared_words, jobs)) + wider) // 128) * 128
        )

    def upload(self, array: Array) -> Any:
        self._transfer(array.nbytes)
        return array.copy()

    adopt = upload

    def download(self, array: Any, first: int, count: int) -> Array:
        self._transfer(count * array.itemsize)
        return super().download(array, first, count)

    def launch(self, jobs: list[Job]) -> float:
        """Returns when it will end."""
        kernel, queues = jobs[0].kernel, [self._queue(job, 1 << 20)[0] for job in jobs]
        self._clock.spend(LAUNCH_SECONDS)
        now = self._clock.monotonic()
        with self._clock.elsewhere():
            for queue in queues:
                queue.run(Stop(math.inf))
            placement, slowdown = self.placement_of(jobs), (SIMULATED | ASSUMED)[kernel]
            times = [queue.unit_seconds() for queue in queues]
            parts = max(PARTS * placement.units // placement.resident_units, 1)
            most = math.inf
            if "move_to" in jobs[0].values:
                most = np.quantile(np.concatenate(times), 1 - INTERRUPTED_SHARE, method="higher")
            if (team := team_size(jobs, placement.threads, self.multiprocessors)) > 1:
                parts, slowdown = team * PARTS, TEAM_SLOWDOWN * max(SIMULATED_TEAM / team, 1)
            ends = max(
                self._place(now, parts, slowdown * min(max(own[k : k + placement.units]), most))
                for own in times
                for k in range(0, len(own), placement.units)
            )
        self._spans.append((now, ends))
        return ends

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

    def _place(self, earliest: float, parts: int, seconds: float) -> float:
        """A block begins once so many parts are free. Returns its end."""
        ends = max(earliest, *(heapq.heappop(self._free_from) for _ in range(parts))) + seconds
        for _ in range(parts):
            heapq.heappush(self._free_from, ends)
        self.filled_seconds += seconds * parts / len(self._free_from)
        return ends

    def _placed(self, kernel: str, words: int) -> Placement:
        fits = partial(self._resident_blocks, kernel)
        with self._clock.elsewhere():
            if "chains" in job_struct(kernel).names:
                return place_chains(fits, words)
            return place_block(fits, KERNELS[kernel].threads, words)

    def _resident_blocks(self, kernel: str, threads: int, shared_bytes: int) -> int:
        card = self._card
        registers = -(-compile_for(card.architecture, kernel, True).registers // 8) * 8
        by_memory = card.shared_bytes // (shared_bytes + 1024)
        return min(65_536 // (registers * threads), card.threads // threads, by_memory, PARTS)

    def _transfer(self, size: int) -> None:
        self.bytes += size
        self._clock.spend(TRANSFER_SECONDS + size / BYTES_PER_SECOND)
