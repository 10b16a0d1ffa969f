"""Holds the 0-1 form against the user's problem on sample points, before anything is claimed.

Few random points are solutions, so the two are compared row by row: a point must break the same
rows in both, and cost the same. Points go in both directions, since a restatement can admit too
much or too little.
"""

import math
import random

import numpy as np

from gpusa._native import Model
from gpusa.core.arrays import Assignment, Ints, Mask, Reals, distinct
from gpusa.errors import quoted
from gpusa.model.check.checker import Audit, Checker
from gpusa.model.prepare.binary_form import BinaryForm, columns_of, hard_sides

# How many columns a sample has in an average row. Most limits lie near these counts.
_COVERS = (1, 2, 0.5, 4, math.inf)
# Samples are drawn until they have had this many entries and rows in all.
_BUDGET = 400_000
# The share of the variables that a user's point draws anew, where others depend on them.
_REDRAWN_SHARE = 0.4
# A row that is missed by less than this may count as met on one side only.
_ROW_TOLERANCE = 2e-6
# Sums may also differ by this share of their terms.
_ROUNDING = 1e-13


class CrossCheck:
    """`mismatch` says how the two differ, or is None. `best` is the cheapest sample that is a
    solution, and choosing nothing is always among the samples."""

    def __init__(self, form: BinaryForm, model: Model, checker: Checker) -> None:
        """`model` is the form's, before presolve."""
        self._form, self._model, self._checker = form, model, checker
        self._problem, self._settled = form.problem, form.problem._settled
        self.best: Ints | None = None
        self._least_cost = math.inf
        self.mismatch = self._compare_samples()

    def _compare_samples(self) -> str | None:
        model, form, budget = self._model, self._form, _BUDGET
        nothing = Assignment(np.empty(0, np.int64), np.empty(0))
        if not form.is_restated:
            # It has the problem's own matrix. Costs are compared as each solution is found.
            self.best = form.ids(nothing) if model.is_solved_by(nothing.columns) else None
            return None
        self._columns, self._sides = columns_of(model), hard_sides(model)
        self._rng = random.Random(0)
        mismatch = self._from_form(form.ids(nothing))
        for number, covers in enumerate(_COVERS):
            if mismatch or (number and budget < model.row_count):
                break
            share = min(covers * (model.row_count + 1) / (len(model.rows) + 1), 0.6)
            share = min(1 if covers == math.inf else share, _BUDGET / (len(model.rows) + 1))
            ids = form.with_open_rows(self._draw(model.column_count, share).astype(np.int32))
            mismatch = self._from_form(ids)
            if number % 2 == 0 and not mismatch:
                mismatch = self._from_user(self._redrawn(form.assignment(ids), share))
            budget -= 2 * (model.row_count + int(share * len(model.rows)))
        return mismatch

    def _from_form(self, ids: Ints) -> str | None:
        """A point of the 0-1 form must break the same rows in the problem, and cost the same."""
        assignment = self._form.assignment(ids)
        audit = self._checker.audit(assignment)
        if len(audit.broken_columns.columns):
            name = self._problem.column_names[audit.broken_columns.columns[0]]
            return f"it lets column {quoted(name)} leave its bounds"
        return self._compared(ids, assignment, audit, is_exact=True)

    def _from_user(self, assignment: Assignment) -> str | None:
        """A point of the problem must have an image that is no worse. The image may be better,
        since the form sets slacks at their best and leaves out values that are of no use."""
        ids, audit = self._form.ids(assignment), self._checker.audit(assignment)
        if self._settled and not audit.feasible:
            both = (self._dense(each) for each in (assignment, self._form.assignment(ids)))
            if np.any(np.not_equal(*both) & ~self._settled.slacks.is_slack):
                return None  # The image is another point, and may break other rows.
        return self._compared(ids, assignment, audit, is_exact=not self._settled)

    def _compared(
        self, ids: Ints, assignment: Assignment, audit: Audit, is_exact: bool
    ) -> str | None:
        form, settled, (lower, upper) = self._form, self._settled, self._sides
        sums, cost = self._columns.times(ids), self._model.cost_of(ids)
        excess = np.maximum(lower - sums, sums - upper)
        broken = form.problem_rows(np.flatnonzero(excess > 0))
        if audit.feasible and cost < self._least_cost:
            self.best, self._least_cost = ids, cost
        if settled and not audit.feasible and np.isin(broken, settled.defining_rows).any():
            return None  # A variable that has left its bounds was put back, which moves other rows.
        if not np.array_equal(broken, audit.broken_rows):
            barred, admitted = self._disputed_rows(excess, assignment, audit)
            for row in np.flatnonzero(barred | (admitted & is_exact))[:1]:
                verdict = "breaks" if barred[row] else "meets"
                return f"only there a choice {verdict} row {quoted(self._problem.row_names[row])}"
        if settled and settled.slacks.has_slack[np.append(broken, audit.broken_rows)].any():
            return None  # A slack stops charging at its bound, where the row's price goes on.
        return form.cost_mismatch(ids, cost, audit, may_be_less=not is_exact)

    def _disputed_rows(
        self, excess: Reals, assignment: Assignment, audit: Audit
    ) -> tuple[Mask, Mask]:
        """The problem's rows that only the form finds broken, and those that only the check does.
        Either must be so by more than a tolerance."""
        problem, settled, count = self._problem, self._settled, self._problem.shape[0]
        origins = settled.slacks.origins if settled else np.arange(count)
        matrix, entries = problem._columns, np.abs(self._columns.all_values())
        sizes = matrix._replace(values=np.abs(matrix.values)).times(
            assignment.columns, np.abs(assignment.values)
        )
        sizes += np.bincount(origins[self._columns.rows], entries, count)
        tolerance = _ROW_TOLERANCE + _ROUNDING * sizes
        tolerance += 2 * np.bincount(origins, self._form.row_errors + np.zeros(len(excess)), count)
        in_form, in_problem = np.full(count, -np.inf), np.zeros(count)
        np.maximum.at(in_form, origins, excess)
        beyond = np.maximum(problem.row_lower - audit.sums, audit.sums - problem.row_upper)
        in_problem[audit.broken_rows] = np.maximum(beyond[audit.broken_rows], 1e-300)
        admitted = (in_problem > tolerance) & (in_form <= 0)
        return (in_form > tolerance) & (in_problem == 0), admitted & ~(
            settled.is_left_out if settled else np.False_
        )

    def _redrawn(self, assignment: Assignment, share: float) -> Assignment:
        """A point within the user's own bounds: new, or near the given one if some variables
        follow from the others."""
        problem, settled = self._problem, self._settled
        values = self._dense(assignment)
        drawn = self._draw(len(values), min(share, _REDRAWN_SHARE) if settled else share)
        if settled:
            drawn = drawn[~problem.continuous[drawn] | settled.slacks.is_slack[drawn]]
        else:
            values = np.zeros(len(values)).clip(*self._bounds(slice(None)))
        lower, upper = self._bounds(drawn)
        low = np.where(lower > -np.inf, lower, values[drawn] - 3)
        high = np.where(upper < np.inf, upper, np.maximum(values[drawn], low) + 3)
        picks = low + (high - low) * np.minimum(1.5 * self._uniform(len(drawn)), 1)
        values[drawn] = np.where(problem.continuous[drawn], picks, np.ceil(picks)).clip(
            lower, upper
        )
        return Assignment(np.flatnonzero(values), values[values != 0])

    def _bounds(self, columns: Ints | slice) -> tuple[Reals, Reals]:
        problem = self._problem
        lower, upper = problem.column_lower[columns], problem.column_upper[columns]
        is_whole = ~problem.continuous[columns]
        return np.where(is_whole, np.ceil(lower - 1e-9), lower), np.where(
            is_whole, np.floor(upper + 1e-9), upper
        )

    def _dense(self, assignment: Assignment) -> Reals:
        return np.bincount(*assignment, self._problem.shape[1]).astype(float)

    def _draw(self, count: int, share: float) -> Ints:
        """About this share of the numbers below the count, in order."""
        if share > 0.1:
            return np.flatnonzero(self._uniform(count) < share)
        return distinct((count * self._uniform(math.ceil(share * count))).astype(np.int64))

    def _uniform(self, count: int) -> Reals:
        """Importing NumPy's generators would take longer than a small solve."""
        return np.frombuffer(self._rng.randbytes(4 * count), "<u4") / 2.0**32
