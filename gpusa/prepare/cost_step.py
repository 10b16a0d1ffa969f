"""How much better than the incumbent a solution has to be, and how far a bound rounds up."""

import math

import numpy as np

from gpusa.core.arrays import Reals

# Without a usable common divisor, "optimal" means within this share of the objective.
TOLERANCE = 1e-9
_MOST_DECIMALS, _PIECE = 6, 8192


class CostStep:
    def __init__(self, costs: Reals) -> None:
        least = float(costs.min(initial=np.inf))
        sizes = costs if least > 0 else np.abs(costs[costs != 0])
        self._least = (least if least > 0 else float(sizes.min())) if len(sizes) else 1.0
        self.step, self._exact = _common_divisor(sizes)

    def margin(self, bound: float, objective: float) -> float:
        """A solution within this of the incumbent is no improvement."""
        # The optimum lies between the two, so this much of its size is certain.
        size = max(bound, -objective, self._least)
        return max(self.step * (1 - 1e-4), 0.0 if self._exact else TOLERANCE * size)

    def _rounds(self, cost: float) -> bool:
        return abs(cost) < self.step * (2**52 if self._exact else 1e8)

    def round_up(self, bound: float) -> float:
        """The least cost at or above the bound that a solution can have."""
        return self.step * math.ceil(bound / self.step - 1e-5) if self._rounds(bound) else bound


def _common_divisor(sizes: Reals) -> tuple[float, bool]:
    """The costs' greatest decimal divisor (or zero), and whether their sums are exact."""
    if not len(sizes):
        return 1.0, True
    largest = sizes.max()
    for decimals in range(_MOST_DECIMALS + 1):
        factor = 10.0**decimals
        if largest * factor > 2**52:
            break
        # A sample settles most cases before a million costs are touched.
        if _are_whole(sizes[:64] * factor, decimals):
            divisor = 0
            # In pieces that stay in the cache.
            for first in range(0, len(sizes), _PIECE):
                scaled = sizes[first : first + _PIECE] * factor
                if not _are_whole(scaled, decimals):
                    break
                divisor = _divisor_of(scaled, divisor)
            else:
                # Halves and quarters add up as exactly as whole numbers do.
                return divisor / factor, decimals == 0 or _are_whole(sizes * 2**decimals, 0)
    return 0.0, False


def _divisor_of(values: Reals, known: int) -> int:
    """Of the values and of a divisor so far, which mostly stands: checking that is the quicker."""
    whole = np.rint(values)
    if known and np.array_equal(np.rint(whole / known) * known, whole):
        return known
    return int(np.gcd.reduce(whole.astype(np.int64), initial=known))


def _are_whole(values: Reals, decimals: int) -> bool:
    if not decimals:
        return bool(np.all(values == np.rint(values)))
    return bool(np.all(np.abs(values - np.rint(values)) <= 1e-14 * values))
