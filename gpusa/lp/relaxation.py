"""The LP relaxation, solved in rounds over a working set. Every round leaves a valid bound."""

import numpy as np

from gpusa import _native
from gpusa._native import Model, Stop
from gpusa.core.arrays import Reals, smallest

# The interior point factorises a dense rows x rows matrix: 200 MB and two seconds at this size.
_MOST_INTERIOR_ROWS = 5_000
# Up to here a problem with few columns goes straight to it; beyond, the chains would wait long.
_MOST_DIRECT_ROWS = 750
# Tolerances: for duals that bound, and for those that only guide a search.
_TIGHT, GUIDING = 1e-8, 1e-4
_ROUGH_ROUNDS, _VOLUME_ITERATIONS = 4, 100
# The working set begins with this share of its nominal size, grows by the second each round, and
# is cut back at the third. Small steps measured quicker than few large LPs.
_FIRST_SHARE, _ADDED_SHARE, _KEPT_SHARE = 0.3, 0.1, 5
_BEST_PER_ROW = 8


class Relaxation:
    """Rough duals come from the volume algorithm, exact ones from the interior point.

    Each round prices all columns, solves the LP over the cheapest and keeps the best bound.
    """

    def __init__(self, model: Model, duals: Reals | None = None, tolerance: float = _TIGHT) -> None:
        self.model, self._tolerance = model, tolerance
        self._duals = _native.cheapest_shares(model) if duals is None else duals
        self._reduced = model.reduced_costs(self._duals)
        self.pricing = _native.price(model, self._duals)
        self.done = model.column_count == 0
        self._levels = np.zeros(model.column_count, np.float32)
        self._working = np.zeros(model.column_count, bool)
        self._typical = model.typical_cost()
        self._largest_entries = np.full(model.row_count, 0.0 if len(model.values) else 1.0)
        if len(model.values):
            np.maximum.at(self._largest_entries, model.rows, np.abs(model.values))
        # The negative reduced costs outside the working set, as a share of the objective.
        self._gap = 1.0
        self._interior_rounds = 0

        rows, length = model.row_count, len(model.rows) / max(model.column_count, 1)
        # A column costs an iteration about this many multiply-adds; the factorisation rows^3 / 50.
        column_work = 60 + length * (6 + length / 2)
        self._size = int(max(6 * rows, 300, min(rows**3 / 50 / column_work, 20 * rows)))
        self._narrow = model.column_count <= 2.5 * self._size and rows <= _MOST_INTERIOR_ROWS
        self._direct = self._narrow and rows <= _MOST_DIRECT_ROWS
        self._rough_rounds = 0 if self._direct else _ROUGH_ROUNDS if duals is None else 1
        # The duals stay in a box, as a working set alone would let them stray far.
        self._radii = np.full(rows, self._typical * (100.0 if self._narrow else 3.0))

    @property
    def rough(self) -> bool:
        """Whether the duals are still too poor to guide the chains."""
        return not self.done and (self._rough_rounds > 0 or self._interior_rounds < self._direct)

    def solve(self, stop: Stop) -> "Relaxation":
        while not self.done and not stop.reached:
            self.improve(stop)
        return self

    def improve(self, stop: Stop) -> None:
        if self._rough_rounds > 0 or self.model.row_count > _MOST_INTERIOR_ROWS:
            self._volume_round(stop)
        else:
            self._interior_round(stop)

    def _working_set(self, duals: Reals) -> Model:
        if self._narrow:
            self._working[:] = True
            return self.model.select(np.flatnonzero(self._working), duals)
        # The last solution's columns stay, so the LP over the set never gets worse.
        chosen = self._levels > (1e-5 if self._interior_rounds else 1e-2)
        if self._interior_rounds:
            most = _KEPT_SHARE * self._size * (1 + self._interior_rounds // 20)
            chosen |= smallest(np.where(self._working, self._reduced, np.inf), most)
        share = _ADDED_SHARE if self._interior_rounds else _FIRST_SHARE
        chosen |= smallest(self._reduced, int(share * self._size))
        self._working = chosen | self.model.best_per_row(self._reduced, _BEST_PER_ROW).view(bool)
        return self.model.select(np.flatnonzero(self._working), duals)

    def _accept(self, solved: _native.Relaxed) -> float:
        """Prices all columns at the new duals, and returns their bound."""
        self._duals = np.array(solved.duals)
        self._reduced = self.model.reduced_costs(self._duals)
        self._levels[:] = 0
        self._levels[self._working] = solved.levels
        pricing = _native.price(self.model, self._duals)
        if pricing.bound >= self.pricing.bound:
            self.pricing = pricing
        return pricing.bound

    def _volume_round(self, stop: Stop) -> None:
        before, part = self.pricing.bound, self._working_set(self._duals)
        self._accept(_native.volume(part, _VOLUME_ITERATIONS, 0.2 * self._typical, stop))
        self._rough_rounds -= 1
        self.done = self._rough_rounds < -20 and self.pricing.bound <= before

    def _interior_round(self, stop: Stop) -> None:
        # The best duals leave no negative reduced cost, so the LP around them is bounded.
        centre = self.pricing.duals
        # Loose solutions are more central, and so price better, while the set is still wrong.
        loose = 0.0 if self._narrow or self._gap < 1e-4 else min(0.03 * self._gap, 1e-3)
        tolerance = max(loose, self._tolerance)
        solved = _native.interior_point(self._working_set(centre), self._radii, tolerance, stop)
        bound = self._accept(solved)
        self._interior_rounds += 1
        outside = float(np.minimum(self._reduced[~self._working], 0).sum())
        self._gap = -outside / (abs(solved.objective) + self._typical)

        pressed = np.abs(solved.duals - centre) * self._largest_entries > 0.8 * self._radii
        confined = solved.shortfall > 1e-3 and bool(pressed.any())
        if confined and self._gap < 1:
            self._radii[pressed] *= 1000 if self._narrow else 4
        is_optimal = not confined and max(tolerance, self._gap) <= self._tolerance
        # Duals that run away prove the LP infeasible, or nothing at all.
        is_infeasible = confined and bound > self.model.ceiling()
        gives_up = self._interior_rounds >= (8 if self._narrow else 100)
        self.done = is_optimal or is_infeasible or gives_up
