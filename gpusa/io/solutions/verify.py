"""`gpusa.verify`: checks any solution against a problem."""

from dataclasses import replace
from typing import Any

from gpusa.io.solutions.reader import choice_of
from gpusa.model.check.checker import Checker, Verdict
from gpusa.options import Options
from gpusa.problem import Problem


def verify(problem: Problem, solution: Any, *, uncovered_cost: float | None = None) -> Verdict:
    """Recompute a solution's cost and find what it breaks, without the solver.

    `solution` is a `Result`, a solution file, a list of column names or positions, or a dict
    from those to values.
    """
    choice = choice_of(solution, problem)
    checker = Checker(problem, Options(uncovered_cost=uncovered_cost).uncovered_cost)
    verdict = checker.check(choice.assignment)
    return replace(verdict, unknown_columns=choice.unknown, stated_objective=choice.objective)
