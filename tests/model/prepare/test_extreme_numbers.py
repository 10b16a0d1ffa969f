"""Entries and costs from 1e-6 to 1e15: whatever is claimed must hold in exact arithmetic."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from support import all_choices, go_the_long_way, planted

import gpusa
from gpusa.core.arrays import Columns
from gpusa.model.prepare.big_m import tighten

EXACT = np.vectorize(Fraction, otypes=[object])
# With these options, the proof can come only from presolve and the bound, or also from the tree.
SOURCES = {"bound and pruning": {"finish": "none", "steps": 25}, "tree": {"steps": 300}}


def magnitudes(rng, count):
    """All of one size, of two sizes far apart, or of any size."""
    low, high = np.sort(rng.uniform(-6, 15, 2))
    powers = (np.full(count, high), rng.choice([low, high], count), rng.uniform(low, high, count))
    values = 10 ** powers[rng.integers(3)] * rng.uniform(0.3, 1, count)
    return np.ceil(values) if rng.random() < 0.5 else values


def around_a_solution(seed, columns=12):
    """A problem and a choice that meets it exactly."""
    rng = np.random.default_rng(seed)
    choice = (rng.random(columns) < 0.4).astype(int)
    matrix, lower, upper = [], [], []
    for _ in range(rng.integers(1, 5)):
        row = magnitudes(rng, columns) * rng.choice([-1, 0, 1, 1], columns)
        exact = EXACT(row) @ choice
        below = float(exact) if float(exact) <= exact else np.nextafter(float(exact), -np.inf)
        above = float(exact) if float(exact) >= exact else np.nextafter(float(exact), np.inf)
        sense = rng.integers(3)
        matrix.append(row)
        lower.append(-np.inf if sense == 1 else below)
        upper.append(np.inf if sense == 2 else above)
    costs = magnitudes(rng, columns) * rng.choice([-1, 1, 1], columns)
    return gpusa.Problem(costs, matrix, row_lower=lower, row_upper=upper), choice


def exact_optimum(problem):
    levels = all_choices([0] * problem.shape[1], [1] * problem.shape[1])
    rows = zip(problem.matrix.toarray(), problem.row_lower, problem.row_upper, strict=True)
    for row, lower, upper in rows:
        sums, doubt = levels @ row, 1e-13 * np.abs(row).sum()
        is_met = (sums > lower + doubt) & (sums < upper - doubt)
        is_close = (sums >= lower - doubt) & (sums <= upper + doubt) & ~is_met
        is_met[is_close] = [
            float(lower) <= each <= float(upper) for each in levels[is_close] @ EXACT(row)
        ]
        levels = levels[is_met]
    costs = levels @ problem.costs
    levels = levels[costs <= costs.min() + 1e-12 * np.abs(problem.costs).sum()]
    return float(min(levels @ EXACT(problem.costs)))


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("first", range(0, 400, 200))
def test_no_claim_contradicts_exact_enumeration(source, first, monkeypatch):
    if first:
        go_the_long_way(monkeypatch)
    proofs = 0
    for seed in range(first, first + 200):
        problem, _ = around_a_solution(seed)
        optimum = exact_optimum(problem)
        result = gpusa.solve(
            problem, backend="cpu", threads=1, chains=2, chain_length=100, **SOURCES[source]
        )
        assert result.status != "infeasible", seed
        assert result.bound <= optimum + 2e-9 * max(abs(optimum), min(abs(problem.costs))), seed
        proofs += result.status == "optimal"
    assert proofs > (150 if source == "tree" else 20)


def switched(seed, big):
    """Knapsacks that a column switches on or off. Any `big` from 1,000 gives the same model."""
    rng, count = np.random.default_rng(seed), 24
    matrix, upper = [rng.integers(5, 60, count).astype(float)], [350]
    for _ in range(12):
        *items, switch = rng.choice(count, 4, replace=False)
        row, on = np.zeros(count), rng.random() < 0.5
        row[items], row[switch] = rng.uniform(1, 90, 3).round(4), -big if on else big
        matrix.append(row)
        upper.append(0 if on else big)
    costs = rng.integers(10, 100, count)
    return gpusa.Problem(costs, matrix, row_lower=-np.inf, row_upper=upper, maximize=True)


@pytest.mark.parametrize("seed", range(6))
def test_twins_that_differ_in_big_m_are_proved_alike(seed):
    results = [gpusa.solve(switched(seed, big), steps=999) for big in (300, 1e6, 1e9, 1e12, 1e15)]
    assert {(each.status, each.objective) for each in results} == {
        ("optimal", results[0].objective)
    }


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e6, 1e12])
def test_twins_that_differ_in_scale_are_proved_alike(factor):
    base = planted(24, 120)
    hours = np.arange(base.shape[1]) % 7 + 1
    plain = gpusa.solve(base.with_row(hours, upper=24), steps=999)
    scaled = gpusa.Problem(base.costs * factor, base.matrix).with_row(
        hours * factor, upper=24 * factor
    )
    result = gpusa.solve(scaled, steps=999)
    assert (result.status, result.objective) == ("optimal", pytest.approx(plain.objective * factor))


def test_tightening_keeps_exactly_the_solutions_of_a_row():
    levels, changed = np.array(list(itertools.product((0, 1), repeat=7))), 0
    for seed in range(600):
        rng = np.random.default_rng(seed)
        row = rng.integers(1, 9, 7) * rng.choice([-1.0, 1.0], 7)
        count = rng.integers(1, 4)
        row[:count] = np.sign(row[:count]) * rng.integers(1, 4, count) * 10.0 ** rng.integers(5, 14)
        sides = np.sort(levels[rng.integers(128, size=2)] @ row + rng.integers(-3, 4, 2))
        sides = np.where(rng.random(2) < 0.4, [-np.inf, np.inf], sides)
        before = (levels @ row >= sides[0]) & (levels @ row <= sides[1])
        columns = Columns.from_entries((1, 7), np.zeros(7), np.arange(7), row)
        new = tighten(columns, sides[:1], sides[1:], *np.zeros((2, 1)), np.zeros(1, bool))
        assert np.array_equal(before, (levels @ new >= sides[0]) & (levels @ new <= sides[1])), seed
        changed += np.abs(new).max() < 1000
    assert changed > 500


@pytest.mark.parametrize("big", [1e9, 1e15, 1e17])
def test_a_huge_entry_hides_no_small_excess(big):
    problem = gpusa.Problem([-1, -1], [[0.001, big]], row_lower=-np.inf, row_upper=big)
    assert not gpusa.verify(problem, [0, 1]).feasible and gpusa.solve(problem).objective == -1


def test_costs_near_the_end_of_whole_numbers_after_presolve_took_all():
    result = gpusa.solve(gpusa.Problem([1e14 + 1, 1e14 + 2], [[1, 1]], row_upper=2, maximize=True))
    assert (result.status, result.objective) == ("optimal", 200_000_000_000_003)


def test_all_zeros_is_found_at_once_where_it_is_a_solution():
    weights = np.random.default_rng(0).integers(-(10**9), 10**9, (3, 60))
    problem = gpusa.Problem(-np.ones(60), weights, row_lower=0, row_upper=0)
    assert gpusa.solve(problem, steps=0).objective == 0
