"""Small models that mix every feature, and what a result says falsely about one.

Each feature is drawn independently of the others, since false proofs have come from two features
that were each right alone. The oracle is enumeration in exact fractions, with none of gpusa's code.
"""

import itertools
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import gpusa

INF = math.inf
Number = Any  # An int or a Fraction, or an infinite float.

# The share of the models that have each feature.
FEATURES = {
    "covering and packing rows": 0.6,
    "side rows": 0.5,
    "fractional limits": 0.4,
    "under_cost": 0.4,
    "over_cost": 0.4,
    "uncovered_cost": 0.25,
    "slacks": 0.3,
    "a variable that the others settle": 0.2,
    "integers": 0.3,
    "twelve variables": 0.015,
    "maximize": 0.3,
    "constant": 0.3,
    "negative costs": 0.4,
    "decimal costs": 0.4,
    "costs without a divisor": 0.1,
    "large costs": 0.15,
    "a large cost for each row": 0.25,
    "a constant that cancels the costs": 0.5,
    "small costs": 0.1,
    "large prices": 0.4,
    "fractional entries": 0.35,
    "large entries": 0.15,
    "small entries": 0.1,
    "big-M entries": 0.15,
    "entries without a divisor": 0.15,
    "a planted solution": 0.6,
}
_MOST_CHOICES = 200
# Without these features, an objective up to that size has fewer than 2^53 steps of its divisor.
_FINE_NUMBERS = {"costs without a divisor", "small costs", "fractional entries", "small entries"}
_MOST_COUNTED = 4e12


class Variable(NamedTuple):
    cost: Number
    lower: Number
    upper: Number
    is_continuous: bool = False


@dataclass
class Row:
    entries: dict[int, Number]
    lower: Number
    upper: Number
    under_cost: Number = INF
    over_cost: Number = INF
    slacks: dict[int, Number] = field(default_factory=dict)  # Their entries, by variable.


