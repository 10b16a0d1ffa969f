"""Columns on a device, and the kernels' passes over them: pricing, pruning and compaction."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gpusa import _native
from gpusa.backends.base import Array, Device, Job, Spent, Task
from gpusa.core.arrays import Ints, Mask

# As in kernels/common/column_tiles.cuh and kernels/price/job.cuh.
TILE = 32
_TILES_PER_BLOCK = 256
_U16, _I32, _F32 = map(np.dtype, (np.uint16, np.int32, np.float32))
_FIELDS = ("start", "rows", "side_start", "side_rows", "side_values", "costs")
# A dual that puts a row's columns beyond every limit, and a limit that admits all others.
_SHUT = -1e30
_ANY_COLUMN = 1e20
# The share of a device's free memory that columns may take. Chains and working sets need the rest.
RESIDENT_SHARE = 0.5
# Columns that do not fit pass through the device in slabs of this size.
_SLAB_BYTES = 32 << 20
# Pricing one entry, in nanoseconds of a core.
_ENTRY_WORK = 1.1
# Copying a column misses the cache, and counts as pricing it this often.
_COPY_PASSES = 5


class Slab(NamedTuple):
    first: int  # The position of the slab's first column in the store.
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
        self._starts, self._slabs, self._padded_count = starts, slabs, slabs[-1].end
        self._depths = [_native.depths_of(start) for start in starts]
        entries = TILE * (self._depths[0][0] + 2 * self._depths[1][0])
        self.work = _ENTRY_WORK * (entries + 2 * self._padded_count)
        self.is_resident = len(slabs) == 1 and slabs[0].is_resident
        self._for_sifting: dict[str, Any] = {}

    @classmethod
    def of(cls, device: Device, tiles: _native.ColumnTiles, rows: int) -> "ColumnStore":
        whole = {name: getattr(tiles, name) for name in _FIELDS}
        starts, room = (
            (whole["start"], whole["side_start"]),
            RESIDENT_SHARE * device.free_bytes(),
        )
        if sum(array.nbytes for array in whole.values()) <= room:
            slab = Slab(0, len(whole["costs"]), _on(device, whole), True)
            return cls(device, rows, tiles.order, starts, [slab])
        start, side = (TILE * each.astype(np.int64) for each in starts)
        sizes = 2 * start + 8 * side + 4 * TILE * np.arange(len(start))
        slab_bytes = max(min(_SLAB_BYTES, room / 4), 1)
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
        return cls(device, rows, tiles.order, starts, slabs)

    def most_entries(self, columns: int) -> tuple[int, int]:
        """The most ones and side entries in a copy of so many columns. A tile feeds at most two."""
        ones, sides = (
            TILE * min(columns // TILE * most, 2 * total) for total, most in self._depths
        )
        return ones, sides

    def view_for_sifting(self) -> dict[str, Any]:
        """As a job's `columns`. Of a store in slabs, that kernel needs only the tiles' depths."""
        if not self._for_sifting:
            arrays = self._slabs[0].arrays
            if not self.is_resident:
                starts = dict(zip(("start", "side_start"), self._starts, strict=True))
                arrays = dict.fromkeys(_FIELDS) | _on(self.device, starts)
            self._for_sifting = self._view(Slab(0, self._padded_count, arrays, True))
        return self._for_sifting

    def priced(self, values: dict[str, Any]) -> Task[None]:
        """`values` are a PriceJob's other fields."""
        for slab in self._slabs:
            own = self._view(slab) | values | {"first_column": slab.first}
            yield [self._job("price_columns", own, 1, slab.end - slab.first)]

    def open_positions(self, is_shut: Mask, barred: Array) -> Task[Ints]:
        """The positions of the columns that have no shut row and are not barred."""
        words = self._padded_count // TILE
        kept = self.device.allocate(words, np.dtype(np.uint32))
        duals = self.device.upload(np.where(is_shut, _SHUT, 0).astype(_F32))
        unused = {"slots": None, "negative": None, "slots_per_row": 0, "salt": 0}
        yield from self.priced(unused | {"duals": duals, "limit": _ANY_COLUMN, "kept": kept})
        yield Spent(self.work)
        return _native.marked_positions(
            self.device.download(kept, 0, words).astype(np.uint32) & ~barred
        )

    def copied(self, picks: Any, target: dict[str, Any]) -> Task[None]:
        """`picks` on the device are ascending positions, and then -1 up to whole tiles."""
        ends = [picks.size]
        if len(self._slabs) > 1:
            positions = self.device.download(picks, 0, picks.size)
            ends[:0] = (
                positions[positions >= 0]
                .searchsorted([each.end for each in self._slabs[:-1]])
                .tolist()
            )
        for slab, first, end in zip(self._slabs, [0, *ends], ends, strict=False):
            if end > first:
                own = {"picks": picks[first:end], "first_pick": slab.first}
                own |= {"first_column": first, "count": end - first}
                values = self._view(slab) | target | own
                yield [self._job("compact_columns", values, _COPY_PASSES, end - first)]

    def compacted(self, positions: Ints) -> Task["ColumnStore"]:
        """A resident store of these positions, which ascend and are not none."""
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
        yield from self.copied(planned[0:padded], target)
        slabs = [Slab(0, padded, target, True)]
        store = ColumnStore(device, self.rows, self.columns.take(positions), (start, side), slabs)
        yield Spent(_COPY_PASSES * store.work)
        return store

    def _view(self, slab: Slab) -> dict[str, Any]:
        arrays = slab.arrays if slab.is_resident else _on(self.device, slab.arrays)
        fields = arrays | {"tiles": (slab.end - slab.first) // TILE, "blank_row": self.rows}
        return {f"columns.{name}": value for name, value in fields.items()}

    def _job(self, kernel: str, values: dict[str, Any], passes: float, columns: int) -> Job:
        blocks = math.ceil(columns / TILE / _TILES_PER_BLOCK)
        return Job(
            kernel, values, blocks, passes * self.work * columns / self._padded_count / blocks
        )


def _on(device: Device, arrays: dict[str, Array]) -> dict[str, Any]:
    return {name: device.upload(array) for name, array in arrays.items()}
