"""The host's view of the sifting kernel's memory, and that kernel's launches."""

import struct
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gpusa._native import sift_spans
from gpusa.backends.base import Array, Job, Spent, Task
from gpusa.solver.lp.column_store import TILE, ColumnStore

COST_UNITS = 2**20
_U16, _I32, _U32, _I64, _F32 = map(np.dtype, (np.uint16, np.int32, np.uint32, np.int64, np.float32))
_ROUND_ROWS = ("lower", "upper", "least_duals", "most_duals", "duals", "activity")


class Phase(IntEnum):
    BEGIN_ROUND = 0
    RENEW = 1
    JUDGE = 2
    SHRINK = 3
    ENDED = 4
    GAVE_UP = 5


class SiftProgress(NamedTuple):
    """The struct of this name in kernels/sift/job.cuh."""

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


@lru_cache(256)
def _spans(rows: int, tiles: int, capacity: int) -> dict[str, slice]:
    """Each array's place in its buffer, as kernels/sift/state.cuh lays them out."""
    return {name: slice(*span) for name, span in sift_spans(rows, tiles, capacity).items()}


class SiftState:
    """All that an LP needs to go on, on any device. The arrays are views of `words`."""

    def __init__(self, rows: int, tiles: int, capacity: int, words: Array | None = None) -> None:
        self.shape = rows, tiles, capacity
        at = _spans(rows, tiles, capacity)
        self.words = np.zeros(at["state"].stop, _I32) if words is None else words
        reals, bits = self.words.view(_F32), self.words.view(_U32)
        self.by_row, self.sides = reals[at["by_row"]], reals[at["sides"]].reshape(2, rows)
        self.duals, self.priced_duals = reals[at["duals"]], reals[at["priced_duals"]]
        self.radii, self.positions = reals[at["radii"]], self.words[at["positions"]]
        self.taken, self.barred = bits[at["taken"]], bits[at["barred"]]
        self.primal, self.reduced = reals[at["primal"]], reals[at["reduced"]]


class Workspace:
    """An LP on a device."""

    def __init__(
        self, store: ColumnStore, state: SiftState, progress: SiftProgress, orders: dict[str, Any]
    ) -> None:
        device, (rows, _, capacity) = store.device, state.shape
        spans = self._spans = _spans(*state.shape)
        self._store, self._device, self._shape = store, device, state.shape
        self.progress, self._size = progress, len(state.words)
        entries, side_entries = store.most_entries(capacity)
        iterations = max(orders["first_iterations"], orders["dive_iterations"])
        is_long = (entries + 2 * side_entries) * iterations > device.most_launch_work
        is_outside = store.work >= device.spread_from or is_long or not store.is_resident
        words = state.words.copy()
        PROGRESS.pack_into(words.data, 0, *progress)
        self._values = (
            orders
            | store.view_for_sifting()
            | {
                "state": device.adopt(words),
                "backup": device.allocate(self._size, _I32) if orders["most_retreats"] else None,
                "slots": device.allocate(spans["slots"].stop, _I64),
                "reals": device.allocate(spans["round.scratch"].stop, _F32),
                "integers": device.allocate(spans["integers"].stop, _I32),
                "working_rows": device.allocate(entries, _U16),
                "working_side_rows": device.allocate(side_entries, _I32),
                "working_side_values": device.allocate(side_entries, _F32),
                "pricing_work": int(store.work),
                "rows": rows,
                "capacity": capacity,
                "is_outside": int(is_outside),
            }
        )
        self._job = Job("sift_and_dive", self._values, 1, 0)

    def advance(self) -> Task[None]:
        """Up to the kernel's next pause."""
        while True:
            yield [self._job]
            head = self._device.download(self._values["state"], 0, _HEAD)
            at = self.progress = SiftProgress(*PROGRESS.unpack(head.data))
            if at.phase == Phase.RENEW:
                yield from self._price(at)
            elif at.phase != Phase.JUDGE:
                self._device.count_work(0 if self._values["is_outside"] else at.work)
                yield Spent(at.work)
                return
            elif at.columns:
                yield from self._compact_and_iterate(at)

    def state(self) -> SiftState:
        return SiftState(*self._shape, self._device.download(self._values["state"], 0, self._size))

    def _price(self, at: SiftProgress) -> Task[None]:
        spans, slots = self._spans, self._values["slots"]
        yield from self._store.priced(
            {
                "duals": self._values["reals"][spans["round.duals"]],
                "slots": slots[spans["slots"]],
                "negative": slots[spans["negative"]],
                "kept": None,
                "limit": at.limit,
                "slots_per_row": at.slots_per_row,
                "salt": at.salt,
            }
        )

    def _compact_and_iterate(self, at: SiftProgress) -> Task[None]:
        rows, spans, values = self._shape[0], self._spans, self._values
        reals, integers, tiles = values["reals"], values["integers"], -(-at.columns // TILE)
        lp = {name: reals[spans[f"round.{name}"]] for name in _ROUND_ROWS}
        lp["primal"], lp["reduced"], costs = (
            reals[spans[f"round.{name}"]][0 : TILE * tiles]
            for name in ("primal", "reduced", "costs")
        )
        working = {
            "start": integers[spans["working_start"]][0 : tiles + 1],
            "rows": values["working_rows"],
            "side_start": integers[spans["working_side_start"]][0 : tiles + 1],
            "side_rows": values["working_side_rows"],
            "side_values": values["working_side_values"],
            "costs": costs,
        }
        yield from self._store.copied(integers[spans["picks"]][0 : TILE * tiles], working)
        lp |= {f"columns.{name}": array for name, array in working.items()}
        lp |= {
            "columns.tiles": tiles,
            "columns.blank_row": self._store.rows,
            "scratch": reals[spans["round.scratch"]],
            "arrivals": integers[spans["arrivals"]],
            "weight": at.weight,
            "rows": rows,
            "iterations": at.iterations,
            "iteration_from": 0,
            "iteration_to": at.iterations,
        }
        work = 2 * at.iterations * self._store.work * at.columns / len(self._store.columns)
        yield [Job("pdhg_round", lp, 1, work)]
