"""`solve(problem, price=...)`."""

import json

import numpy as np
import pytest
from support import planted

import gpusa
from gpusa.colgen.priced_search import NOT_EXACT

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


def best_column_of(problem):
    """A function that prices the problem's columns exactly, and returns only the best."""
    matrix, sign = problem.matrix.toarray(), -1 if problem.maximize else 1

    def price(duals):
        prices = np.array(list(duals.values()))
        is_open = np.isfinite(prices)
        reduced = sign * (problem.costs - prices[is_open] @ matrix[is_open])
        reduced[matrix[~is_open].any(axis=0)] = 0
        entries = dict(zip(duals, matrix[:, best := reduced.argmin()], strict=True))
        return [(problem.costs[best], entries)] * bool(reduced[best] < 0)

    return price


def first_columns(problem, count):
    names = ["row_lower", "row_upper", "under_cost", "over_cost", "maximize", "constant"]
    keywords = {name: getattr(problem, name) for name in names}
    return gpusa.Problem(problem.costs[:count], problem.matrix.tocsc()[:, :count], **keywords)


@pytest.mark.parametrize("seed", range(3))
def test_it_goes_on_to_columns_that_the_lp_never_asks_for(seed):
    whole = planted(20, 150, seed)
    first, price, best = (
        first_columns(whole, 1),
        best_column_of(whole),
        gpusa.solve(whole).objective,
    )
    assert gpusa.solve(first, price=price, steps=5000, target=best).objective == best


def random_pricing_case(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 6), rng.integers(2, 11)
    sides = np.array([(1, 1), (1, 1), (1, np.inf), (0, 1), (-np.inf, 3), (1, 2), (2, np.inf)])
    lower, upper = sides[rng.integers(len(sides), size=rows)].T
    matrix = (rng.random((rows, columns)) < 0.45) * np.where(upper == 3, 2.0, 1.0)[:, None]
    under, over = np.where(rng.random((2, rows)) < 0.2, rng.integers(1, 30, (2, rows)), np.inf)
    sign = rng.choice([1, -1])
    problem = gpusa.Problem(
        sign * rng.uniform(rng.choice([0, -20]), 20, columns) * rng.choice([1, 1000]),
        matrix,
        row_lower=lower,
        row_upper=upper,
        under_cost=under,
        over_cost=over,
        maximize=sign < 0,
        constant=rng.choice([0, -7.5]),
    )
    return problem, rng.integers(1, columns), {"uncovered_cost": [None, 9][seed % 2]}


def bound_beside_the_optimum(seed):
    whole, count, keywords = random_pricing_case(seed)
    price, best = best_column_of(whole), gpusa.solve(whole, **keywords)
    result = gpusa.solve(
        first_columns(whole, count), price=price, exact_price=True, steps=2, threads=1, **keywords
    )
    assert result.status in ("feasible", "unknown") and NOT_EXACT not in result.notices
    if result.bound is not None and best.objective is not None:
        assert (best.objective - result.bound) * (-1 if whole.maximize else 1) >= 0
    # A column that could be taken twice may go on helping, and then there is no bound.
    is_hard = np.isinf(whole.under_cost) & np.isinf(whole.over_cost)
    is_once = whole.matrix.toarray()[is_hard & (whole.row_upper == 1)].any(0)
    assert result.bound is not None or not is_once.all()
    return result.bound


def test_the_bound_of_an_exact_price_holds_for_rows_of_every_kind():
    assert sum(bound_beside_the_optimum(seed) is not None for seed in range(120)) > 30


def test_an_exact_price_gives_the_bound_of_the_lp_and_a_gap_to_stop_at():
    whole = gpusa.Problem.from_lists(*zip(*hidden(0), strict=True), row_names=ROWS)
    first, price = first_columns(whole, 1), best_column_of(whole)
    result = gpusa.solve(first, price=price, exact_price=True, gap=0.01, steps=300)
    assert result.stopped_by == "gap" and result.gap <= 0.01
    assert result.bound <= gpusa.solve(whole).objective <= result.objective


def test_a_price_that_is_not_exact_after_all_loses_its_bound():
    def price(duals):
        """It finds the column only once a dive has filled a row."""
        return [(1, ["r0", "r1"])] * (-np.inf in duals.values())

    result = gpusa.solve(alone(), price=price, exact_price=True, steps=30)
    assert (result.objective, result.bound) == (28 * 90 + 1, None) and NOT_EXACT in result.notices
    with pytest.raises(gpusa.InputError, match="exact_price"):
        gpusa.solve(alone(), exact_price=True)


def test_a_missing_gpu_is_reported_before_any_column_is_generated(without_cupy):
    with pytest.raises(gpusa.BackendError):
        gpusa.solve(alone(), price=lambda duals: 1 / 0, backend="cuda")


def test_the_lps_between_the_calls_run_on_the_gpu(emulate):
    gpu, launches = emulate()[0], []
    problem = gpusa.Problem.from_lists([5, 5], [["a"], ["b"]])

    def price(duals):
        launches.append(len(gpu.launches))
        return [(6, ["a", "b"])]

    assert gpusa.solve(problem, price=price, backend="cuda", steps=1).objective == 6
    assert launches[0] < launches[1] < launches[2]
