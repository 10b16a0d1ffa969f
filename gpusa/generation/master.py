"""The LP over the columns generated so far, and a dive that generates more as it goes."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpusa._native import Fixing, Model, Stop
from gpusa.backends.base import Device
from gpusa.core.arrays import Reals, owners_of, smallest
from gpusa.generation.candidates import Candidates, is_among
from gpusa.lp.first_order import FirstOrderLp
from gpusa.lp.tiled_model import TiledModel
from gpusa.prepare.binary_form import PACKING, SIDE

# Beside those in use, this many of the cheapest columns for each open row outlive a round.
# A tighter box, where many columns are nearly as good, keeps more.
_KEPT_PER_ROW, _FEWEST_KEPT, _KEPT_POWER = 1.5, 300, 0.4
# A row with a high dual draws all new columns to it. So many at once would overflow the LP's sums.
_MOST_NEW_PER_ROW = 150
# The box around a round's duals, in typical costs. Most columns are missing, so it is tighter than
# on a given problem, and it widens only for a dual that pushes the same way twice in a row.
RADIUS, _MOST_RADIUS, _RADIUS_GROWTH, _RADIUS_SHRINKAGE = 0.008, 1.0, 1.4, 0.7
# In a tight box the reduced costs are small, so the levels need long steps.
_LEAST_WEIGHT, _WEIGHT_PER_RADIUS = 0.17, 20
# A dive's step is priced and solved again, this often at most, while the rows that it misses are
# worth more than this share of a typical cost for each column that it took.
_MOST_REPEATS, _SHORTFALL_PER_COLUMN = 3, 0.03
# Columns that reach this level are remembered, for the chains to work on.
_IN_USE = 0.05

# Takes a dual for each row, which is minus infinity for one that is full. Returns new columns.
Generator = Callable[[Reals], Candidates]


class Rows(NamedTuple):
    lower: Reals
    upper: Reals
    kinds: NDArray[np.uint8]

    def model(self, columns: Candidates) -> Model:
        matrix = columns.matrix
        model = Model(
            columns.costs, matrix.start, matrix.rows, matrix.values, self.lower, self.upper
        )
        model.set_kinds(self.kinds)
        return model


class Master:
    def __init__(
        self,
        rows: Rows,
        fallbacks: Candidates,
        unit: float,
        duals: Reals,
        device: Device,
        stop: Stop,
        radius: float = RADIUS,
    ) -> None:
        """The fallbacks are dear columns that always stay, so that every row can be met."""
        self.rows, self.unit, self.duals = rows, unit, duals.copy()
        self._device, self._stop, self._fallbacks = device, stop, fallbacks
        self.columns, self.levels = fallbacks, np.zeros(len(fallbacks))
        self.taken = self.used = fallbacks.take(np.empty(0, int))
        self._is_open, self._radii = np.ones(len(duals), bool), np.full(len(duals), radius)
        self._pushes = np.zeros(len(duals))
        # Of the LP over these columns: its cost, and how far it is from solved.
        self.objective, self.shortfall, self.gap = math.inf, math.inf, math.inf
        self._radius = radius

    @property
    def open_rows(self) -> int:
        return int(np.count_nonzero(self._is_open & (self.rows.lower > 0)))

    @property
    def prices(self) -> Reals:
        return np.where(self._is_open, self.duals, -np.inf)

    def add(self, new: Candidates) -> None:
        before = len(self.columns)
        if not self._is_open.all():
            new = new.take(~new.touching(~self._is_open) & ~is_among(new.keys, self.taken.keys))
        self._deflate(new)
        self.columns = self.columns.joined(self._thinned(new))
        self.levels = np.append(self.levels, np.zeros(len(self.columns) - before))

    def solve(self, iterations: int) -> None:
        """One round of the first-order LP, after which the dear columns go."""
        is_open, matrix = self._is_open, self.columns.matrix
        places = np.cumsum(is_open, dtype=np.int32) - 1
        sides = self.rows.lower[is_open], self.rows.upper[is_open]
        model = Model(self.columns.costs, matrix.start, places[matrix.rows], matrix.values, *sides)
        model.set_kinds(self.rows.kinds[is_open])
        lp = FirstOrderLp(TiledModel(model, self.unit), self.duals[is_open])
        lp.weight, state = _LEAST_WEIGHT + _WEIGHT_PER_RADIUS * self._radius, lp.state
        state.resume(lp.tiled.store(self._device).columns, self.levels, self._radii[is_open])
        self._device.perform(lp.round(self._device, iterations), self._stop)

        self._move_duals(state.true_duals(False), lp.tiled.row_scales)
        self.levels[state.columns], self.gap = state.levels, lp.gap
        self.objective, self.shortfall = state.objective + self.taken.costs.sum(), state.shortfall
        self._solved = lp, self.columns
        scores = np.where(self.levels > 0, np.inf, model.reduced_costs(self.duals[is_open]))
        per_row = _KEPT_PER_ROW * (RADIUS / self._radius) ** _KEPT_POWER
        kept = smallest(scores, int(max(per_row * model.row_count, _FEWEST_KEPT)))
        kept |= (self.levels > 0) | is_among(self.columns.keys, self._fallbacks.keys)
        self.columns, self.levels = self.columns.take(kept), self.levels[kept]

    def _deflate(self, new: Candidates) -> None:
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

    def _thinned(self, new: Candidates) -> Candidates:
        counts = np.bincount(new.matrix.rows, minlength=len(self.duals)) * (self.rows.kinds != SIDE)
        if counts.max(initial=0) <= _MOST_NEW_PER_ROW:
            return new
        crowding = np.maximum.reduceat(counts[new.matrix.rows], new.matrix.start[:-1])
        return new.take(new.keys % crowding.astype(np.uint64).clip(1) < _MOST_NEW_PER_ROW)

    def _move_duals(self, duals: Reals, row_scales: Reals) -> None:
        is_open, radii = self._is_open, self._radii[self._is_open]
        moved = (duals - self.duals[is_open]) * row_scales / self.unit
        pushes = np.sign(moved) * (np.abs(moved) > 0.9 * radii)
        factors = np.where(pushes * self._pushes[is_open] > 0, _RADIUS_GROWTH, _RADIUS_SHRINKAGE)
        self._radii[is_open] = np.clip(radii * factors, self._radius, _MOST_RADIUS)
        self.duals[is_open], self._pushes[is_open] = duals, pushes

    def remember_used(self) -> None:
        self.used = self.used.joined(self.columns.take(self.levels > _IN_USE))

    def take(self, chosen: Candidates) -> None:
        activity, (lower, upper, kinds) = chosen.activity(), self.rows
        self.rows, self.taken = (
            Rows(lower - activity, upper - activity, kinds),
            self.taken.joined(chosen),
        )
        self._is_open &= (kinds > PACKING) | (activity == 0)
        kept = ~self.columns.touching(~self._is_open) & ~is_among(self.columns.keys, chosen.keys)
        self.columns, self.levels = self.columns.take(kept), self.levels[kept]

    def dive(self, generate: Generator, share: float, iterations: int, seed: int) -> None:
        """After `solve`: takes the columns that the LP favours, until no row wants one."""
        while not self._stop.reached:
            self.remember_used()
            lp, columns = self._solved
            fixing = Fixing(lp.tiled.model)
            if not (count := lp.state.fix(fixing, share, 0.03, 0, 0, seed)):
                return
            self.take(columns.take(fixing.columns))
            for _ in range(1 + _MOST_REPEATS):
                if not self.open_rows or self._stop.reached:
                    return
                self.add(generate(self.prices))
                self.solve(iterations)
                if self.shortfall < _SHORTFALL_PER_COLUMN * count * self.unit:
                    break
