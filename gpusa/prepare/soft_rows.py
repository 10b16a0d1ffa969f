"""Soft rows as the solver takes them: in whole numbers where they can be, so that their costs are
exact, and as set rows where they can be."""

import math
from dataclasses import replace

import numpy as np

from gpusa.core.arrays import Mask, Reals
from gpusa.core.exact import EXACT_SUMS, MOST_DECIMALS, Exact, as_exact, common_divisor, quotient
from gpusa.mixed.program import OVER, UNDER, Program


def with_hard_cover(program: Program) -> tuple[Program, dict[int, Exact]]:
    """A row of ones that asks for one column falls short by one or not at all. A singleton column
    says that exactly, and leaves it a set row. Returns the cost of each such row's singleton."""
    if not program.prices:
        return program, {}
    _, owners, values = program.entries
    is_set = program.row_sums((values != 1) | (program.lower[owners] < 0)) == 0
    lower, prices, singletons = program.row_lower.copy(), dict(program.prices), {}
    for row in np.flatnonzero(is_set & program.is_soft).tolist():
        if lower[row] == 1 and (row, UNDER) in prices:
            singletons[row] = prices.pop((row, UNDER))
        elif lower[row] <= 0 and program.row_upper[row] == 1 and (row, OVER) in prices:
            prices.pop((row, UNDER), None)
            singletons[row], lower[row] = 0, 1
    return replace(program, row_lower=lower, prices=prices), singletons


def in_whole_numbers(program: Program) -> tuple[Program, Mask]:
    """Divides each soft row by the divisor of its numbers. Also returns those that have none."""
    is_soft = program.is_soft
    if not program.prices:
        return program, is_soft
    rows, _, values = program.entries
    factors = _decimal_factors(program, is_soft)
    whole = np.rint(values * factors[rows])
    entry_divisors = np.zeros(len(is_soft), np.int64)
    np.gcd.at(entry_divisors, rows[is_soft[rows]], whole[is_soft[rows]].astype(np.int64))
    sizes = program.row_sums(np.abs(values))
    lower, upper, prices = program.row_lower.copy(), program.row_upper.copy(), dict(program.prices)
    multiples, errors = np.zeros(len(is_soft)), np.broadcast_to(program.row_errors, len(is_soft))
    for row in np.flatnonzero((factors > 0) & (errors == 0)).tolist():
        entry = quotient(int(entry_divisors[row]), int(factors[row]))
        sides = [(each, as_exact(each[row])) for each in (lower, upper) if math.isfinite(each[row])]
        unit = common_divisor([entry, *(side for _, side in sides)]) or 1
        if max(sizes[row], *(abs(each[row]) for each, _ in sides)) > unit * EXACT_SUMS / 8:
            continue
        multiples[row] = quotient(entry, unit) or 1
        for each, side in sides:
            each[row] = quotient(side, unit)
        for sign in (UNDER, OVER):
            if (row, sign) in prices:
                prices[row, sign] *= unit
    scaled = whole / np.maximum(entry_divisors, 1)[rows] * multiples[rows]
    values = np.where(multiples[rows] > 0, scaled, values)
    matrix = program.matrix._replace(values=values[:0] if np.all(values == 1) else values)
    program = replace(program, matrix=matrix, row_lower=lower, row_upper=upper, prices=prices)
    return program, is_soft & (multiples == 0)


def _decimal_factors(program: Program, chosen: Mask) -> Reals:
    """For each chosen row, the least power of ten that makes its entries whole; else zero."""
    values, factors = program.entries[2], np.zeros(len(chosen))
    for factor in (10.0**decimals for decimals in range(MOST_DECIMALS + 1)):
        if not (is_left := chosen & (factors == 0)).any():
            break
        whole = np.rint(values * factor)
        is_off = (whole / factor != values) | (np.abs(whole) >= EXACT_SUMS)
        factors[is_left & (program.row_sums(is_off) == 0)] = factor
    return factors
