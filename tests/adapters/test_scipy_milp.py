"""`gpusa.milp` and `gpusa.PulpSolver`, against the libraries whose interfaces they take."""

import numpy as np
import pulp
import pytest
from scipy import optimize, sparse

import gpusa

COSTS, MATRIX = [5, 2, 4, 7], np.array([[1, 0, 0, 1], [1, 0, 1, 0], [0, 1, 1, 0]])


@pytest.mark.parametrize(
    "keywords",
    [
        {"constraints": optimize.LinearConstraint(MATRIX, 1, 1)},
        {"constraints": (sparse.csr_array(MATRIX), 2, np.inf)},
        {"constraints": [(MATRIX[:1], 1, 1), (MATRIX[1], 1, 1), (MATRIX[2], 1, 1)]},
        {"constraints": [optimize.LinearConstraint(MATRIX, 1, 1), ([1, 1, 1, 1], 0, 1)]},
        {"constraints": (MATRIX, 1.5, 3), "integrality": [1, 0, 1, 1], "bounds": (0, 2)},
        {"bounds": optimize.Bounds([1, 0, -2, 0], 3)},
    ],
)
def test_milp_answers_as_scipy_does(keywords):
    ours, theirs = (f(COSTS, **{"integrality": 1} | keywords) for f in (gpusa.milp, optimize.milp))
    assert isinstance(ours, optimize.OptimizeResult) and ours.keys() == theirs.keys()
    assert (ours.status, ours.success, ours.fun) == (
        theirs.status,
        theirs.success,
        pytest.approx(theirs.fun),
    )
    assert ours.x is theirs.x is None or np.allclose(ours.x, theirs.x)


def test_milp_refuses_or_warns_of_what_it_cannot_do():
    with pytest.raises(ValueError, match="semi-continuous"):
        gpusa.milp([1], integrality=2)
    with pytest.warns(RuntimeWarning, match="node_limit"):
        gpusa.milp([1], integrality=1, options={"node_limit": 1})


def crew_model(sense, most_crews):
    model = pulp.LpProblem("crew", sense)
    new = getattr(model, "add_variable", pulp.LpVariable)
    flown, late = [new(f"p{j}", cat="Binary") for j in range(4)], new("late", 0, 3)
    model += pulp.lpDot(COSTS, flown) + 3 * late + 10
    for row in MATRIX.tolist():
        model += pulp.lpDot(row, flown) == 1
    model += pulp.lpDot([2.5, 2, 1, 1], flown) - late <= 4
    model += pulp.lpSum(flown) <= most_crews
    return model


@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
@pytest.mark.parametrize("most_crews", [1, 3])
def test_pulp_gets_what_highs_gives_it(sense, most_crews):
    ours, theirs = crew_model(sense, most_crews), crew_model(sense, most_crews)
    status = ours.solve(gpusa.PulpSolver(msg=False, timeLimit=10, seed=3))
    assert status == theirs.solve(pulp.HiGHS(msg=False))
    if status == pulp.LpStatusOptimal:
        assert ours.objective.value() == pytest.approx(theirs.objective.value())
        assert [v.value() for v in ours.variables()] == [v.value() for v in theirs.variables()]
        assert ours.solve(gpusa.PulpSolver(msg=False, warmStart=True)) == status


def test_pulp_may_leave_out_the_objective():
    model = crew_model(pulp.LpMinimize, 3)
    model.objective = None
    assert model.solve(gpusa.PulpSolver(msg=False)) == pulp.LpStatusOptimal and model.valid()
