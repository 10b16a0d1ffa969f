"""The exact numbers that floats stand for, as 0.1 stands for 1/10."""

import math
import sys
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

# Whole numbers stay ints, which are many times quicker than fractions.
Exact = int | Fraction

EPSILON = sys.float_info.epsilon
# Whole numbers below this add up without rounding.
EXACT_SUMS = 2.0**53
# What a sum can lose to rounding, as a share of the sizes of its terms.
ROUNDING = 1e-14
MOST_DECIMALS = 6


def is_decimal(number: float) -> bool:
    """Whether it is the nearest float to a number with few decimals."""
    return round(number, MOST_DECIMALS) == number


@lru_cache(maxsize=1 << 16)
def as_exact(number: float) -> Exact:
    """Its decimal; or a simple fraction within rounding of it, as for 1/3 and 0.1 + 0.2."""
    number = float(number)
    if number.is_integer():
        return int(number)
    decimal = Fraction(repr(number))
    if is_decimal(number):
        return decimal
    # With larger denominators, some fraction would be that near by chance.
    largest = 0.1 / math.sqrt(ROUNDING * max(abs(number), 1))
    simple = decimal.limit_denominator(max(int(largest), 1))
    return simple if abs(simple - decimal) <= ROUNDING * abs(number) else decimal


def quotient(dividend: Exact, divisor: Exact) -> Exact:
    result = Fraction(dividend, divisor)
    return result.numerator if result.denominator == 1 else result


def common_divisor(numbers: Iterable[Exact]) -> Exact:
    """The greatest; zero if all are zero."""
    distinct = set(numbers)
    return quotient(
        math.gcd(*(each.numerator for each in distinct)),
        math.lcm(*(each.denominator for each in distinct)),
    )
