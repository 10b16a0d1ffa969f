"""The side rows of kernels/focused/sides.cuh. It recomputes what the kernel keeps up to date."""

import numpy as np

from gpusa.backends.base import HARD, Array
from gpusa.backends.reference.chain import WorkingSet, charges
from gpusa.core.arrays import Ints

_F32 = np.float32


class SideRows:
    """Arrays by limit have two rows: the lower limits and the upper ones."""

    def __init__(self, data: WorkingSet, first_weight: int) -> None:
        arrays, count = data.arrays, int(data.numbers["sides"])
        self._limits, self._caps, self._prices = (
            arrays[name].reshape(2, count) for name in ("side_limits", "side_caps", "side_prices")
        )
        self._units, self._most_energy = arrays["side_units"], data.numbers["most_side_energy"]
        self._most_weights = np.minimum(self._caps, _F32(data.numbers["weight_cap"]) * self._units)
        self._weights = np.minimum(self._most_weights, _F32(first_weight) * self._units)
        self.values = arrays["side_values"].reshape(len(data.live), count)
        self.activity = np.zeros(count, np.int64)

    @property
    def broken(self) -> int:
        return int(np.count_nonzero(self._violations(self.activity)[self._caps == HARD]))

    @property
    def urgent(self) -> Ints:
        """The limits, in the order of their rows."""
        is_urgent = (self._violations(self.activity) > 0) & (self._weights < self._caps)
        sides, directions = np.nonzero(is_urgent.T)
        return sides + directions * len(self.activity)

    def charges(self) -> int:
        return charges(self._violations(self.activity), self._prices)

    def savings(self, changes: Ints) -> Ints:
        """The fall in energy for each of several changes of the activities."""
        mended = self._violations(self.activity) - self._violations(self.activity + changes)
        energies = (mended.astype(_F32) * self._weights).sum(axis=-2)
        saved: Ints = energies.clip(-self._most_energy, self._most_energy).astype(int).sum(axis=-1)
        return saved

    def raise_weight(self, limit: int, increment: int, growth: int) -> None:
        at = divmod(limit, len(self.activity))
        grown = self._weights[at] * _F32((1024 + growth) / 1024)
        raised = grown + _F32(increment) * self._units[at[1]]
        self._weights[at] = min(raised, self._most_weights[at])

    def relax_weights(self, decay: int) -> None:
        relaxed = self._weights * _F32(decay / 1024)
        relaxed[relaxed < _F32(1e-20)] = 0
        self._weights = np.where(self._violations(self.activity) > 0, self._weights, relaxed)

    def _violations(self, activity: Ints) -> Array:
        signed: Ints = (activity[..., None, :] - self._limits) * np.array([[-1], [1]])
        return signed.clip(0)
