"""A linear program as plain arrays, which the steps of this folder rewrite."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gpusa.core.arrays import Columns, Ints, Mask, Reals, owners_of
from gpusa.core.exact import Exact
from gpusa.errors import InputError

# A row, and which of its bounds.
Side = tuple[int, int]
UNDER, OVER = -1, 1


class Unsettled(InputError):
    """Says what some variables are. Whoever knows their names adds them."""

    def __init__(self, reason: str, columns: list[int] | None = None) -> None:
        super().__init__(reason)
        self.reason, self.columns = reason, columns or []


@dataclass(frozen=True)
class Program:
    """It is minimised."""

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
    # Of the soft sides, for each unit beyond them. They are positive, and their bounds finite.
    prices: Mapping[Side, Exact] = field(default_factory=dict)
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
        priced = np.zeros(len(self.row_lower), bool)
        priced[[row for row, sign in self.prices if sign == side]] = True
        return priced

    def rows_of(self, column: int) -> list[int]:
        rows: list[int] = self.matrix.rows[slice(*self.matrix.start[column : column + 2])].tolist()
        return rows

    def row_sums(self, terms: Reals | Mask) -> Reals:
        return np.bincount(self.matrix.rows, terms, self.matrix.row_count).astype(float)
