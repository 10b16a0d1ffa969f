"""Holds a choice of columns against the original problem. Uses nothing of the solver."""

import math
from dataclasses import dataclass, field

import numpy as np

from gpusa.problem import Problem
from gpusa.rows import accepted_range, needs_cover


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

    @property
    def feasible(self) -> bool:
        return not (self.broken_rows or self.broken_columns or self.unknown_columns)

    @property
    def valid(self) -> bool:
        """Feasible, at the cost that the solution states, if it states one."""
        stated = self.objective if self.stated_objective is None else self.stated_objective
        return self.feasible and math.isclose(stated, self.objective, rel_tol=1e-6, abs_tol=1e-6)


class Checker:
    def __init__(self, problem: Problem, uncovered_cost: float | None = None) -> None:
        self._problem = problem
        self._lower, self._upper = accepted_range(problem)
        self._price = (uncovered_cost or 0.0) * (-1 if problem.maximize else 1)
        self._may_stay_open = needs_cover(problem) & (uncovered_cost is not None)
        zero_barred = (problem.column_lower > 1e-9) | (problem.column_upper < -1e-9)
        self._required = dict.fromkeys(np.flatnonzero(zero_barred).tolist(), 0.0)

    def check(self, levels: dict[int, int] | dict[int, float]) -> Verdict:
        """`levels` holds the value of each column that is not zero."""
        problem, given = self._problem, self._required | levels
        columns, values = np.array(list(given), np.int64), np.array(list(given.values()), float)
        sums = problem._columns.times(columns, values)
        left_open = self._may_stay_open & (sums == 0)
        broken = ((sums < self._lower) | (sums > self._upper)) & ~left_open
        lower, upper = problem.column_lower[columns], problem.column_upper[columns]
        outside = (values < lower - 1e-9) | (values > upper + 1e-9) | (values != np.round(values))
        terms = (problem.costs[columns] * values).tolist()
        return Verdict(
            math.fsum([problem.constant, self._price * np.count_nonzero(left_open), *terms]),
            [
                _violation(
                    problem.row_names[i], sums[i], problem.row_lower[i], problem.row_upper[i]
                )
                for i in np.flatnonzero(broken).tolist()
            ],
            [
                _violation(problem.column_names[columns[k]], values[k], lower[k], upper[k])
                for k in np.flatnonzero(outside)
            ],
            [problem.row_names[i] for i in np.flatnonzero(left_open).tolist()],
        )


def _violation(name: str, *numbers: float) -> Violation:
    return Violation(name, *map(float, numbers))
