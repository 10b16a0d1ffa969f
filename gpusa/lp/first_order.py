"""The LP by sifting (Bixby et al., 1992): rounds of PDHG on a working set, and pricing between.

The kernels do the passes, and the host steers them. All that it says is an estimate, never a bound.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from gpusa._native import Sifting
from gpusa.backends.base import Device, Job, Task
from gpusa.core.arrays import Ints, Reals
from gpusa.core.parameters import tunable
from gpusa.lp.column_store import TILE, ColumnStore
from gpusa.lp.tiled_model import TiledModel

# Above every reduced cost but that of a column through a shut row.
_ANY_COLUMN = 1e20
_F32 = np.dtype(np.float32)


class FirstOrderParameters(NamedTuple):
    # Pricing finds a column for each row, and with few rows this many in all.
    fewest_slots: int = 600
    # But no more than this for each row.
    most_slots_per_row: int = 24
    # PDHG's primal weight while the duals have far to go. Estimating it measured worse.
    first_weight: float = 2.0
    # The weight that it falls to.
    last_weight: float = 0.3
    # It falls by this in each round in which no dual meets its box.
    weight_decay: float = 0.9
    # Of the first round, while the working set changes much.
    first_iterations: int = 20
    # Each round is this much longer than the last.
    iteration_growth: float = 1.15
    # The longest round.
    most_iterations: int = 400
    # In nanoseconds of a core: a round must fit a short launch.
    most_round_work: float = 1.5e8
    # An iteration counts as pricing its working set this often.
    iteration_passes: float = 1.8


tuning = tunable(FirstOrderParameters)


class FirstOrderLp:
    def __init__(self, tiled: TiledModel, duals: Reals, seed: int = 0) -> None:
        self.tiled, self.state = tiled, Sifting(tiled.model, tiled.unit, tiled.row_scales, duals)
        self.seed, self.rounds, self.weight = seed, 0, tuning().first_weight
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
        tuned = tuning()
        state, store = self.state, self._own_store or self.tiled.store(device)
        self.rounds += 1
        slots = min(
            math.ceil(tuned.fewest_slots / max(state.open_rows, 1)), tuned.most_slots_per_row
        )
        salt = (self.seed + self.rounds * 0x632BE5AB) % (1 << 32)
        priced = yield from store.price(state.pricing_duals(), state.limit, slots, salt)
        state.renew_working_set(priced, store.columns)
        if len(state.positions):
            working = yield from store.compacted(state.positions, state.columns)
            grown = tuned.first_iterations * tuned.iteration_growth ** min(self.rounds, 99)
            most = min(
                tuned.most_iterations,
                tuned.most_round_work / tuned.iteration_passes / working.work + 10,
            )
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
        tuned = tuning()
        device = working.device
        padded = working.padded_count
        rows = (working.rows // TILE + 1) * TILE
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
        work = tuned.iteration_passes * (working.work + rows) * iterations
        yield [Job("pdhg_round", values, 1, work, work)]
        self.state.end_round(device.download(block, 4 * rows, 2 * (rows + padded)), padded)
        if not self.state.is_pressed:
            self.weight = max(self.weight * tuned.weight_decay, tuned.last_weight)
