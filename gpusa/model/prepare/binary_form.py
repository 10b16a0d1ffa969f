"""A problem restated as the minimisation over 0-1 columns that the solver works on."""

import numpy as np

from gpusa._native import Model, careful_sum_at
from gpusa.core.arrays import Assignment, Columns, Ints, Reals, distinct, owners_of, starts_of
from gpusa.core.exact import EXACT_SUMS, ROUNDING
from gpusa.model.check.checker import Audit
from gpusa.model.check.tolerances import accepted_range, may_stay_open
from gpusa.model.mixed.program import OPEN, OVER, UNDER
from gpusa.model.prepare.big_m import tighten
from gpusa.model.prepare.objective import Objective
from gpusa.model.prepare.soft_rows import in_whole_numbers, with_open_prices
from gpusa.problem import Problem

# The values of Kind and Fix in gpusa/native/core/model.h.
PARTITION, PACKING, COVER, SIDE = range(4)
OUT, FREE, IN = range(3)
# Two correct sums differ by less than this share of their terms.
_SUMMING = 1e-12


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
        program, self._is_fractional = in_whole_numbers(program)
        # Rows that restating has added come last, and none of them may stay open.
        may_open = np.zeros(len(program.row_lower), bool)
        may_open[: problem.shape[0]] = may_stay_open(problem, uncovered_cost)
        self._program = program = with_open_prices(program, may_open, uncovered_cost or 0.0)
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

        self._open_rows = np.flatnonzero(program.is_priced(OPEN))
        self.objective = Objective(
            problem,
            program,
            self._floor,
            None if self._is_binary else self._origin,
            self._worth,
            has_fractional_misses=bool(self._is_fractional.any()),
        )
        self.costs = self.objective.costs
        # Other prices would raise the cost beyond what a row on the objective sees.
        is_capped = not (may_open.any() or problem._is_soft.any())
        self.ceiling = self.objective.from_minimised(program.ceiling if is_capped else np.inf)
        self.has_prices = bool(self._settled or not is_capped)
        self.row_errors = program.row_errors
        # Whether the form differs from the problem by more than the unit of its costs.
        self.is_restated = self.has_prices or not self._is_binary or len(program.matrix.values) > 0
        # What the soft sides' room for rounding can take off a cost.
        self._discount = 0.0
        self._soft_model = self._new_model() if program.is_soft.any() else None

    def model(self) -> Model:
        """Presolve may change a model without soft rows in place, so each of those is a new one."""
        return self._soft_model or self._new_model()

    def _new_model(self) -> Model:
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
            # A singleton makes up the whole lower bound, which rescaling may have moved from 1.
            entries = program.row_lower[self._open_rows]
            if len(values) or np.any(entries != 1):
                values = np.append(values if len(values) else np.ones(start[-added - 1]), entries)
        lower -= slack - tolerance * is_priced[0]
        upper += slack - tolerance * is_priced[1]
        model = Model(self.costs, start, rows, values, lower, upper)
        if program.is_soft.any():
            prices = self.objective.prices
            model.set_prices(prices[UNDER], prices[OVER], self.objective.fold_limit)
            room = slack - tolerance + errors + ROUNDING * np.abs(fixed)
            self._discount = sum(
                float(prices[side][priced] @ room[priced])
                for side, priced in zip((UNDER, OVER), is_priced, strict=True)
            )
        return model

    def cost_of(self, ids: Ints) -> float:
        """The columns' cost, with what the soft rows charge for them."""
        if self._soft_model:
            return self._soft_model.cost_of(ids)
        return careful_sum_at(self.costs, ids)

    def cost_error(self, ids: Ints, cost: float) -> float:
        """How far two correct sums of this choice's cost may lie apart."""
        terms = abs(cost) + float(np.abs(self.costs[ids]).sum())
        return _SUMMING * terms + 2 * (self._discount + self.objective.error(cost))

    def cost_mismatch(
        self, ids: Ints, cost: float, audit: Audit, may_be_less: bool = False
    ) -> str | None:
        """Words for it, if a choice's cost here is not the objective that the check found."""
        objective = self.objective
        stated = objective.to_user(cost)
        excess = (stated - audit.objective) * (-1 if self.problem.maximize else 1)
        error = float(objective.unit) * self.cost_error(ids, cost)
        error += _SUMMING * (audit.term_sizes + abs(objective.to_user(0)))
        difference = excess if may_be_less else abs(excess)
        if difference <= error or difference <= error + self._price_of_rounding(ids):
            return None
        return f"a choice that costs {audit.objective:.15g} costs {stated:.15g} there"

    def _price_of_rounding(self, ids: Ints) -> float:
        """What the problem's soft rows may charge for the last digits of a slack's value."""
        problem, (columns, values) = self.problem, self.assignment(ids)
        matrix, prices = problem._columns, np.array([problem.under_cost, problem.over_cost])
        sizes = matrix._replace(values=np.abs(matrix.values)).times(columns, np.abs(values))
        has_slack = self._settled.slacks.has_slack if self._settled else False
        return ROUNDING * float(
            prices.max(0, initial=0, where=prices < np.inf) @ (sizes * has_slack)
        )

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
        columns, values = assignment.columns, np.round(assignment.values)
        if self._is_binary:
            return self.with_open_rows(columns[values >= 1].astype(np.int32))
        raised = np.bincount(columns, values, len(self._floor)) - self._floor
        left = raised.clip(0, np.bincount(self._origin, self._worth, len(raised))).astype(np.int64)
        # A variable's last column is taken where the powers of two before it cannot make the value.
        bits = np.arange(len(self._origin)) - self._first[self._origin]
        is_last = np.diff(self._origin, append=-1) != 0
        is_chosen = is_last & (left[self._origin] >> bits > 0)
        left[self._origin[is_chosen]] -= self._worth[is_chosen]
        is_chosen |= ~is_last & (left[self._origin] >> bits & 1 > 0)
        return self.with_open_rows(np.flatnonzero(is_chosen).astype(np.int32))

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
