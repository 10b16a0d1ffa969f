"""The step in which a slack or penalty moves.

With the whole variables fixed, some optimum has it at a bound or makes one of its rows tight. So it
is a multiple of the greatest common divisor of its bounds and of its rows' numbers. That needs each
of its rows to have no other continuous variable, or only such as stand in that row alone.
"""

import numpy as np

from gpusa.core.arrays import Mask, distinct
from gpusa.core.exact import Exact, common_divisor, quotient
from gpusa.model.mixed.program import Program
from gpusa.model.mixed.restatement import Restatement, exact_bound


def entangled(program: Program) -> Mask:
    """The continuous variables that have no step."""
    rows, owners, _ = program.entries
    is_loose = program.loose[owners]
    is_wide = is_loose & (np.diff(program.matrix.start)[owners] > 1)
    is_tangle = (program.row_sums(is_loose) > 1) & (program.row_sums(is_wide) > 0)
    return np.bincount(owners, is_loose & is_tangle[rows], len(program.costs)) > 0


def steps_of(program: Program, restatement: Restatement) -> dict[int, Exact]:
    """The size of a step, for each continuous variable that is not fixed."""
    rows, owners, _ = program.entries
    has_entries = np.diff(program.matrix.start) > 0
    bounds = {
        j: [exact_bound(bound) or 0 for bound in (program.lower[j], program.upper[j])]
        for j in np.flatnonzero(program.loose | (program.continuous & has_entries)).tolist()
    }
    divisors = {}
    for place in distinct(rows[program.loose[owners]]).tolist():
        row = restatement.row(place)
        terms = (value * bound for j, value in row.entries.items() for bound in bounds.get(j, [1]))
        divisors[place] = common_divisor([row.lower or 0, row.upper or 0, *terms])
    steps = {}
    for j in np.flatnonzero(program.loose).tolist():
        shares = [quotient(divisors[i], restatement.row(i).entries[j]) for i in program.rows_of(j)]
        steps[j] = common_divisor(shares + bounds[j]) or 1
    return steps
