"""Cutting a part out of a solution, and grafting one solution's gains onto another."""

import math

import numpy as np
import pytest
from support import mixed, planted

import gpusa
from gpusa import _native
from gpusa._native import Pseudocosts, Stop, Tree
from gpusa.model.prepare.binary_form import BinaryForm, all_free
from gpusa.options import Options
from gpusa.solver.lns.parts import Parts
from gpusa.solver.run import Run
from gpusa.solver.state.shared import Shared

NEVER = Stop(math.inf)


@pytest.mark.parametrize(
    "problem", [planted(90, 700), planted(90, 400, row_upper=np.inf), mixed(90, 700)]
)
def test_the_best_filling_of_a_part_is_a_solution_and_no_worse(problem):
    run = Run(Shared(problem, Options(), NEVER, 0), 0)
    indices = gpusa.solve(problem, steps=20, finish="none", backend="cpu").indices
    parent, gains = run.incumbent.offer(np.array(indices, np.int32), "start", presolved=False), 0
    for seed in range(20):
        part = Parts(run.live).around(parent.ids, 40, seed, NEVER)
        tree = Tree(part, math.inf, 0.99, Pseudocosts(), True)
        tree.run(10**10, math.inf, NEVER)
        found = run.incumbent.offer(np.array(tree.status().solution, np.int32), "refill")
        assert part.row_count < 75 and found.cost <= parent.cost
        gains += part.column_count > 0
    assert gains > 10


def test_disjoint_gains_add_up_as_far_as_side_rows_allow():
    # In each of three pairs of rows, two single columns cost 10 and the double 7, 8 or 12.
    lists = [[0], [1], [2], [3], [4], [5], [0, 1], [2, 3], [4, 5]]
    problem = gpusa.Problem.from_lists([5] * 6 + [7, 8, 12], lists)

    def grafted(problem):
        model = BinaryForm(problem).model()
        model = model.simplify(all_free(model), Stop(0))
        return _native.graft(model, np.arange(6), np.arange(6, 9), 0.5).tolist()

    assert grafted(problem) == [4, 5, 6, 7]
    assert grafted(problem.with_row([0] * 6 + [2, 3, 0], upper=4)) == [2, 3, 4, 5, 6]
