"""Soft rows as the solver takes them: in whole numbers where they can be, so that their costs are
exact, and as set rows where they can be."""

from dataclasses import replace

import numpy as np

from gpusa.core.arrays import Ints, Mask, Reals
from gpusa.core.exact import EXACT_SUMS, MOST_DECIMALS, quotient
from gpusa.model.mixed.program import OPEN, OVER, UNDER, Program

# A row is multiplied by the first of these that makes its numbers whole. The last one serves
# thirds, sevenths and minutes that are written as hours.
_FACTORS = (*(10.0**decimals for decimals in range(MOST_DECIMALS + 1)), 25_200.0)
# Fractions are slow. With more prices to rescale, their nearest floats stand for them.
_MOST_EXACT_PRICES = 10_000


def in_whole_numbers(program: Program) -> tuple[Program, Mask]:
    """Divides each soft row by the divisor of its numbers. Also returns those that have none."""
    is_soft = program.is_soft
    if not is_soft.any():
        return program, is_soft
    rows, _, values = program.entries
    sides = program.row_lower, program.row_upper
    factors = _whole_factors(program, is_soft & (program.row_errors == 0))
    whole_values = np.rint(values * factors[rows])
    divisors = np.zeros(len(is_soft), np.int64)
    np.gcd.at(divisors, rows, whole_values.astype(np.int64))
    for side in sides:
        divisors = np.gcd(divisors, np.rint(_finite(side) * factors).astype(np.int64))
    divisors = np.maximum(divisors, 1)
    is_whole = (factors > 0) & (
        program.row_sums(np.abs(whole_values)) <= divisors * (EXACT_SUMS / 8)
    )
    if not (is_scaled := is_whole & (divisors != factors)).any():
        return program, is_soft & ~is_whole
    factors, divisors = np.where(is_scaled, factors, 1), np.where(is_scaled, divisors, 1)
    values = np.where(is_scaled[rows], whole_values / divisors[rows], values)
    lower, upper = (np.where(is_scaled, np.rint(side * factors) / divisors, side) for side in sides)
    matrix = program.matrix._replace(values=values[:0] if np.all(values == 1) else values)
    program = replace(program, matrix=matrix, row_lower=lower, row_upper=upper)
    return _with_scaled_prices(program, divisors, factors), is_soft & ~is_whole


def with_open_prices(program: Program, may_stay_open: Mask, uncovered_cost: float) -> Program:
    """Says which rows get a singleton, a column that meets the row alone, and at what price.

    A row of ones that asks for one column falls short by one or not at all. A singleton says that
    exactly, and leaves it a set row. A packing row that may be exceeded becomes a cover row with
    a singleton that is free.
    """
    if not (program.prices or may_stay_open.any()):
        return program
    _, owners, values = program.entries
    is_set = program.row_sums((values != 1) | (program.lower[owners] < 0)) == 0
    lower, under = program.row_lower, program.prices_of(UNDER)
    is_cover = is_set & (lower == 1) & (under < np.inf)
    is_packing = is_set & (lower <= 0) & (program.row_upper == 1) & program.is_priced(OVER)
    open_prices = np.select(
        [may_stay_open, is_cover, is_packing], [uncovered_cost, under, 0], np.inf
    )
    under[is_cover | is_packing] = np.inf
    exact_prices = {
        (row, OPEN if side == UNDER and is_cover[row] else side): price
        for (row, side), price in program.exact_prices.items()
        if not (side == UNDER and is_packing[row])
    }
    return replace(
        program,
        row_lower=np.where(is_packing, 1, lower),
        prices={**program.prices, UNDER: under, OPEN: open_prices},
        exact_prices=exact_prices,
    )


def _with_scaled_prices(program: Program, divisors: Ints, factors: Reals) -> Program:
    """One unit of a rescaled row is divisor / factor units of the given one."""
    prices, exact_prices = {}, dict(program.exact_prices)
    for side, given in program.prices.items():
        prices[side] = given * divisors / factors
        scaled = np.flatnonzero((given < np.inf) & (divisors != factors)).tolist()
        if len(scaled) > _MOST_EXACT_PRICES:
            exact_prices = {key: price for key, price in exact_prices.items() if key[1] != side}
            continue
        for row in scaled:
            unit = quotient(int(divisors[row]), int(factors[row]))
            prices[side][row] = exact_prices[row, side] = program.exact_price(row, side) * unit
    return replace(program, prices=prices, exact_prices=exact_prices)


def _whole_factors(program: Program, chosen: Mask) -> Reals:
    """For each chosen row, a factor that makes its entries and bounds whole. Else it is zero."""
    factors = np.zeros(len(chosen))
    for factor in _FACTORS:
        if not (is_left := chosen & (factors == 0)).any():
            break
        is_left &= program.row_sums(~_turns_whole(program.entries[2], factor)) == 0
        for side in (program.row_lower, program.row_upper):
            is_left &= _turns_whole(_finite(side), factor)
        factors[is_left] = factor
    return factors


def _turns_whole(numbers: Reals, factor: float) -> Mask:
    whole = np.rint(numbers * factor)
    turns: Mask = (whole / factor == numbers) & (np.abs(whole) < EXACT_SUMS / 8)
    return turns


def _finite(sides: Reals) -> Reals:
    return np.where(np.isfinite(sides), sides, 0)
