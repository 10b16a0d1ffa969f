"""A population as the compiled kernels see it: arrays in a device's memory, and job structs."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from gpusa import _native
from gpusa.backends.base import (
    NO_SOLUTION,
    NOTHING_RECORDED,
    Array,
    Layout,
    Population,
    Step,
    packed,
)
from gpusa.backends.jobs import job_struct
from gpusa.core.arrays import Ints, Mask

# The candidate tiles are rebuilt once this share of their columns is left.
_THINNED = 0.7
_TILE_SOURCE = ("column_start", "column_rows", "energies", "side_start", "side_rows", "side_shares")
_TILE_FIELDS = ("row_tiles", "tile_start", "tile_rows", "tile_columns", "tile_energies")


class Memory(Protocol):
    """One device's memory. Arrays are one-dimensional and never empty."""

    tile_width: int

    def upload(self, array: Array) -> Any: ...
    def allocate(self, count: int, dtype: np.dtype[Any]) -> Any: ...
    def download(self, array: Any, first: int, count: int) -> Array: ...
    def address(self, array: Any) -> int: ...


class Shard:
    """The chains numbered from `first` that one device holds, with a copy of the working set."""

    def __init__(self, memory: Memory, layout: Layout, first: int, chains: int) -> None:
        self.memory, self.layout, self.first, self.chains = memory, layout, first, chains
        self.state_words = layout.state_words(memory.tile_width)
        self._struct = job_struct(layout.kernel)
        self._arrays: dict[str, Any] = {}
        self._values = layout.numbers | {
            "state_words": self.state_words,
            "first_chain": first,
            "chains": chains,
        }
        for name, words in (("states", self.state_words), ("solutions", layout.solution_words)):
            self._keep(name, memory.allocate(max(chains * words, 1), np.dtype(np.int32)))
        self.update(layout.arrays)

    def update(self, arrays: dict[str, Array], **numbers: int) -> None:
        for name, array in arrays.items():
            flat = self._struct.checked(name, array)
            self._keep(name, self.memory.upload(flat if len(flat) else np.zeros(1, flat.dtype)))
        self._values |= numbers

    def read(self, name: str, first: int, count: int) -> Array:
        return self.memory.download(self._arrays[name], first, count)

    def job(self, step: Step, move_from: int, move_to: int) -> bytes:
        moves = {"move_from": move_from, "move_to": move_to}
        return self._struct.pack(self._values | step.numbers | moves)

    def _keep(self, name: str, array: Any) -> None:
        self._arrays[name] = array
        self._values[name] = self.memory.address(array)


class ResidentPopulation(Population):
    def __init__(self, layout: Layout, chains: int, memories: Sequence[Memory]) -> None:
        super().__init__(layout, chains)
        edges = [chains * k // len(memories) for k in range(len(memories) + 1)]
        self.shards = [
            Shard(memory, layout, first, end - first)
            for memory, first, end in zip(memories, edges, edges[1:], strict=False)
            if end > first
        ]
        self._tiled_count = np.inf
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
        return np.array(sorted(set(words.tolist()) - {-1}), np.int64)

    def _tiles(self, live: Mask) -> dict[str, Array]:
        arrays, numbers = self.layout.arrays, self.layout.numbers
        tiles = _native.make_tiles(
            *(arrays[name] for name in _TILE_SOURCE),
            live,
            numbers["rows"],
            numbers["side_depth"],
            self.shards[0].memory.tile_width,
        )
        return {name: getattr(tiles, name) for name in _TILE_FIELDS}


def shards_of(step: Step) -> list[Shard]:
    assert isinstance(step.population, ResidentPopulation)
    return step.population.shards
