"""A linear program as plain arrays, which the steps of this folder rewrite."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gpusa.core.arrays import Columns, Ints, Mask, Reals, owners_of
from gpusa.core.exact import Exact, as_exact
from gpusa.errors import InputError

# The ways to miss a row: by falling short, by exceeding it, or by leaving it without any column.
UNDER, OVER, OPEN = -1, 1, 0
# A row, and one of those ways.
Side = tuple[int, int]


class Unsettled(InputError):
    """Says what some variables are. Whoever knows their names adds them."""

    def __init__(self, reason: str, columns: list[int] | None = None) -> None:
        super().__init__(reason)
        self.reason, self.columns = reason, columns or []


@dataclass(frozen=True)
class Program:
    """A mixed program whose objective is minimised."""

    costs: Reals
    constant: Exact
    matrix: Columns
    row_lower: Reals
    row_upper: Reals
    lower: Reals
    upper: Reals
    continuous: Mask
    # Of a restated program: how far rounding may have moved each row's bounds, and the costs that
    # have changed, of which `costs` has the nearest floats.
    row_errors: Reals | float = 0.0
    exact_costs: Mapping[int, Exact] = field(default_factory=dict)
    # For each way to miss a row, each row's price: infinite where that is not allowed. A way that
    # no row allows may be absent. A side that has a price has a finite bound.
    prices: Mapping[int, Reals] = field(default_factory=dict)
    # The prices that restating has made, of which `prices` has the nearest floats.
    exact_prices: Mapping[Side, Exact] = field(default_factory=dict)
    ceiling: float = np.inf  # No solution costs more.

    @cached_property
    def entries(self) -> tuple[Ints, Ints, Reals]:
        """The row, column and value of each."""
        return self.matrix.rows, owners_of(self.matrix.start), self.matrix.all_values()

    @property
    def loose(self) -> Mask:
        """The continuous variables that are not fixed."""
        return self.continuous & (self.lower < self.upper)

    @property
    def is_soft(self) -> Mask:
        return self.is_priced(UNDER) | self.is_priced(OVER)

    def is_priced(self, side: int) -> Mask:
        return self.prices_of(side) < np.inf

    def prices_of(self, side: int) -> Reals:
        """A copy, for the caller to change."""
        rows = len(self.row_lower)
        return self.prices[side].copy() if side in self.prices else np.full(rows, np.inf)

    def exact_price(self, row: int, side: int) -> Exact:
        return self.exact_prices.get((row, side)) or as_exact(self.prices[side][row])

    def rows_of(self, column: int) -> list[int]:
        rows: list[int] = self.matrix.rows[slice(*self.matrix.start[column : column + 2])].tolist()
        return rows

    def row_sums(self, terms: Reals | Mask) -> Reals:
        return np.bincount(self.matrix.rows, terms, self.matrix.row_count).astype(float)
