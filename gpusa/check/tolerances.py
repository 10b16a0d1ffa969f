"""What a problem's rows ask for. Solver and verifier share these two definitions only."""

import numpy as np

from gpusa.core.arrays import Mask, Reals
from gpusa.problem import Problem

# Whole numbers below this add up without rounding.
EXACT_SUMS = 2.0**53
# What a sum can lose to rounding, as a share of the sizes of its terms.
ROUNDING = 1e-14


def accepted_range(problem: Problem) -> tuple[Reals, Reals, Reals]:
    """Each row's bounds, and by how much its exact sum may miss them.

    A row of whole entries may not miss them at all. Any other may by about 1e-6, but never by a
    whole entry, and a big whole entry beside its fractions earns it nothing.
    """
    columns, count = problem._columns, problem.shape[0]
    lower, upper = np.ceil(problem.row_lower - 1e-6), np.floor(problem.row_upper + 1e-6)
    if not np.any(has_fraction := columns.values != np.round(columns.values)):
        return lower, upper, np.zeros(count)
    sizes, smallest = np.abs(columns.values), np.full(count, np.inf)
    np.minimum.at(smallest, columns.rows, sizes)
    fractions = np.bincount(columns.rows, sizes * has_fraction, count)
    slack = np.minimum(
        1e-6 * np.minimum(np.bincount(columns.rows, sizes, count), 1), smallest / 100
    )
    slack += ROUNDING * fractions
    for side in (problem.row_lower, problem.row_upper):
        slack += np.where(side != np.round(side), np.spacing(np.abs(np.nan_to_num(side) / 2)), 0)
    whole = fractions == 0
    return (
        np.where(whole, lower, problem.row_lower),
        np.where(whole, upper, problem.row_upper),
        np.where(whole, 0.0, slack),
    )


def needs_cover(problem: Problem) -> Mask:
    """The rows of ones that ask for one column: those that `uncovered_cost` may leave open."""
    columns = problem._columns
    wanted: Mask = (problem.row_lower == 1) & (problem.row_upper >= 1)
    if len(columns.values):
        wanted[columns.rows[columns.values != 1]] = False
    return wanted
