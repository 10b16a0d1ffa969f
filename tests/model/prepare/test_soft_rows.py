"""Rows with a price for being missed, against enumeration in exact fractions and against HiGHS."""

import itertools
import json
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize, sparse
from support import data_file, dive_early, go_the_long_way, run_command, soft

import gpusa
from gpusa.model.prepare.binary_form import BinaryForm
from gpusa.result import MissedRow

INF, COUNT = np.inf, 8
PRICES = [INF, INF, 0, Fraction(1, 2), 3, 40, 10**4, 10**9]


def random_model(seed):
    """Costs, the columns' tops, and for each row: entries, lower, upper, under_cost, over_cost."""
    rng, rows = random.Random(seed), []
    for _ in range(rng.randint(1, 6)):
        if rng.random() < 0.6:
            entries = [int(rng.random() < 0.35) for _ in range(COUNT)]
            bounds = rng.choice([(1, 1), (1, 1), (1, INF), (-INF, 1), (0, 1), (2, 2)])
        else:
            unit = rng.choice([1, 2, 1000, Fraction(1, 10), Fraction(37, 100)])
            entries = [unit * rng.choice([0, 0, -2, 1, 1, 3]) for _ in range(COUNT)]
            side = unit * Fraction(rng.randint(-2, 9), 2)
            bounds = rng.choice([(side, side), (side, INF), (-INF, side), (side, side + unit)])
        rows.append((entries, *bounds, rng.choice(PRICES), rng.choice(PRICES)))
    costs = [Fraction(rng.randint(-100, 999), rng.choice([1, 100])) for _ in range(COUNT)]
    return costs, [1] * (COUNT - 1) + [rng.choice([1, 1, 3])], rows


def exact_objective(costs, rows, choice):
    total = sum(cost * x for cost, x in zip(costs, choice, strict=True) if x)
    for entries, lower, upper, under, over in rows:
        activity = sum(entry * x for entry, x in zip(entries, choice, strict=True) if x)
        total += under * (lower - activity) if activity < lower else 0
        total += over * (activity - upper) if activity > upper else 0
    return total


MODES = {
    "at once": {"steps": 500},
    "the long way": {"steps": 500},
    "chains alone": {"steps": 12, "finish": "none", "chain_length": 200},
}


@pytest.mark.parametrize("mode", MODES)
def test_small_models_are_exactly_right(mode, monkeypatch):
    if mode != "at once":
        go_the_long_way(monkeypatch)
    first, hits = 150 * list(MODES).index(mode), 0
    for seed in range(first, first + 150):
        (costs, tops, rows), sign = random_model(seed), 1 if seed % 3 else -1
        choices = itertools.product(*(range(top + 1) for top in tops))
        best = min(exact_objective(costs, rows, choice) for choice in choices)
        matrix, *by_row = zip(*rows, strict=True)
        keywords = dict(
            zip(("row_lower", "row_upper", "under_cost", "over_cost"), by_row, strict=True)
        )
        problem = gpusa.Problem(
            [sign * cost for cost in costs],
            matrix,
            column_upper=tops,
            maximize=sign < 0,
            **keywords,
        )
        result = gpusa.solve(problem, threads=1, backend="cpu", chains=2, **MODES[mode])
        if mode != "chains alone":
            assert result.status == ("optimal" if best < INF else "infeasible"), seed
        if result.objective is None:
            assert result.status == "unknown" or best == INF, seed
            continue
        choice = (
            np.bincount(result.indices, result.values, COUNT) if result.indices else [0] * COUNT
        )
        found = exact_objective(costs, rows, [int(x) for x in choice])
        assert sign * result.objective == pytest.approx(float(found), rel=1e-12), seed
        assert found == best or result.status == "feasible", seed
        assert sign * result.bound <= best + 1e-12 * abs(best), seed
        paid = sum(row.cost for row in result.missed_rows)
        may_be_slack = tops[-1] > 1 and np.count_nonzero([row[-1] for row in matrix]) == 1
        if not may_be_slack:  # Its cost would count as its row's.
            own_costs = exact_objective(costs, [], choice)
            assert paid == pytest.approx(float(found - own_costs), abs=1e-6), seed
        hits += found == best
    assert hits > 100


def by_highs(problem):
    rows, columns = problem.shape
    prices = np.append(problem.under_cost, problem.over_cost)
    matrix = sparse.hstack([problem.matrix, sparse.eye(rows), -sparse.eye(rows)])
    return optimize.milp(
        np.append(problem.costs, np.where(prices < INF, prices, 0)),
        integrality=np.arange(columns + 2 * rows) < columns,
        bounds=(0, np.append(np.ones(columns), np.where(prices < INF, INF, 0))),
        constraints=(matrix, problem.row_lower, problem.row_upper),
        options={"mip_rel_gap": 0},
    ).fun


