"""Finite ranges for variables that have none: what the rows allow, and what can be of any use."""

from dataclasses import replace

import numpy as np

from gpusa.core.arrays import Mask, Reals
from gpusa.core.exact import EXACT_SUMS, ROUNDING
from gpusa.model.mixed.program import OVER, UNDER, Program

_MOST_PASSES = 8
# A row may miss its bounds by this.
_TOLERANCE = 1e-6
# A larger bound is of no use, and its products could overflow.
_LARGEST_BOUND = 1e30


def narrowed(program: Program, chosen: Mask) -> Program:
    """With narrower bounds on the chosen variables, between which some optimum lies."""
    for _ in range(_MOST_PASSES):
        before = program
        program = _mirrored(_lowered(_mirrored(_lowered(program, chosen)), chosen))
        if np.all((before.lower == program.lower) & (before.upper == program.upper)):
            break
    return program


def _mirrored(program: Program) -> Program:
    matrix = program.matrix._replace(values=-program.matrix.all_values())
    return replace(
        program, costs=-program.costs, matrix=matrix, lower=-program.upper, upper=-program.lower
    )


# Infinite sides and tiny entries make bounds that are not finite, and those are passed over.
@np.errstate(invalid="ignore", over="ignore")
def _lowered(program: Program, chosen: Mask) -> Program:
    rows, owners, values = program.entries
    is_positive, lower, upper = values > 0, program.lower, program.upper
    ends = values * lower[owners], values * upper[owners]
    least, least_error = _of_others(program, np.minimum(*ends), -np.inf)
    most, most_error = _of_others(program, np.maximum(*ends), np.inf)
    low, high = program.row_lower[rows], program.row_upper[rows]
    # A row that asks for one cover may be left open at a price, so it forces nothing.
    forcing = np.where(program.is_priced(UNDER)[rows], -np.inf, np.where(low == 1, 0, low))
    capping = np.where(program.is_priced(OVER)[rows], np.inf, high)
    allowed = np.where(
        is_positive,
        capping - least + least_error + _rounding(high) + _TOLERANCE,
        forcing - most - most_error - _rounding(low) - _TOLERANCE,
    )
    # At this value the row has all it needs of the variable, whatever the others are.
    needed = np.where(
        is_positive,
        low - least + least_error + _rounding(low),
        high - most - most_error - _rounding(high),
    )
    needed = np.where(np.isinf(np.where(is_positive, low, high)), -np.inf, needed / values)
    top, enough = upper.copy(), np.full(len(upper), -np.inf)
    np.fmin.at(top, owners, allowed / values)
    np.maximum.at(enough, owners, needed)
    whole = ~program.continuous
    top[whole], enough[whole] = np.floor(top[whole]), np.ceil(enough[whole])
    # One that no row needs and that has no floor may stop anywhere, if falling gains it nothing.
    is_bottomless = (enough == -np.inf) & (lower == -np.inf)
    enough[is_bottomless], is_free_fall = 0, is_bottomless & (program.costs > 0)
    top = np.where((program.costs >= 0) & ~is_free_fall, np.minimum(top, enough), top)
    top = np.maximum(top, lower)
    return replace(program, upper=np.where(chosen & (np.abs(top) <= _LARGEST_BOUND), top, upper))


def _rounding(sides: Reals) -> Reals:
    is_exact = (sides == np.round(sides)) & (np.abs(sides) < EXACT_SUMS / 2)
    return np.where(is_exact | np.isinf(sides), 0, ROUNDING * np.abs(sides))


def _of_others(program: Program, terms: Reals, infinite: float) -> tuple[Reals, Reals]:
    """For each entry, the sum of its row's other terms, and by how much that may be off."""
    rows, is_infinite = program.matrix.rows, np.isinf(terms)
    finite = np.where(is_infinite, 0, terms)
    others = program.row_sums(finite)[rows] - finite
    others[program.row_sums(is_infinite)[rows] > is_infinite] = infinite
    sizes = program.row_sums(np.abs(finite))
    is_exact = (program.row_sums(finite != np.round(finite)) == 0) & (sizes < EXACT_SUMS / 2)
    return others, (ROUNDING * sizes * ~is_exact + program.row_errors)[rows]
