"""Exact duals from an interior point method, in rounds over a working set.

It factorises a dense rows x rows matrix. That beats the first-order LP on a few rows, and it does
not mind numbers of very different sizes.
"""

import numpy as np

from gpusa import _native
from gpusa._native import Model, Pricing, Stop
from gpusa.core.arrays import smallest

# The columns per row of the first working set.
_FIRST_PER_ROW = 4
# The columns per row that each round adds to the working set.
_ADDED_PER_ROW = 1
# The most columns per row that each round keeps in the working set.
_KEPT_PER_ROW = 30
# So many of each row's cheapest columns are always in the working set.
_BEST_PER_ROW = 8
# A problem of no more columns per row is narrow, and solved whole.
_NARROW_PER_ROW = 15
# A problem of no more columns than this is narrow, however few rows it has.
_NARROW_COLUMNS = 1_500
# The radius of the box around the duals, in typical costs. A working set would let them stray.
_RADIUS = 3.0
# The radius of the box around a narrow problem's duals, in typical costs.
_NARROW_RADIUS = 100.0
# Widens the box of a dual that presses on it.
_RADIUS_GROWTH = 4
# Widens the box of a narrow problem's dual that presses on it.
_NARROW_RADIUS_GROWTH = 1000
# A dual presses on its box from this share of the radius.
_PRESSED = 0.8
# A dual that presses on its box counts only if this much of the rows is unmet.
_SHORTFALL = 1e-3
# From this gap, a tree on the cheapest columns ends sooner than more rounds.
_CLOSE_GAP = 1e-2
# The interior point gives up after so many rounds.
_MOST_ROUNDS = 100
# On a narrow problem, the interior point gives up after so many rounds.
_MOST_NARROW_ROUNDS = 8


def is_narrow(model: Model) -> bool:
    return model.column_count <= max(_NARROW_PER_ROW * model.row_count, _NARROW_COLUMNS)


class InteriorLp:
    def __init__(self, model: Model, tolerance: float) -> None:
        self._model, self._tolerance, self._narrow = model, tolerance, is_narrow(model)
        self._typical, self._largest_entries = model.typical_cost(), model.largest_entries()
        radius = _NARROW_RADIUS if self._narrow else _RADIUS
        self._radii = np.full(model.row_count, self._typical * radius)
        self._working = np.full(model.column_count, self._narrow)
        self._in_use = np.zeros(model.column_count, bool)
        self._reduced, self._rounds, self.done = model.costs, 0, False
        self.is_close = False

    def round(self, best: Pricing, stop: Stop) -> Pricing:
        """The best duals leave no negative reduced cost, so the LP around them is bounded."""
        model, centre = self._model, best.duals
        if not self._narrow:
            self._renew_working_set(self._reduced if self._rounds else best.reduced)
        part = model.select(np.flatnonzero(self._working), centre)
        solved = _native.interior_point(part, self._radii, self._tolerance, stop)
        self._rounds += 1
        self._reduced = model.reduced_costs(solved.duals)
        self._in_use[:] = False
        self._in_use[self._working] = solved.primal > 1e-5
        pricing = _native.price(model, solved.duals)
        outside = float(np.minimum(self._reduced[~self._working], 0).sum())
        gap = -outside / (abs(solved.objective) + self._typical)

        pressed = np.abs(solved.duals - centre) * self._largest_entries > _PRESSED * self._radii
        confined = solved.shortfall > _SHORTFALL and bool(pressed.any())
        if confined and gap < 1:
            self._radii[pressed] *= _NARROW_RADIUS_GROWTH if self._narrow else _RADIUS_GROWTH
        is_optimal = not confined and gap <= self._tolerance
        # Duals that run away prove the LP infeasible, or nothing at all.
        is_infeasible = confined and pricing.bound > model.ceiling()
        gives_up = self._rounds >= (_MOST_NARROW_ROUNDS if self._narrow else _MOST_ROUNDS)
        self.is_close = not confined and gap <= _CLOSE_GAP
        self.done = is_optimal or is_infeasible or gives_up
        return pricing

    def _renew_working_set(self, reduced: np.typing.NDArray[np.float64]) -> None:
        """The last solution's columns stay, so the LP over the set never gets worse."""
        rows = max(self._model.row_count, 50)
        kept = smallest(np.where(self._working, reduced, np.inf), _KEPT_PER_ROW * rows)
        added = smallest(reduced, (_ADDED_PER_ROW if self._rounds else _FIRST_PER_ROW) * rows)
        best = self._model.best_per_row(reduced, _BEST_PER_ROW).view(bool)
        self._working = self._in_use | kept | added | best
