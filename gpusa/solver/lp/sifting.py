"""The sifting kernel's memory, divided as in kernels/sift/state.cuh, and its launches."""

import struct
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from gpusa.backends.base import Array, Job, Spent, Task
from gpusa.solver.lp.column_store import TILE, ColumnStore

COST_UNITS = 2**20
_U16, _I32, _U32, _I64, _F32 = map(np.dtype, (np.uint16, np.int32, np.uint32, np.int64, np.float32))
_MOST_WARPS = 32
_MOST_SLOTS_PER_ROW = 24
_ROUND_ROWS = ("lower", "upper", "least_duals", "most_duals", "duals", "activity")


class Phase(IntEnum):
    BEGIN_ROUND = 0
    RENEW = 1
    JUDGE = 2
    SHRINK = 3
    ENDED = 4
    GAVE_UP = 5


class Progress(NamedTuple):
    """SiftProgress of kernels/sift/job.cuh."""

    estimate: int = 0
    objective: int = 0
    shortfall: int = 0
    mass: int = 0
    taken_cost: int = 0
    most_shortfall: int = 0
    least_mass: int = 0
    work: int = 0
    phase: int = Phase.BEGIN_ROUND
    is_diving: int = 0
    rounds: int = 0
    repeats: int = 0
    step_count: int = 0
    last_taken: int = 0
    retreats: int = 0
    open_rows: int = 0
    columns: int = 0
    iterations: int = 0
    slots_per_row: int = 0
    salt: int = 0
    limit: float = 1e20
    weight: float = 0.0


PROGRESS = struct.Struct("8q11iI2f")
_HEAD = PROGRESS.size // 4


class SiftState:
    """All that an LP needs to go on, on any device. The arrays are views of `words`."""

    def __init__(self, rows: int, tiles: int, capacity: int, words: Array | None = None) -> None:
        self.shape = rows, tiles, capacity
        bits, lists = _HEAD + 5 * rows, _HEAD + 5 * rows + 2 * tiles
        self.words = np.zeros(lists + 3 * capacity, _I32) if words is None else words
        reals = self.words.view(_F32)
        self.by_row = reals[_HEAD:bits].reshape(5, rows)
        self.sides, self.duals = self.by_row[:2], self.by_row[2]
        self.priced_duals, self.radii = self.by_row[3], self.by_row[4]
        self.taken = self.words[bits : bits + tiles].view(_U32)
        self.barred = self.words[bits + tiles : lists].view(_U32)
        self.positions = self.words[lists : lists + capacity]
        self.primal = reals[lists + capacity : lists + 2 * capacity]
        self.reduced = reals[lists + 2 * capacity :]


class Workspace:
    """An LP on a device."""

    def __init__(
        self, store: ColumnStore, state: SiftState, progress: Progress, orders: dict[str, Any]
    ) -> None:
        device, (rows, tiles, capacity) = store.device, state.shape
        self._store, self._device, self._shape = store, device, state.shape
        self.progress, self._size = progress, len(state.words)
        is_outside = store.work >= device.spread_from or not store.is_resident
        entries, side_entries = store.most_entries(capacity)
        words = state.words.copy()
        PROGRESS.pack_into(words.data, 0, *progress)
        self._values = (
            orders
            | store.view_for_sifting()
            | {
                "state": device.adopt(words),
                "backup": device.allocate(self._size, _I32) if orders["most_retreats"] else None,
                "slots": device.allocate(_MOST_WARPS + 1 + rows * _MOST_SLOTS_PER_ROW, _I64),
                "reals": device.allocate(12 * rows + 6 * capacity, _F32),
                "wholes": device.allocate(
                    1034 + 5 * capacity + 2 * (capacity // TILE + tiles), _I32
                ),
                "working_rows": device.allocate(entries, _U16),
                "working_side_rows": device.allocate(side_entries, _I32),
                "working_side_values": device.allocate(side_entries, _F32),
                "pricing_work": int(store.work),
                "rows": rows,
                "capacity": capacity,
                "is_outside": int(is_outside),
            }
        )
        self._job = Job(
            "sift_and_dive", self._values, 1, 0 if is_outside else orders["segment_work"]
        )

    def advance(self) -> Task[None]:
        """Up to the kernel's next pause."""
        while True:
            yield [self._job]
            head = self._device.download(self._values["state"], 0, _HEAD)
            at = self.progress = Progress(*PROGRESS.unpack(head.data))
            if at.phase == Phase.RENEW:
                yield from self._price(at)
            elif at.phase != Phase.JUDGE:
                yield Spent(at.work)
                return
            elif at.columns:
                yield from self._compact_and_iterate(at)

    def state(self) -> SiftState:
        return SiftState(*self._shape, self._device.download(self._values["state"], 0, self._size))

    def _price(self, at: Progress) -> Task[None]:
        rows, slots = self._shape[0], self._values["slots"]
        yield from self._store.priced(
            {
                "duals": self._values["reals"][4 * rows : 5 * rows],
                "slots": slots[_MOST_WARPS + 1 : _MOST_WARPS + 1 + rows * _MOST_SLOTS_PER_ROW],
                "negative": slots[_MOST_WARPS : _MOST_WARPS + 1],
                "kept": None,
                "limit": at.limit,
                "slots_per_row": at.slots_per_row,
                "salt": at.salt,
            }
        )

    def _compact_and_iterate(self, at: Progress) -> Task[None]:
        (rows, _, capacity), values = self._shape, self._values
        reals, wholes, tiles = values["reals"], values["wholes"], -(-at.columns // TILE)
        lp = {name: reals[k * rows : (k + 1) * rows] for k, name in enumerate(_ROUND_ROWS)}
        lp["primal"], lp["reduced"], costs = (
            reals[first : first + TILE * tiles]
            for first in range(6 * rows, 6 * rows + 3 * capacity, capacity)
        )
        start, side_start = 8 + capacity, 8 + capacity + capacity // TILE + 1
        working = {
            "start": wholes[start : start + tiles + 1],
            "rows": values["working_rows"],
            "side_start": wholes[side_start : side_start + tiles + 1],
            "side_rows": values["working_side_rows"],
            "side_values": values["working_side_values"],
            "costs": costs,
        }
        yield from self._store.copied(wholes[8 : 8 + TILE * tiles], working)
        lp |= {f"columns.{name}": array for name, array in working.items()}
        lp |= {
            "columns.tiles": tiles,
            "columns.blank_row": self._store.rows,
            "scratch": reals[6 * rows + 3 * capacity : 12 * rows + 6 * capacity],
            "arrivals": wholes[0:1],
            "weight": at.weight,
            "rows": rows,
            "iterations": at.iterations,
        }
        yield [Job("pdhg_round", lp, 1, 0)]
