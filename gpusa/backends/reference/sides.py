"""The side rows of kernels/focused/sides.cuh. It recomputes what the kernel keeps up to date."""

import numpy as np

from gpusa.backends.reference.chain import WorkingSet, charges
from gpusa.core.arrays import Ints, owners_of

_ENTRY_SHIFT = 20
_MOST_VIOLATION = 1 << 36
_MOST_SAVING = 1 << 28


class SideRows:
    """Arrays by side row have two columns: under and over."""

    def __init__(self, data: WorkingSet, first_weight: int) -> None:
        arrays, count = data.arrays, data.numbers["sides"]
        self._limits, self._caps, self._prices = (
            arrays[name].reshape(count, 2) for name in ("side_limits", "side_caps", "side_prices")
        )
        self._weight_cap = data.numbers["weight_cap"]
        self._weights = np.minimum(self._caps, min(first_weight, self._weight_cap))
        self.values = np.zeros((len(data.live), count), np.int64)
        self.values[owners_of(arrays["side_start"]), arrays["side_rows"]] = arrays["side_values"]
        self.activity = np.zeros(count, np.int64)

    @property
    def broken(self) -> int:
        return int(np.count_nonzero(self._is_violated() & (self._caps > self._weight_cap)))

    @property
    def urgent(self) -> Ints:
        """Twice the row, plus one if it is over."""
        return np.flatnonzero(self._is_violated() & (self._weights < self._caps))

    def charges(self) -> int:
        return charges(self._violations(self.activity), self._prices)

    def savings(self, changes: Ints) -> Ints:
        """The fall in energy for each of several changes of the activities."""
        before, after = self._energy(self.activity), self._energy(self.activity + changes)
        saved: Ints = np.clip(before - after, -_MOST_SAVING, _MOST_SAVING)
        return saved

    def raise_weight(self, at: int, increment: int, growth: int) -> None:
        weight, cap = self._weights.flat[at], min(self._caps.flat[at], self._weight_cap)
        self._weights.flat[at] = min(weight + increment + (weight * growth >> 10), cap)

    def relax_weights(self, decay: int) -> None:
        self._weights = np.where(self._is_violated(), self._weights, self._weights * decay >> 10)

    def _violations(self, activity: Ints) -> Ints:
        signed: Ints = (activity[..., None] - self._limits) * np.array([-1, 1])
        return signed.clip(0)

    def _is_violated(self) -> np.typing.NDArray[np.bool_]:
        return self._violations(self.activity) > 0

    def _energy(self, activity: Ints) -> Ints:
        terms = np.minimum(self._violations(activity), _MOST_VIOLATION) * self._weights
        energy: Ints = (terms >> _ENTRY_SHIFT).sum(axis=(-2, -1))
        return energy
