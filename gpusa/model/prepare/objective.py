"""The costs of the 0-1 form, and what a proof on them says about the user's objective.

    user's objective = sign * (constant + unit * cost)

Where the costs have a common divisor they are counted in it, and all their sums are exact. Else
every tolerance is a share of the user's objective, whatever restating has moved to the constant.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np

from gpusa.core.arrays import Ints, Reals
from gpusa.core.exact import (
    EPSILON,
    EXACT_SUMS,
    MOST_DECIMALS,
    ROUNDING,
    Exact,
    as_exact,
    common_divisor,
    quotient,
)
from gpusa.model.mixed.program import OPEN, OVER, UNDER, Program
from gpusa.problem import Problem

# Without a common divisor, "optimal" means within this share of the objective.
TOLERANCE = 1e-9
# A divisor that the dearest cost holds more often than this is of no use.
_MOST_STEPS = 1e24
# Nor is one with a longer denominator, which computed prices have.
_LONGEST_DENOMINATOR = 10**14
# A larger price, in median costs, would dwarf the costs that it moved into.
_FOLDED_COSTS = 1.0
# Costs are read in pieces that stay in the cache.
_PIECE = 32768


class Objective:
    def __init__(
        self,
        problem: Problem,
        program: Program,
        floor: Reals,
        origin: Ints | None,
        worth: Ints,
        has_fractional_misses: bool,
    ) -> None:
        """Each 0-1 column adds its `worth` to the variable `origin`, which begins at its `floor`.
        Without `origin` they are the variables. The singletons of open rows follow them."""
        self._problem, self._sign = problem, -1 if problem.maximize else 1
        self._constant = program.constant + _fixed_cost(program, floor)
        costs = np.ascontiguousarray(program.costs if origin is None else program.costs[origin])
        restated: dict[int, Exact] = {}
        if program.exact_costs:
            variables = range(len(costs)) if origin is None else origin.tolist()
            exact = program.exact_costs
            restated = {at: exact[j] for at, j in enumerate(variables) if j in exact}
        self._is_restated = bool(restated)
        # The prices follow the costs, since one unit must serve both.
        count, priced, parts = len(costs), dict[int, Ints](), [costs]
        for side in (OPEN, UNDER, OVER) if program.prices else ():
            priced[side] = np.flatnonzero(program.is_priced(side))
            rows = priced[side]
            exact = {
                row: price for (row, own), price in program.exact_prices.items() if own == side
            }
            places = sum(map(len, parts)) + rows.searchsorted(list(exact))
            restated |= zip(places.tolist(), exact.values(), strict=True)
            parts.append(program.prices_of(side)[rows])
        costs = np.concatenate(parts) if priced else costs
        self.unit: Exact = 1
        self.step = 0.0
        if not has_fractional_misses:
            costs, self.unit, self.step = _in_steps(costs, restated)
        self.costs = costs[:count] * worth if np.any(worth != 1) else costs[:count]
        self.prices = {side: np.full(len(program.row_lower), np.inf) for side in priced}
        for side, rows in priced.items():
            self.prices[side][rows], count = costs[count : count + len(rows)], count + len(rows)
        # Presolve moves prices up to this into the costs, and so much into the constant.
        self.fold_limit = self._folded = 0.0
        if program.is_soft.any() and len(self.costs):
            middle = len(self.costs) // 2
            self.fold_limit = _FOLDED_COSTS * float(
                np.partition(np.abs(self.costs), middle)[middle]
            )
        for side, bounds in (
            ((UNDER, program.row_lower), (OVER, program.row_upper)) if priced else ()
        ):
            is_folded = self.prices[side] <= self.fold_limit
            self._folded += float(self.prices[side][is_folded] @ np.abs(bounds[is_folded]))
        if priced:
            self.costs = np.append(self.costs, self.prices[OPEN][priced[OPEN]])

    def from_minimised(self, objective: float) -> float:
        """A value of the program's objective as a cost of the 0-1 form."""
        return (objective - float(self._constant)) / float(self.unit)

    def to_user(self, cost: float) -> float:
        """A cost or bound of the 0-1 form, in the problem's own units and sense."""
        if not math.isfinite(cost) or (self.unit == 1 and not self._constant):
            return self._sign * cost + 0.0
        return float(self._sign * (self._constant + self.unit * Fraction(cost)))

    def margin(self, bound: float, cost: float) -> float:
        """A solution within this of the incumbent's cost is no improvement."""
        is_exact = self.step and max(bound, -cost) < EXACT_SUMS * self.step
        # The other half of the tolerance is left for rounding.
        return max(self.step * (1 - 1e-4), 0 if is_exact else self._tolerance(bound, cost) / 2)

    def round_up(self, bound: float) -> float:
        """The least cost at or above the bound that a solution can have."""
        rounds = abs(bound) < self.step * EXACT_SUMS / 2
        return self.step * math.ceil(bound / self.step - 1e-5) if rounds else bound

    def error(self, cost: float) -> float:
        """How far rounding can move the cost of a solution that costs about this."""
        is_exact = abs(cost) < EXACT_SUMS * self.step
        folding = 32 * EPSILON * self._folded
        if not self._is_restated:
            return 0.0 if is_exact else EPSILON * abs(cost) + folding
        # Terms cancel only against negative ones.
        terms = abs(cost) + 2 * self._negative_sum
        is_exact &= min(terms, self._largest) < EXACT_SUMS * self.step
        return 0.0 if is_exact else EPSILON * terms + folding

    def understatement(self, cost: float, checked: float, terms: float) -> float:
        """By how much a solution's cost falls short of the objective that the check found, as where
        it leans on a row's tolerance. `terms` is the size of that objective's terms."""
        excess = self._sign * (checked - self.to_user(cost)) - 2 * ROUNDING * terms
        return max(excess, 0.0) / float(self.unit)

    def resolves(self, cost: float, error: float) -> bool:
        """Whether a finished search proves this cost optimal, if costs are off by the error."""
        return not error or 2 * error + self.margin(cost, cost) <= max(
            self.step, self._tolerance(cost, cost)
        )

    def _tolerance(self, bound: float, cost: float) -> float:
        unit, (total, terms) = float(self.unit), self._shifts
        # The optimum lies between the two, so this much of its size is certain: with the user's
        # constant and without it, as that is no reason to be less exact.
        size, own = (max(unit * bound + shift, -unit * cost - shift, 0) for shift in (total, terms))
        # The user's own terms are not known beyond their last digits.
        return max(TOLERANCE * max(min(size, own), self._least_size), 16 * EPSILON * own) / unit

    @cached_property
    def _shifts(self) -> tuple[float, float]:
        given = self._sign * as_exact(self._problem.constant)
        return float(self._constant), float(self._constant - given)

    @cached_property
    def _least_size(self) -> float:
        """Stands in for an objective of zero."""
        sizes = np.abs(self._problem.costs), float(self.unit) * np.abs(self.costs)
        return min(float(each.min(initial=1, where=each > 0)) for each in sizes)

    @cached_property
    def _largest(self) -> float:
        return float(np.abs(self.costs).max(initial=0))

    @cached_property
    def _negative_sum(self) -> float:
        return -float(self.costs.sum(where=self.costs < 0))


