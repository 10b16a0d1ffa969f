"""Large penalties beside small costs: every model is proved, and right in exact fractions."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
from support import go_the_long_way, optimum, planted

import gpusa

INF, COUNT = np.inf, 7
KINDS = ("under", "both", "floor", "cap", "defined", "worst")


class PenalisedModel:
    """0-1 columns with decimal costs, and rows whose continuous variables have a closed form."""

    def __init__(self, seed):
        rng = self._rng = random.Random(seed)
        cents = rng.choice([1, 100, 100, 1000])
        self.costs = [Fraction(rng.randint(-200, 999), cents) for _ in range(COUNT)]
        self.constant = rng.choice([0, 0, Fraction(1, 4), 10**9, -5 * 10**9])
        self.bounds, self.rows, self.charges = [(0, 1)] * COUNT, [], []
        for kind in rng.choices(KINDS, k=rng.randint(1, 3)):
            self._add(kind)

    def _variable(self, cost, low=0, high=INF):
        self.costs.append(cost)
        self.bounds.append((low, high))
        return len(self.costs) - 1

    def _add(self, kind):
        rng = self._rng
        unit = rng.choice([1, 1, 1000, Fraction(1, 10), Fraction(37, 100)])
        own = {j: unit * rng.randint(0, 3) for j in range(COUNT)}
        side, entry = unit * rng.randint(1, 7), rng.choice([1, 1, 3, Fraction(1, 2)])
        price, other = (10 ** rng.randint(3, 9) + rng.choice([0, Fraction(1, 4)]) for _ in "ab")
        most = rng.choice([INF, INF, 2 * unit])
        if kind == "under":
            self.rows.append((own | {self._variable(price, 0, most): entry}, side, side))
            limits = side - entry * most, side, price, 0
        elif kind == "both":
            slacks = {self._variable(price): entry, self._variable(other): -entry}
            self.rows.append((own | slacks, side, side))
            limits = -INF, INF, price, other
        elif kind == "floor":
            self.rows.append((own | {self._variable(price, 0, most): entry}, side, INF))
            limits = side - entry * most, INF, price, 0
        elif kind == "cap":
            self.rows.append((own | {self._variable(price): -entry}, -INF, side))
            limits = -INF, INF, 0, price
        elif kind == "defined":
            short = self._variable(price, -INF)
            self.rows += [(own | {short: entry}, side, side), ({short: 2}, 0, INF)]
            limits = -INF, side, price, 0
        else:
            worst = self._variable(price)
            self.rows.append((own | {worst: -entry}, -INF, side))
            self.rows.append((own | {worst: entry}, side, INF))
            limits = -INF, INF, price, price
        self.charges.append((own, side, entry, *limits))

    def objective(self, choice):
        total = self.constant + sum(cost * x for cost, x in zip(self.costs, choice, strict=False))
        for own, side, entry, least, most, under, over in self.charges:
            activity = sum(value * choice[j] for j, value in own.items())
            if not least <= activity <= most:
                return None
            total += Fraction(max(under * (side - activity), over * (activity - side))) / entry
        return total

    def problem(self, sign):
        entries, lower, upper = zip(*self.rows, strict=True)
        columns = range(len(self.costs))
        return gpusa.Problem(
            [sign * cost for cost in self.costs],
            [[row.get(j, 0) for j in columns] for row in entries],
            row_lower=lower,
            row_upper=upper,
            column_lower=[low for low, _ in self.bounds],
            column_upper=[high for _, high in self.bounds],
            continuous=[j >= COUNT for j in columns],
            constant=sign * self.constant,
            maximize=sign < 0,
        )


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_penalised_models_are_proved_and_exactly_right(first, monkeypatch):
    if first >= 200:
        go_the_long_way(monkeypatch)
    for seed in range(first, first + 100):
        model, sign = PenalisedModel(seed), 1 if seed % 3 else -1
        values = map(model.objective, itertools.product((0, 1), repeat=COUNT))
        best = min((value for value in values if value is not None), default=None)
        result = gpusa.solve(model.problem(sign), threads=1, backend="cpu", steps=500)
        assert result.status == ("infeasible" if best is None else "optimal"), seed
        if best is not None:
            assert model.objective([j in result.indices for j in range(COUNT)]) == best, seed
            assert sign * result.objective == pytest.approx(float(best), rel=1e-12), seed


@pytest.mark.parametrize("penalty", [1e3, 1e7, 1e9])
def test_soft_cover_with_costs_in_cents_has_the_optimum_of_the_hard_one(penalty):
    hard = planted(24, 90, seed=4)
    costs, (rows, columns) = hard.costs / 100, hard.shape
    soft = gpusa.Problem(
        np.append(costs, np.full(2 * rows, penalty)),
        np.hstack([hard.matrix.toarray(), np.eye(rows), -np.eye(rows)]),
        column_upper=[1] * columns + [INF] * 2 * rows,
        continuous=np.arange(columns + 2 * rows) >= columns,
    )
    result = gpusa.solve(soft, steps=2000)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(hard) / 100))


def knapsack_with_constant(costs, constant):
    return gpusa.Problem(costs, [[2, 2, 2, 3]], row_lower=0, row_upper=5, constant=constant)


def test_a_constant_that_cancels_the_costs_widens_no_tolerance():
    costs = [-1999999995.22, -1999999995.91, -1999999996.63, -2999999993.04]
    result = gpusa.solve(knapsack_with_constant(costs, 5e9))
    assert (result.status, result.objective, result.indices) == ("optimal", 10.33, [2, 3])
    costs = np.array([-2, -2, -2, -3]) * 1e6 + np.sqrt([23, 17, 11, 47]) / 1000
    result = gpusa.solve(knapsack_with_constant(costs, 5e6))
    assert (result.status, result.indices) == ("optimal", [2, 3])


def test_where_restating_costs_the_digits_there_is_no_proof():
    problem = gpusa.Problem(
        [*np.sqrt([23, 17, 11, 47]), 1e12],
        [[2000, 2000, 2000, 3000, 1], [0, 0, 0, 0, 1]],
        row_lower=[5000, 0],
        row_upper=[5000, INF],
        column_lower=[0, 0, 0, 0, -INF],
        column_upper=[1, 1, 1, 1, INF],
        continuous=[0, 0, 0, 0, 1],
    )
    result = gpusa.solve(problem)
    assert (result.status, result.stopped_by) == ("feasible", "precision")
    assert result.bound <= np.sqrt(11) + np.sqrt(47) <= result.objective


def test_a_solution_that_leans_on_a_tolerance_earns_no_false_proof():
    """The first two columns overfill the row by 2e-7, which a negative slack would reward."""
    problem = gpusa.Problem(
        [5, 5, 1, 1e9],
        [[0.5000001, 0.5000001, 1, 1]],
        column_upper=[1, 1, 1, INF],
        continuous=[0, 0, 0, 1],
    )
    result = gpusa.solve(problem, steps=99)
    assert result.bound <= 1 and (result.objective == 1 or result.status != "optimal")


def test_whole_data_get_whole_answers():
    problem = gpusa.Problem(
        [-4, -7, 3],
        [[5685058199, 0, 1], [6673772337, 0, 7]],
        row_lower=[5685058200, 6673772344],
        row_upper=[INF, 6673772344],
        column_upper=[1, 1, INF],
        continuous=[0, 0, 1],
    )
    result = gpusa.solve(problem)
    assert (result.status, result.objective, result.values) == ("optimal", -8, [1, 1, 1])


@pytest.mark.parametrize("big", [2e10, 7e12, 1e15])
@pytest.mark.parametrize("small", [0.03, 0.7, 1 / 3])
def test_shifted_bounds_beside_a_large_entry_lose_no_solution(big, small):
    sides = {"row_lower": big, "row_upper": big}
    problem = gpusa.Problem(
        [1, 1], [[big, small]], column_lower=[0, -2], column_upper=[1, 3], **sides
    )
    result = gpusa.solve(problem, steps=99)
    assert (result.status, result.objective) == ("optimal", 1)


def test_large_decimal_sides_that_agree_are_feasible():
    side, equal = 16912144266.63, 23169637645.2831
    sides = {"row_lower": [side, equal, -INF], "row_upper": [INF, equal, side]}
    problem = gpusa.Problem([0.35], [[3], [4.11], [3]], column_upper=INF, continuous=True, **sides)
    result = gpusa.solve(problem)
    assert (result.status, result.values) == ("optimal", [5637381422.21])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("first", [0, 300])
def test_any_numbers_are_solved_or_refused_without_a_warning(first):
    sizes, solved = [0, 0, 0, 1, 1, 3, 0.1, 5e-324, 1e-300, 1e-30, 1e-9, 1e9, 1e18, np.pi], 0
    for seed in range(first, first + 300):
        rng = np.random.default_rng(seed)
        rows, columns = rng.integers(1, 4), rng.integers(1, 5)
        numbers = rng.choice(sizes, (rows + 3, columns + 2))
        numbers *= rng.choice([1, 1, -1], numbers.shape)
        sides, ends = np.sort(numbers[:rows, -2:]).T, np.sort(numbers[-2:, :-2], axis=0)
        senses, continuous = rng.integers(3, size=rows), rng.random(columns) < 0.6
        try:
            problem = gpusa.Problem(
                numbers[rows, :-2],
                numbers[:rows, :-2],
                row_lower=np.where(senses == 0, -INF, sides[0]),
                row_upper=np.where(senses == 1, INF, sides[0]),
                column_lower=np.where(continuous, rng.choice([ends[0], [-INF] * columns]), 0),
                column_upper=np.where(continuous, rng.choice([ends[1], [INF] * columns]), 1),
                continuous=continuous,
            )
        except gpusa.InputError:
            continue
        result = gpusa.solve(problem, steps=2, threads=1, backend="cpu", chain_length=50)
        solved += result.objective is not None and gpusa.verify(problem, result).valid
    assert solved > 30
