"""Columns on a device, and the kernels' passes over them: pricing, pruning and compaction."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gpusa import _native
from gpusa.backends.base import Array, Device, Job, Task
from gpusa.core.arrays import Ints
from gpusa.core.parameters import tunable

# As in kernels/common/column_tiles.cuh and kernels/price/job.cuh.
TILE = 32
_TILES_PER_BLOCK = 256
_EMPTY_SLOT = np.iinfo(np.int64).max
_U16, _I32, _F32 = map(np.dtype, (np.uint16, np.int32, np.float32))


class ColumnStoreParameters(NamedTuple):
    # Of a device's free memory. Chains and working sets need the rest.
    resident_share: float = 0.5
    # Columns that do not fit pass through the device in slabs of this size.
    slab_bytes: int = 32 << 20
    # Pricing one entry, in nanoseconds of a core.
    entry_work: float = 1.1
    # Copying a column misses the cache, and counts as pricing it this often.
    copy_passes: int = 5


tuning = tunable(ColumnStoreParameters)


class Slab(NamedTuple):
    first: int  # Its first column among all.
    end: int
    arrays: dict[str, Any]
    is_resident: bool


class ColumnStore:
    """Columns are known by their position here, and `columns` gives each one's in the model."""

    def __init__(
        self,
        device: Device,
        rows: int,
        columns: Ints,
        starts: tuple[Array, Array],
        slabs: list[Slab],
    ) -> None:
        """`starts` are the tiles' `start` and `side_start`."""
        self.device, self.rows, self.columns = device, rows, columns
        self._starts, self._slabs, self.padded_count = starts, slabs, slabs[-1].end
        entries = TILE * (int(starts[0][-1]) + 2 * int(starts[1][-1]))
        self.work = tuning().entry_work * (entries + 2 * self.padded_count)

    @classmethod
    def of(cls, device: Device, tiles: _native.ColumnTiles, rows: int) -> "ColumnStore":
        start, side = TILE * tiles.start.astype(np.int64), TILE * tiles.side_start.astype(np.int64)
        sizes = 2 * start + 8 * side + 4 * TILE * np.arange(len(start))
        room, edges = tuning().resident_share * device.free_bytes(), [0]
        if sizes[-1] > room:
            slab_bytes = max(min(tuning().slab_bytes, room / 4), 1)
            room -= slab_bytes
            edges = np.unique(sizes[:-1] // slab_bytes, return_index=True)[1].tolist()
        slabs = []
        for first, end in pairwise([*edges, len(start) - 1]):
            arrays = {
                "start": tiles.start[first : end + 1] - tiles.start[first],
                "rows": tiles.rows[start[first] : start[end]],
                "side_start": tiles.side_start[first : end + 1] - tiles.side_start[first],
                "side_rows": tiles.side_rows[side[first] : side[end]],
                "side_values": tiles.side_values[side[first] : side[end]],
                "costs": tiles.costs[TILE * first : TILE * end],
            }
            fits = bool(sizes[end] <= room)
            slabs.append(
                Slab(TILE * first, TILE * end, _on(device, arrays) if fits else arrays, fits)
            )
        return cls(device, rows, tiles.order, (tiles.start, tiles.side_start), slabs)

    def view(self, slab: Slab | None = None) -> dict[str, Any]:
        """A slab as a job's `columns`. A compacted store has only one."""
        slab = slab or self._slabs[0]
        arrays = slab.arrays if slab.is_resident else _on(self.device, slab.arrays)
        fields = arrays | {"tiles": (slab.end - slab.first) // TILE, "blank_row": self.rows}
        return {f"columns.{name}": value for name, value in fields.items()}

    def price(self, duals: Array, limit: float, slots_per_row: int, salt: int) -> Task[Array]:
        """The slots that columns up to the limit won, and then the sum of the negative ones."""
        count = (self.rows + 1) * slots_per_row
        empty = np.full(count + 1, _EMPTY_SLOT)
        empty[count] = 0
        results = self.device.upload(empty)
        outputs = {"slots": results, "negative": results[count : count + 1], "kept": None}
        yield from self._pass(
            duals, limit, outputs | {"slots_per_row": slots_per_row, "salt": salt}
        )
        return self.device.download(results, 0, count + 1)

    def prune(self, duals: Array, limit: float) -> Task[Ints]:
        """The positions of the columns whose reduced cost is at most the limit."""
        words = self.padded_count // TILE
        kept = self.device.allocate(words, np.dtype(np.uint32))
        outputs = {"slots": None, "negative": None, "kept": kept, "slots_per_row": 0, "salt": 0}
        yield from self._pass(duals, limit, outputs)
        return _native.marked_positions(self.device.download(kept, 0, words))

    def compacted(self, positions: Ints, columns: Ints) -> Task["ColumnStore"]:
        """A resident store of these positions, which ascend and are not none, and their columns."""
        device, tiles = self.device, -(-len(positions) // TILE)
        plan, padded = _native.plan_compaction(positions, *self._starts), TILE * tiles
        spans = slice(padded, padded + tiles + 1), slice(padded + tiles + 1, len(plan))
        start, side, planned = plan[spans[0]], plan[spans[1]], device.upload(plan)
        target = {
            "start": planned[spans[0]],
            "rows": device.allocate(TILE * int(start[-1]), _U16),
            "side_start": planned[spans[1]],
            "side_rows": device.allocate(TILE * int(side[-1]), _I32),
            "side_values": device.allocate(TILE * int(side[-1]), _F32),
            "costs": device.allocate(padded, _F32),
        }
        store = ColumnStore(
            device, self.rows, columns, (start, side), [Slab(0, padded, target, True)]
        )
        first = 0
        for slab in self._slabs:
            end = padded if slab.end > positions[-1] else int(positions.searchsorted(slab.end))
            if end > first:
                own = {"picks": planned[first:end], "first_pick": slab.first}
                values = (
                    self.view(slab) | target | own | {"first_column": first, "count": end - first}
                )
                yield [store._job("compact_columns", values, tuning().copy_passes, first, end)]
            first = end
        return store

    def _pass(self, duals: Array, limit: float, values: dict[str, Any]) -> Task[None]:
        values = values | {"duals": self.device.upload(duals), "limit": limit}
        for slab in self._slabs:
            own = self.view(slab) | values | {"first_column": slab.first}
            yield [self._job("price_columns", own, 1, slab.first, slab.end)]

    def _job(self, kernel: str, values: dict[str, Any], passes: float, first: int, end: int) -> Job:
        """The first job of a pass counts for all, as their number depends on the device."""
        blocks, work = math.ceil((end - first) / TILE / _TILES_PER_BLOCK), passes * self.work
        each = work * (end - first) / self.padded_count / blocks
        return Job(kernel, values, blocks, each, work * (first == 0))


def _on(device: Device, arrays: dict[str, Array]) -> dict[str, Any]:
    return {name: device.upload(array) for name, array in arrays.items()}
