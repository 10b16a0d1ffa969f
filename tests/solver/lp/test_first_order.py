"""The first-order LP and the dives that start from it."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from support import mixed, planted, vary

import gpusa
from gpusa._native import Stop
from gpusa.options import Options
from gpusa.solver.lp.dive import DiveSettings
from gpusa.solver.lp.first_order import Settling
from gpusa.solver.state.shared import Shared

NEVER = Stop(math.inf)


def month():
    return gpusa.generate(1300, 20_000, days=30)


def shuffled(problem):
    rows = np.random.default_rng(0).permutation(problem.shape[0])
    return gpusa.Problem(problem.costs, problem.matrix.tocsr()[rows])


def with_base_limit(problem):
    flying = problem.costs * (np.arange(problem.shape[1]) % 3 == 0)
    return problem.with_row(flying, upper=20 * problem.shape[0])


CASES = {
    "month": month,
    "month, rows shuffled": lambda: shuffled(month()),
    "month with a base limit": lambda: with_base_limit(month()),
    "cover": lambda: planted(300, 3000, row_upper=np.inf),
    "mixed": lambda: mixed(300, 3000),
}


@pytest.mark.parametrize("case", CASES)
def test_the_bound_is_just_below_the_lp_optimum(case):
    problem = CASES[case]()
    rows = LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper)
    optimum = milp(problem.costs, constraints=rows, bounds=(0, 1)).fun
    shared = Shared(problem, Options(), NEVER, 0)
    # Without presolve's strengthening, so that the two LPs are the same.
    model = shared.form.model().simplify(np.ones(problem.shape[1], np.int8), Stop(0))
    relaxation = type(shared.relaxation)(model).solve(shared.cpu, NEVER)
    assert relaxation.snapshot and relaxation._interior is None
    assert optimum * (1 - 5e-4) <= relaxation.pricing.bound <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("change", [lambda problem: problem, shuffled, with_base_limit])
def test_a_dive_leaves_a_small_problem_and_loses_little(change):
    shared = Shared(change(gpusa.generate(1300, 200_000, days=30)), Options(), NEVER, 0)
    relaxation, cpu = shared.relaxation.solve(shared.cpu, NEVER), shared.cpu
    lp = relaxation.snapshot.fork(1)
    assert cpu.perform(lp.run(cpu, Settling(120), DiveSettings(0.05, 120, 0, 200)), NEVER)
    rest = lp.rest(NEVER)
    assert not rest.infeasible and rest.row_count <= 200 and len(rest.taken) > 100
    bound = type(relaxation)(rest).solve(cpu, NEVER).pricing.bound
    assert relaxation.pricing.bound <= bound <= 1.05 * relaxation.pricing.bound


def test_a_month_is_solved_closely_and_mostly_in_kernels():
    result = gpusa.solve(gpusa.generate(3000, 60_000, days=30), gap=0.01, steps=300, backend="cpu")
    assert (
        result.gap <= 0.01 and max(result.phase_seconds, key=result.phase_seconds.get) == "kernels"
    )


def test_duals_that_were_good_enough_stay_so(monkeypatch):
    """Else the host loop would take up an LP that another thread is working on."""
    vary(monkeypatch, "solver.lp.relaxation", MOST_ROUGH_ROUNDS=2)
    vary(monkeypatch, "solver.lp.relaxation", ROUNDS_BEFORE_INTERIOR=6)
    shared = Shared(gpusa.generate(80, 9000), Options(), NEVER, 0)
    relaxation, states = shared.relaxation, []
    while not relaxation.done:
        relaxation.improve(shared.cpu, NEVER)
        states.append(relaxation.rough)
    assert relaxation._interior and states == [True] + [False] * (len(states) - 1)
