"""Raises a loose bound on a small timetable: column generation with an exact LP, and with cuts."""

import numpy as np
from scipy import sparse

from gpusa import _native
from gpusa._native import ColumnSet, Model, Stop
from gpusa.colgen.bound import Bound
from gpusa.core.arrays import Reals
from gpusa.crew.pairing.odd_sets import broken_sets, pairs_flown
from gpusa.crew.pairing.pricing.pricer import PairingPricer
from gpusa.model.prepare.binary_form import SIDE

# The columns per row that outlive a round.
_KEPT_PER_ROW = 6
# The most columns per row that a round adds.
_NEW_PER_ROW = 3
# The first radius of the box around the duals, in typical costs.
_RADIUS = 0.01
# The least and the greatest radius of the box around the duals, in typical costs.
_RADII = (0.001, 1)
# Cuts are sought once the bound is within this share of the LP's gap.
_SETTLED = 0.3
# The most cuts that one round adds.
_CUTS_PER_ROUND = 100
# Tightening ends when so many rounds together have gained too little.
_PATIENCE = 12
# Rounds that close less than this share of the gap have gained too little.
_LEAST_GAIN = 0.03


class Tightening:
    def __init__(
        self, pricer: PairingPricer, columns: ColumnSet, duals: Reals, unit: float, stop: Stop
    ) -> None:
        self._pricer, self._unit, self._stop = pricer, unit, stop
        self._columns, self._sets = columns, list[list[int]]()
        self._duals, self._radii = duals, np.full(len(duals), _RADIUS * unit)
        self._bounds: list[float] = []
        self.is_over = False

    def round(
        self, offered: ColumnSet, plan: ColumnSet, cost: float
    ) -> tuple[Bound | None, ColumnSet]:
        """Returns a bound, and the legal pairings that the LP uses. `offered` may have new ones."""
        pricer, rows = self._pricer, len(self._pricer.is_leg)
        kept = self._cheapest(self._columns.joined(offered), _KEPT_PER_ROW)
        columns = pricer.artificials.joined(plan).joined(kept)
        # Only around duals that leave no reduced cost negative is the boxed LP bounded.
        model = self._model(columns)
        self._duals = np.array(_native.price(model, self._duals).duals)
        model = model.select(np.arange(len(columns)), self._duals)
        solved = _native.interior_point(model, self._radii, 1e-6, self._stop)
        is_pressed = np.abs(solved.duals - self._duals) > 0.9 * self._radii
        self._radii = np.clip(
            self._radii * np.where(is_pressed, 2, 0.8), *np.multiply(_RADII, self._unit)
        )
        self._duals = np.array(solved.duals)

        pricing = _native.price(pricer.artificials.in_model(pricer.rows), self._duals[:rows])
        duals, prices = np.array(pricing.duals), np.maximum(-self._duals[rows:], 0).tolist()
        penalties = list(zip(self._sets, prices, strict=True))
        found, least = pricer.exact(duals, 1, self._stop, penalties)
        if least is None:
            self.is_over = True
            return None, ColumnSet()
        value = pricing.bound - sum(len(legs) // 2 * price for legs, price in penalties)
        bound = Bound(value + least * pricer.most_pairings(cost), duals, penalties)
        used = np.flatnonzero(solved.primal > 1e-3)
        self._columns = columns.take(used).joined(self._cheapest(found, _NEW_PER_ROW)).joined(kept)
        self._bounds.append(max([bound.value, *self._bounds[-1:]]))
        if value - bound.value < _SETTLED * (cost - value) and solved.shortfall < 0.01:
            self._renew_cuts(columns.take(used), solved.primal[used])
        before = self._bounds[-_PATIENCE:][0]
        is_stalled = self._bounds[-1] - before < _LEAST_GAIN * (cost - before)
        self.is_over = is_stalled and len(self._bounds) >= _PATIENCE
        return bound, pricer.legal(columns.take(used))

    def _renew_cuts(self, columns: ColumnSet, primal: Reals) -> None:
        rows = len(self._pricer.is_leg)
        binding = np.flatnonzero(self._duals[rows:] < -1e-4 * self._unit)
        sets = [self._sets[k] for k in binding]
        new = [
            s for s in broken_sets(self._pricer, columns, primal, _CUTS_PER_ROUND) if s not in sets
        ]
        self._sets, stay = sets + new, np.append(np.arange(rows), rows + binding)
        self._duals = np.append(self._duals[stay], np.zeros(len(new)))
        self._radii = np.append(self._radii[stay], np.full(len(new), self._unit))

    def _cheapest(self, columns: ColumnSet, per_row: float) -> ColumnSet:
        reduced = self._model(columns).reduced_costs(self._duals)
        return columns.take(np.argsort(reduced, kind="stable")[: int(per_row * len(self._duals))])

    def _model(self, columns: ColumnSet) -> Model:
        """The cuts are its last rows."""
        rows, count = self._pricer.rows, len(self._sets)
        own = sparse.csc_array(
            (columns.values, columns.rows, columns.start), (rows.row_count, len(columns))
        )
        matrix = sparse.vstack([own, pairs_flown(self._pricer, columns, self._sets)], "csc")
        matrix.eliminate_zeros()
        matrix.sum_duplicates()
        lower = np.append(rows.lower, np.full(count, -np.inf))
        upper = np.append(rows.upper, [len(legs) // 2 for legs in self._sets])
        start, entries = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
        model = Model(columns.costs, start, entries, matrix.data, lower, upper)
        model.set_kinds(np.append(rows.kinds, np.full(count, SIDE)).astype(np.uint8))
        hard = np.full(len(lower), np.inf)
        model.set_prices(hard, np.append(rows.over_cost, hard[:count]), 0)
        return model
