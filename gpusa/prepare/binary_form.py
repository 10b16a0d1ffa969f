"""A problem restated as the minimisation over 0-1 columns that the solver works on."""

import numpy as np

from gpusa._native import Model
from gpusa.check.tolerances import accepted_range, may_stay_open
from gpusa.core.arrays import Assignment, Columns, Ints, owners_of, starts_of
from gpusa.core.exact import EXACT_SUMS, ROUNDING
from gpusa.prepare.big_m import tighten
from gpusa.prepare.objective import Objective
from gpusa.problem import Problem

# The values of Kind and Fix in gpusa/native/core/model.h.
PARTITION, PACKING, COVER, SIDE = range(4)
OUT, FREE, IN = range(3)


def columns_of(model: Model) -> Columns:
    return Columns(model.row_count, model.start, model.rows, model.values)


def all_free(model: Model) -> Ints:
    return np.full(model.column_count, FREE, np.int8)


class BinaryForm:
    """Integers become sums of 0-1 columns worth 1, 2, 4, ...; fixed parts move to the bounds.

    With a price for open rows, each such row gets one more column, at the end.
    Positions in this form are the `ids` of every model made from it.
    """

    def __init__(self, problem: Problem, uncovered_cost: float | None = None) -> None:
        self.problem = problem
        self.uncovered_cost = uncovered_cost
        self._settled = problem._settled
        self._program = program = self._settled.program if self._settled else problem._program()
        self._floor, top = program.lower, program.upper
        self._raised = np.flatnonzero(self._floor != 0)
        if len(self._raised) or np.any(top != 1):
            self._floor, top = np.ceil(self._floor - 1e-9), np.floor(top + 1e-9)
            self._raised = np.flatnonzero(self._floor)
        self._is_binary = not len(self._raised) and bool(np.all(top == 1))
        if self._is_binary:
            self._first: Ints = np.arange(len(top) + 1, dtype=np.int32)
            self._origin, self._worth = self._first[:-1], np.ones(len(top), np.int8)
        else:
            span = (top - self._floor).astype(np.int32)
            self._first = starts_of(np.frexp(span)[1])
            self._origin = owners_of(self._first)
            powers = 1 << (np.arange(len(self._origin)) - self._first[self._origin])
            self._worth = np.minimum(powers, span[self._origin] - powers + 1).astype(np.int32)

        self._open_rows = np.flatnonzero(may_stay_open(problem, uncovered_cost))
        prices = np.full(len(self._open_rows), uncovered_cost or 0.0)
        origin = None if self._is_binary else self._origin
        self.objective = Objective(problem, program, self._floor, origin, self._worth, prices)
        self.costs = self.objective.costs

    def model(self) -> Model:
        columns, program = self._program.matrix, self._program
        errors = program.row_errors
        lower, upper, slack = accepted_range(
            columns, program.row_lower - errors, program.row_upper + errors
        )
        rounds, fixed = slack > 0, np.zeros(len(slack))
        if len(self._raised):
            floors = self._floor[self._raised]
            fixed = columns.times(self._raised, floors)
            sizes = columns._replace(values=np.abs(columns.values)).times(self._raised, abs(floors))
            slack += ROUNDING * sizes * (rounds | (sizes >= EXACT_SUMS))
        if not self._is_binary:
            columns = columns.take(self._origin)
        if np.any(self._worth != 1):
            worths = np.repeat(self._worth, np.diff(columns.start))
            columns = columns._replace(values=columns.all_values() * worths)
        start, rows = columns.start, columns.rows
        values = tighten(columns, lower, upper, slack, fixed)
        if len(values):
            # The solver's own sums round. It may meet a choice that the check refuses, but it must
            # not rule out one that the check accepts.
            totals = np.bincount(rows, np.abs(values), len(lower))
            slack += ROUNDING * totals * (rounds | (totals >= EXACT_SUMS))
        if added := len(self._open_rows):
            start = np.append(start, start[-1] + 1 + np.arange(added))
            rows = np.append(rows, self._open_rows.astype(np.int32))
            values = np.append(values, np.ones(added)) if len(values) else values
        return Model(self.costs, start, rows, values, lower - slack, upper + slack)

    def assignment(self, ids: Ints) -> Assignment:
        """The problem's nonzero columns and their values, for the chosen 0-1 columns."""
        ids = ids[ids < len(self._origin)]
        if self._is_binary and not self._settled:
            return Assignment(np.sort(ids).astype(np.int64), np.ones(len(ids)))
        columns, places = np.unique(np.append(self._raised, self._origin[ids]), return_inverse=True)
        parts = np.append(self._floor[self._raised], self._worth[ids])
        values = np.bincount(places, parts, len(columns)).astype(float)
        assignment = Assignment(columns[values != 0], values[values != 0])
        return self._settled.restored(assignment) if self._settled else assignment

    def ids(self, assignment: Assignment) -> Ints:
        """The reverse of `assignment`. Values outside a column's bounds are brought within them."""
        assignment = self._settled.counted(assignment) if self._settled else assignment
        chosen = []
        given = dict(zip(assignment.columns.tolist(), np.round(assignment.values), strict=True))
        for column in given.keys() | set(self._raised.tolist()):
            left = given.get(column, 0) - self._floor[column]
            places = range(self._first[column], self._first[column + 1])
            for place in sorted(places, key=lambda at: -self._worth[at]):
                if self._worth[place] <= left:
                    chosen.append(place)
                    left -= self._worth[place]
        return self.with_open_rows(np.array(sorted(chosen), np.int32))

    def with_open_rows(self, ids: Ints) -> Ints:
        """The same choice, paying for exactly the rows that it leaves uncovered."""
        if not len(self._open_rows):
            return ids
        sums = self.problem._columns.times(*self.assignment(ids))
        left_open = len(self._origin) + np.flatnonzero(sums[self._open_rows] == 0)
        return np.append(ids[ids < len(self._origin)], left_open).astype(np.int32)