def _fixed_cost(program: Program, floor: Reals) -> Exact:
    raised, exact = np.flatnonzero(floor), program.exact_costs
    own = zip(raised.tolist(), program.costs[raised].tolist(), floor[raised].tolist(), strict=True)
    return sum((exact[j] if j in exact else as_exact(cost)) * int(at) for j, cost, at in own)


def _in_steps(costs: Reals, restated: dict[int, Exact]) -> tuple[Reals, Exact, float]:
    """The costs in a unit that makes their sums exact, that unit, and their divisor or zero."""
    given = np.delete(costs, list(restated)) if restated else costs
    if (found := _decimal_divisor(given)) is None:
        return costs, 1, 0.0
    divisor, factor = found
    step = common_divisor([quotient(divisor, factor), *restated.values()]) or 1
    if step.denominator > _LONGEST_DENOMINATOR:
        return costs, 1, 0.0
    if _adds_exactly(step, costs) and all(costs[at] == cost for at, cost in restated.items()):
        return costs, 1, float(step)
    if Fraction(float(np.abs(costs).max(initial=0))) > step * Fraction(_MOST_STEPS):
        return costs, 1, 0.0
    whole = np.rint(costs * factor) / (divisor or 1) * float(quotient(divisor, factor * step))
    whole[list(restated)] = [float(cost // step) for cost in restated.values()]
    return whole, step, 1.0


def _adds_exactly(step: Exact, costs: Reals) -> bool:
    """Halves and quarters do, as whole numbers do."""
    parts = step.denominator
    scaled = (piece * parts for piece in _pieces(costs))
    return parts.bit_count() == 1 and all(np.array_equal(each, np.rint(each)) for each in scaled)


def _pieces(costs: Reals) -> Iterator[Reals]:
    return (costs[first : first + _PIECE] for first in range(0, len(costs), _PIECE))


def _decimal_divisor(costs: Reals) -> tuple[int, int] | None:
    """The costs' greatest divisor as a numerator and a power of ten, if they have few decimals."""
    largest = max(costs.max(initial=0), -costs.min(initial=0))
    for factor in (10**decimals for decimals in range(MOST_DECIMALS + 1)):
        if largest * factor > EXACT_SUMS / 2:
            break
        # A sample settles most cases before a million costs are touched.
        if _as_whole(costs[:64], factor) is None:
            continue
        divisor = 0
        for piece in _pieces(costs):
            if (whole := _as_whole(piece, factor)) is None:
                break
            # The divisor so far mostly stands, and checking that is the quicker.
            if not (divisor and np.array_equal(np.rint(whole / divisor) * divisor, whole)):
                divisor = int(np.gcd.reduce(whole.astype(np.int64), initial=divisor))
        else:
            return divisor, factor
    return None


def _as_whole(costs: Reals, factor: int) -> Reals | None:
    """The costs times the factor, if they are those decimals or a rounded sum of such."""
    whole: Reals = np.rint(costs * factor)
    if np.array_equal(whole / factor, costs):
        return whole
    noise = np.minimum(ROUNDING * np.abs(costs), 1e-6 / factor)
    return whole if np.all(np.abs(whole / factor - costs) <= noise) else None
