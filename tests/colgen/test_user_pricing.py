"""`solve(problem, price=...)`."""

import json

import numpy as np
import pytest
from support import planted

import gpusa

ROWS = [f"r{k}" for k in range(30)]


def hidden(seed):
    """Stretches of rows, so the LP is whole and its columns hold the optimum."""
    rng = np.random.default_rng(seed)
    stretches = [ROWS[k : k + size] for size in range(2, 7) for k in range(len(ROWS) - size + 1)]
    return [(int(rng.integers(20, 30) * len(rows) ** 0.8), rows) for rows in stretches]


def alone(**keywords):
    return gpusa.Problem.from_lists([90] * len(ROWS), [[row] for row in ROWS], **keywords)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("sign", [1, -1])
def test_it_finds_the_optimum_of_columns_that_it_never_sees_whole(seed, sign):
    columns, seen = [(sign * cost, rows) for cost, rows in hidden(seed)], []

    def price(duals):
        def reduced(column):
            return sign * (column[0] - sum(duals[row] for row in column[1]))

        return [column for column in sorted(columns, key=reduced)[:5] if reduced(column) < 0]

    keywords = {"row_names": ROWS, "maximize": sign < 0}
    best = gpusa.solve(gpusa.Problem.from_lists(*zip(*columns, strict=True), **keywords))
    first = gpusa.Problem.from_lists([sign * 90], [["r0"]], **keywords)
    result = gpusa.solve(first, price=price, steps=20, callback=seen.append)
    assert result.objective == best.objective
    assert sorted(" ".join(result.columns).split()) == sorted(ROWS)
    assert {(each.status, each.bound) for each in [*seen, result]} == {("feasible", None)}


def test_side_rows_take_coefficients_and_columns_names():
    problem = alone().with_row(0, upper=4, name="fleet")
    pairs = [(10, {ROWS[k]: 1, ROWS[k + 1]: 1, "fleet": 2}, f"p{k}") for k in range(29)]
    result = gpusa.solve(problem, price=lambda duals: pairs, steps=20)
    assert result.objective == 2 * 10 + 26 * 90
    assert sum(name.startswith("p") for name in result.columns) == 2


def test_too_few_columns_prove_nothing():
    problem = gpusa.Problem.from_lists([1], [["a"]], row_names=["a", "b"])
    result = gpusa.solve(problem, price=lambda duals: [], steps=5)
    assert (result.status, result.conflict_rows) == ("unknown", [])


@pytest.mark.parametrize(
    "column", [5, (1, "r1"), (1, ["nowhere"]), (np.nan, ["r1"]), (1, ["r1", "r1"]), (1, {"r1": 2})]
)
def test_a_bad_column_is_refused(column):
    with pytest.raises(gpusa.InputError, match="price"):
        gpusa.solve(alone(), price=lambda duals: [column])


def test_without_a_bound_no_gap_ends_the_search():
    result = gpusa.solve(planted(40, 300), price=lambda duals: None, gap=0.9, steps=3)
    assert result.gap is None and result.stopped_by in ("steps", "pricing")


def test_a_start_keeps_its_generated_columns(write):
    problem = gpusa.Problem.from_lists([5, 5], [["a"], ["b"]])
    first = gpusa.solve(problem, price=lambda duals: [(6, ["a", "b"], "both")], steps=5)
    assert (first.objective, first.columns) == (6, ["both"])
    for start in (first, write(json.dumps(first.to_dict()))):
        again = gpusa.solve(problem, price=lambda duals: [], start=start, steps=5)
        assert (again.objective, again.generated) == (6, first.generated)
