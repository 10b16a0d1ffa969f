"""The LP of the stated problem, against HiGHS and against the formula of its bound."""

import highspy
import numpy as np
import pytest
from common.random_models import RandomModel
from support import mixed, planted, soft, vary

import gpusa


def by_highs(problem):
    """Its status, objective and duals. Each priced side of a row gets a slack."""
    highs, matrix, sign = highspy.Highs(), problem.matrix, -1 if problem.maximize else 1
    highs.silent()
    highs.addRows(
        matrix.shape[0], problem.row_lower.copy(), problem.row_upper.copy(), 0, [], [], []
    )
    bounds = problem.column_lower.copy(), problem.column_upper.copy()
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addCols(matrix.shape[1], problem.costs.copy(), *bounds, *entries)
    for entry, prices in ((1, problem.under_cost), (-1, problem.over_cost)):
        for row in np.flatnonzero(prices < np.inf):
            highs.addCol(sign * prices[row], 0, np.inf, 1, [row], [entry])
    highs.changeObjectiveSense(highspy.ObjSense(sign))
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    return status, highs.getObjectiveValue() + problem.constant, highs.getSolution().row_dual


def by_formula(problem, lp):
    sign, total = -1 if problem.maximize else 1, problem.constant
    assert lp.reduced_costs == pytest.approx(problem.costs - problem.matrix.T @ lp.duals, abs=1e-6)
    for prices, *sides in (
        (lp.duals, problem.row_lower, problem.row_upper),
        (lp.reduced_costs, problem.column_lower, problem.column_upper),
    ):
        total += sum(
            p * (low if sign * p > 0 else high)
            for p, low, high in zip(prices, *sides, strict=True)
            if p
        )
    return total


def check(problem, lp):
    status, objective, _ = by_highs(problem)
    assert lp.status == status
    if status == "optimal":
        assert [lp.bound, by_formula(problem, lp)] == pytest.approx([objective] * 2, abs=1e-6)


def test_random_models_of_every_kind():
    statuses = []
    for model in map(RandomModel, range(1500)):
        if not any(
            word in " ".join(model.features) for word in ("large", "small", "big", "divisor")
        ):
            try:
                problem = model.problem()
            except gpusa.InputError:
                continue
            check(problem, lp := gpusa.solve_lp(problem))
            statuses.append(lp.status)
    assert statuses.count("optimal") > 50 and "infeasible" in statuses


@pytest.mark.parametrize("make", [planted, mixed, soft])
def test_a_working_set_grows_to_the_optimum(make, monkeypatch):
    vary(monkeypatch, "solver.duals", _COLUMNS_PER_ROW=1, _MORE_COLUMNS=0)
    check(problem := make(60, 1500), gpusa.solve_lp(problem))


@pytest.mark.parametrize("maximize", [False, True])
def test_unique_duals_are_those_of_highs_and_come_with_a_result(maximize):
    costs, triangle = [3.0, 4.0, 5.5], [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
    sides = {"row_lower": -np.inf} if maximize else {"row_upper": np.inf}
    problem = gpusa.Problem(costs, triangle, maximize=maximize, constant=2, **sides)
    result = gpusa.solve(problem, duals=True, runs=2)
    assert result.lp.duals == pytest.approx(by_highs(problem)[2]) and result.lp.values == [0.5] * 3
    assert gpusa.Result.from_dict(result.to_dict()).lp == result.lp
    assert gpusa.solve(problem).lp is None


def test_without_time_the_duals_still_bound():
    problem = planted(60, 1500)
    lp = gpusa.solve_lp(problem, time_limit=0)
    assert lp.status == "unknown" and by_formula(problem, lp) == lp.bound <= by_highs(problem)[1]


def test_an_open_row_has_its_price_as_its_dual():
    lp = gpusa.solve_lp(gpusa.Problem([5], [[1], [0]]), uncovered_cost=70)
    assert (lp.bound, lp.duals[1]) == (75, 70)
