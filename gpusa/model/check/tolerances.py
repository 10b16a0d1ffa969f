"""What a problem's rows ask for. Solver and verifier share these two definitions only."""

import numpy as np

from gpusa.core.arrays import Columns, Mask, Reals
from gpusa.core.exact import ROUNDING
from gpusa.problem import Problem


def accepted_range(
    columns: Columns, row_lower: Reals, row_upper: Reals, continuous: Mask | None = None
) -> tuple[Reals, Reals, Reals]:
    """Each row's bounds, and by how much its exact sum may miss them.

    A row of whole entries may not miss them at all. Any other may by about 1e-6, but never by a
    whole entry, and a big whole entry beside its fractions earns it nothing.
    """
    count, has_fraction = columns.row_count, columns.values != np.round(columns.values)
    if continuous is not None and continuous.any():
        columns = columns._replace(values=columns.all_values())
        has_fraction = _rows_with(columns, continuous)[columns.rows]
        has_fraction |= columns.values != np.round(columns.values)
    lower, upper = np.ceil(row_lower - 1e-6), np.floor(row_upper + 1e-6)
    if not has_fraction.any():
        return lower, upper, np.zeros(count)
    sizes, smallest = np.abs(columns.values), np.full(count, np.inf)
    np.minimum.at(smallest, columns.rows, sizes)
    fractions = np.bincount(columns.rows, sizes * has_fraction, count)
    slack = np.minimum(
        1e-6 * np.minimum(np.bincount(columns.rows, sizes, count), 1), smallest / 100
    )
    slack += ROUNDING * fractions
    for side in (row_lower, row_upper):
        slack += np.where(side != np.round(side), np.spacing(np.abs(np.nan_to_num(side) / 2)), 0)
    whole = fractions == 0
    return (
        np.where(whole, lower, row_lower),
        np.where(whole, upper, row_upper),
        np.where(whole, 0.0, slack),
    )


def may_stay_open(problem: Problem, uncovered_cost: float | None) -> Mask:
    """With a price for that, the rows of ones that ask for one column."""
    if uncovered_cost is None:
        return np.zeros(problem.shape[0], bool)
    columns = problem._columns
    wanted: Mask = (problem.row_lower == 1) & (problem.row_upper >= 1)
    wanted &= problem.under_cost == np.inf
    if len(columns.values):
        wanted[columns.rows[columns.values != 1]] = False
    return wanted & ~_rows_with(columns, problem.continuous)


def _rows_with(columns: Columns, chosen: Mask) -> Mask:
    return np.bincount(columns.take(np.flatnonzero(chosen)).rows, minlength=columns.row_count) > 0
