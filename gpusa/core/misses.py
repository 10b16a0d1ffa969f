"""By how much a solution misses the bounds of rows."""

import numpy as np

from gpusa.core.arrays import Assignment, Columns, Ints, Mask, Reals, starts_of
from gpusa.core.exact import EXACT_SUMS, MOST_DECIMALS, ROUNDING, as_exact

# Fractions are slow, so only this many rows are summed in them: those whose terms cancel the most.
_MOST_IN_FRACTIONS = 2_000
_DECIMAL_FACTOR = 10.0**MOST_DECIMALS


def misses(
    matrix: Columns, assignment: Assignment, rows: Ints, lower: Reals, upper: Reals
) -> Reals:
    """For each of the rows, its sum less the bound that it lies beyond, or zero.

    A large price would magnify rounding, so decimals are summed as they were written.
    """
    part = matrix.take(assignment.columns)
    entries, values = part.all_values(), np.repeat(assignment.values, np.diff(part.start))

    def by_row(terms: Reals | Mask) -> Reals:
        return np.bincount(part.rows, terms, part.row_count)[rows].astype(float)

    def in_units(factor: float) -> tuple[Reals, Mask]:
        """The misses when counted in 1 / factor, and the rows where that rounds nothing."""
        whole, low, high = (np.rint(each * factor) for each in (entries, lower, upper))
        is_exact = by_row((whole / factor != entries) | (values != np.rint(values))) == 0
        is_exact &= (low / factor == lower) & (high / factor == upper)
        counted = by_row(whole * values)
        nearest = counted.clip(low, high)
        return (counted - nearest) / factor, is_exact & (sizes * factor + abs(nearest) < EXACT_SUMS)

    sizes = by_row(np.abs(entries * values))
    missed, is_exact = in_units(1.0)
    if is_exact.all():
        return missed
    sums, (in_decimals, is_decimal) = by_row(entries * values), in_units(_DECIMAL_FACTOR)
    missed = np.where(is_decimal, in_decimals, sums - sums.clip(lower, upper))
    room = np.minimum(sums - lower, upper - sums)
    doubtful = np.flatnonzero(~(is_exact | is_decimal) & (room <= 100 * ROUNDING * sizes))
    if len(doubtful):
        cancellation = sizes[doubtful] / (
            np.abs(room[doubtful]) + ROUNDING * sizes[doubtful] + 1e-300
        )
        order = np.argsort(part.rows)
        start = starts_of(np.bincount(part.rows, minlength=part.row_count))
        for place in doubtful[np.argsort(-cancellation)[:_MOST_IN_FRACTIONS]].tolist():
            own = order[start[rows[place]] : start[rows[place] + 1]]
            factors = zip(entries[own].tolist(), values[own].tolist(), strict=True)
            exact = sum(as_exact(entry) * as_exact(value) for entry, value in factors)
            under = exact - as_exact(lower[place]) if lower[place] > -np.inf else 0
            over = exact - as_exact(upper[place]) if upper[place] < np.inf else 0
            missed[place] = min(under, 0) + max(over, 0)
    return missed
