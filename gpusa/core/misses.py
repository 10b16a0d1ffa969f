"""By how much a solution misses the bounds of rows."""

import numpy as np

from gpusa.core.arrays import Assignment, Columns, Ints, Reals, starts_of
from gpusa.core.exact import EXACT_SUMS, ROUNDING, as_exact


def misses(
    matrix: Columns, assignment: Assignment, rows: Ints, lower: Reals, upper: Reals
) -> Reals:
    """For each of the rows, its sum less the bound that it lies beyond, or zero.

    A large price would magnify rounding, so decimals are summed as they were written.
    """
    part = matrix.take(assignment.columns)
    entries, values = part.all_values(), np.repeat(assignment.values, np.diff(part.start))

    def by_row(terms: Reals) -> Reals:
        return np.bincount(part.rows, terms, part.row_count)[rows].astype(float)

    sums, sizes = by_row(entries * values), by_row(np.abs(entries * values))
    missed: Reals = sums - sums.clip(lower, upper)
    rounds = (by_row((entries % 1 + values % 1).astype(float)) > 0) | (sizes >= EXACT_SUMS)
    rounds |= (lower != np.round(lower)) | (upper != np.round(upper))
    is_clear = np.minimum(sums - lower, upper - sums) > 100 * ROUNDING * sizes
    if len(doubtful := np.flatnonzero(rounds & ~is_clear)):
        order = np.argsort(part.rows)
        start = starts_of(np.bincount(part.rows, minlength=part.row_count))
        for place in doubtful.tolist():
            own = order[start[rows[place]] : start[rows[place] + 1]]
            factors = zip(entries[own].tolist(), values[own].tolist(), strict=True)
            exact = sum(as_exact(entry) * as_exact(value) for entry, value in factors)
            under = exact - as_exact(lower[place]) if lower[place] > -np.inf else 0
            over = exact - as_exact(upper[place]) if upper[place] < np.inf else 0
            missed[place] = min(under, 0) + max(over, 0)
    return missed
