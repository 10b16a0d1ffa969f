"""Strategic oscillation (Glover, 1977): a search in which rows may stay open, for a rising price.

Under a tight limit on the number of duties, a solution with one too many is no closer to one
without it than any other is. A choice that keeps the limit and leaves a few rows open is, and parts
can close those one by one.
"""

import random

import numpy as np

from gpusa import _native
from gpusa._native import choose_working_set
from gpusa.core.arrays import Ints, positions_in
from gpusa.model.prepare.binary_form import COVER, PARTITION
from gpusa.solver.anneal.focused import NO_START
from gpusa.solver.lns.parts import Parts
from gpusa.solver.lns.track import Track
from gpusa.solver.lp.pruning import LiveColumns
from gpusa.solver.state.incumbent import Incumbent
from gpusa.solver.state.solution_pool import Found

# The column that leaves a row open has this id, plus the row.
_FIRST_ID = 1 << 30
# An open row costs its dual, and at first this many typical costs more.
_FIRST_SURCHARGE = 0.25
# A cycle ends at this surcharge, beyond which the chains no longer tell one open row from two.
_LAST_SURCHARGE = 4.0
# Attempts without a gain before the surcharges rise.
_PATIENCE = 3
# A gain of fewer typical costs than this does not count.
_LEAST_GAIN = 0.1
# When the surcharges rise, all grow by this factor.
_GROWTH = 1.3
# The open rows' surcharges also grow by this. From two on, it would pay to open two rows for one.
_OPEN_GROWTH = 1.7
# A row that was hard to close begins the next cycle dearer, by this power of its lead.
_MEMORY = 0.7
# The chains of an attempt make this share of their usual moves: the prices soon change.
_EFFORT = 0.3
# The elastic search has so many columns per row. They are copied at each change of the prices.
_WIDTH = 60


class ElasticTrack(Track):
    """A cycle raises the surcharges until all rows are closed, or the best solution is cheaper."""

    is_elastic = True
    _has_gained = False
    _best: Found | None = None

    def __init__(self, incumbent: Incumbent, live: LiveColumns) -> None:
        super().__init__(incumbent)
        whole, self._given, self.effort = live.whole, live, _EFFORT
        self._rows = np.flatnonzero(np.isin(whole.kinds, (PARTITION, COVER))).astype(np.int32)
        self._unit, self._surcharges = whole.typical_cost(), np.ones(whole.row_count)
        self._failures = self._cycles = 0
        self._begin_cycle()
        self._reprice()

    @property
    def best(self) -> Found | None:
        return self._best

    def refresh(self) -> None:
        if self._best and self._failures >= _PATIENCE:
            open_rows = self._best.ids[self._best.ids >= _FIRST_ID] - _FIRST_ID
            self._surcharges[open_rows] *= _OPEN_GROWTH
            self._surcharges *= _GROWTH
            is_spent = self._surcharges.min() > _LAST_SURCHARGE
            if is_spent or not len(open_rows) or self._best.cost > self.incumbent.cost:
                self._begin_cycle()
            self._reprice()
        if self._best and self.parts is None:
            self.parts = Parts(self.live)

    def draw(self, rng: random.Random) -> Found | None:
        return self._best if self.parts else None

    def offer(self, ids: Ints, source: str) -> Found | None:
        if not np.any(ids >= _FIRST_ID):
            self.incumbent.offer(ids, source)
        if (found := self._with_cost(ids)) is None:
            return None
        gain = self._best.cost - found.cost if self._best else np.inf
        self._has_gained |= gain > _LEAST_GAIN * self._unit
        if gain >= 0:
            self._best, self.incumbent.unfinished = found, found.ids[found.ids < _FIRST_ID]
        return found

    def count_attempts(self, count: int, since_gain: int) -> None:
        self._failures = since_gain if self._has_gained else self._failures + count
        self._has_gained = False

    def _begin_cycle(self) -> None:
        """By turns from a new dive, and from the best solution."""
        given = self._given
        leads = self._surcharges / self._surcharges.min()
        self._surcharges = _FIRST_SURCHARGE * leads**_MEMORY
        self._best = self.incumbent.solution if self._cycles % 2 else None
        self._cycles += 1
        start, reduced = self._best.ids if self._best else NO_START, given.pricing.reduced
        self._columns = choose_working_set(given.whole, given.duals, reduced, _WIDTH, start)

    def _reprice(self) -> None:
        duals = self._given.duals
        costs = (duals + self._surcharges * self._unit)[self._rows]
        model = self._columns.with_singletons(self._rows, costs, _FIRST_ID)
        self.live = LiveColumns(model, _native.price(model, duals), "none")
        self.parts, self._failures = None, 0
        self._best = self._best and self._with_cost(self._best.ids)

    def _with_cost(self, ids: Ints) -> Found | None:
        """None if it leans on columns of an earlier cycle."""
        model = self.live.whole
        columns = positions_in(model.ids, np.sort(ids))
        if not model.is_solved_by(columns):
            return None
        return Found(model.cost_of(columns), np.sort(np.append(model.taken, model.ids[columns])))