class RandomModel:
    """The first `counted` variables are enumerated. For each choice of those, the best values of
    the slacks and of one further variable, `settled`, lie at a corner. All corners are tried."""

    def __init__(self, seed: int) -> None:
        rng = self._rng = random.Random(seed)
        self.features = {name for name, share in FEATURES.items() if rng.random() < share}
        self.sign = -1 if self._has("maximize") else 1
        constants = [Fraction(1, 4), -7, 10**9, Fraction(-5 * 10**11 - 1, 100)]
        self.constant = rng.choice(constants) if self._has("constant") else 0
        self.uncovered_cost = self._price() if self._has("uncovered_cost") else None
        self.variables = self._counted_variables()
        self.counted = len(self.variables)
        planted = [min(rng.randint(*each[1:3]), rng.randint(*each[1:3])) for each in self.variables]
        self.rows = [self._row(planted) for _ in range(rng.randint(1, 5))]
        self._shift_costs(planted)
        self.settled = (
            self._add_settled() if self._has("a variable that the others settle") else None
        )
        self._charges: dict[tuple[int, Number], Number] = {}

    def problem(self) -> gpusa.Problem:
        """It states no keyword that it does not need, so earlier releases take many of them."""
        variables, rows = self.variables, self.rows
        optional = {
            "under_cost": ([row.under_cost for row in rows], INF),
            "over_cost": ([row.over_cost for row in rows], INF),
            "continuous": ([each.is_continuous for each in variables], False),
        }
        return gpusa.Problem(
            [self.sign * each.cost for each in variables],
            [[(row.entries | row.slacks).get(j, 0) for j in range(len(variables))] for row in rows],
            row_lower=[row.lower for row in rows],
            row_upper=[row.upper for row in rows],
            column_lower=[each.lower for each in variables],
            column_upper=[each.upper for each in variables],
            maximize=self.sign < 0,
            constant=self.sign * self.constant,
            **{key: given for key, (given, usual) in optional.items() if set(given) != {usual}},
        )

    def optimum(self) -> Number:
        """Of the minimised objective. It is infinite if there is no solution."""
        ranges = (range(each.lower, each.upper + 1) for each in self.variables[: self.counted])
        return min(map(self.objective, itertools.product(*ranges)))

    def objective(self, choice: tuple[int, ...]) -> Number:
        """The least that these values of the counted variables allow."""
        cost = sum(each.cost * x for each, x in zip(self.variables, choice, strict=False) if x)
        sums = [
            sum(entry * choice[j] for j, entry in row.entries.items() if j < self.counted)
            for row in self.rows
        ]
        if (j := self.settled) is None:
            return self.constant + cost + self._charge(sums)
        entries = [row.entries.get(j, 0) for row in self.rows]
        return (self.constant + cost) + min(
            self.variables[j].cost * value
            + self._charge([own + entry * value for own, entry in zip(sums, entries, strict=True)])
            for value in self._corners(j, sums)
        )

    @property
    def is_nothing_feasible(self) -> bool:
        """With every variable at zero, but for the slacks."""
        others = [*self.variables[: self.counted], *self.variables[self.settled or 0 :][:1]]
        may_be_zero = all(each.lower <= 0 <= each.upper for each in others)
        return may_be_zero and self._charge([0] * len(self.rows)) < INF

    def false_statements(self, result: gpusa.Result) -> Iterator[str]:
        best = self.optimum()
        if result.status == "infeasible" and best < INF:
            yield f"infeasible, and the optimum is {float(self.sign * best)}"
        if result.bound is not None and self.sign * result.bound > best + self._noise(best):
            yield f"the bound {result.bound}, and the optimum is {float(self.sign * best)}"
        if result.objective is None:
            return
        values = {j: Fraction(x) for j, x in zip(result.indices, result.values, strict=True)}
        stated, (own, doubt) = self.sign * result.objective, self._evaluated(values)
        if own == INF or abs(stated - own) > doubt:
            yield f"the objective {result.objective} for values that have {float(self.sign * own)}"
        elif result.status == "optimal" and stated > best + self._noise(best):
            yield f"optimal at {result.objective}, and the optimum is {float(self.sign * best)}"

    def _evaluated(self, values: dict[int, Fraction]) -> tuple[Number, float]:
        """The objective of all variables' values, and how far their rounding may move it.

        As docs/method.md says, a row with a fraction in it may be missed by a millionth.
        """
        terms = [self.constant]
        for j, (cost, lower, upper, is_continuous) in enumerate(self.variables):
            value, room = values.get(j, 0), 1e-6 * is_continuous
            is_allowed = lower - room <= value <= upper + room and (room or value == int(value))
            terms.append(cost * value if is_allowed else INF)
        doubt = 0.0
        for row in self.rows:
            entries = row.entries | row.slacks
            products = [entry * values.get(j, 0) for j, entry in entries.items()]
            is_whole = all(
                x % 1 == 0 and not self.variables[j].is_continuous for j, x in entries.items()
            )
            total, rounding = (
                sum(products),
                0 if is_whole else 1e-14 * float(sum(map(abs, products))),
            )
            if total == 0 and self._may_stay_open(row):
                terms.append(self.uncovered_cost)
                continue
            for miss, price in (
                (row.lower - total, row.under_cost),
                (total - row.upper, row.over_cost),
            ):
                if price < INF:
                    terms.append(price * max(miss, 0))
                    doubt += float(price) * rounding * (miss > -1)
                elif miss > rounding + 1e-6 * (not is_whole):
                    return INF, 0.0
        return sum(terms), doubt + 1e-14 * float(sum(map(abs, terms)))

    def _has(self, feature: str, share: float = 1) -> bool:
        return feature in self.features and self._rng.random() < share

    def _counted_variables(self) -> list[Variable]:
        rng, variables, choices = self._rng, list[Variable](), 1
        count, most = rng.choice([1, 2, 3, 4, 5, 6, 6, 7, 7, 7]), _MOST_CHOICES
        if self._has("twelve variables"):  # Slow to enumerate, but HiGHS errs on no fewer.
            count, most = 12, 2**12
        for _ in range(count):
            lower, span = 0, 1
            if self._has("integers", 0.4):
                lower, span = rng.choice([0, 0, 0, 1, -1, -2]), rng.choice([0, 1, 2, 2, 3, 5])
            if (choices := choices * (span + 1)) <= most:
                variables.append(Variable(self._cost(), lower, lower + span))
        return variables

    def _cost(self) -> Number:
        rng = self._rng
        cost: Number = rng.randint(-20 if self._has("negative costs") else 0, 30)
        if self._has("decimal costs"):
            cost += Fraction(rng.randint(0, 99), 100)
        if self._has("costs without a divisor"):
            cost = Fraction(cost + rng.random())
        if self._has("large costs", 0.6):
            cost += 10 ** rng.choice([6, 9, 12])
        return cost * Fraction(1, 10**6) if self._has("small costs") else cost

    def _shift_costs(self, planted: list[int]) -> None:
        """Large terms that nearly all solutions share leave the small ones to decide."""
        rng, variables = self._rng, self.variables
        for row in (row for row in self.rows if self._has("a large cost for each row", 0.7)):
            size = max(map(abs, row.entries.values()), default=1)
            price = rng.choice([1, -1]) * Fraction(42 * 10 ** rng.choice([5, 8, 9, 10])) / size
            for j, entry in row.entries.items():
                variables[j] = variables[j]._replace(cost=variables[j].cost + round(price * entry))
        if self._has("a constant that cancels the costs"):
            costs = (each.cost * x for each, x in zip(variables, planted, strict=False))
            self.constant -= 1000 * round(sum(costs) / 1000)

    def _price(self) -> Number:
        prices = [0, Fraction(1, 2), Fraction(37, 100), 1, 1, 3, 5, 40, 100]
        if self._has("large prices", 0.7):
            prices = [10**4, 10**6, 10**6 + Fraction(1, 4), 10**7, 10**9]
        return self._rng.choice(prices)

    def _row(self, planted: list[int]) -> Row:
        rng, unit = self._rng, 1
        if self._has("side rows", 0.5):
            row, unit = self._side_row(planted)
        else:
            kinds = [(1, 1)]
            if self._has("covering and packing rows"):
                kinds += [(1, INF), (-INF, 1), (0, 1), (1, 2), (2, 2)]
            row = Row(
                {j: 1 for j in range(self.counted) if rng.random() < 0.45}, *rng.choice(kinds)
            )
            if self._has("a planted solution"):
                covering = [j for j in row.entries if planted[j]]
                for j in covering[1:]:
                    del row.entries[j]
                for j in [] if covering else [j for j, x in enumerate(planted) if x][:1]:
                    row.entries[j] = 1
        fractions = [
            Fraction(1, 2),
            Fraction(1, 2),
            Fraction(1, 4),
            Fraction(7, 10),
            Fraction(3, 2),
        ]
        if self._has("fractional limits", 0.4):
            row.lower -= unit * rng.choice(fractions)
        if self._has("fractional limits", 0.6):
            row.upper += unit * rng.choice(fractions)
        row.under_cost = self._price() if self._has("under_cost", 0.7) else INF
        row.over_cost = self._price() if self._has("over_cost", 0.7) else INF
        while len(row.slacks) < 3 and self._has("slacks", 0.55):
            row.slacks[len(self.variables)] = rng.choice([1, -1]) * self._slack_entry()
            self.variables.append(self._slack(unit))
        return row

    def _side_row(self, planted: list[int]) -> tuple[Row, Number]:
        """Its limits lie near the sum of a planted choice. Also returns the unit of its numbers."""
        rng, unit = self._rng, 1
        if self._has("fractional entries", 0.7):
            unit = rng.choice([Fraction(1, 10), Fraction(37, 100), Fraction(5, 2), Fraction(1, 3)])
        if self._has("large entries", 0.7):
            unit *= 3 * 10 ** rng.choice([3, 6, 9])
        elif self._has("small entries", 0.7):
            unit *= Fraction(3, 10**4)
        multiples = [rng.choice([0, 0, -2, -1, 1, 1, 1, 2, 3, 7]) for _ in range(self.counted)]
        for j in range(self.counted):
            # No float holds a limit that is a big-M and a third.
            if self._has("big-M entries", 0.3) and unit < 1000 and unit != Fraction(1, 3):
                multiples[j] *= 3 * 10 ** rng.choice([4, 6, 9, 11])
        if self._has("entries without a divisor") and unit == 1:
            multiples = [rng.choice([1, 1, -1]) * rng.randint(10**8, 10**10) for _ in multiples]
        near = sum(entry * x for entry, x in zip(multiples, planted, strict=True))
        side = unit * (near + (0 if self._has("a planted solution") else rng.choice([0, 1, -1])))
        sides = rng.choice([(side, side), (side, INF), (-INF, side), (side - unit, side + unit)])
        return Row({j: unit * each for j, each in enumerate(multiples) if each}, *sides), unit

    def _slack_entry(self) -> Number:
        entries = [2, 3, Fraction(1, 2), Fraction(3, 10)]
        return self._rng.choice(entries) if self._has("fractional entries", 0.4) else 1

    def _slack(self, unit: Number) -> Variable:
        rng, cost = self._rng, self._price()
        lower = -unit if self._has("negative costs", 0.1) else 0
        upper = rng.choice([INF, INF, unit, 2 * unit, unit * Fraction(1, 2)])
        is_reward = upper < INF and self._has("negative costs", 0.2)
        return Variable(-cost if is_reward else cost, lower, upper, True)

    def _add_settled(self) -> int:
        """A variable of some rows: a worst case, a defined quantity or an unbounded count."""
        rng, j = self._rng, len(self.variables)
        is_continuous = rng.random() < 0.6
        # A continuous one in a soft row, or beside a slack, makes a model that gpusa refuses.
        rows = [
            row
            for row in self.rows
            if not (is_continuous and (row.slacks or min(row.under_cost, row.over_cost) < INF))
        ]
        for row in rng.sample(rows, min(rng.randint(1, 3), len(rows))):
            unit = min(map(abs, row.entries.values()), default=1)
            row.entries[j] = rng.choice([1, -1]) * unit * self._slack_entry()
        lower, upper = rng.choice([0, 0, 0, -3]), rng.choice([INF, INF, 4, 900])
        self.variables.append(Variable(self._price(), lower, upper, is_continuous))
        return j

    def _corners(self, j: int, sums: list[Number]) -> set[Number]:
        """The values of the settled variable at which the objective may bend or jump."""
        variable = self.variables[j]
        values = {variable.lower, variable.upper} - {INF}
        for row, own in zip(self.rows, sums, strict=True):
            if j in row.entries:
                shifts = [shift for shift, _ in self._at_ends(row.slacks)]
                sides = {row.lower, row.upper, 0} - {INF, -INF}
                values |= {
                    Fraction(side - shift - own) / row.entries[j]
                    for side, shift in itertools.product(sides, shifts)
                }
        if not variable.is_continuous:
            values = {whole(value) for value in values for whole in (math.floor, math.ceil)}
        return {value for value in values if variable.lower <= value <= variable.upper}

    def _charge(self, sums: list[Number]) -> Number:
        total = 0
        for key in enumerate(sums):
            if key not in self._charges:
                self._charges[key] = self._row_charge(self.rows[key[0]], key[1])
            if (charge := self._charges[key]) == INF:
                return INF
            total += charge
        return total

    def _row_charge(self, row: Row, own: Number) -> Number:
        """The least cost of the row's slacks and prices, where its other terms have this sum."""
        if own == 0 and self._may_stay_open(row):
            return self.uncovered_cost
        ways = [(own + shift, cost) for shift, cost in self._at_ends(row.slacks)]
        for j, entry in row.slacks.items():  # One slack may lie between its bounds, to meet a side.
            others, slack = {k: v for k, v in row.slacks.items() if k != j}, self.variables[j]
            for shift, cost in self._at_ends(others):
                for side in {row.lower, row.upper} - {INF, -INF}:
                    if (
                        slack.lower
                        <= (value := Fraction(side - own - shift) / entry)
                        <= slack.upper
                    ):
                        ways.append((side, cost + slack.cost * value))
        return min(
            cost
            + (row.under_cost * (row.lower - total) if total < row.lower else 0)
            + (row.over_cost * (total - row.upper) if total > row.upper else 0)
            for total, cost in ways
        )

    def _at_ends(self, slacks: dict[int, Number]) -> list[tuple[Number, Number]]:
        """What the slacks add to their row and to the cost, with each at one of its bounds."""
        ways = [(0, 0)]
        for j, entry in slacks.items():
            slack = self.variables[j]
            ends = {slack.lower, slack.upper} - {INF}
            ways = [
                (shift + entry * x, cost + slack.cost * x) for shift, cost in ways for x in ends
            ]
        return ways

    def _may_stay_open(self, row: Row) -> bool:
        has_continuous = row.slacks or any(self.variables[j].is_continuous for j in row.entries)
        is_set = set(row.entries.values()) <= {1} and not has_continuous
        asks_for_one = row.lower == 1 <= row.upper and row.under_cost == INF
        return self.uncovered_cost is not None and is_set and asks_for_one

    def _noise(self, objective: Number) -> float:
        """What docs/method.md allows a proof: the last digits of the terms, and also a billionth
        unless the costs are counted in their divisor."""
        if objective == INF:
            return 0.0
        sizes = [abs(objective), abs(objective - self.constant)]
        terms = sum(abs(each.cost) * max(abs(each.lower), 1) for each in self.variables)
        least = min((abs(each.cost) for each in self.variables if each.cost), default=1)
        is_counted = not self.features & _FINE_NUMBERS and max(sizes) < _MOST_COUNTED
        share = 0 if is_counted else 1e-9 * max(min(sizes), min(least, 1))
        return float(share + 1e-14 * (terms + sum(sizes)))
