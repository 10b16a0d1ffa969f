"""The LP by sifting (Bixby et al., 1992), and dives from it, which kernels/sift/ runs to their end.

All that it says is an estimate, never a bound.
"""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from gpusa import _native
from gpusa._native import Model, Stop
from gpusa.backends.base import Device, Task
from gpusa.backends.jobs import job_struct
from gpusa.core.arrays import Ints, Reals, positions_in
from gpusa.solver.lp.column_store import TILE, ColumnStore
from gpusa.solver.lp.dive import NO_DIVE, DiveSettings
from gpusa.solver.lp.sifting import COST_UNITS, Phase, SiftProgress, SiftState, Workspace
from gpusa.solver.lp.tiled_model import TiledModel

# A cutoff that kernels/sift/ never reaches.
NO_CUTOFF = 2**62
_FIRST_RADIUS = 0.1
_FAR = 1e9
# PDHG's primal weight while the duals have far to go. Estimating it measured worse.
_FIRST_WEIGHT = 2.0
# Iterations in the first round. They are few, as the working set still changes much.
_FIRST_ITERATIONS = 20
# Each round is this much longer than the last.
_ITERATION_GROWTH = 1.15
# The working set has room for so many columns per row. It mostly needs four.
ROOM_PER_ROW = 8
# The working set has room for so many columns beyond those for its rows.
EXTRA_ROOM = 4096
# The kernel pauses after so many nanoseconds of a core, so that a deadline can act.
_SEGMENT_WORK = 30_000_000
# A dive's columns are compacted each time that this share of the open rows is left.
SHRINK_AT = 0.5
# Compacting fewer columns than this does not pay.
SHRINK_FROM_COLUMNS = 20_000
# On a crowded device, segments are longer by this factor, and compacting needs that many more
# columns.
_CROWDED_FACTOR = 5
# With more entries than this, one round of an LP could outlast a short launch.
_MOST_SMALL_ENTRIES = 300_000


class Settling(NamedTuple):
    """The rounds before any dive."""

    first_iterations: float
    most_rounds: int = 1
    iteration_growth: float = 1.0
    gap: float = 0.0  # The rounds end within this share of the cost.
    cutoff: float = math.inf  # The LP gives up above this cost.

    def orders(self) -> dict[str, float]:
        """These settings as fields of the kernel's job."""
        return {
            "most_rounds": self.most_rounds,
            "settled_gap": self.gap,
            "first_iterations": self.first_iterations,
            "iteration_growth": self.iteration_growth,
        }


def small_lp_rules(settling: Settling, dive: DiveSettings) -> tuple[bytes, int, int, int, int]:
    """For native code that steers the same LP as a FirstOrderLp, if it is small: the job, the room
    in its working set, and the most columns and entries."""
    orders = dive.orders(1, True) | settling.orders()
    orders |= {"segment_work": _SEGMENT_WORK, "weight": _FIRST_WEIGHT}
    return packed_orders(orders), ROOM_PER_ROW, EXTRA_ROOM, SHRINK_FROM_COLUMNS, _MOST_SMALL_ENTRIES


def packed_orders(orders: dict[str, float]) -> bytes:
    """A sifting job without its memory."""
    struct = job_struct("sift_and_dive")
    return struct.pack(struct.blank | orders)


