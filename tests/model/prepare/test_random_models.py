"""Random models of every feature against enumeration, and proof that this would find a fault.

bench/soak.py runs the same trials with fresh seeds.
"""

import inspect
import sys
import textwrap
from collections import Counter

import numpy as np
import pytest
from common.random_models import FEATURES, RandomModel
from common.soaking import TREE_AT_ONCE, trial

import gpusa
from gpusa.model.mixed import slacks
from gpusa.model.prepare import big_m, soft_rows
from gpusa.model.prepare.binary_form import BinaryForm
from gpusa.model.prepare.cross_check import CrossCheck
from gpusa.model.prepare.objective import Objective
from gpusa.solver.state.shared import Shared

INF = np.inf


@pytest.mark.parametrize("first", range(0, 2000, 250))
def test_no_statement_is_false(first):
    trials = {seed: trial(seed) for seed in range(first, first + 250)}
    assert not {seed: each.faults for seed, each in trials.items() if each.faults}
    statuses = Counter(each.status for each in trials.values())
    assert statuses["optimal"] > 170 and statuses["infeasible"] > 20


def test_every_two_features_meet():
    drawn = [RandomModel(seed).features for seed in range(4000)]
    assert all(
        any({one, other} <= each for each in drawn) for one in FEATURES for other in FEATURES
    )


def break_code(monkeypatch, owner, name, right, wrong):
    """Puts a fault into one function's source until the test ends."""
    function = getattr(owner, name)
    source = textwrap.dedent(inspect.getsource(function))
    assert right in source
    made = {}
    exec(source.replace(right, wrong), vars(sys.modules[function.__module__]), made)
    monkeypatch.setattr(owner, name, made[name])


def without_the_guard(monkeypatch):
    monkeypatch.setattr(CrossCheck, "_compare_samples", lambda self: None)
    monkeypatch.setattr(Shared, "mismatch", property(lambda self: None, lambda *_: None), False)


RESTATING_FAULTS = {
    "a singleton of 1 in a rescaled row": (
        *(BinaryForm, "_new_model", "program.row_lower[self._open_rows]", "np.ones(added)"),
    ),
    "prices that are not rescaled": (soft_rows, "_with_scaled_prices", "* unit", ""),
    "a slack's capacity that is halved": (
        slacks,
        "_limits",
        "tier.capacity\n",
        "tier.capacity / 2\n",
    ),
    "a big-M bound that is moved twice": (
        big_m._Row,
        "saturate",
        "side -= sum",
        "side -= 2 * sum",
    ),
}
PROVING_FAULTS = {
    "a tolerance on the restated cost": (
        Objective,
        "margin",
        "0 if is_exact else self._tolerance(bound, cost) / 2",
        "1e-9 * max(bound, -cost)",
    ),
}


@pytest.mark.parametrize("fault", RESTATING_FAULTS | PROVING_FAULTS)
def test_the_models_find_a_fault(fault, monkeypatch):
    break_code(monkeypatch, *(RESTATING_FAULTS | PROVING_FAULTS)[fault])
    without_the_guard(monkeypatch)
    # The rarest fault shows in about one model of 2,000. These seeds meet it early.
    faults = (each for seed in range(4000, 14_000) for each in trial(seed, TREE_AT_ONCE).faults)
    assert any("the optimum is" in each for each in faults)


@pytest.mark.parametrize("fault", RESTATING_FAULTS)
def test_the_guard_withholds_the_claims_that_a_fault_would_make_false(fault, monkeypatch):
    break_code(monkeypatch, *RESTATING_FAULTS[fault])
    faults = [each for seed in range(600) for each in trial(seed, TREE_AT_ONCE).faults]
    withheld = sum("No proof and no bound" in each for each in faults)
    # Samples cannot reach every point, so a fault may now and then slip through.
    assert withheld > 10 * sum("the optimum is" in each for each in faults)


def test_a_mismatch_is_said_and_leaves_the_solution(monkeypatch):
    break_code(monkeypatch, *RESTATING_FAULTS["a singleton of 1 in a rescaled row"])
    problem = gpusa.Problem([10], [[1]], row_upper=1.5, over_cost=1)
    result = gpusa.solve(problem, uncovered_cost=1)
    assert (result.status, result.stopped_by, result.objective) == ("feasible", "mismatch", 1)
    assert result.bound is result.gap is None and not any(step.bound for step in result.history)
    assert "only there a choice breaks row 'r0'" in result.notices[-1]


@pytest.mark.parametrize(
    ("keywords", "uncovered_cost"), [({"under_cost": 1}, None), ({}, 1), ({"under_cost": 1}, 5)]
)
@pytest.mark.parametrize("limit", [1.5, 1.1, 4 / 3, 2.25, np.sqrt(2)])
def test_a_row_with_both_prices_and_a_limit_at_a_fraction(limit, keywords, uncovered_cost):
    problem = gpusa.Problem([10], [[1]], row_upper=limit, over_cost=1, **keywords)
    result = gpusa.solve(problem, uncovered_cost=uncovered_cost)
    assert (result.status, result.objective) == ("optimal", 1)


def test_a_slack_that_moves_a_limit_to_a_fraction():
    """The second row has no column, and pays 100 for falling short."""
    problem = gpusa.Problem(
        [3, 100, 5, 0],
        [[1, 0, 0, 0], [0, 1, -1, -1]],
        column_upper=[1, INF, INF, 0.5],
        continuous=[0, 1, 1, 1],
    )
    result = gpusa.solve(problem)
    assert (result.status, result.objective) == ("optimal", 103)


@pytest.mark.parametrize("keywords", [{"under_cost": 3}, {"row_lower": 0}, {"under_cost": 0.1}])
@pytest.mark.parametrize("limit", [{"steps": 0}, {"time_limit": 0}])
def test_where_choosing_nothing_is_feasible_there_is_a_solution(keywords, limit):
    crew = gpusa.generate(60, 900)
    problem = gpusa.Problem(crew.costs, crew.matrix, **keywords)
    result = gpusa.solve(problem, **limit)
    assert result.status in ("feasible", "optimal") and gpusa.verify(problem, result).valid
