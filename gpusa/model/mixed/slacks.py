"""A slack that stands in one row is that row's price for being missed, and no column."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from gpusa.core.arrays import Columns, Ints, Mask
from gpusa.core.exact import ROUNDING, Exact, as_exact, is_decimal, quotient
from gpusa.model.mixed.program import OVER, UNDER, Program, Side
from gpusa.model.mixed.reliefs import Reliefs, Tier
from gpusa.model.mixed.restatement import checked_size, exact_bound


class Slacks:
    """`program` has prices in their place. Where a side's slacks are bounded or differ in price,
    further limits are copies of the row, after all others. `origins` names each row's own."""

    def __init__(self, given: Program) -> None:
        self._rests: dict[int, Exact] = {}
        self._tiers: dict[Side, list[Tier]] = defaultdict(list)
        self.is_slack = is_slack = _find_slacks(given)
        self._bounds: dict[Side, Exact] = {}
        self.origins: Ints = np.arange(given.matrix.row_count)
        is_priced = {sign: given.is_priced(sign) for sign in (UNDER, OVER)}
        shifts, constant = defaultdict[int, Exact](int), given.constant
        for j in np.flatnonzero(is_slack).tolist():
            row, entry = self._add(given, j)
            shifts[row] += entry * self._rests[j]
            constant += as_exact(given.costs[j]) * self._rests[j]
            checked_size(shifts[row], j, 0)
            checked_size(constant, j, 0)
        for row, shift in shifts.items():
            for sign, side in ((UNDER, given.row_lower[row]), (OVER, given.row_upper[row])):
                if math.isfinite(side):
                    self._bounds[row, sign] = as_exact(side) - shift
                    if is_priced[sign][row]:
                        price = given.exact_price(row, sign)
                        self._tiers[row, sign].append(Tier(price, None, -1, 0))
                    self._tiers[row, sign].sort(key=lambda tier: tier.price)
        self.has_slack: Mask = np.isin(self.origins, list(shifts))  # By row of the given program.
        self.reliefs = Reliefs(given, self._rests, self._bounds, self._tiers)
        self.program = self._priced(replace(given, constant=constant)) if shifts else given

    def _add(self, given: Program, j: int) -> tuple[int, Exact]:
        """Notes where the slack is cheapest, and its ways from there. Returns its row and entry."""
        place, cost = given.matrix.start[j], as_exact(given.costs[j])
        row, entry = int(given.matrix.rows[place]), as_exact(given.entries[2][place])
        lower, upper = given.lower[j], given.upper[j]
        rest = as_exact(lower if cost > 0 else upper if cost < 0 else min(max(0, lower), upper))
        self._rests[j] = rest
        for direction, end in ((1, exact_bound(upper)), (-1, exact_bound(lower))):
            if end != rest:
                size = entry if entry > 0 else -entry
                capacity = None if end is None else direction * (end - rest) * size
                tier = Tier(
                    quotient(direction * cost, size), capacity, j, quotient(direction, size)
                )
                for number in (tier.price, tier.rate, capacity or 0):
                    checked_size(number, j)
                self._tiers[row, UNDER if direction * entry > 0 else OVER].append(tier)
        return row, entry

    def _priced(self, given: Program) -> Program:
        is_slack, count = self.is_slack, given.matrix.row_count
        rows, owners, values = (each[~is_slack[given.entries[1]]] for each in given.entries)
        ends = values * given.lower[owners], values * given.upper[owners]
        reach = {
            UNDER: np.bincount(rows, np.minimum(*ends), count),
            OVER: np.bincount(rows, np.maximum(*ends), count),
        }
        sides = {UNDER: given.row_lower.tolist(), OVER: given.row_upper.tolist()}
        prices = {sign: given.prices_of(sign).tolist() for sign in (UNDER, OVER)}
        exact_prices, origins = dict[Side, Exact](), list(range(count))
        errors = np.zeros(count).tolist()
        for (row, sign), bound in self._bounds.items():
            sides[sign][row], prices[sign][row] = sign * math.inf, math.inf
            for number, (limit, price) in enumerate(_limits(bound, sign, self._tiers[row, sign])):
                furthest, place = float(reach[sign][row]), row
                if number and sign * (limit - furthest) >= 1e-9 * abs(furthest):
                    break
                if number:
                    place = len(origins)
                    origins.append(row)
                    errors.append(0.0)
                    for each in (UNDER, OVER):
                        sides[each].append(each * math.inf)
                        prices[each].append(math.inf)
                sides[sign][place] = float(limit)
                errors[place] += ROUNDING * abs(float(limit)) * (limit != as_exact(float(limit)))
                if price is not None:
                    prices[sign][place] = float(price)
                    if not is_decimal(float(price)) or as_exact(float(price)) != price:
                        exact_prices[place, sign] = price
        self.origins = np.array(origins)
        by_row = Columns.from_entries((len(is_slack), count), owners, rows, values).take(
            self.origins
        )
        rows = np.repeat(np.arange(len(origins)), np.diff(by_row.start))
        shape = len(origins), len(is_slack)
        return replace(
            given,
            costs=np.where(is_slack, 0.0, given.costs),
            matrix=Columns.from_entries(shape, rows, by_row.rows, by_row.all_values()),
            row_lower=np.array(sides[UNDER]),
            row_upper=np.array(sides[OVER]),
            lower=np.where(is_slack, 0.0, given.lower),
            upper=np.where(is_slack, 0.0, given.upper),
            row_errors=np.array(errors),
            prices={sign: np.array(each) for sign, each in prices.items()},
            exact_prices=exact_prices,
        )


def _limits(bound: Exact, sign: int, tiers: list[Tier]) -> list[tuple[Exact, Exact | None]]:
    """Each bound at which the price rises, and by how much. The last may be hard."""
    limits: list[tuple[Exact, Exact | None]] = []
    paid: Exact = 0
    for tier in tiers:
        if tier.price > paid:
            limits.append((bound, tier.price - paid))
            paid = tier.price
        if tier.capacity is None:
            return limits
        bound += sign * tier.capacity
    return [*limits, (bound, None)]


def _find_slacks(given: Program) -> Mask:
    """The variables of one row that have a cheapest value, where that row has no other that is
    continuous. An integer counts if it has several steps, and its row leaves it no fraction."""
    rows, owners, values = given.entries
    is_single = np.diff(given.matrix.start) == 1
    cheapest = np.where(given.costs > 0, given.lower, np.where(given.costs < 0, given.upper, 0))
    is_single &= np.isfinite(cheapest)
    is_counter = is_single & ~given.continuous & (given.upper - given.lower > 1)
    if is_counter.any():
        is_whole = given.row_sums((values % 1 != 0) | given.continuous[owners]) == 0
        is_whole &= np.all(
            [np.round(side) == side for side in (given.row_lower, given.row_upper)], 0
        )
        # A row that asks for one cover may be left open at a price, which a solve states later.
        is_whole &= (given.row_lower != 1) | (given.row_sums(values != 1) > 0)
        is_counter[owners[(np.abs(values) != 1) | ~is_whole[rows]]] = False
    is_slack: Mask = is_counter | (is_single & given.loose)
    is_tangled = given.row_sums((given.loose & ~is_slack)[owners]) > 0
    is_tangled |= given.row_lower > given.row_upper  # No slack could mend both sides at once.
    is_slack[owners[is_tangled[rows]]] = False
    return is_slack
