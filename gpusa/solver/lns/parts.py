"""The columns that parts are cut from. gpusa/native/lns/parts.h does the cutting."""

import numpy as np

from gpusa._native import Model, PartMaker, Stop, cheap_or_short, suits_focused
from gpusa.core.arrays import Ints
from gpusa.solver.lp.pruning import LiveColumns

# Parts draw on so many of the cheapest columns per row. More make cutting slower.
_POOL_PER_ROW = 80
# Parts draw on at least so many columns in all.
_LEAST_POOL = 150_000
# The pool is drawn again once only this share of the live columns is left.
_STALE_SHARE = 0.7


class Parts:
    """A snapshot of the live columns. It never changes, so any thread may use it."""

    def __init__(self, live: LiveColumns) -> None:
        self._pricing, self._live_count = live.pricing, live.count
        kept = is_live = live.mask
        if live.count > (most := max(_POOL_PER_ROW * live.model.row_count, _LEAST_POOL)):
            is_whole = live.count == live.model.column_count
            scores = live.reduced if is_whole else np.where(kept, live.reduced, np.inf)
            kept = cheap_or_short(live.model, scores, most).view(bool)
        if live.model is not live.whole:
            is_live = np.zeros(live.whole.column_count, bool)
            is_live[live.places] = live.mask
        pool = live.places.take(np.flatnonzero(kept))
        all_link = not suits_focused(live.model)
        self.maker = PartMaker(live.whole, live.pricing, pool, is_live.view(np.uint8), all_link)

    def is_stale(self, live: LiveColumns) -> bool:
        return live.pricing is not self._pricing or live.count < _STALE_SHARE * self._live_count

    def around(self, ids: Ints, size: float, seed: int, stop: Stop) -> Model:
        """The problem left when the solution gives up columns with about `size` rows in all."""
        return self.maker.around(ids, size, seed, stop)


class CurrentParts:
    """One snapshot for all of a run's users, taken when it is first needed."""

    def __init__(self, live: LiveColumns) -> None:
        self._live = live
        self._parts: Parts | None = None

    def get(self) -> Parts:
        if self._parts is None or self._parts.is_stale(self._live):
            self._parts = Parts(self._live)
        return self._parts
