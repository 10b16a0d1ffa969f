"""The values that slacks take in a solution, and what they charge."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gpusa.core.arrays import Assignment, Ints, Reals
from gpusa.core.exact import Exact, as_exact
from gpusa.core.misses import misses
from gpusa.model.mixed.program import OVER, UNDER, Program, Side


class Tier(NamedTuple):
    """One way in which a slack can relieve a side of its row."""

    price: Exact  # What it costs to move the row by one unit.
    capacity: Exact | None  # How far it can move the row.
    variable: int  # Negative for the row's own price.
    rate: Exact  # The variable's change for each unit.


class Charges(NamedTuple):
    """What is paid for missing rows. A row may stand in it more than once."""

    rows: Ints
    amounts: Reals  # Negative where the row falls short.
    costs: Reals


class Reliefs:
    """A missed side uses its tiers in the order of their prices. That is worked out in fractions,
    unless its first tier takes the whole amount unit for unit, as in most models."""

    def __init__(
        self,
        given: Program,
        rests: dict[int, Exact],
        bounds: dict[Side, Exact],
        tiers: Mapping[Side, list[Tier]],
    ) -> None:
        """`rests` has each slack's cheapest value, and `bounds` the rows' bounds beside those."""
        self._matrix, self._rests, self._tiers = given.matrix, rests, tiers
        self._rest_values = np.full(len(given.costs), np.nan)
        self._rest_values[list(rests)] = np.fromiter(rests.values(), float)
        self._slacks = np.array(sorted(rests), np.int64)
        rows = sorted(set(given.matrix.rows[given.matrix.start[self._slacks]].tolist()))
        self._rows = np.array(rows, np.int64)
        self._sides = [
            np.array([bounds.get((row, sign), sign * math.inf) for row in rows], float)
            for sign in (UNDER, OVER)
        ]
        # By side and row: the price, capacity, variable and rate of its first tier.
        firsts = [self._plain_tier((row, sign)) for sign in (UNDER, OVER) for row in rows]
        self._firsts = np.array(firsts, float).reshape(2, len(rows), 4)

    def restored(self, others: Assignment) -> Assignment:
        """With the slacks' values, from those of all other variables."""
        columns = np.append(others.columns, self._slacks)
        values = np.append(others.values, self._relieve(others)[0][self._slacks])
        order = np.argsort(columns, kind="stable")
        order = order[values[order] != 0]
        return Assignment(columns[order], values[order])

    def charges(self, assignment: Assignment) -> Charges:
        """What is paid for the slacks that cost something."""
        is_other = np.isnan(self._rest_values[assignment.columns])
        _, (rows, amounts, costs) = self._relieve(Assignment(*(a[is_other] for a in assignment)))
        return Charges(rows[costs != 0], amounts[costs != 0], costs[costs != 0])

    def _plain_tier(self, side: Side) -> tuple[Exact | float, ...]:
        """The side's first tier if floats can use it without rounding, else one with no room."""
        for tier in self._tiers.get(side, [])[:1]:
            if tier.variable >= 0 and abs(tier.rate) == 1 and not self._rests[tier.variable]:
                return tier.price, tier.capacity or math.inf, tier.variable, tier.rate
        return 0, 0, 0, 0

    def _relieve(self, others: Assignment) -> tuple[Reals, Charges]:
        """The slacks' values by column, and their charges."""
        missed = misses(self._matrix, others, self._rows, *self._sides)
        places = np.flatnonzero(missed)
        rows, amounts = self._rows[places], missed[places]
        prices, capacities, variables, rates = self._firsts[(amounts > 0).astype(int), places].T
        is_plain, values = np.abs(amounts) <= capacities, self._rest_values.copy()
        values[variables[is_plain].astype(np.int64)] = (rates * np.abs(amounts))[is_plain]
        charges: list[tuple[int, Exact, Exact]] = []
        for row, amount in zip(rows[~is_plain].tolist(), amounts[~is_plain].tolist(), strict=True):
            sign, left = OVER if amount > 0 else UNDER, as_exact(abs(amount))
            for price, capacity, variable, rate in self._tiers.get((row, sign), ()):
                if variable < 0 or not left:
                    break
                used = left if capacity is None else min(left, capacity)
                values[variable], left = self._rests[variable] + rate * used, left - used
                charges.append((row, sign * used, price * used))
        plain = np.column_stack((rows, amounts, prices * np.abs(amounts)))[is_plain]
        every = np.concatenate((plain, np.array(charges, float).reshape(-1, 3))).T
        return values, Charges(every[0].astype(np.int64), every[1], every[2])