class FirstOrderLp:
    def __init__(
        self, tiled: TiledModel, duals: Reals, seed: int = 0, keeps_all: bool = False
    ) -> None:
        """With `keeps_all`, every column is in the first working set."""
        model, tiles = tiled.model, tiled.tiles
        self.tiled, self.seed, self.weight = tiled, seed, _FIRST_WEIGHT
        state = self.state = self._new_state(model.column_count, keeps_all)
        state.sides[:], state.radii[:] = tiled.sides, _FIRST_RADIUS
        state.duals[: model.row_count] = _native.scaled_duals(model, tiles, tiled.unit, duals)
        self.progress = SiftProgress(open_rows=model.row_count, weight=self.weight)
        if keeps_all:
            state.positions[:], state.reduced[:] = np.arange(len(state.positions)), -_FAR
            self.progress = self.progress._replace(columns=model.column_count, limit=0.0)
        self._own_store: ColumnStore | None = None
        self._taken_before: Ints = tiles.order[:0]

    def fork(self, seed: int) -> "FirstOrderLp":
        """A state is never changed, only replaced, so the two may share it."""
        twin = copy.copy(self)
        twin.seed = seed
        return twin

    @property
    def estimate(self) -> float:
        """The bound that the priced duals would give."""
        return self.tiled.model.offset + self._as_cost(self.progress.estimate)

    @property
    def objective(self) -> float:
        return self.tiled.model.offset + self._as_cost(self.progress.objective)

    @property
    def shortfall(self) -> float:
        """What the rows that the primal values miss are worth."""
        return self._as_cost(self.progress.shortfall)

    @property
    def size(self) -> float:
        """The magnitude of its cost, which is never zero."""
        return self._as_cost(abs(self.progress.objective) + COST_UNITS)

    @property
    def gap(self) -> float:
        """How far the LP is from solved, as a share of its cost."""
        return (abs(self.objective - self.estimate) + self.shortfall) / self.size

    @property
    def taken(self) -> Ints:
        """The model's columns that a dive has fixed."""
        positions = _native.marked_positions(self.state.taken)
        return np.append(self._taken_before, self._columns[positions])

    def duals(self, as_priced: bool = False) -> Reals:
        tiled, scaled = self.tiled, self.state.priced_duals if as_priced else self.state.duals
        duals: Reals = scaled[: tiled.model.row_count] / tiled.tiles.row_scales * tiled.unit
        return duals

    def rest(self, stop: Stop) -> Model:
        """The problem that a dive has left."""
        return _native.left_after(self.tiled.model, self._columns, self.taken, self.duals(), stop)

    def go_on(self, device: Device, most_rounds: int, gap: float) -> Task[bool]:
        """Makes one round, and more until it is within the gap. Each is longer than the last."""
        iterations = _FIRST_ITERATIONS * _ITERATION_GROWTH ** min(self.progress.rounds + 1, 99)
        return self.run(device, Settling(iterations, most_rounds, _ITERATION_GROWTH, gap))

    def run(self, device: Device, settling: Settling, dive: DiveSettings = NO_DIVE) -> Task[bool]:
        """Returns False if it gave up."""
        self.progress = self.progress._replace(is_diving=False, repeats=0)
        while True:
            space = self._workspace(device, settling, dive, _SEGMENT_WORK)
            while space.progress.phase == Phase.BEGIN_ROUND:
                yield from space.advance()
            self.state, self.progress = space.state(), space.progress
            if self.progress.phase != Phase.SHRINK or not (yield from self._shrink(device)):
                return self.progress.phase != Phase.GAVE_UP

    def run_one_round(self, device: Device, settling: Settling, dive: DiveSettings) -> Task[None]:
        """One round and the dive's step after it, for a caller with new columns for each round."""
        space = self._workspace(device, settling, dive, 0)
        yield from space.advance()
        self.state, self.progress = space.state(), space.progress

    @property
    def _columns(self) -> Ints:
        """The model's column at each position."""
        return self._own_store.columns if self._own_store else self.tiled.tiles.order

    def _as_cost(self, units: int) -> float:
        return units * self.tiled.unit / COST_UNITS

    def _as_units(self, cost: float) -> int:
        units = (cost - self.tiled.model.offset) / self.tiled.unit * COST_UNITS
        return int(min(max(units, -NO_CUTOFF), NO_CUTOFF))

    def _new_state(self, columns: int, keeps_all: bool = False) -> SiftState:
        rows = self.tiled.sides.shape[1]
        room = columns if keeps_all else min(columns, ROOM_PER_ROW * rows + EXTRA_ROOM)
        return SiftState(rows, -(-columns // TILE), -(-room // TILE) * TILE)

    def _workspace(
        self, device: Device, settling: Settling, dive: DiveSettings, segment_work: int
    ) -> Workspace:
        store = self._own_store or self.tiled.store(device)
        factor = _CROWDED_FACTOR if device.is_crowded else 1
        shrinks = segment_work and len(store.columns) > factor * SHRINK_FROM_COLUMNS
        orders: dict[str, Any] = dive.orders(self.tiled.model.row_count, self.tiled.has_sides)
        orders |= settling.orders() | {
            "row_facts": self.tiled.row_facts(device),
            "cutoff": self._as_units(settling.cutoff),
            "dive_cutoff": self._as_units(dive.cutoff),
            "segment_work": int(
                min(factor * segment_work, max(segment_work, device.most_launch_work))
            ),
            "weight": self.weight,
            "pause_rows": int(SHRINK_AT * self.progress.open_rows) if shrinks else 0,
            "seed": self.seed,
        }
        progress = self.progress._replace(phase=Phase.BEGIN_ROUND, work=0)
        return Workspace(store, self.state, progress, orders)

    def _shrink(self, device: Device) -> Task[bool]:
        """Goes on in a store of only the columns that can still be taken, if there are any."""
        store, old, count = (
            self._own_store or self.tiled.store(device),
            self.state,
            self.progress.columns,
        )
        kept = yield from store.open_positions(self.tiled.shut_rows(old.sides[1]), old.barred)
        if not len(kept):
            return False
        self._taken_before, self._own_store = self.taken, (yield from store.compacted(kept))
        state = self.state = self._new_state(len(kept))
        places = positions_in(kept, old.positions[:count])[: len(state.positions)]
        stay, count = old.positions[:count].searchsorted(kept[places]), len(places)
        state.by_row[:], state.positions[:count] = old.by_row, places
        state.primal[:count], state.reduced[:count] = old.primal[stay], old.reduced[stay]
        self.progress = self.progress._replace(columns=count)
        return True
