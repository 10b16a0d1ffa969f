"""The LP by rounds of PDHG on a working set, with all columns priced between rounds.

The kernels do the passes, and the host steers them. All that it says is an estimate, never a bound.
"""

import copy
import math

import numpy as np

from gpusa._native import Sifting
from gpusa.backends.base import Device, Job, Task
from gpusa.core.arrays import Ints, Reals
from gpusa.lp.column_store import TILE, ColumnStore
from gpusa.lp.tiled_model import TiledModel

# Pricing finds a column for each row. With few rows it finds more, up to the second number each.
_FEWEST_SLOTS, _MOST_SLOTS_PER_ROW = 600, 24
# The dual steps' weight against the primal ones. It is high while the duals have far to go, and
# then falls. Estimating it from the iterates measured worse: degenerate primal values drift for free.
FIRST_WEIGHT, _LAST_WEIGHT, _WEIGHT_DECAY = 2.0, 0.3, 0.9
# Rounds lengthen as the working set settles. One must fit a short launch.
_FIRST_ITERATIONS, _ITERATION_GROWTH, _MOST_ITERATIONS, _MOST_ROUND_WORK = 20, 1.15, 400, 1.5e8
# An iteration costs as much as this many pricings of its working set.
_ITERATION_PASSES = 1.8
# Above every reduced cost but that of a column through a shut row.
_ANY_COLUMN = 1e20
_F32 = np.dtype(np.float32)


class FirstOrderLp:
    def __init__(self, tiled: TiledModel, duals: Reals, seed: int = 0) -> None:
        self.tiled, self.state = tiled, Sifting(tiled.model, tiled.unit, tiled.row_scales, duals)
        self.seed, self.rounds, self.weight = seed, 0, FIRST_WEIGHT
        self._own_store: ColumnStore | None = None

    def fork(self, seed: int) -> "FirstOrderLp":
        twin = copy.copy(self)
        twin.state, twin.seed = self.state.copy(), seed
        return twin

    @property
    def size(self) -> float:
        """Of its cost; never zero."""
        return abs(self.state.objective - self.tiled.model.offset) + self.tiled.unit

    @property
    def gap(self) -> float:
        """How far the LP is from solved, as a share of its cost."""
        state = self.state
        return (abs(state.objective - state.estimate) + state.shortfall) / self.size

    def round(self, device: Device, iterations: int | None = None) -> Task[None]:
        state, store = self.state, self._own_store or self.tiled.store(device)
        self.rounds += 1
        slots = min(math.ceil(_FEWEST_SLOTS / max(state.open_rows, 1)), _MOST_SLOTS_PER_ROW)
        salt = (self.seed + self.rounds * 0x632BE5AB) % (1 << 32)
        priced = yield from store.price(state.pricing_duals(), state.limit, slots, salt)
        state.renew_working_set(priced, store.columns)
        if len(state.positions):
            working = yield from store.compacted(state.positions, state.columns)
            grown = _FIRST_ITERATIONS * _ITERATION_GROWTH ** min(self.rounds, 99)
            most = min(_MOST_ITERATIONS, _MOST_ROUND_WORK / _ITERATION_PASSES / working.work + 10)
            yield from self._iterate(working, int(min(iterations or grown, most)))

    def survivors(self, device: Device) -> Task[tuple[Ints, Ints]]:
        """The positions and columns of all that have no shut row."""
        store = self._own_store or self.tiled.store(device)
        kept = yield from store.prune(self.state.pricing_duals(), _ANY_COLUMN)
        return kept, store.columns.take(kept)

    def shrink(self, device: Device) -> Task[None]:
        """Goes on with a store of its own, of the survivors."""
        store = self._own_store or self.tiled.store(device)
        kept, columns = yield from self.survivors(device)
        if len(kept):
            self._own_store = yield from store.compacted(kept, columns)
            self.state.move_to(kept)

    def _iterate(self, working: ColumnStore, iterations: int) -> Task[None]:
        device, padded, rows = (
            working.device,
            working.padded_count,
            (working.rows // TILE + 1) * TILE,
        )
        # One array, in this order, makes one transfer each way.
        by_row = ("lower", "upper", "least_duals", "most_duals", "duals")
        sizes = dict.fromkeys(by_row, rows) | {
            "primal": padded,
            "activity": rows,
            "reduced": padded,
        }
        block, values, first = device.upload(self.state.round_input(padded)), working.view(), 0
        for name, size in sizes.items():
            values[name], first = block[first : first + size], first + size
        values |= {
            "scratch": device.allocate(3 * padded + 6 * rows, _F32),
            "primal_step": 1 / self.weight,
            "dual_step": self.weight,
            "rows": rows,
            "iterations": iterations,
        }
        work = _ITERATION_PASSES * (working.work + rows) * iterations
        yield [Job("pdhg_round", values, 1, work, work)]
        self.state.end_round(device.download(block, 4 * rows, 2 * (rows + padded)), padded)
        if not self.state.is_pressed:
            self.weight = max(self.weight * _WEIGHT_DECAY, _LAST_WEIGHT)
