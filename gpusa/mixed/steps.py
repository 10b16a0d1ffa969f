"""The step in which a slack or penalty moves.

With the whole variables fixed, some optimum has it at a bound or makes one of its rows tight. So it
is a multiple of the greatest common divisor of its bounds and of its rows' numbers. That needs each
of its rows to have no other continuous variable, or only such as stand in that row alone.
"""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from gpusa.core.arrays import Mask, starts_of
from gpusa.mixed.program import Program

# A number stands for the simplest fraction within this share of it, as 0.1 does for 1/10.
_NEAR, _LARGEST_DENOMINATOR = 1e-14, 10**6


def entangled(program: Program) -> Mask:
    """The continuous variables that have no step."""
    rows, owners, _ = program.entries
    is_loose = program.loose[owners]
    is_wide = is_loose & (np.diff(program.matrix.start)[owners] > 1)
    is_tangle = (program.row_sums(is_loose) > 1) & (program.row_sums(is_wide) > 0)
    return np.bincount(owners, is_loose & is_tangle[rows], len(program.costs)) > 0


def steps_of(program: Program) -> dict[int, Fraction]:
    """By continuous variable that is not fixed."""
    rows, owners, values = program.entries
    loose, order = program.loose, np.argsort(rows, kind="stable")
    start = starts_of(np.bincount(rows, minlength=program.matrix.row_count))
    bounds = {
        j: _finite([program.lower[j], program.upper[j]])
        for j in np.flatnonzero(program.continuous).tolist()
    }
    divisors = {}
    for row in np.unique(rows[loose[owners]]).tolist():
        own = order[start[row] : start[row + 1]]
        is_continuous = program.continuous[owners[own]]
        numbers = _finite(
            [
                *np.unique(values[own[~is_continuous]]),
                program.row_lower[row],
                program.row_upper[row],
            ]
        )
        for entry in own[is_continuous].tolist():
            numbers += [as_fraction(values[entry]) * bound for bound in bounds[owners[entry]]]
        divisors[row] = _divisor(numbers)
    steps = {}
    for j in np.flatnonzero(loose).tolist():
        entries = range(*program.matrix.start[j : j + 2])
        shares = [divisors[rows[entry]] / as_fraction(values[entry]) for entry in entries]
        steps[j] = _divisor(shares + bounds[j]) or Fraction(1)
    return steps


def as_fraction(number: float) -> Fraction:
    exact = Fraction(float(number))
    simple = exact.limit_denominator(_LARGEST_DENOMINATOR)
    return simple if abs(simple - exact) <= _NEAR * abs(exact) else Fraction(repr(float(number)))


def _finite(numbers: Iterable[float]) -> list[Fraction]:
    return [as_fraction(number) for number in numbers if math.isfinite(number)]


def _divisor(numbers: list[Fraction]) -> Fraction:
    return Fraction(
        math.gcd(*(n.numerator for n in numbers)), math.lcm(*(n.denominator for n in numbers))
    )
