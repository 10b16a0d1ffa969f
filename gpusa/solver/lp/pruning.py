"""Reduced-cost fixing. The live columns are those that may still be in a better solution."""

import math

import numpy as np

from gpusa._native import Model, Pricing, Stop
from gpusa.core.arrays import Ints, Mask, Reals
from gpusa.model.prepare.binary_form import IN, OUT, all_free

# The model is compacted once this share of its columns is left.
_THINNED = 0.5
# A model with more entries than this is large: a pass over its columns is dear.
_MANY_ENTRIES = 1_000_000
# On a large model, pruning waits until the gap has shrunk to this share.
_WORTHWHILE = 0.9


class LiveColumns:
    """`model` always has the rows of the presolved model, and fewer and fewer of its columns."""

    def __init__(self, model: Model, pricing: Pricing, rule: str) -> None:
        self.model, self.whole, self._rule = model, model, rule
        self.fixes = all_free(model)
        self.places = np.arange(model.column_count, dtype=np.int32)  # Positions in `whole`.
        self.count = model.column_count
        # True once a row has no live column left: then no better solution exists.
        self.exhausted = False
        self.changes = 0
        self.reprice(pricing)

    def reprice(self, pricing: Pricing) -> None:
        """Takes new duals, priced over the presolved model."""
        self.pricing, self.duals, self.bound = pricing, pricing.duals, pricing.bound
        self.reduced: Reals = pricing.reduced
        if self.model is not self.whole:
            self.reduced = self.reduced[self.places]
        self._pruned_at = math.inf
        self._dearest = float(max(self.reduced.max(initial=0), -self.reduced.min(initial=0)))

    @property
    def mask(self) -> Mask:
        live: Mask = self.fixes != OUT
        return live

    def holds(self, ids: Ints) -> Mask:
        """Which of these ids are live."""
        places = np.minimum(np.searchsorted(self.model.ids, ids), self.model.column_count - 1)
        live: Mask = (self.model.ids[places] == ids) & (self.fixes[places] != OUT)
        return live

    def prune(self, cutoff: float, stop: Stop) -> None:
        """A better solution costs at least the bound plus its reduced costs, at most `cutoff`."""
        if self._rule == "none" or cutoff >= self._pruned_at or self.exhausted:
            return
        room = cutoff - self.bound
        is_worthwhile = room <= min(_WORTHWHILE * (self._pruned_at - self.bound), self._dearest)
        if len(self.model.rows) > _MANY_ENTRIES and not is_worthwhile:
            return
        self._pruned_at = cutoff
        self.fixes[self.reduced > room] = OUT
        if self._rule == "full" and self._differs():
            self.fixes[(self.reduced < -room) & self.mask] = IN
            forced = self.model.propagate(self.fixes, stop)
            self.exhausted = forced is None
            self.fixes[:] = OUT if forced is None else forced
        if not self._differs():
            return
        self.count = int(np.count_nonzero(self.fixes))
        self.changes += 1
        if 0 < self.count < _THINNED * self.model.column_count:
            kept = np.flatnonzero(self.fixes)
            self.model = self.model.select(kept, self.duals)
            self.fixes, self.reduced = self.fixes[kept], self.reduced[kept]
            self.places = self.places[kept]

    def _differs(self) -> bool:
        return bool(np.count_nonzero(self.fixes) != self.count)
