"""A linear program as plain arrays, which the steps of this folder rewrite."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpusa.core.arrays import Columns, Ints, Mask, Reals, owners_of


@dataclass(frozen=True)
class Program:
    """It is minimised."""

    costs: Reals
    constant: float
    matrix: Columns
    row_lower: Reals
    row_upper: Reals
    lower: Reals
    upper: Reals
    continuous: Mask

    @cached_property
    def entries(self) -> tuple[Ints, Ints, Reals]:
        """The row, column and value of each."""
        return self.matrix.rows, owners_of(self.matrix.start), self.matrix.all_values()

    @property
    def loose(self) -> Mask:
        """The continuous variables that are not fixed."""
        return self.continuous & (self.lower < self.upper)

    def row_sums(self, terms: Reals | Mask) -> Reals:
        return np.bincount(self.matrix.rows, terms, self.matrix.row_count).astype(float)
