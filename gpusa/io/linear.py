"""What the MPS and LP readers collect, and the rules that make it a 0-1 problem."""

import math
from array import array

import numpy as np

from gpusa.arrays import Columns
from gpusa.errors import InputError, listing, quoted
from gpusa.problem import Problem

_INFINITE_FROM = 1e20


def parse_number(word: str, infinite: bool = False) -> float:
    """`infinite` admits infinity, for which files also write 1e20 and beyond."""
    try:
        value = float(word.replace("D", "e").replace("d", "e")) if "_" not in word else math.nan
    except ValueError:
        raise InputError(f"expected a number, found {quoted(word)}") from None
    if abs(value) >= _INFINITE_FROM and infinite:
        return math.copysign(math.inf, value)
    if not abs(value) < _INFINITE_FROM:
        raise InputError(f"{quoted(word)} is not a finite number")
    return value


class LinearModel:
    def __init__(self) -> None:
        self.maximize = False
        self.constant = 0.0
        self.row_names: list[str] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.columns: dict[str, int] = {}
        self.costs: list[float] = []
        self.first_lines: list[int] = []
        self.integers: set[int] = set()
        # Only the bounds that the file states; the defaults are zero and infinity.
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.entry_rows, self.entry_columns = array("i"), array("i")
        self.entry_values = array("d")

    def column(self, name: str, line: int) -> int:
        """The column's position; a new name adds one."""
        place = self.columns.setdefault(name, len(self.costs))
        if place == len(self.costs):
            self.costs.append(0.0)
            self.first_lines.append(line)
        return place

    def add_row(self, name: str, lower: float, upper: float) -> int:
        self.row_names.append(name)
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        return len(self.row_names) - 1

    def to_problem(self) -> Problem:
        count = len(self.costs)
        lower, upper, integer = np.zeros(count), np.full(count, np.inf), np.zeros(count, bool)
        lower[list(self.lower)] = list(self.lower.values())
        upper[list(self.upper)] = list(self.upper.values())
        integer[list(self.integers)] = True
        continuous = ~integer & ~((lower == upper) & (lower == np.round(lower)))
        whole_bounds = np.isin(lower, (0, 1)) & np.isin(upper, (0, 1))
        relaxed = continuous.any() and not integer.any() and whole_bounds.all()
        if not relaxed:
            self._refuse(continuous, "continuous; declare it binary or integer")
        self._refuse(np.isinf(lower) | np.isinf(upper), "unbounded; give it small bounds")
        shape = len(self.row_names), count
        problem = Problem(
            self.costs,
            Columns.from_entries(shape, self.entry_rows, self.entry_columns, self.entry_values),
            row_lower=self.row_lower,
            row_upper=self.row_upper,
            column_lower=lower,
            column_upper=upper,
            maximize=self.maximize,
            constant=self.constant,
            row_names=self.row_names,
            column_names=self.columns,
        )
        if relaxed:
            problem._notices = ("All variables are continuous in 0..1; they are solved as binary.",)
        return problem

    def _refuse(self, refused: np.typing.NDArray[np.bool_], reason: str) -> None:
        if not refused.any():
            return
        names = list(self.columns)
        first, *others = np.flatnonzero(refused)
        likewise = f" (likewise {listing((names[k] for k in others), 4)})" if others else ""
        raise InputError(
            f"line {self.first_lines[first]}: variable {quoted(names[first])} is {reason}{likewise}"
        )
