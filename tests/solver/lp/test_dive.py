"""Each step of the compiled dive, against a plain statement of what a step may do."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from support import planted

import gpusa
from gpusa._native import Stop
from gpusa.backends.cpu import Cpu
from gpusa.core.phases import Phases
from gpusa.model.prepare.binary_form import BinaryForm, columns_of
from gpusa.solver.lp.dive import NO_DIVE, DiveSettings
from gpusa.solver.lp.first_order import FirstOrderLp, Settling
from gpusa.solver.lp.tiled_model import TiledModel

NEVER, CPU = Stop(math.inf), Cpu(Phases())


def settled_lp(problem):
    model = BinaryForm(problem).model().simplify(np.ones(problem.shape[1], np.int8), Stop(0))
    assert (model.row_count, model.column_count) == problem.shape
    lp = FirstOrderLp(TiledModel(model), model.duals)
    CPU.perform(lp.run(CPU, Settling(200, 10)), NEVER)
    return model, lp


def primal_after_a_round(lp):
    twin, values = lp.fork(0), np.zeros(lp.tiled.model.column_count)
    CPU.perform(twin.run_one_round(CPU, Settling(50), NO_DIVE), NEVER)
    count = twin.progress.columns
    values[lp.tiled.tiles.order[twin.state.positions[:count]]] = twin.state.primal[:count]
    return values


@pytest.mark.parametrize("share", [0.05, 0.3])
@pytest.mark.parametrize("seed", range(4))
def test_a_step_takes_the_columns_of_highest_value_that_fit(seed, share):
    model, lp = settled_lp(planted(90, 900, seed))
    matrix = np.array([columns_of(model).times(np.array([j])) for j in model.ids])
    for _ in range(3):
        lp.progress = lp.progress._replace(is_diving=False)
        before, values = lp.taken, primal_after_a_round(lp)
        covered, expected = matrix[before].sum(0), []
        most = max(int(np.sum(values > 0.95) + share * values[values > 0.01].sum()), 1)
        for column in np.argsort(-values, kind="stable")[: 3 * most + 20]:
            if len(expected) < most and values[column] > 0.01 and not covered @ matrix[column]:
                covered += matrix[column]
                expected.append(column)
        CPU.perform(lp.run_one_round(CPU, Settling(50), DiveSettings(share, 50, 0)), NEVER)
        assert set(lp.taken) - set(before) == set(expected) and len(lp.taken)
        assert lp.progress.open_rows == np.sum(covered == 0)
        assert lp.state.sides[1, :90].tolist() == (1 - covered).tolist()


@pytest.mark.parametrize("seed", range(6))
def test_where_the_lp_is_whole_a_dive_ends_at_its_optimum(seed):
    rng = np.random.default_rng(seed)
    stretches = [range(k, k + size) for size in range(1, 7) for k in range(61 - size)]
    costs = [rng.uniform(20, 30) * len(rows) ** 0.8 for rows in stretches]
    problem = gpusa.Problem.from_lists(costs, stretches)
    model, lp = settled_lp(problem)
    assert CPU.perform(lp.run(CPU, Settling(200), DiveSettings(0.1, 200, 0)), NEVER)
    best = milp(costs, constraints=LinearConstraint(problem.matrix, 1, 1), bounds=(0, 1))
    verdict = gpusa.verify(problem, model.ids[lp.taken].tolist())
    assert verdict.valid and verdict.objective == pytest.approx(best.fun, rel=1e-3)
