"""The kernels compiled for the CPU, run on threads."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from gpusa import _native
from gpusa._native import Stop
from gpusa.backends.base import Array, Backend, Layout, Population, Step
from gpusa.backends.resident import ResidentPopulation, shards_of

_CACHE_LINE = 64
# Long enough that moving a chain to another core's cache costs little.
_SLICE_WORK = 2e5


class HostMemory:
    def __init__(self, tile_width: int) -> None:
        self.tile_width = tile_width

    def upload(self, array: Array) -> Array:
        return array.copy()

    def allocate(self, count: int, dtype: np.dtype[Any]) -> Array:
        spare = np.zeros(count + _CACHE_LINE, dtype)
        skipped = -self.address(spare) % _CACHE_LINE // dtype.itemsize
        return spare[skipped : skipped + count]

    def download(self, array: Array, first: int, count: int) -> Array:
        return array[first : first + count].copy()

    def address(self, array: Array) -> int:
        return int(array.__array_interface__["data"][0])


class CpuBackend(Backend):
    name = "cpu"

    def __init__(self, threads: int, build: str | None = None) -> None:
        super().__init__()
        self.threads = threads
        self.build = build or _native.usable_builds()[0]
        self.reason = f"{threads} thread{'s' * (threads > 1)}, {self.build} kernels"
        self._memory = HostMemory(_native.tile_width(self.build))

    def load(self, layout: Layout, chains: int) -> Population:
        return ResidentPopulation(layout, chains, [self._memory])

    def run(self, steps: Sequence[Step], pool: Executor, stop: Stop) -> None:
        queues = [
            _native.ChainQueue(
                self.build,
                shard.layout.kernel,
                shard.job(step, step.move_from, step.move_to),
                shard.chains,
                self._slices(step, len(steps)),
            )
            for step in steps
            for shard in shards_of(step)
        ]

        def drain() -> None:
            for queue in queues:
                queue.run(stop)

        helpers = min(self.threads, sum(step.population.chains for step in steps))
        for future in [pool.submit(drain) for _ in range(helpers)]:
            future.result()

    def _slices(self, step: Step, runs: int) -> int:
        if self.threads == 1 or runs * step.population.chains >= 16 * self.threads:
            return 1
        return int(min(1 + step.chain_work / _SLICE_WORK, 16))
