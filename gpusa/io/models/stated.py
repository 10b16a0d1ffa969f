"""A model as other tools state it, whose bounds may be huge or leave no value at all."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpusa.core.arrays import Mask, Reals
from gpusa.errors import quoted
from gpusa.model.mixed.program import Unsettled
from gpusa.problem import Problem

# Solvers take a bound of this size for none.
_INFINITE = 1e20


def stated_problem(
    costs: ArrayLike,
    matrix: Any,
    row_bounds: tuple[ArrayLike, ArrayLike],
    column_bounds: tuple[ArrayLike, ArrayLike],
    continuous: Mask,
    column_names: Sequence[str],
    **keywords: Any,
) -> Problem:
    """Crossed bounds make it infeasible, whatever else it holds."""
    lower, upper, row_lower, row_upper = map(_unlimited, (*column_bounds, *row_bounds))
    has_none = np.where(continuous, lower > upper, np.ceil(lower - 1e-9) > np.floor(upper + 1e-9))
    crossed = has_none | (lower == np.inf) | (upper == -np.inf)
    unreachable = (row_lower == np.inf) | (row_upper == -np.inf)
    row_lower[unreachable], row_upper[unreachable] = 1, 0

    def with_zeros(fixed: Mask | bool) -> Problem:
        return Problem(
            costs,
            matrix,
            row_lower=row_lower,
            row_upper=row_upper,
            column_lower=np.where(fixed, 0, lower),
            column_upper=np.where(fixed, 0, upper),
            continuous=continuous,
            column_names=column_names,
            **keywords,
        )

    try:
        problem = with_zeros(crossed)
    except Unsettled:
        if not (crossed.any() or np.any(row_lower > row_upper + 1e-5)):
            raise
        problem = with_zeros(True)
    for j in np.flatnonzero(crossed)[:1]:
        # A Problem's columns always have a value to take, so a row carries the contradiction.
        name = column_names[j]
        problem = problem.with_row(0, lower=1, name=f"the bounds of {name}")
        problem._notices = (
            f"No value lies between the bounds {lower[j]:g} and {upper[j]:g} of {quoted(name)}.",
        )
    return problem


def _unlimited(bounds: ArrayLike) -> Reals:
    values = np.asarray(bounds, float)
    return np.where(np.abs(values) >= _INFINITE, np.copysign(np.inf, values), values)
