"""Restates rows that have huge entries with small ones, keeping exactly their 0-1 solutions.

A big-M row defeats every floating-point LP, so this comes first, and works on exact fractions.
"""

import math
from fractions import Fraction

import numpy as np

from gpusa.core.arrays import Columns, Mask, Reals, distinct, starts_of

# An entry is big from this multiple of its row's least entry.
_BIG = 1e3
# Fractions are slow. Past this many big entries a model is left as it is, and may stay unproved.
_MOST_BIG_ENTRIES = 200_000
Side = Fraction | None


def tighten(
    columns: Columns, lower: Reals, upper: Reals, slack: Reals, fixed: Reals, is_soft: Mask
) -> Reals:
    """Returns the new entries. The bounds change in place: they lose the `fixed` part of each sum,
    and those of a tightened row absorb its slack."""
    given = lower.copy(), upper.copy()
    lower -= fixed
    upper -= fixed
    sizes, smallest = np.abs(columns.values), np.full(columns.row_count, np.inf)
    if not len(sizes) or is_soft.all() or sizes.max() < _BIG * min(sizes.min(), _BIG):
        return columns.values
    np.minimum.at(smallest, columns.rows, sizes)
    big = sizes >= _BIG * np.minimum(smallest, _BIG)[columns.rows]
    big &= ~is_soft[columns.rows]  # It matters by how much a soft row is missed.
    if not 0 < np.count_nonzero(big) <= _MOST_BIG_ENTRIES:
        return columns.values
    values, order = columns.values.copy(), np.argsort(columns.rows, kind="stable")
    start = starts_of(np.bincount(columns.rows, minlength=columns.row_count))
    for row in distinct(columns.rows[big]).tolist():
        places = order[start[row] : start[row + 1]]
        places, others = places[big[places]], values[places[~big[places]]]
        room, taken = Fraction(slack[row]), Fraction(fixed[row])
        restated = _Row(
            values[places],
            others,
            Fraction(given[0][row]) - taken - room if math.isfinite(lower[row]) else None,
            Fraction(given[1][row]) - taken + room if math.isfinite(upper[row]) else None,
            Fraction(smallest[row]) if slack[row] else Fraction(1),
        )
        if restated.saturate() | restated.compress():
            values[places] = [float(entry) for entry in restated.big]
            lower[row] = -math.inf if restated.lower is None else float(restated.lower)
            upper[row] = math.inf if restated.upper is None else float(restated.upper)
            slack[row] = 0
    return values


class _Row:
    def __init__(self, big: Reals, others: Reals, lower: Side, upper: Side, unit: Fraction) -> None:
        self.big, self.lower, self.upper = list(map(Fraction, big.tolist())), lower, upper
        # The range of the small entries' sum, widened so that its rounding cannot matter.
        self._least = unit * (math.floor(Fraction(math.fsum(others[others < 0])) / unit) - 1)
        self._most = unit * (math.ceil(Fraction(math.fsum(others[others > 0])) / unit) + 1)
        self._unit = unit

    def saturate(self) -> bool:
        """With one side, no entry need exceed the most by which the row can be broken."""
        least = self._least + self._unit + sum(entry for entry in self.big if entry < 0)
        most = self._most - self._unit + sum(entry for entry in self.big if entry > 0)
        if self.upper is not None and (self.lower is None or self.lower <= least):
            sign, side, excess = 1, self.upper, most + self._unit - self.upper
        elif self.lower is not None and (self.upper is None or self.upper >= most):
            sign, side, excess = -1, self.lower, self.lower - least + self._unit
        else:
            return False
        if excess <= 0 or max(map(abs, self.big)) <= excess:
            return False
        cut = [max(min(entry, excess), -excess) for entry in self.big]
        side -= sum(old - new for old, new in zip(self.big, cut, strict=True) if sign * old > 0)
        self.big = cut
        self.lower, self.upper = (None, side) if sign > 0 else (side, None)
        return True

    def compress(self) -> bool:
        """Big entries with a divisor beyond the small ones' reach only count: any such will do."""
        if any(entry.denominator > 1 for entry in self.big):
            return False
        divisor = math.gcd(*map(int, self.big))
        small = math.ceil(self._most - self._least) + 1
        if divisor <= small:
            return False
        if self.upper is not None:
            count = math.floor((self.upper - self._least) / divisor)
            self.upper = count * small + min(self.upper - count * divisor, self._most)
        if self.lower is not None:
            count = math.ceil((self.lower - self._most) / divisor)
            self.lower = count * small + max(self.lower - count * divisor, self._least)
        self.big = [entry / divisor * small for entry in self.big]
        return True
