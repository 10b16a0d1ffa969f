"""The LP over the columns generated so far, and a dive that generates more as it goes."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpusa._native import Fixing, Model, Stop
from gpusa.backends.base import Device, Task
from gpusa.column_generation.column_set import ColumnSet, is_among
from gpusa.core.arrays import Reals, owners_of, smallest
from gpusa.lp.first_order import FirstOrderLp
from gpusa.lp.tiled_model import TiledModel
from gpusa.prepare.binary_form import PACKING, SIDE

# Beside those in use, this many of the cheapest columns for each open row outlive a round.
# A tighter box, where many columns are nearly as good, keeps more.
_KEPT_PER_ROW, _FEWEST_KEPT, _KEPT_POWER = 1.5, 300, 0.4
# A row with a high dual draws all new columns to it. So many at once would overflow the LP's sums.
_MOST_NEW_PER_ROW = 150
# The box around a round's duals, in typical costs. Most columns are missing, so it is tighter than
# on a given problem. It widens only for a dual that keeps moving one way, to this multiple of its
# mean move, of which this share is remembered from round to round.
RADIUS, _MOST_RADIUS, _RADIUS_PER_DRIFT, _DRIFT_MEMORY = 0.008, 1.0, 3.0, 0.85
# In a tight box the reduced costs are small, so the primal values need longer steps than elsewhere.
WEIGHT = 0.45
# A dive's step is priced and solved again, this often at most, while the rows that it misses are
# worth more than this share of a typical cost for each column that it took.
_MOST_REPEATS, _SHORTFALL_PER_COLUMN = 4, 0.02
# On the primal values, so that dives differ.
_NOISE = 0.03
# A dive that is late by this share of its time lengthens its steps by the factor, up to the last.
_GRACE, _HASTE, _MOST_SHARE = 0.05, 1.25, 0.5
# What a favoured column seems to save, in typical costs.
_FAVOUR = 0.02
# Columns that reach this value are remembered, for the chains to work on.
_IN_USE = 0.05

# Takes a dual for each row, which is minus infinity for one that is full. Returns new columns.
Generator = Callable[[Reals], ColumnSet]
# Makes a task for some device, runs it there and returns its value.
Perform = Callable[[Callable[[Device], Task[Any]]], Any]


def on_device(device: Device, stop: Stop) -> Perform:
    return lambda task_on: device.perform(task_on(device), stop)


class Rows(NamedTuple):
    lower: Reals
    upper: Reals
    kinds: NDArray[np.uint8]

    def model(self, columns: ColumnSet) -> Model:
        matrix = columns.matrix
        model = Model(
            columns.costs, matrix.start, matrix.rows, matrix.values, self.lower, self.upper
        )
        model.set_kinds(self.kinds)
        return model


class RestrictedMaster:
    def __init__(
        self,
        rows: Rows,
        artificials: ColumnSet,
        unit: float,
        duals: Reals,
        perform: Perform,
        stop: Stop,
        radius: float = RADIUS,
        weight: float = WEIGHT,
    ) -> None:
        """The artificials are dear columns that always stay, so that every row can be met."""
        self.rows, self.unit, self.duals = rows, unit, duals.copy()
        self._perform, self._stop, self._artificials = perform, stop, artificials
        self.columns, self.primal = artificials, np.zeros(len(artificials))
        self.taken = self.used = artificials.take(np.empty(0, int))
        self._is_open, self._radii = np.ones(len(duals), bool), np.full(len(duals), radius)
        self._drifts, self._favoured = np.zeros(len(duals)), self.taken.keys
        # Of the LP over these columns: its cost, and how far it is from solved.
        self.objective, self.shortfall, self.gap = math.inf, math.inf, math.inf
        self._radius, self._weight = radius, weight

    @property
    def open_rows(self) -> int:
        return int(np.count_nonzero(self._is_open & (self.rows.lower > 0)))

    @property
    def prices(self) -> Reals:
        return np.where(self._is_open, self.duals, -np.inf)

    def add(self, new: ColumnSet) -> None:
        before = len(self.columns)
        if not self._is_open.all():
            new = new.take(~new.touching(~self._is_open) & ~is_among(new.keys, self.taken.keys))
        self._deflate(new)
        self.columns = self.columns.joined(self._thinned(new))
        self.primal = np.append(self.primal, np.zeros(len(self.columns) - before))

    def favour(self, columns: ColumnSet) -> None:
        """From now on the LP takes these over others that cost about the same."""
        self.add(columns)
        self._favoured, self._artificials = columns.keys, self._artificials.joined(columns)

    def solve(self, iterations: int) -> None:
        """One round of the first-order LP, after which the dear columns go."""
        is_open, matrix = self._is_open, self.columns.matrix
        places = np.cumsum(is_open, dtype=np.int32) - 1
        sides = self.rows.lower[is_open], self.rows.upper[is_open]
        costs = self.columns.costs - _FAVOUR * self.unit * is_among(
            self.columns.keys, self._favoured
        )
        model = Model(costs, matrix.start, places[matrix.rows], matrix.values, *sides)
        model.set_kinds(self.rows.kinds[is_open])
        tiled = TiledModel(model, self.unit)

        def round_on(device: Device) -> Task[FirstOrderLp]:
            lp = FirstOrderLp(tiled, self.duals[is_open])
            lp.weight = self._weight
            lp.state.resume(tiled.store(device).columns, self.primal, self._radii[is_open])
            yield from lp.round(device, iterations)
            return lp

        lp: FirstOrderLp = self._perform(round_on)
        state = lp.state
        self._move_duals(state.true_duals(False), lp.tiled.row_scales)
        self.primal[state.columns], self.gap = state.primal, lp.gap
        self.objective, self.shortfall = state.objective + self.taken.costs.sum(), state.shortfall
        self._solved = lp, self.columns
        scores = np.where(self.primal > 0, np.inf, model.reduced_costs(self.duals[is_open]))
        per_row = _KEPT_PER_ROW * (RADIUS / self._radius) ** _KEPT_POWER
        kept = smallest(scores, int(max(per_row * model.row_count, _FEWEST_KEPT)))
        kept |= (self.primal > 0) | is_among(self.columns.keys, self._artificials.keys)
        self.columns, self.primal = self.columns.take(kept), self.primal[kept]

    def _deflate(self, new: ColumnSet) -> None:
        """A row that lacked columns has a far too high dual once it gets some. The box would let
        that fall only slowly, and meanwhile all those columns would be taken at once."""
        matrix, is_high = new.matrix, (self.duals > self.unit) & (self.rows.kinds != SIDE)
        if not len(matrix.rows) or not is_high[matrix.rows].any():
            return
        owners, reduced = owners_of(matrix.start), self.rows.model(new).reduced_costs(self.duals)
        entries = np.flatnonzero(
            is_high[matrix.rows] & (reduced[owners] < -_MOST_RADIUS * self.unit / 4)
        )
        rows, owners = matrix.rows[entries], owners[entries]
        lowered = self.duals[rows] + reduced[owners] / np.bincount(owners)[owners]
        np.minimum.at(self.duals, rows, np.maximum(lowered, self.unit))

    def _thinned(self, new: ColumnSet) -> ColumnSet:
        counts = np.bincount(new.matrix.rows, minlength=len(self.duals)) * (self.rows.kinds != SIDE)
        if counts.max(initial=0) <= _MOST_NEW_PER_ROW:
            return new
        crowding = np.maximum.reduceat(counts[new.matrix.rows], new.matrix.start[:-1])
        return new.take(new.keys % crowding.astype(np.uint64).clip(1) < _MOST_NEW_PER_ROW)

    def _move_duals(self, duals: Reals, row_scales: Reals) -> None:
        is_open = self._is_open
        moved = (duals - self.duals[is_open]) * row_scales / self.unit
        self._drifts[is_open] += (1 - _DRIFT_MEMORY) * (moved - self._drifts[is_open])
        self._radii = np.clip(_RADIUS_PER_DRIFT * np.abs(self._drifts), self._radius, _MOST_RADIUS)
        self.duals[is_open] = duals

    def remember_used(self) -> None:
        self.used = self.used.joined(self.columns.take(self.primal > _IN_USE))

    def take(self, chosen: ColumnSet) -> None:
        activity, (lower, upper, kinds) = chosen.activity(), self.rows
        self.rows, self.taken = (
            Rows(lower - activity, upper - activity, kinds),
            self.taken.joined(chosen),
        )
        self._is_open &= (kinds > PACKING) | (activity == 0)
        kept = ~self.columns.touching(~self._is_open) & ~is_among(self.columns.keys, chosen.keys)
        self.columns, self.primal = self.columns.take(kept), self.primal[kept]

    def dive(
        self,
        generate: Generator,
        share: float,
        iterations: int,
        seed: int,
        seconds: float = math.inf,
    ) -> None:
        """After `solve`: takes the columns that the LP favours, until no row wants one.

        It takes longer steps while it is behind for ending within the seconds.
        """
        started, rows, haste = time.monotonic(), self.open_rows, 1.0
        while not self._stop.reached:
            self.remember_used()
            lp, columns = self._solved
            fixing = Fixing(lp.tiled.model)
            if not (count := lp.state.fix(fixing, haste * share, _NOISE, 0, 0, seed)):
                return
            self.take(columns.take(fixing.columns))
            # The last rows take many small steps, so the schedule is the root of the rows left.
            due = seconds * (1 - math.sqrt(self.open_rows / max(rows, 1)))
            is_late = time.monotonic() - started > due + _GRACE * seconds
            haste = min(max(haste * _HASTE ** (1 if is_late else -1), 1), _MOST_SHARE / share)
            for _ in range(1 if is_late else 1 + _MOST_REPEATS):
                if not self.open_rows or self._stop.reached:
                    return
                self.add(generate(self.prices))
                self.solve(iterations)
                if self.shortfall < _SHORTFALL_PER_COLUMN * count * self.unit:
                    break
