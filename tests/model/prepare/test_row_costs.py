"""A large cost for each row is taken out of the columns, and changes no optimum."""

import math

import numpy as np
import pytest
from support import optimum, planted

import gpusa
from gpusa._native import Stop
from gpusa.options import Options
from gpusa.solver.state.shared import Shared

PLAIN = planted(30, 200, seed=2)


def prepared(problem):
    return Shared(problem, Options(), Stop(math.inf), 0).model


@pytest.mark.parametrize("big", [1e6, 1e9])
@pytest.mark.parametrize("cents", [1, 100])
def test_the_solver_sees_only_what_differs_between_solutions(big, cents):
    prices = big * np.random.default_rng(0).integers(1, 9, 30)
    costs = np.round(PLAIN.costs / cents + PLAIN.matrix.T @ prices, 2)
    problem = gpusa.Problem(costs, PLAIN.matrix)
    assert np.abs(prepared(problem).costs).max() < 1e-2 * big
    result = gpusa.solve(problem, steps=200)
    assert result.status == "optimal" and PLAIN.costs[result.indices].sum() == optimum(PLAIN)


def test_ordinary_costs_are_left_alone():
    model = prepared(problem := gpusa.Problem(PLAIN.costs * np.pi, PLAIN.matrix))
    assert np.array_equal(model.costs, problem.costs[model.ids])


def test_the_cost_of_a_cover_row_becomes_its_price_for_a_second_cover():
    costs = PLAIN.costs + 1e7 * PLAIN.matrix.sum(axis=0)
    result = gpusa.solve(gpusa.Problem(costs, PLAIN.matrix, row_upper=np.inf), steps=200)
    assert (result.status, result.objective) == ("optimal", 3e8 + optimum(PLAIN))
