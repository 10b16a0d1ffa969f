"""Holds a choice of columns against the original problem. Uses nothing of the solver."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gpusa.core.arrays import Assignment, Ints, Mask, Reals, positions_in, starts_of
from gpusa.core.collection import no_collection
from gpusa.core.exact import EPSILON, ROUNDING, as_exact, is_decimal
from gpusa.core.misses import misses
from gpusa.core.names import names_at
from gpusa.model.check.tolerances import accepted_range, may_stay_open
from gpusa.model.mixed.reliefs import Charges
from gpusa.problem import Problem
from gpusa.result import MissedRow

# From this ratio of a sum's terms to the sum, their rounding shows in its printed digits.
_CANCELLATION = 1e3


@dataclass(frozen=True)
class Violation:
    """A row's sum, or a column's value, outside its bounds."""

    name: str
    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Verdict:
    objective: float
    broken_rows: list[Violation]
    broken_columns: list[Violation]
    uncovered_rows: list[str]
    unknown_columns: list[str] = field(default_factory=list)
    stated_objective: float | None = None
    missed_rows: list[MissedRow] = field(default_factory=list)

    @property
    def feasible(self) -> bool:
        return not (self.broken_rows or self.broken_columns or self.unknown_columns)

    @property
    def valid(self) -> bool:
        """Feasible, at the cost that the solution states, if it states one."""
        stated = self.objective if self.stated_objective is None else self.stated_objective
        return self.feasible and math.isclose(stated, self.objective, rel_tol=1e-6, abs_tol=1e-6)


class Audit(NamedTuple):
    """A verdict by positions, which stays quick with a million rows."""

    objective: float
    term_sizes: float  # The sum of the sizes of the objective's terms.
    sums: Reals
    broken_rows: Ints
    broken_columns: Assignment
    uncovered_rows: Ints
    charges: Charges  # What is paid for the rows that have a price of their own.

    @property
    def feasible(self) -> bool:
        return not (len(self.broken_rows) or len(self.broken_columns.columns))


class Checker:
    def __init__(self, problem: Problem, uncovered_cost: float | None = None) -> None:
        self._problem = problem
        self._lower, self._upper, self._slack = accepted_range(
            problem._columns, problem.row_lower, problem.row_upper, problem.continuous
        )
        self._lower[problem.under_cost < np.inf] = -np.inf
        self._upper[problem.over_cost < np.inf] = np.inf
        self._soft_rows = np.flatnonzero(problem._is_soft)
        self._price, self._sign = uncovered_cost or 0.0, -1 if problem.maximize else 1
        self._may_stay_open = may_stay_open(problem, uncovered_cost)
        zero_barred = (problem.column_lower > 1e-9) | (problem.column_upper < -1e-9)
        self._required = np.flatnonzero(zero_barred)

    def audit(self, assignment: Assignment) -> Audit:
        problem = self._problem
        absent = np.delete(self._required, positions_in(self._required, assignment.columns))
        columns = np.append(absent, assignment.columns)
        values = np.append(np.zeros(len(absent)), assignment.values)
        sums, broken = self._row_sums(assignment)
        left_open = self._may_stay_open & (sums == 0)
        lower, upper = problem.column_lower[columns], problem.column_upper[columns]
        continuous = problem.continuous[columns]
        margin = np.where(continuous, 1e-6, 1e-9)
        outside = (values < lower - margin) | (values > upper + margin)
        outside |= (values != np.round(values)) & ~continuous
        missed, amounts, prices = self._misses(assignment)
        penalties = self._sign * np.append(prices, self._price)
        costs = np.concatenate((problem.costs[columns], penalties, [problem.constant]))
        counts = np.concatenate((values, np.abs(amounts), np.array([left_open.sum(), 1])))
        return Audit(
            *_objective(costs, counts),
            sums,
            np.flatnonzero(broken & ~left_open),
            Assignment(columns[outside], values[outside]),
            np.flatnonzero(left_open),
            Charges(missed, amounts, prices * np.abs(amounts)),
        )

    def check(self, assignment: Assignment) -> Verdict:
        problem, audit = self._problem, self.audit(assignment)
        rows, sums = problem.row_names, audit.sums
        return Verdict(
            audit.objective,
            [
                _violation(rows[i], sums[i], problem.row_lower[i], problem.row_upper[i])
                for i in audit.broken_rows.tolist()
            ],
            [
                _violation(
                    problem.column_names[j], value, problem.column_lower[j], problem.column_upper[j]
                )
                for j, value in zip(*audit.broken_columns, strict=True)
            ],
            [rows[i] for i in audit.uncovered_rows.tolist()],
            missed_rows=self.missed_rows(assignment, audit),
        )

    def missed_rows(self, assignment: Assignment, audit: Audit) -> list[MissedRow]:
        """At whichever price: their own, that of an open row, or that of their slacks. The dearest
        come first."""
        problem, left_open = self._problem, np.ones(len(audit.uncovered_rows))
        charges = [
            audit.charges,
            Charges(audit.uncovered_rows, -left_open, self._price * left_open),
        ]
        if problem._settled:
            charges.append(problem._settled.slacks.reliefs.charges(assignment))
        paid = Charges(*map(np.concatenate, zip(*charges, strict=True)))
        missed = np.flatnonzero(np.bincount(paid.rows))
        amounts, costs = (np.bincount(paid.rows, each)[missed].astype(float) for each in paid[1:])
        order = np.argsort(-costs, kind="stable")
        names = names_at(problem.row_names, missed[order].tolist())
        with no_collection():
            return list(map(MissedRow, names, amounts[order].tolist(), costs[order].tolist()))

    def _misses(self, assignment: Assignment) -> tuple[Ints, Reals, Reals]:
        """The rows that are missed at a price of their own, by how much, and those prices."""
        problem, rows = self._problem, self._soft_rows
        if not len(rows):
            return rows, np.empty(0), np.empty(0)
        bounds = problem.row_lower[rows], problem.row_upper[rows]
        amounts = misses(problem._columns, assignment, rows, *bounds)
        prices = np.where(amounts < 0, problem.under_cost[rows], problem.over_cost[rows])
        is_paid = (amounts != 0) & (prices < np.inf)
        return rows[is_paid], amounts[is_paid], prices[is_paid]

    def _row_sums(self, assignment: Assignment) -> tuple[Reals, Mask]:
        """The sums, and which are out of bounds. Close calls are summed again without rounding."""
        part = self._problem._columns.take(assignment.columns)
        entries, values = part.all_values(), np.repeat(assignment.values, np.diff(part.start))
        terms = entries * values
        sums, slack = np.bincount(part.rows, terms, part.row_count).astype(float), self._slack
        if not (len(part.values) or np.any(assignment.values != 1)):
            return sums, np.maximum(self._lower - sums, sums - self._upper) > slack
        # No float holds a third or a tenth, and a large factor brings that to light.
        is_inexact = (entries != np.round(entries)) | (values != np.round(values))
        slack = slack + EPSILON * np.bincount(part.rows, np.abs(terms) * is_inexact, len(sums))
        excess = np.maximum(self._lower - sums, sums - self._upper) - slack
        broken: Mask = excess > 0
        doubt = 100 * ROUNDING * np.bincount(part.rows, np.abs(terms), len(sums))
        close = np.flatnonzero((np.abs(excess) <= doubt) & (doubt > 1e-6))
        if len(close):
            order = np.argsort(part.rows)
            start = starts_of(np.bincount(part.rows, minlength=len(sums)))
            for row in close.tolist():
                own = order[start[row] : start[row + 1]]
                factors = zip(entries[own].tolist(), values[own].tolist(), strict=True)
                exact = sum(Fraction(entry) * Fraction(value) for entry, value in factors)
                sums[row], room = exact, Fraction(slack[row])
                lower, upper = float(self._lower[row]), float(self._upper[row])
                broken[row] = exact + room < lower or exact - room > upper
        return sums, broken


def _objective(costs: Reals, values: Reals) -> tuple[float, float]:
    """The sum of the products, and of their sizes. Decimals that cancel are summed as written."""
    terms = costs * values
    total, size = math.fsum(terms.data), float(np.abs(terms).sum())
    if size > _CANCELLATION * abs(total) and all(map(is_decimal, costs.tolist())):
        factors = zip(costs.tolist(), values.tolist(), strict=True)
        total = float(sum(as_exact(cost) * as_exact(value) for cost, value in factors))
    return total, size


def _violation(name: str, *numbers: float) -> Violation:
    return Violation(name, *map(float, numbers))
