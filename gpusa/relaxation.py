"""The LP relaxation, solved in rounds over a working set. Every round leaves a valid bound."""

import numpy as np

from gpusa import _native
from gpusa._native import Model, Stop
from gpusa.arrays import Reals, smallest

# The interior point factorises a dense rows x rows matrix: 200 MB and two seconds at this size.
MOST_INTERIOR_ROWS = 5_000
TIGHT = 1e-8
import os
K=lambda n,d: float(os.environ.get(n,d))

class Relaxation:
    """Rough duals come from the volume algorithm, exact ones from the interior point.

    Each round prices all columns, solves the LP over the cheapest and keeps the best bound.
    """

    def __init__(self, model: Model, duals: Reals | None = None, tolerance: float = TIGHT) -> None:
        self.model = model
        self._duals = model.cheapest_shares() if duals is None else duals
        self.pricing = _native.price(model, self._duals)
        self._last = self.pricing
        self.levels = np.zeros(model.column_count, np.float32)
        self.done = model.column_count == 0
        self._tolerance = tolerance
        self._typical = model.typical_cost()
        self._raw = model.reduced_costs(self._duals)
        self._working = np.zeros(model.column_count, bool)
        self._row_sizes = np.ones(model.row_count)
        if len(model.values):
            self._row_sizes[:] = 0
            np.maximum.at(self._row_sizes, model.rows, np.abs(model.values))
        self._gap = 1.0
        self._interior_rounds = 0

        rows, length = model.row_count, len(model.rows) / max(model.column_count, 1)
        # A column costs an iteration about this many multiply-adds; the factorisation rows^3 / 50.
        column_work = 60 + length * (6 + length / 2)
        self._size = int(max(K('SZ',6) * rows, 300, min(rows**3 / 50 / column_work, K('SZ2',20) * rows)))
        self._narrow = model.column_count <= 2.5 * self._size and rows <= MOST_INTERIOR_ROWS
        self._rough_rounds = 0 if self._narrow else K('RR',4) if duals is None else 1
        self._radii = np.full(rows, self._typical * (100.0 if self._narrow else K('RAD',3)))

    @property
    def rough(self) -> bool:
        """Whether the duals are still too poor to guide the chains."""
        return not self.done and (self._rough_rounds > 0 or self._interior_rounds < self._narrow)

    def solve(self, stop: Stop) -> "Relaxation":
        while not self.done and not stop.reached:
            self.improve(stop)
        return self

    def improve(self, stop: Stop) -> None:
        if self._rough_rounds > 0 or self.model.row_count > MOST_INTERIOR_ROWS:
            self._volume_round(stop)
        else:
            self._interior_round(stop)

    def _working_set(self, size: int, duals: Reals) -> Model:
        if self._narrow:
            self._working[:] = True
        else:
            # The last solution's columns stay, so the LP over the set never gets worse.
            kept = self.levels > (1e-2 if self._interior_rounds == 0 else 1e-5)
            if self._interior_rounds:
                limit = K('KEEP',5) * size * (1 + self._interior_rounds // 20)
                kept |= smallest(np.where(self._working, self._raw, np.inf), int(limit))
            per_row = self.model.best_per_row(self._raw, int(K('PR',8))).view(bool)
            self._working = kept | per_row | smallest(self._raw, int(size * (K('ADD',.1) if self._interior_rounds else K('ADD0',.3))))
        return self.model.select(np.flatnonzero(self._working), duals)

    def _accept(self, solved: _native.Relaxed) -> float:
        """Prices all columns at the new duals, and returns their bound."""
        self._duals = np.array(solved.duals)
        self._raw = self.model.reduced_costs(self._duals)
        levels = np.zeros(self.model.column_count, np.float32)
        levels[self._working] = solved.levels
        self.levels = levels
        pricing = _native.price(self.model, self._duals)
        self._last = pricing
        if pricing.bound >= self.pricing.bound:
            self.pricing = pricing
        return pricing.bound

    def _volume_round(self, stop: Stop) -> None:
        before = self.pricing.bound
        part = self._working_set(self._size, self._duals)
        s=_native.volume(part, int(K('VI',100)), K('VR',.2) * self._typical, stop)
        b=self._accept(s)
        if K('V',0): print('  vol',part.column_count,s.objective,b,s.shortfall,1e3-stop.seconds_left)
        self._rough_rounds -= 1
        self.done = self._rough_rounds < -20 and self.pricing.bound <= before

    def _interior_round(self, stop: Stop) -> None:
        # A centre with no negative reduced cost keeps the LP bounded.
        centre = self.pricing.duals if K('CB',1) else self._last.duals
        part = self._working_set(self._size, centre)
        # Loose solutions are more central, and so price better, while the set is still wrong.
        tolerance = self._tolerance if self._narrow or self._gap < K('SW',1e-4) else min(self._gap*K('GF',.03), 1e-3)
        tolerance = max(tolerance, self._tolerance)
        solved = _native.interior_point(part, self._radii, tolerance, stop)
        pressed = np.abs(solved.duals - centre) * self._row_sizes > 0.8 * self._radii
        bound = self._accept(solved)
        self._interior_rounds += 1
        size = abs(solved.objective) + self._typical
        self._gap = -float(np.minimum(self._raw[~self._working], 0).sum()) / size
        confined = solved.shortfall > 1e-3 and pressed.any()
        if K('V',0): print('  ipm',part.column_count,tolerance,solved.objective,bound,solved.shortfall,self._gap,pressed.sum(),np.median(self._radii),self._radii.max(),1e3-stop.seconds_left)
        growth = 1000 if self._narrow else K('GR',4)
        self._radii *= np.where(pressed & confined & (self._gap < K('GG',1)), growth, K('SH',1) if self._gap > 1e-3 else 1)
        self._radii = np.maximum(self._radii, 1e-3 * self._typical)
        self.done = not confined and tolerance == self._tolerance and self._gap <= self._tolerance
        # Duals that run away prove the LP infeasible, or nothing at all.
        self.done |= confined and bound > self.model.ceiling()
        self.done |= self._interior_rounds >= (8 if self._narrow else 100)
