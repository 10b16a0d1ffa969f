"""The restricted master LP, and a dive that generates more columns as it goes.

Its duals are stabilised by the boxstep method (Marsten, Hogan and Blankenship, 1975).
"""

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
from gpusa.core.parameters import tunable
from gpusa.lp.first_order import FirstOrderLp
from gpusa.lp.tiled_model import TiledModel
from gpusa.prepare.binary_form import PACKING, SIDE

# Takes a dual for each row, which is minus infinity for one that is full. Returns new columns.
Generator = Callable[[Reals], ColumnSet]
# Makes a task for some device, runs it there and returns its value.
Perform = Callable[[Callable[[Device], Task[Any]]], Any]


class MasterParameters(NamedTuple):
    # The cheapest unused columns per open row that outlive a round.
    kept_per_row: float = 1.5
    # And at least so many in all.
    fewest_kept: int = 300
    # A tighter box keeps more, by this power: many columns are nearly as good.
    kept_power: float = 0.4
    # A high dual draws all new columns, and more would overflow the LP's sums.
    most_new_per_row: int = 150
    # Of the box around the duals, in typical costs. It is tight: most columns are missing.
    radius: float = 0.008
    # The widest that it gets.
    most_radius: float = 1.0
    # It widens to this multiple of a dual's mean move in one direction.
    radius_per_drift: float = 3.0
    # The share of that mean that is remembered from round to round.
    drift_memory: float = 0.85
    # PDHG's primal weight. A tight box has small reduced costs, and needs long primal steps.
    weight: float = 0.45
    # How often a dive's step is priced and solved again, while rows are unmet.
    most_repeats: int = 4
    # Unmet: worth this share of a typical cost for each column fixed.
    shortfall_per_column: float = 0.02
    # Added to the primal values that a dive ranks by, so that dives differ.
    noise: float = 0.03
    # A dive is late once it is behind by this share of its time.
    grace: float = 0.05
    # A late dive lengthens each step by this factor.
    haste: float = 1.25
    # Up to this share of the columns still needed.
    most_step_share: float = 0.5
    # What a favoured column seems to save, in typical costs.
    favour: float = 0.02
    # Columns that reach this primal value are remembered for the chains.
    in_use: float = 0.05


tuning = tunable(MasterParameters)


def on_device(device: Device, stop: Stop) -> Perform:
    return lambda task_on: device.perform(task_on(device), stop)


class Rows(NamedTuple):
    lower: Reals
    upper: Reals
    kinds: NDArray[np.uint8]
    prices: tuple[Reals, Reals] | None = None  # For falling short and for exceeding.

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
        radius: float | None = None,
        weight: float | None = None,
    ) -> None:
        """The artificials are dear columns that always stay, so that every row can be met."""
        radius, weight = radius or tuning().radius, weight or tuning().weight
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
        tuned = tuning()
        is_open, matrix = self._is_open, self.columns.matrix
        places = np.cumsum(is_open, dtype=np.int32) - 1
        sides = self.rows.lower[is_open], self.rows.upper[is_open]
        costs = self.columns.costs - tuned.favour * self.unit * is_among(
            self.columns.keys, self._favoured
        )
        model = Model(costs, matrix.start, places[matrix.rows], matrix.values, *sides)
        model.set_kinds(self.rows.kinds[is_open])
        if prices := self.rows.prices:
            model.set_prices(prices[0][is_open], prices[1][is_open], 0)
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
        per_row = tuned.kept_per_row * (tuned.radius / self._radius) ** tuned.kept_power
        kept = smallest(scores, int(max(per_row * model.row_count, tuned.fewest_kept)))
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
            is_high[matrix.rows] & (reduced[owners] < -tuning().most_radius * self.unit / 4)
        )
        rows, owners = matrix.rows[entries], owners[entries]
        lowered = self.duals[rows] + reduced[owners] / np.bincount(owners)[owners]
        np.minimum.at(self.duals, rows, np.maximum(lowered, self.unit))

    def _thinned(self, new: ColumnSet) -> ColumnSet:
        counts = np.bincount(new.matrix.rows, minlength=len(self.duals)) * (self.rows.kinds != SIDE)
        if counts.max(initial=0) <= tuning().most_new_per_row:
            return new
        crowding = np.maximum.reduceat(counts[new.matrix.rows], new.matrix.start[:-1])
        return new.take(new.keys % crowding.astype(np.uint64).clip(1) < tuning().most_new_per_row)

    def _move_duals(self, duals: Reals, row_scales: Reals) -> None:
        tuned = tuning()
        is_open = self._is_open
        moved = (duals - self.duals[is_open]) * row_scales / self.unit
        self._drifts[is_open] += (1 - tuned.drift_memory) * (moved - self._drifts[is_open])
        self._radii = np.clip(
            tuned.radius_per_drift * np.abs(self._drifts), self._radius, tuned.most_radius
        )
        self.duals[is_open] = duals

    def remember_used(self) -> None:
        self.used = self.used.joined(self.columns.take(self.primal > tuning().in_use))

    def take(self, chosen: ColumnSet) -> None:
        activity, (lower, upper, kinds, prices) = chosen.activity(), self.rows
        self.rows = Rows(lower - activity, upper - activity, kinds, prices)
        self.taken = self.taken.joined(chosen)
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
        tuned = tuning()
        started, rows, haste = time.monotonic(), self.open_rows, 1.0
        while not self._stop.reached:
            self.remember_used()
            lp, columns = self._solved
            fixing = Fixing(lp.tiled.model)
            if not (count := lp.state.fix(fixing, haste * share, tuned.noise, 0, 0, seed)):
                return
            self.take(columns.take(fixing.columns))
            # The last rows take many small steps, so the schedule is the root of the rows left.
            due = seconds * (1 - math.sqrt(self.open_rows / max(rows, 1)))
            is_late = time.monotonic() - started > due + tuned.grace * seconds
            haste = min(
                max(haste * tuned.haste ** (1 if is_late else -1), 1),
                tuned.most_step_share / share,
            )
            for _ in range(1 if is_late else 1 + tuned.most_repeats):
                if not self.open_rows or self._stop.reached:
                    return
                self.add(generate(self.prices))
                self.solve(iterations)
                if self.shortfall < tuned.shortfall_per_column * count * self.unit:
                    break
