"""The artificial upper bound of the paper's section 6. It narrows the chains' columns and never
touches the live columns or the bound, so no proof can rest on it."""

import math

import numpy as np

from gpusa.core.arrays import Reals
from gpusa.model.prepare.binary_form import COVER, PARTITION, columns_of
from gpusa.solver.lp.pruning import LiveColumns
from gpusa.solver.state.incumbent import Incumbent

# Temperature steps before the bound first widens: about one cooling.
_FIRST_PATIENCE = 80


class ArtificialBound:
    def __init__(self, share: float | None, live: LiveColumns, incumbent: Incumbent) -> None:
        self._share = math.inf if share is None else share
        self._live, self._incumbent = live, incumbent
        self._steps_left = self._patience = _FIRST_PATIENCE

    @property
    def room(self) -> float:
        """How far above the LP bound the guess lies."""
        return self._share * max(abs(self._live.bound), self._live.model.typical_cost())

    def scores(self) -> Reals:
        """The reduced costs of the columns that chains may use; infinity for the others."""
        live = self._live
        needed = np.isin(live.model.kinds, (PARTITION, COVER)) if self._share < math.inf else None
        while needed is not None and self._holds_back():
            within = np.flatnonzero(live.mask & (live.reduced <= self.room))
            if len(within) and columns_of(live.model).times(within)[needed].all():
                break
            self._widen()
        return np.where(live.mask & (live.reduced <= self.room), live.reduced, np.inf)

    def count_step(self) -> bool:
        """True if the guess was just widened, as no solution turned up beneath it."""
        self._steps_left -= 1
        if self._steps_left > 0 or self._share == math.inf or not self._holds_back():
            return False
        self._patience += self._patience // 4
        self._widen()
        return True

    def _holds_back(self) -> bool:
        return self._live.bound + self.room < self._incumbent.cutoff

    def _widen(self) -> None:
        self._share = max(2 * self._share, 1e-3)
        self._steps_left = self._patience
