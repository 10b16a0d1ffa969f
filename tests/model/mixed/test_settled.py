"""Continuous and unbounded variables, against enumeration with an LP for the continuous ones."""

import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from support import data_file

import gpusa

INF = np.inf


def random_model(seed):
    """Six 0-1 columns, and extra variables of the kinds that people add."""
    rng, rows, lower, upper = np.random.default_rng(seed), [], [], []
    variables = [(rng.integers(-3, 9), 0, 1, False) for _ in range(6)]  # Cost, bounds, continuous.

    def variable(cost, low=0, high=INF, continuous=True):
        variables.append((cost, low, high, continuous))
        return len(variables) - 1

    def row(extra, low, high, unit=1):
        rows.append(dict(enumerate(rng.integers(0, 4, 6) * unit)) | extra)
        lower.append(low)
        upper.append(high)

    for kind in rng.integers(0, 10, 3):
        side, unit, entry = (
            rng.choice([1, 2, 3.5, 5]),
            rng.choice([1, 0.25, 0.1]),
            rng.choice([1, 2, 0.3]),
        )
        cost, high = rng.choice([0, 0.5, 4]), rng.choice([INF, 1, 2.5])
        if kind == 0:
            row({variable(cost, 0, high): entry}, side, side, unit)
        elif kind == 1:
            row({variable(cost): entry, variable(3, 0, high): -1}, side, side, unit)
        elif kind == 2:
            row({variable(cost, 0, high): -entry}, -INF, side - 2, unit)
        elif kind == 3:
            row({variable(1, 0, 0.7): entry, variable(cost + 1): 1}, side, side + 1, unit)
        elif kind == 4:
            row({(defined := variable(cost, -INF)): -entry}, side, side, unit)
            row({defined: 1}, -INF, side)
        elif kind == 5:
            row({(worst := variable(cost + 1, -INF)): -1}, -INF, 0, unit)
            row({worst: -entry}, -INF, side)
        elif kind == 6:
            row({variable(cost, 1.5, 1.5): entry, variable(cost): 1}, -INF, side + 3)
        elif kind == 7:
            row({variable(cost - 1, 0, INF, False): 2}, -INF, side)
        elif kind == 8:
            row({variable(cost, -INF, INF, False): entry}, side, INF, unit)
        else:
            rows.append({0: 1, 1: 1, variable(cost - 1, 0, high): 1})
            lower.append(1)
            upper.append(1)
    matrix = [[entries.get(j, 0) for j in range(len(variables))] for entries in rows]
    return np.array(matrix), lower, upper, *map(np.array, zip(*variables, strict=True))


@pytest.mark.parametrize("seed", range(120))
def test_optimum_and_values_are_right(seed, tmp_path):
    matrix, lower, upper, costs, low, high, continuous = random_model(seed)
    sign = 1 if seed % 2 else -1
    bounds = {"row_lower": lower, "row_upper": upper, "column_lower": low, "column_upper": high}
    problem = gpusa.Problem(
        sign * costs, matrix, continuous=continuous, maximize=sign < 0, **bounds
    )
    result = gpusa.solve(problem, threads=1)
    options = {"mip_rel_gap": 0, "presolve": False}
    rows = LinearConstraint(matrix, lower, upper)
    expected = milp(
        costs, integrality=~continuous, bounds=(low, high), constraints=rows, options=options
    )
    assert result.status == {0: "optimal", 2: "infeasible"}[expected.status]
    if expected.success:
        x = np.zeros(len(costs))
        x[result.indices] = result.values
        assert sign * result.objective == pytest.approx(expected.fun, abs=1e-5)
        assert sign * result.objective == pytest.approx(costs @ x)
        assert min(itertools.chain(*rows.residual(x), x - low, high - x)) > -1e-9
        assert gpusa.verify(problem, result).valid
        assert gpusa.solve(problem, start=result, steps=0).objective == pytest.approx(
            result.objective
        )


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            "x + y + z\nSubject To\n x + y + 2 z >= 1.5\n x + 2 y + z >= 1.5",
            "line 2: variable 'y' is continuous.*likewise z",
        ),
        ("x - y\nSubject To\n x + y >= 1", "line 2: variable 'y' is unbounded"),
        (
            "x + y\nSubject To\n 0.123456789 x + y >= 1\n x + y >= 0.5",
            "variable 'y' is free to take more than",
        ),
    ],
)
def test_a_truly_mixed_model_is_refused_by_name(body, message, write):
    with pytest.raises(gpusa.InputError, match=message):
        gpusa.read(write(f"Minimize\n {body}\nBinaries\n x\nEnd\n", "model.lp"))


def test_a_wide_integer_is_taken_only_if_the_rows_narrow_it():
    assert gpusa.solve(gpusa.Problem([-1], [[2]], row_upper=7, column_upper=5000)).values == [3]
    with pytest.raises(gpusa.InputError, match="'x0' is an integer whose bounds lie more than"):
        gpusa.Problem(
            [1, -2], [[1, -1], [1, 1]], row_lower=0, row_upper=[0, INF], column_upper=5000
        )


def test_a_priced_open_row_does_not_force_an_integer():
    problem = gpusa.Problem([9], [[1]], column_upper=INF)
    assert gpusa.solve(problem, uncovered_cost=2).objective == 2


def test_verify_holds_a_slack_to_its_row():
    problem = gpusa.Problem([1, 2], [[0.5, 1]], continuous=[0, 1], column_names="xs")
    assert gpusa.verify(problem, {"x": 1, "s": 0.5}).objective == 2
    assert gpusa.verify(problem, {"x": 1, "s": 0.5}).valid
    assert not gpusa.verify(problem, {"x": 1, "s": 0.4999}).valid


def test_a_real_model_with_idle_slacks_is_read():
    problem = gpusa.read(data_file("mixed/core2536-691.mps.gz"))
    assert problem.continuous.sum() == 9
    assert 689 <= gpusa.solve(problem, steps=2).objective < 760
