"""A program with continuous or unbounded variables as one in bounded whole numbers, and back."""

import math
from dataclasses import replace

import numpy as np

from gpusa.core.arrays import Columns, Levels, Mask, Reals
from gpusa.core.limits import MOST_INTEGER_RANGE, MOST_STEPS
from gpusa.errors import InputError
from gpusa.mixed.program import Program
from gpusa.mixed.ranges import narrowed
from gpusa.mixed.steps import as_fraction, entangled, steps_of
from gpusa.mixed.substitution import Definitions, substituted

# Of substitution. Each undoes one link of a chain of definitions, or more.
_MOST_ROUNDS = 200


class Unsettled(InputError):
    """Says what some variables are. Whoever knows their names adds them."""

    def __init__(self, reason: str, columns: list[int] | None = None) -> None:
        super().__init__(reason)
        self.reason, self.columns = reason, columns or []


def is_wide(lower: Reals, upper: Reals) -> Mask:
    return ~(np.floor(upper + 1e-9) - np.ceil(lower - 1e-9) <= MOST_INTEGER_RANGE)


class Settled:
    """`program` has the same rows and columns, and the same optimum. A variable that an equation
    defines is empty there, and any other continuous one counts its steps."""

    def __init__(self, given: Program) -> None:
        whole = ~given.continuous
        self._given, self._definitions = given, list[Definitions]()
        program = replace(
            given,
            lower=np.where(whole, np.ceil(given.lower - 1e-9), given.lower),
            upper=np.where(whole, np.floor(given.upper + 1e-9), given.upper),
        )
        chosen = given.continuous | is_wide(given.lower, given.upper)
        for _ in range(_MOST_ROUNDS):
            program, ranges = _with_idle_fixed(program, chosen)
            if not (outcome := substituted(program)):
                break
            program, ranges = outcome[0], outcome[0]
            self._definitions.append(outcome[1])
        _refuse(entangled(program), "continuous, and the whole variables do not settle it")
        _refuse(np.isinf(ranges.upper - ranges.lower), "unbounded, and the rows do not bound it")
        is_as_given = (ranges.lower <= given.lower) & (ranges.upper >= given.upper)
        too_wide = whole & is_wide(ranges.lower, ranges.upper) & is_as_given
        _refuse(too_wide, f"an integer whose bounds lie more than {MOST_INTEGER_RANGE:,} apart")
        self.program = self._in_steps(program, ranges)
        span = self.program.upper - self.program.lower
        _refuse(span > MOST_STEPS, f"free to take more than {MOST_STEPS:,} values that matter")

    @property
    def defining_rows(self) -> list[int]:
        return [row for each in self._definitions for row in each.rows.tolist()]

    def restored(self, levels: Levels) -> Levels:
        values = np.zeros(len(self._sizes))
        values[levels.columns] = levels.values
        values = values * self._sizes / self._parts
        for variables, _, offsets, weights in reversed(self._definitions):
            found = offsets - weights @ values
            tidy = np.round(found, 9)  # So that 0.1 + 0.2 shows as 0.3.
            is_near = np.abs(tidy - found) <= 1e-14 * (
                np.abs(offsets) + abs(weights) @ np.abs(values)
            )
            found = np.where(is_near, tidy, found)
            values[variables] = found.clip(
                self._given.lower[variables], self._given.upper[variables]
            )
        return Levels(np.flatnonzero(values), values[values != 0])

    def counted(self, levels: Levels) -> Levels:
        """The reverse of `restored`."""
        columns = levels.columns
        return Levels(columns, levels.values * self._parts[columns] / self._sizes[columns])

    def _in_steps(self, program: Program, ranges: Program) -> Program:
        lower, upper, values = ranges.lower.copy(), ranges.upper.copy(), program.entries[2].copy()
        # A step is its size over its parts, which keeps three steps of 0.1 at 0.3.
        self._sizes, self._parts = np.ones(len(lower)), np.ones(len(lower))
        is_fixed = program.continuous & ~program.loose & (program.lower != 0)
        values *= np.where(is_fixed, program.lower, 1)[program.entries[1]]
        self._sizes[is_fixed], lower[is_fixed], upper[is_fixed] = program.lower[is_fixed], 1, 1
        for j, step in steps_of(program).items():
            self._sizes[j], self._parts[j] = step.numerator, step.denominator
            lower[j], upper[j] = (
                math.floor(as_fraction(lower[j]) / step),
                math.ceil(as_fraction(upper[j]) / step),
            )
            for entry in range(*program.matrix.start[j : j + 2]):
                values[entry] = as_fraction(values[entry]) * step
        rows, owners, _ = program.entries
        matrix = Columns.from_entries((program.matrix.row_count, len(lower)), rows, owners, values)
        costs = program.costs * self._sizes / self._parts
        return replace(program, costs=costs, matrix=matrix, lower=lower, upper=upper)


def _with_idle_fixed(program: Program, chosen: Mask) -> tuple[Program, Program]:
    """With those continuous variables fixed that are of no use beyond a bound; and all ranges."""
    ranges = narrowed(program, chosen)
    at_lower, at_upper = ranges.upper <= program.lower, ranges.lower >= program.upper
    is_idle = program.continuous & (at_lower | at_upper)
    lower, upper = (
        np.where(is_idle, ranges.lower, program.lower),
        np.where(is_idle, ranges.upper, program.upper),
    )
    return replace(program, lower=lower, upper=upper), ranges


def _refuse(refused: Mask, reason: str) -> None:
    if refused.any():
        raise Unsettled(reason, np.flatnonzero(refused).tolist())
