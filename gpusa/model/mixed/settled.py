"""A program with continuous or unbounded variables as one in bounded whole numbers, and back."""

import math
from dataclasses import replace

import numpy as np

from gpusa.core.arrays import Assignment, Mask, Reals
from gpusa.core.exact import EXACT_SUMS, Exact, as_exact, quotient
from gpusa.core.limits import MOST_INTEGER_RANGE, MOST_STEPS
from gpusa.model.mixed.pivots import choose_pivots
from gpusa.model.mixed.program import Program, Unsettled
from gpusa.model.mixed.ranges import narrowed
from gpusa.model.mixed.restatement import LARGEST, Definition, Restatement
from gpusa.model.mixed.slacks import Slacks
from gpusa.model.mixed.steps import entangled, steps_of
from gpusa.model.mixed.ties import without_cost_rows, without_ties

# Of substitution. Each undoes one link of a chain of definitions, or more.
_MOST_ROUNDS = 200


def is_wide(lower: Reals, upper: Reals) -> Mask:
    return ~(np.floor(upper + 1e-9) - np.ceil(lower - 1e-9) <= MOST_INTEGER_RANGE)


class Settled:
    """`program` has the same columns and the same optimum. A slack of one row, or a variable that
    an equation defines, is empty there, and any other continuous one counts its steps."""

    def __init__(self, given: Program) -> None:
        whole = ~given.continuous
        lower = np.where(whole, np.ceil(given.lower - 1e-9), given.lower)
        upper = np.where(whole, np.floor(given.upper + 1e-9), given.upper)
        program = without_cost_rows(replace(given, lower=lower, upper=upper))
        try:
            self._settle(program)
        except Unsettled as error:
            if (relaxed := without_ties(program)) is program:
                raise
            try:
                self._settle(relaxed)
            except Unsettled:
                raise error from None
            program = relaxed
        # The rows that only the check of each solution holds it to.
        self.is_left_out: Mask = (program.row_lower != given.row_lower) | (
            program.row_upper != given.row_upper
        )

    def _settle(self, stated: Program) -> None:
        self.slacks = Slacks(stated)
        program = given = self._given = self.slacks.program
        in_soft_row = np.bincount(
            given.entries[1], given.is_soft[given.entries[0]], len(given.costs)
        )
        _refuse(given.loose & (in_soft_row > 0), "continuous, in a soft row and not only its slack")
        whole, restatement = ~given.continuous, Restatement(given)
        self._definitions, self.defining_rows = restatement.definitions, list[int]()
        chosen = given.continuous | is_wide(given.lower, given.upper)
        for _ in range(_MOST_ROUNDS):
            program, ranges = _with_idle_fixed(program, chosen)
            if not (pivots := choose_pivots(program)):
                break
            for variable, equation in pivots.items():
                restatement.substitute(program, variable, equation)
            self.defining_rows += pivots.values()
            lower, upper = program.lower.copy(), program.upper.copy()
            lower[list(pivots)] = upper[list(pivots)] = 0
            program = ranges = restatement.rounded(replace(program, lower=lower, upper=upper))
        _refuse(entangled(program), "continuous, and the whole variables do not settle it")
        is_bounded = np.isfinite(ranges.lower) & np.isfinite(ranges.upper)
        _refuse(~is_bounded, "unbounded, and the rows do not bound it")
        is_as_given = (ranges.lower <= given.lower) & (ranges.upper >= given.upper)
        too_wide = whole & is_wide(ranges.lower, ranges.upper) & is_as_given
        _refuse(too_wide, f"an integer whose bounds lie more than {MOST_INTEGER_RANGE:,} apart")
        sizes = np.maximum(np.abs(ranges.lower), np.abs(ranges.upper))
        _refuse(whole & chosen & (sizes > EXACT_SUMS), "an integer that may exceed 2^53")
        self.program = _in_steps(program, ranges, restatement)
        span = self.program.upper - self.program.lower
        _refuse(span > MOST_STEPS, f"free to take more than {MOST_STEPS:,} values that matter")

    def restored(self, assignment: Assignment) -> Assignment:
        whole_values = map(int, assignment.values.tolist())
        exact: dict[int, Exact] = dict(zip(assignment.columns.tolist(), whole_values, strict=True))
        for variable, offset, weights in reversed(self._definitions):
            used = weights.keys() & exact.keys()
            exact[variable] = offset + sum(weights[column] * exact[column] for column in used)
        columns = np.array(sorted(exact), np.int64)
        values = np.array([min(max(exact[j], -LARGEST), LARGEST) for j in columns.tolist()], float)
        values = values.clip(self._given.lower[columns], self._given.upper[columns])
        return self.slacks.reliefs.restored(Assignment(columns[values != 0], values[values != 0]))

    def counted(self, assignment: Assignment) -> Assignment:
        """The reverse of `restored`."""
        values = np.zeros(len(self._given.costs))
        values[assignment.columns] = assignment.values
        for variable, offset, weights in self._definitions:
            step = float(weights.get(variable, 0))  # Only one that counts steps has a value there.
            values[variable] = step and (float(values[variable]) - float(offset)) / step
        return Assignment(np.flatnonzero(values), values[values != 0])


def _in_steps(program: Program, ranges: Program, restatement: Restatement) -> Program:
    """Each continuous variable counts its steps from its least useful value."""
    lower, upper = ranges.lower.copy(), ranges.upper.copy()
    steps = steps_of(program, restatement)
    for j in np.flatnonzero(program.continuous & ((lower != 0) | (upper != 0))).tolist():
        least, most = as_exact(lower[j]), as_exact(upper[j])
        step, count = steps.get(j), 0
        if step:
            least = step * math.floor(quotient(least, step))
            count = min(math.ceil(quotient(most - least, step)), MOST_STEPS + 1)
        lower[j], upper[j] = 0, count
        if count <= MOST_STEPS:
            weights = {j: step} if step and count else {}
            restatement.define(Definition(j, least, weights), program.rows_of(j))
    return restatement.rounded(replace(program, lower=lower, upper=upper))


def _with_idle_fixed(program: Program, chosen: Mask) -> tuple[Program, Program]:
    """With those continuous variables fixed that are of no use beyond a bound; and all ranges."""
    ranges = narrowed(program, chosen)
    at_lower, at_upper = ranges.upper <= program.lower, ranges.lower >= program.upper
    is_idle = program.continuous & (at_lower | at_upper)
    lower = np.where(is_idle, ranges.lower, program.lower)
    upper = np.where(is_idle, ranges.upper, program.upper)
    return replace(program, lower=lower, upper=upper), ranges


def _refuse(refused: Mask, reason: str) -> None:
    if refused.any():
        raise Unsettled(reason, np.flatnonzero(refused).tolist())
