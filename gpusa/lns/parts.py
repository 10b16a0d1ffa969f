"""Frees a related part of a solution, and makes the smaller problem of filling it again."""

import numpy as np

from gpusa._native import Model, PartMaker, Stop
from gpusa.anneal.focused_layout import suits_focused
from gpusa.anneal.working_set import short_columns
from gpusa.core.arrays import Ints, positions_in, smallest
from gpusa.lp.pruning import LiveColumns

# Parts are cut from the cheapest columns, so that making one stays quick.
_POOL_PER_ROW, _LEAST_POOL = 80, 150_000
# A snapshot is taken again once only this share of its columns is live.
_STALE_SHARE = 0.7


class Parts:
    """A snapshot of the live columns. It never changes, so any thread may use it."""

    def __init__(self, live: LiveColumns) -> None:
        self._pricing, self._live_count, self._whole = live.pricing, live.count, live.whole
        kept = live.mask
        if live.count > (most := max(_POOL_PER_ROW * live.model.row_count, _LEAST_POOL)):
            scores = np.where(kept, live.reduced, np.inf)
            kept = smallest(scores, most) | short_columns(live.model, scores)
        is_live = np.zeros(live.whole.column_count, np.uint8)
        is_live[live.places] = live.mask
        all_link = not suits_focused(live.model)
        self._maker = PartMaker(live.whole, live.pricing, live.places[kept], is_live, all_link)

    def is_stale(self, live: LiveColumns) -> bool:
        return live.pricing is not self._pricing or live.count < _STALE_SHARE * self._live_count

    def around(self, ids: Ints, size: float, seed: int, stop: Stop) -> Model:
        """The problem left when the solution gives up columns with about `size` rows in all."""
        return self._maker.around(positions_in(self._whole.ids, ids), size, seed, stop)


class CurrentParts:
    """One snapshot for all of a run's users, taken when it is first needed."""

    def __init__(self, live: LiveColumns) -> None:
        self._live = live
        self._parts: Parts | None = None

    def get(self) -> Parts:
        if self._parts is None or self._parts.is_stale(self._live):
            self._parts = Parts(self._live)
        return self._parts
