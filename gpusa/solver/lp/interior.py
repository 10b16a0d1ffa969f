"""Exact duals from an interior point method, in rounds over a working set.

It factorises a dense rows x rows matrix. That beats the first-order LP on a few rows, and it does
not mind numbers of very different sizes.
"""

from typing import NamedTuple

import numpy as np

from gpusa import _native
from gpusa._native import Model, Pricing, Stop
from gpusa.core.arrays import smallest
from gpusa.core.parameters import tunable


class InteriorParameters(NamedTuple):
    # The columns per row of the first working set.
    first_per_row: int = 4
    # What each round adds.
    added_per_row: int = 1
    # What each round keeps at most.
    kept_per_row: int = 30
    # Each row's cheapest columns that are always in it.
    best_per_row: int = 8
    # A problem of no more columns per row is narrow, and solved whole.
    narrow_per_row: int = 15
    # So is one with no more columns than this.
    narrow_columns: int = 1_500
    # Of the box around the duals, in typical costs. A working set would let them stray.
    radius: float = 3.0
    # The same for a narrow problem.
    narrow_radius: float = 100.0
    # Widens the box of a dual that presses on it.
    radius_growth: int = 4
    # The same for a narrow problem.
    narrow_radius_growth: int = 1000
    # A dual presses on its box from this share of the radius.
    pressed: float = 0.8
    # That counts only if this much of the rows is unmet.
    shortfall: float = 1e-3
    # From this gap, a tree on the cheapest columns ends sooner than more rounds.
    close_gap: float = 1e-2
    # Then it gives up.
    most_rounds: int = 100
    # The same for a narrow problem.
    most_narrow_rounds: int = 8


tuning = tunable(InteriorParameters)


def is_narrow(model: Model) -> bool:
    return model.column_count <= max(
        tuning().narrow_per_row * model.row_count, tuning().narrow_columns
    )


class InteriorLp:
    def __init__(self, model: Model, tolerance: float) -> None:
        self._model, self._tolerance, self._narrow = model, tolerance, is_narrow(model)
        self._typical, self._largest_entries = model.typical_cost(), model.largest_entries()
        radius = tuning().narrow_radius if self._narrow else tuning().radius
        self._radii = np.full(model.row_count, self._typical * radius)
        self._working = np.full(model.column_count, self._narrow)
        self._in_use = np.zeros(model.column_count, bool)
        self._reduced, self._rounds, self.done = model.costs, 0, False
        self.is_close = False

    def round(self, best: Pricing, stop: Stop) -> Pricing:
        """The best duals leave no negative reduced cost, so the LP around them is bounded."""
        tuned = tuning()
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

        pressed = (
            np.abs(solved.duals - centre) * self._largest_entries > tuned.pressed * self._radii
        )
        confined = solved.shortfall > tuned.shortfall and bool(pressed.any())
        if confined and gap < 1:
            self._radii[pressed] *= (
                tuned.narrow_radius_growth if self._narrow else tuned.radius_growth
            )
        is_optimal = not confined and gap <= self._tolerance
        # Duals that run away prove the LP infeasible, or nothing at all.
        is_infeasible = confined and pricing.bound > model.ceiling()
        gives_up = self._rounds >= (tuned.most_narrow_rounds if self._narrow else tuned.most_rounds)
        self.is_close = not confined and gap <= tuned.close_gap
        self.done = is_optimal or is_infeasible or gives_up
        return pricing

    def _renew_working_set(self, reduced: np.typing.NDArray[np.float64]) -> None:
        """The last solution's columns stay, so the LP over the set never gets worse."""
        tuned = tuning()
        rows = max(self._model.row_count, 50)
        kept = smallest(np.where(self._working, reduced, np.inf), tuned.kept_per_row * rows)
        added = smallest(
            reduced, (tuned.added_per_row if self._rounds else tuned.first_per_row) * rows
        )
        best = self._model.best_per_row(reduced, tuned.best_per_row).view(bool)
        self._working = self._in_use | kept | added | best
