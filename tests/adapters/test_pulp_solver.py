"""`gpusa.PulpSolver`, on whichever version of PuLP is installed."""

import pulp
import pytest
from support import unprovable

import gpusa

COSTS, MATRIX = [5, 2, 4, 7], [[1, 0, 0, 1], [1, 0, 1, 0], [0, 1, 1, 0]]
OPTIMAL, INFEASIBLE = 1, -1


def new_model(sense=pulp.LpMinimize):
    model = pulp.LpProblem("crew", sense)
    return model, getattr(model, "add_variable", pulp.LpVariable)


def status_of(outcome):
    return getattr(outcome, "status", outcome)


def crew_model(sense=pulp.LpMinimize, most_crews=3):
    model, new = new_model(sense)
    flown, late = [new(f"p{j}", cat="Binary") for j in range(4)], new("late", 0, 3)
    model += pulp.lpDot(COSTS, flown) + 3 * late + 10
    for row in MATRIX:
        model += pulp.lpDot(row, flown) == 1
    model += pulp.lpDot([2.5, 2, 1, 1], flown) - late <= 4
    model += pulp.lpSum(flown) <= most_crews
    return model


def hard_model():
    problem, (model, new) = unprovable(), new_model()
    flown, rows = [new(f"p{j}", cat="Binary") for j in range(problem.shape[1])], problem.matrix
    model += pulp.lpSum(cost * x for cost, x in zip(problem.costs.tolist(), flown, strict=True))
    for columns in rows.tolil().rows:
        model += pulp.lpSum(flown[j] for j in columns) == 1
    return model


@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
@pytest.mark.parametrize("most_crews", [1, 3])
def test_pulp_gets_what_highs_gives_it(sense, most_crews):
    ours, theirs = crew_model(sense, most_crews), crew_model(sense, most_crews)
    status = status_of(ours.solve(gpusa.PulpSolver(msg=False, timeLimit=10, seed=3)))
    assert status == status_of(theirs.solve(pulp.HiGHS(msg=False)))
    if status == OPTIMAL:
        assert ours.objective.value() == pytest.approx(theirs.objective.value())
        assert [v.value() for v in ours.variables()] == [v.value() for v in theirs.variables()]
        assert status_of(ours.solve(gpusa.PulpSolver(msg=False, warmStart=True))) == status


def test_pulp_may_leave_out_the_objective():
    model = crew_model()
    model.objective = None
    assert status_of(model.solve(gpusa.PulpSolver(msg=False))) == OPTIMAL and model.valid()


@pytest.mark.parametrize(
    ("category", "mip", "top", "expected"),
    [("Integer", True, 1e20, 1), ("Integer", False, 10, 0.5), ("Continuous", True, 1e30, 0.5)],
)
def test_categories_and_huge_bounds_mean_what_they_do_in_pulp(category, mip, top, expected):
    (model, new), solver = new_model(), gpusa.PulpSolver(msg=False)
    x, b = new("x", 0, top, category), new("b", cat="Binary")
    model += x + 3 * b
    model += 2 * x + 4 * b >= 1
    solver.mip = mip
    model.solve(solver)
    assert model.objective.value() == expected


def test_crossed_bounds_are_infeasible():
    model = crew_model()
    model.variables()[0].lowBound = 9
    assert status_of(model.solve(gpusa.PulpSolver(msg=False))) == INFEASIBLE


def test_limits_that_are_set_later_hold_also_in_a_copy():
    model, solver = hard_model(), gpusa.PulpSolver(msg=False, seed=5, gapAbs=1e6)
    solver.timeLimit = 0
    twin = solver.copy()
    model.solve(twin)
    assert (twin.result.stopped_by, twin.result.seed, solver.result) == ("time_limit", 5, None)
    solver.timeLimit = None
    model.solve(solver)
    assert solver.result.stopped_by == "gap" and model.valid()


def test_settings_come_back_from_their_dict():
    solver = gpusa.PulpSolver(msg=False, timeLimit=7, gapRel=0.1, mip=False, seed=2)
    assert pulp.getSolverFromDict(solver.toDict()).toDict() == solver.toDict()


def test_the_log_goes_to_its_path(tmp_path, capsys):
    crew_model().solve(gpusa.PulpSolver(logPath=tmp_path / "log"))
    assert "Objective: 18.5" in (tmp_path / "log").read_text() and not capsys.readouterr().out


@pytest.mark.parametrize(
    "keywords",
    [{"options": ["cuts on"]}, {"keepFiles": True}, {"maxNodes": 5}, {"gapAbs": -1}],
    ids=str,
)
def test_what_it_cannot_honour_is_refused_by_name(keywords):
    with pytest.raises(pulp.PulpSolverError, match=next(iter(keywords))) as caught:
        crew_model().solve(gpusa.PulpSolver(msg=False, **keywords))
    assert isinstance(caught.value, gpusa.InputError)
