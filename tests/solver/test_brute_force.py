"""Small random problems of every kind, against plain enumeration."""

import numpy as np
import pytest
from support import brute_force, go_the_long_way

import gpusa
from gpusa._native import Stop
from gpusa.options import Options
from gpusa.solver.lp.pruning import LiveColumns
from gpusa.solver.state.shared import Shared

COSTS = {
    "whole": lambda rng, n: rng.integers(1, 30, n),
    "tied": lambda rng, n: rng.integers(0, 2, n) * 5,
    "signed": lambda rng, n: rng.integers(-9, 10, n),
    "cents": lambda rng, n: rng.integers(-50, 500, n) / 100,
    "real": lambda rng, n: rng.normal(1, 2, n),
    "tiny": lambda rng, n: rng.random(n) * 1e-8,
    "huge": lambda rng, n: 10**12 + rng.integers(0, 4, n),
    "big-M": lambda rng, n: np.where(rng.random(n) < 0.3, 1e9, rng.random(n)),
}
KINDS = ("partition", "sets", "side", "general", "integer")


def random_problem(kind, seed):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    rows = rng.integers(0, 9) if seed % 10 == 0 else rng.integers(4, 9)
    columns = rng.integers(0, 8) if kind == "integer" or seed % 10 == 1 else rng.integers(9, 14)
    matrix = (rng.random((rows, columns)) < rng.uniform(0.2, 0.5)).astype(float)
    if columns > 3 and rng.random() < 0.8:
        matrix[:, :3] = rng.integers(3, size=rows)[:, None] == np.arange(3)
    lower, upper = np.ones(rows), np.ones(rows)
    if kind != "partition":
        senses = (
            rng.integers(3, size=rows) if rng.random() < 0.6 else np.full(rows, rng.integers(3))
        )
        lower[senses == 1], upper[senses == 2] = rng.choice([0, -np.inf]), np.inf
    if kind in ("side", "general", "integer"):
        for row in range(rows if kind == "general" else min(rows, 2)):
            matrix[row] = (
                rng.integers(-4, 8, columns)
                * (rng.random(columns) < 0.7)
                * rng.choice([1, 1, 0.1, 1000])
            )
            matrix[row] = 1 if rng.random() < 0.2 else matrix[row]
            middle = matrix[row] @ (rng.random(columns) < 0.3)
            room = np.abs(matrix[row]).max(initial=0)
            lower[row], upper[row] = middle + np.array(
                [[0, 0], [-np.inf, room], [-room, np.inf], [-room, room]][rng.integers(4)]
            )
    bounds = {}
    if kind == "integer":
        floor = rng.integers(-1, 2, columns) * (rng.random(columns) < 0.3)
        bounds = {
            "column_lower": floor,
            "column_upper": floor + rng.choice([0, 1, 1, 2, 5], columns),
        }
    costs = list(COSTS.values())[seed % len(COSTS)](rng, columns)
    extra = {"maximize": rng.random() < 0.3, "constant": rng.choice([0, 0, -7.5])}
    problem = gpusa.Problem(costs, matrix, row_lower=lower, row_upper=upper, **bounds, **extra)
    return problem, (float(np.abs(costs).max(initial=0)) / 2 if rng.random() < 0.2 else None)


def check_against_enumeration(problem, uncovered_cost, **options):
    levels, objectives = brute_force(problem, uncovered_cost)
    result = gpusa.solve(
        problem, uncovered_cost=uncovered_cost, backend="cpu", threads=1, chains=2, **options
    )
    if not len(objectives):
        assert result.status in ("infeasible", "unknown")
        assert result.objective is None and result.nearest.broken_rows
        return result
    sign = -1 if problem.maximize else 1
    optimum = (sign * objectives).min()
    whole = np.all(problem.costs == np.round(problem.costs))
    noise = 1e-14 * (abs(optimum) + abs(problem.constant)) + (
        0 if whole else 2e-9 * np.abs(problem.costs).max(initial=0)
    )
    assert result.status != "infeasible"
    assert sign * result.bound <= optimum + noise
    for solution in [result, *result.alternatives] if result.objective is not None else []:
        chosen = (
            np.bincount(solution.indices, solution.values, problem.shape[1])
            if solution.indices
            else 0
        )
        (place,) = np.flatnonzero((levels == chosen).all(axis=1))
        assert solution.objective == pytest.approx(objectives[place], rel=1e-12, abs=noise)
    if result.status == "optimal":
        assert sign * result.objective <= optimum + (
            noise if whole else 2e-9 * abs(optimum - sign * problem.constant) + 1e-13
        )
    return result


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("is_long_way", [False, True])
def test_every_small_problem_is_proved_and_right(kind, is_long_way, monkeypatch):
    if is_long_way:
        go_the_long_way(monkeypatch)
    results = [
        check_against_enumeration(*random_problem(kind, seed), steps=2000) for seed in range(400)
    ]
    assert {result.status for result in results} == {"optimal", "infeasible"}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"prune": "lp"},
        {"prune": "none"},
        {"artificial_bound": 0.0},
        {"method": "paper", "chain_length": 100},
        {"method": "paper", "chain_length": 100, "artificial_bound": 0.01},
    ],
    ids=str,
)
def test_the_annealers_alone_claim_nothing_false(kind, options):
    problems = (random_problem(kind, seed) for seed in range(1000, 1060))
    results = [
        check_against_enumeration(*each, steps=70, finish="none", **options) for each in problems
    ]
    sources = {step.source for result in results for step in result.history}
    assert "anneal" in sources and sources <= {"anneal", "presolve"}


@pytest.mark.parametrize("kind", KINDS[:4])
@pytest.mark.parametrize("rule", ["lp", "full"])
def test_pruning_keeps_every_column_of_every_better_solution(kind, rule):
    pruned = 0
    for seed in range(150):
        shared = Shared(random_problem(kind, seed)[0], Options(), Stop(60), 0)
        model, relaxation = shared.model, shared.relaxation
        if not model.column_count:
            continue
        matrix = np.zeros((model.row_count, model.column_count))
        owners = np.repeat(np.arange(model.column_count), np.diff(model.start))
        matrix[model.rows, owners] = model.values if len(model.values) else 1
        levels, costs = brute_force(
            gpusa.Problem(model.costs, matrix, row_lower=model.lower, row_upper=model.upper)
        )
        # Unfinished duals must be as safe as optimal ones.
        pricing = (
            relaxation.solve(shared.cpu, shared.stop).pricing if seed % 2 else relaxation.pricing
        )
        live = LiveColumns(model, pricing, rule)
        for cost in np.unique(costs)[:4][::-1]:
            live.prune(model.offset + cost + 1e-14 * (abs(cost) + abs(model.offset)), shared.stop)
            assert live.holds(model.ids[levels[costs <= cost].any(axis=0)]).all()
        pruned += model.column_count - live.count
    assert pruned > 50


@pytest.mark.parametrize("kind", KINDS[:4])
def test_the_rows_named_as_a_conflict_are_infeasible_on_their_own(kind):
    named = 0
    for seed in range(120):
        problem, _ = random_problem(kind, seed)
        result = gpusa.solve(problem, backend="cpu", threads=1, steps=2000)
        if result.status == "infeasible":
            rows = [problem.row_names.index(name) for name in result.conflict_rows]
            bounds = {"row_lower": problem.row_lower[rows], "row_upper": problem.row_upper[rows]}
            alone = gpusa.Problem(problem.costs, problem.matrix.toarray()[rows], **bounds)
            assert not len(brute_force(alone)[1])
            named += 1
    assert named
