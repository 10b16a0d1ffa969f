"""What a problem's rows ask for. Solver and verifier share these two definitions only."""

import numpy as np

from gpusa.arrays import Mask, Reals
from gpusa.problem import Problem


def accepted_range(problem: Problem) -> tuple[Reals, Reals]:
    """The sums that meet each row: exact with whole entries, else within about 1e-6."""
    columns = problem._columns
    fractional = np.zeros(columns.row_count, bool)
    slack = np.full(columns.row_count, 1e-6)
    if len(columns.values):
        fractional[columns.rows[columns.values != np.round(columns.values)]] = True
        total = np.bincount(columns.rows, np.abs(columns.values), columns.row_count)
        # Rows of tiny entries get less; rows of huge ones what their sums lose to rounding.
        slack = np.where(fractional, 1e-6 * np.minimum(total, 1) + 1e-14 * total, slack)
    lower, upper = problem.row_lower - slack, problem.row_upper + slack
    return np.where(fractional, lower, np.ceil(lower)), np.where(fractional, upper, np.floor(upper))


def needs_cover(problem: Problem) -> Mask:
    """The rows of ones that ask for one column: those that `uncovered_cost` may leave open."""
    columns = problem._columns
    wanted: Mask = (problem.row_lower == 1) & (problem.row_upper >= 1)
    if len(columns.values):
        wanted[columns.rows[columns.values != 1]] = False
    return wanted
