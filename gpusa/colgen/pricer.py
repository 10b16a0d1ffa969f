"""What column generation needs from a source of columns, such as pairings or a user's function."""

from collections.abc import Callable
from typing import Protocol

from gpusa._native import ColumnSet, Model
from gpusa.backends.base import Device, Task
from gpusa.core.arrays import Reals

# Takes a dual for each row, which is minus infinity for a row that is full. Returns new columns.
Generator = Callable[[Device, Reals], Task[ColumnSet]]


class Pricer(Protocol):
    rows: Model  # The problem's rows, as a model without columns.
    artificials: ColumnSet  # Dear columns with which every row can be met.

    def heuristic(self, device: Device, duals: Reals) -> Task[ColumnSet]:
        """Columns of negative reduced cost, but perhaps not the best."""

    def exact(self, duals: Reals) -> tuple[ColumnSet, float | None]:
        """The cheapest columns, and a value that no column's reduced cost is below. That is None
        if the pricer cannot tell, and then there is no bound."""

    def most_columns(self, cost: float) -> float:
        """How many columns a best solution can have, if some solution has this cost."""
