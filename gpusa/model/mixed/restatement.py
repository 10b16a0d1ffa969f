"""Changes of variables in exact fractions, so that a large penalty takes no digits from a cost.

Only the rows and costs that a change touches become fractions. Each is rounded once, afterwards.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpusa.core.arrays import Columns, starts_of
from gpusa.core.exact import EXACT_SUMS, ROUNDING, Exact, as_exact, quotient
from gpusa.model.mixed.program import Program, Unsettled

# The sizes that a restated number may have.
_SMALLEST = 1e-36
LARGEST = 1e36
# Computed data have fractions with longer denominators than this.
_LONG_DENOMINATOR = 10**12
# What is left of such an entry at this share has cancelled.
_CANCELLED = 1e-13


@dataclass
class ExactRow:
    entries: dict[int, Exact]
    lower: Exact | None
    upper: Exact | None
    error: float  # How far its sum may lie from that of the floats that were given.


class Definition(NamedTuple):
    """variable = offset + sum(weights * columns), where its own column holds a new variable."""

    variable: int
    offset: Exact
    weights: dict[int, Exact]


class Restatement:
    def __init__(self, program: Program) -> None:
        self.definitions: list[Definition] = []
        self._given, self._constant = program, program.constant
        self._rows: dict[int, ExactRow] = {}
        self._cost_changes: dict[int, Exact] = {}
        # By row that has changed since it was last rounded: the variable to blame.
        self._changed: dict[int, int] = {}
        self._order = np.argsort(program.matrix.rows, kind="stable")
        self._start = starts_of(np.bincount(program.matrix.rows, minlength=len(program.row_lower)))

    def row(self, row: int) -> ExactRow:
        if row not in self._rows:
            given, own = self._given, self._order[self._start[row] : self._start[row + 1]]
            _, owners, values = given.entries
            sides = [given.row_lower[row], given.row_upper[row]]
            numbers = np.append(values[own], [side for side in sides if math.isfinite(side)])
            lower, upper = map(exact_bound, sides)
            self._rows[row] = ExactRow(
                dict(zip(owners[own].tolist(), map(as_exact, values[own].tolist()), strict=True)),
                lower,
                upper,
                ROUNDING * float(np.abs(numbers[numbers != np.round(numbers)]).sum()),
            )
        return self._rows[row]

    def substitute(self, program: Program, variable: int, equation: int) -> None:
        """Removes a variable that an equation defines. The equation then holds its bounds."""
        row = self.row(equation)
        pivot, side = row.entries.pop(variable), row.lower
        assert side is not None
        factor = quotient(-1, pivot)
        weights = {column: factor * value for column, value in row.entries.items()}
        others = [each for each in program.rows_of(variable) if each != equation]
        for other in map(self.row, others):
            other.error += row.error * checked_size(other.entries[variable] * factor, variable)
        self.define(Definition(variable, -factor * side, weights), others)
        bounds = map(exact_bound, (program.lower[variable], program.upper[variable]))
        ends = [None if bound is None else side - pivot * bound for bound in bounds]
        row.lower, row.upper = ends[::-1] if pivot > 0 else ends
        self._changed[equation] = variable

    def define(self, definition: Definition, rows: list[int]) -> None:
        """Puts the definition in the variable's place in the objective and in these rows."""
        variable, offset, weights = definition
        self.definitions.append(definition)
        for place in rows:
            row, self._changed[place] = self.row(place), variable
            value = row.entries.pop(variable)
            row.lower, row.upper = (
                None if side is None else side - value * offset for side in (row.lower, row.upper)
            )
            for column, weight in weights.items():
                entry = row.entries.pop(column, 0) + value * weight
                if not _has_cancelled(entry, value * weight):
                    row.entries[column] = entry
        if paid := self._cost(variable):
            changes = self._cost_changes
            changes[variable] = changes.get(variable, 0) - paid
            self._constant += paid * offset
            checked_size(self._constant, variable, 0)
            for column, weight in weights.items():
                changes[column] = changes.get(column, 0) + paid * weight
            _check_sizes([paid * weight for weight in set(weights.values())], variable)

    def rounded(self, program: Program) -> Program:
        """The program with the changes that were made since it was last rounded."""
        lower, upper = program.row_lower.copy(), program.row_upper.copy()
        errors = np.broadcast_to(program.row_errors, len(lower)).copy()
        is_kept = ~np.isin(program.entries[0], list(self._changed))
        rows, owners, values = ([each[is_kept]] for each in program.entries)
        for place, variable in self._changed.items():
            row = self._rows[place]
            _check_sizes(set(row.entries.values()), variable)
            errors[place] = row.error + np.broadcast_to(self._given.row_errors, len(lower))[place]
            for floats, side, none in ((lower, row.lower, -np.inf), (upper, row.upper, np.inf)):
                size = checked_size(side or 0, variable, 0)
                floats[place] = none if side is None else side
                if side and (side.denominator > 1 or size >= EXACT_SUMS):
                    errors[place] += math.ulp(size)
            rows.append(np.full(len(row.entries), place))
            owners.append(np.fromiter(row.entries, np.int32))
            values.append(np.fromiter(row.entries.values(), float))
        self._changed = {}
        exact_costs = {column: self._cost(column) for column in self._cost_changes}
        costs = program.costs.copy()
        costs[list(exact_costs)] = np.fromiter(exact_costs.values(), float)
        matrix = Columns.from_entries(
            (len(lower), len(costs)), *map(np.concatenate, (rows, owners, values))
        )
        return replace(
            program,
            costs=costs,
            constant=self._constant,
            matrix=matrix,
            row_lower=lower,
            row_upper=upper,
            row_errors=errors,
            exact_costs=exact_costs,
        )

    def _cost(self, column: int) -> Exact:
        return as_exact(self._given.costs[column]) + self._cost_changes.get(column, 0)


def exact_bound(bound: float) -> Exact | None:
    return as_exact(bound) if math.isfinite(bound) else None


def _has_cancelled(entry: Exact, term: Exact) -> bool:
    is_long = entry.denominator > _LONG_DENOMINATOR
    return not entry or (is_long and -_CANCELLED <= entry / term <= _CANCELLED)


def checked_size(number: Exact, variable: int, smallest: float = _SMALLEST) -> float:
    size = abs(float(number)) if -LARGEST <= number <= LARGEST else math.inf
    if number and not smallest <= size <= LARGEST:
        raise Unsettled("continuous, and the numbers of its rows lie too far apart", [variable])
    return size


def _check_sizes(numbers: Iterable[Exact], variable: int) -> None:
    for number in numbers:
        checked_size(number, variable)
