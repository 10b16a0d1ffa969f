"""A population as the compiled kernels see it: arrays in a device's memory, and job structs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpusa import _native
from gpusa.backends.base import (
    NO_SOLUTION,
    NOTHING_RECORDED,
    Array,
    Device,
    Job,
    Layout,
    Population,
    Step,
    packed,
)
from gpusa.backends.jobs import job_struct
from gpusa.core.arrays import Ints, Mask, distinct

# The candidate tiles are rebuilt once this share of their columns is left.
_THINNED = 0.7
_TILE_SOURCE = ("column_start", "column_rows", "energies", "group_start", "group_columns")
_TILE_FIELDS = ("row_tiles", "tile_start", "tile_rows", "tile_columns", "tile_energies")


class Shard:
    """The chains numbered from `first` that one device holds, with a copy of the working set."""

    def __init__(self, device: Device, layout: Layout, first: int, chains: int) -> None:
        self.device, self.first, self.chains = device, first, chains
        words = layout.state_words(device.tile_width)
        self.values: dict[str, Any] = layout.numbers | {
            "state_words": words,
            "first_chain": first,
            "chains": chains,
        }
        for name, each in (("states", words), ("solutions", layout.solution_words)):
            self.values[name] = device.allocate(chains * each, np.dtype(np.int32))
        fields = job_struct(layout.kernel).array_types
        self.update({name: array for name, array in layout.arrays.items() if name in fields})

    def update(self, arrays: dict[str, Array], **numbers: int) -> None:
        for name, array in arrays.items():
            self.values[name] = self.device.upload(np.ascontiguousarray(array).reshape(-1))
        self.values |= numbers

    def read(self, name: str, first: int, count: int) -> Array:
        return self.device.download(self.values[name], first, count)


class ResidentPopulation(Population):
    def __init__(self, layout: Layout, chains: int, devices: Sequence[Device]) -> None:
        super().__init__(layout, chains)
        edges = [chains * k // len(devices) for k in range(len(devices) + 1)]
        self.shards = [
            Shard(device, layout, first, end - first)
            for device, first, end in zip(devices, edges, edges[1:], strict=False)
            if end > first
        ]
        self.devices, self._tiled_count = [shard.device for shard in self.shards], np.inf
        self.set_live(np.ones(layout.column_count, bool))

    def restart(self, settings: Array, start_columns: Ints, seed: int) -> None:
        for shard in self.shards:
            arrays: dict[str, Array] = {
                "settings": settings[shard.first : shard.first + shard.chains],
                "start_columns": start_columns.astype(np.int32),
                "records": np.full((shard.chains, 2), NOTHING_RECORDED),
                "best": np.array([NO_SOLUTION]),
            }
            shard.update(arrays, start_count=len(start_columns), seed=seed)

    def set_live(self, live: Mask) -> None:
        arrays, count = {"live": packed(live)}, int(np.count_nonzero(live))
        if self.layout.is_flip:
            arrays["live_columns"] = np.flatnonzero(live).astype(np.int32)
        elif count < _THINNED * self._tiled_count:
            arrays |= self._tiles(live)
            self._tiled_count = count
        for shard in self.shards:
            shard.update(arrays, live_count=count)

    def jobs(self, step: Step) -> list[Job]:
        moves, work = {"move_from": step.move_from, "move_to": step.move_to}, step.chain_work
        return [
            Job(self.layout.kernel, shard.values | step.numbers | moves, shard.chains, work)
            for shard in self.shards
        ]

    def best_key(self) -> int:
        return min(int(shard.read("best", 0, 1)[0]) for shard in self.shards)

    def records(self) -> Array:
        parts = [shard.read("records", 0, 2 * shard.chains) for shard in self.shards]
        return np.concatenate(parts).reshape(-1, 2)

    def solution(self, chain: int) -> Ints:
        shard = next(shard for shard in reversed(self.shards) if shard.first <= chain)
        count = self.layout.solution_words
        words = shard.read("solutions", (chain - shard.first) * count, count)
        if self.layout.is_flip:
            return np.flatnonzero(np.unpackbits(words.view(np.uint8), bitorder="little"))
        return distinct(words[words >= 0]).astype(np.int64)

    def _tiles(self, live: Mask) -> dict[str, Array]:
        arrays, numbers = self.layout.arrays, self.layout.numbers
        tiles = _native.make_tiles(
            *(arrays[name] for name in _TILE_SOURCE),
            live,
            numbers["rows"],
            self.shards[0].device.tile_width,
        )
        return {name: getattr(tiles, name) for name in _TILE_FIELDS}
