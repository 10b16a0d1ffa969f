"""A problem restated as the minimisation over 0-1 columns that the solver works on."""

import math

import numpy as np

from gpusa._native import Model
from gpusa.check.tolerances import accepted_range, may_stay_open
from gpusa.core.arrays import Assignment, Columns, Ints, Reals, distinct, owners_of, starts_of
from gpusa.core.exact import EXACT_SUMS, ROUNDING, as_exact
from gpusa.mixed.program import OVER, UNDER
from gpusa.prepare.big_m import tighten
from gpusa.prepare.objective import Objective
from gpusa.prepare.soft_rows import in_whole_numbers, with_hard_cover
from gpusa.problem import Problem

# The values of Kind and Fix in gpusa/native/core/model.h.
PARTITION, PACKING, COVER, SIDE = range(4)
OUT, FREE, IN = range(3)


def columns_of(model: Model) -> Columns:
    return Columns(model.row_count, model.start, model.rows, model.values)


def hard_sides(model: Model) -> tuple[Reals, Reals]:
    """The bounds that no solution may miss."""
    lower = np.where(model.under_cost < np.inf, -np.inf, model.lower)
    return lower, np.where(model.over_cost < np.inf, np.inf, model.upper)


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
        program = self._settled.program if self._settled else problem._program()
        program, singletons = with_hard_cover(program)
        program, self._is_fractional = in_whole_numbers(program)
        self._program = program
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

        open_rows = np.flatnonzero(may_stay_open(problem, uncovered_cost)).tolist()
        singletons |= dict.fromkeys(open_rows, as_exact(uncovered_cost or 0))
        self._open_rows = np.array(sorted(singletons), np.int64)
        self.objective = Objective(
            problem,
            program,
            self._floor,
            None if self._is_binary else self._origin,
            self._worth,
            [singletons[row] for row in sorted(singletons)],
            has_fractional_misses=bool(self._is_fractional.any()),
        )
        self.costs = self.objective.costs
        # Other prices would raise the cost beyond what a row on the objective sees.
        is_capped = not (open_rows or problem._is_soft.any())
        self.ceiling = self.objective.from_minimised(program.ceiling if is_capped else np.inf)
        self.has_prices = bool(singletons or self._settled or problem._is_soft.any())
        self._soft_model = self.model() if program.prices else None

    def model(self) -> Model:
        columns, program = self._program.matrix, self._program
        errors = program.row_errors
        lower, upper, slack = accepted_range(
            columns, program.row_lower - errors, program.row_upper + errors
        )
        rounds, fixed = (slack > 0) | self._is_fractional, np.zeros(len(slack))
        # A tolerance on a soft side would be a discount, so it gets only room for rounding.
        is_priced = program.is_priced(UNDER), program.is_priced(OVER)
        lower = np.where(is_priced[0], program.row_lower - errors, lower)
        upper = np.where(is_priced[1], program.row_upper + errors, upper)
        tolerance = slack.copy()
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
        values = tighten(columns, lower, upper, slack, fixed, program.is_soft)
        if len(values):
            # The solver's own sums round. It may meet a choice that the check refuses, but it must
            # not rule out one that the check accepts.
            totals = np.bincount(rows, np.abs(values), len(lower))
            slack += ROUNDING * totals * (rounds | (totals >= EXACT_SUMS))
        if added := len(self._open_rows):
            start = np.append(start, start[-1] + 1 + np.arange(added))
            rows = np.append(rows, self._open_rows.astype(np.int32))
            values = np.append(values, np.ones(added)) if len(values) else values
        lower -= slack - tolerance * is_priced[0]
        upper += slack - tolerance * is_priced[1]
        model = Model(self.costs, start, rows, values, lower, upper)
        if program.prices:
            prices = {side: np.full(len(lower), np.inf) for side in (UNDER, OVER)}
            for (row, side), price in self.objective.prices.items():
                prices[side][row] = price
            model.set_prices(prices[UNDER], prices[OVER], self.objective.fold_limit)
        return model

    def cost_of(self, ids: Ints) -> float:
        """With what the soft rows charge."""
        if self._soft_model:
            return self._soft_model.cost_of(ids)
        return math.fsum(self.costs[ids].tolist())

    def problem_rows(self, rows: Ints) -> Ints:
        """The problem's own rows for these of the model."""
        return distinct(self._settled.slacks.origins[rows]) if self._settled else rows

    def assignment(self, ids: Ints) -> Assignment:
        """The problem's nonzero columns and their values, for the chosen 0-1 columns."""
        whole = self._whole_values(ids)
        return self._settled.restored(whole) if self._settled else whole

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
        sums = self._program.matrix.times(*self._whole_values(ids))
        left_open = len(self._origin) + np.flatnonzero(sums[self._open_rows] == 0)
        return np.append(ids[ids < len(self._origin)], left_open).astype(np.int32)

    def _whole_values(self, ids: Ints) -> Assignment:
        ids = ids[ids < len(self._origin)]
        if self._is_binary:
            return Assignment(np.sort(ids).astype(np.int64), np.ones(len(ids)))
        columns, places = np.unique(np.append(self._raised, self._origin[ids]), return_inverse=True)
        parts = np.append(self._floor[self._raised], self._worth[ids])
        values = np.bincount(places, parts, len(columns)).astype(float)
        return Assignment(columns[values != 0], values[values != 0])