@pytest.mark.parametrize("seed", range(6))
def test_crew_like_models_are_proved_as_highs_solves_them(seed, monkeypatch):
    if seed % 2:
        dive_early(monkeypatch)
    problem = soft(24, 90, seed)
    result = gpusa.solve(problem, steps=2000, backend="cpu")
    assert (result.status, result.objective) == ("optimal", pytest.approx(by_highs(problem)))
    alone = gpusa.solve(problem, steps=60, finish="none", backend="cpu")
    assert alone.bound <= result.objective <= alone.objective <= 1.05 * result.objective


def test_the_result_names_each_missed_row():
    problem = gpusa.Problem(
        [1, 1], [[1, 1], [1, 0], [0, 1], [0, 0]], under_cost=[INF, INF, INF, 7], over_cost=2
    ).with_row([0.1, 0.2], upper=0.25, over_cost=100, name="hours")
    result = gpusa.solve(problem)
    expected = [MissedRow("r3", -1, 7), MissedRow("hours", 0.05, 5), MissedRow("r0", 1, 2)]
    assert (result.status, result.objective, result.missed_rows) == ("optimal", 16, expected)
    assert gpusa.Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result
    verdict = gpusa.verify(problem, result)
    assert verdict.valid and verdict.missed_rows == expected


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"over_cost": -1}, "over_cost of row 'r0' is -1"),
        ({"under_cost": np.nan}, "under_cost of row 'r0' is nan"),
        ({"under_cost": [1, 2]}, "there are 2 under_costs for 1 rows"),
        ({"under_cost": 1, "row_lower": 2}, "row 'r0' has a price, and a lower bound above"),
    ],
)
def test_a_wrong_price_is_refused_by_name(keywords, message):
    with pytest.raises(gpusa.InputError, match=message):
        gpusa.Problem([1], [[1]], **keywords)


COST = "4 a + 4 b + 5 c + 1.5 again1 + 1.5 again2 + 900 more + 30 late"
ROWS = """
 one: a + c - again1 = 1
 two: a + b - again2 = 1
 three: b + c >= 1
 depot: a + b - more <= 1
 nights: b + c - late <= 1
"""


def crew_file(write, row, cost=COST):
    return write(f"Minimize\n {cost}\nSubject To\n {row}{ROWS}Binaries\n a b c\nEnd\n", "crew.lp")


def test_slacks_become_prices_and_get_their_values(write, tmp_path):
    path = crew_file(write, f"cap: {COST} <= 1e10")
    problem = gpusa.read(path)
    # Each of the two packing rows becomes a cover row with a free column of its own.
    assert BinaryForm(problem).model().column_count == 3 + 2
    result = gpusa.solve(problem)
    assert (result.status, result.objective) == ("optimal", 10.5)
    assert (result.columns, result.missed_rows) == (
        ["a", "c", "again1"],
        [MissedRow("one", 1, 1.5)],
    )
    printed = run_command("solve", path, "--report", tmp_path / "page.html").stdout
    assert "one (1 over, costs 1.5)" in printed
    assert "one (1 over, costs 1.5)" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(("cap", "status"), [(10.5, "optimal"), (10.4, "infeasible")])
def test_a_row_on_the_objective_still_binds(write, cap, status):
    assert gpusa.solve(gpusa.read(crew_file(write, f"cap: {COST} <= {cap}"))).status == status


def test_a_row_that_ties_slacks_holds_for_each_solution(write):
    loose = gpusa.solve(gpusa.read(crew_file(write, "tie: again1 + more + late <= 5")))
    assert (loose.status, loose.objective) == ("optimal", 10.5)
    tight = gpusa.solve(gpusa.read(crew_file(write, "tie: again1 + more + late <= 0.5")), steps=5)
    assert tight.objective is None


@pytest.mark.parametrize("is_whole", [False, True])
def test_slacks_of_one_side_are_used_in_the_order_of_their_prices(is_whole):
    problem = gpusa.Problem(
        [-100, -100, -100, 7, 2],
        [[2, 2, 2, -1, -1]],
        row_lower=-INF,
        row_upper=1,
        column_upper=[1, 1, 1, 2, 2],
        continuous=[0, 0, 0, not is_whole, not is_whole],
    )
    result = gpusa.solve(problem)
    assert BinaryForm(problem).model().column_count == 3
    assert (result.status, result.objective, result.values) == ("optimal", -189, [1, 1, 1, 2])
    assert result.missed_rows == [MissedRow("r0", 3, 11)]


def test_a_price_on_numbers_without_a_divisor_is_proved():
    hours = np.sqrt([2, 3, 5, 7])
    problem = gpusa.Problem(-hours * 3, [hours], row_lower=-INF, row_upper=4, over_cost=1e6)
    result = gpusa.solve(problem)
    assert (result.status, result.indices) == ("optimal", [1, 2])


def test_a_real_model_is_read_unchanged():
    problem = gpusa.read(data_file("soft/biella1.mps.gz"))
    result = gpusa.solve(problem, steps=40, finish="none")
    assert result.bound <= 3065005.78 <= result.objective < 1.05 * 3065005.78
    assert gpusa.verify(problem, result).valid and result.missed_rows
