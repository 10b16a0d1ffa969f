"""The source of columns behind `solve(problem, price=...)`."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gpusa._native import ColumnSet
from gpusa.backends.base import Device, Task
from gpusa.colgen.master import rows_alone
from gpusa.core.arrays import Assignment, Columns, Reals
from gpusa.errors import InputError, quoted
from gpusa.io.solutions.reader import choice_of
from gpusa.io.solutions.solver_styles import Entries, Stated
from gpusa.model.check.checker import Checker
from gpusa.model.check.tolerances import may_stay_open
from gpusa.model.prepare.binary_form import COVER, PACKING, PARTITION, SIDE, columns_of
from gpusa.problem import Problem
from gpusa.result import GeneratedColumn

Price = Callable[[dict[str, float]], Iterable[Any] | None]

_SHAPE = "price must return columns as (cost, rows) or (cost, rows, name)"
# An unmet row costs this many times the dearest of the first columns.
_ARTIFICIAL_FACTOR = 100
# `price` counts as exhausted after at least so many calls in a row without a new column.
_LEAST_BARREN_CALLS = 500
# To count as exhausted, `price` must also have had this many times as many calls since its last new
# column as before it.
_BARREN_FACTOR = 4
# An exact `price` may ignore a column whose reduced cost is negative by less than this.
_TOLERANCE = 1e-6


class UserPricer:
    """Keeps the problem's columns and the generated ones. A column's key is its place in `known`.

    Costs and duals are in the sense of minimising, except where they pass to or from the user.
    """

    def __init__(
        self, problem: Problem, price: Price, is_exact: bool, uncovered_cost: float | None
    ) -> None:
        if np.any((problem.column_lower != 0) | (problem.column_upper != 1) | problem.continuous):
            raise InputError("with price, every column must be 0 or 1")
        self.given, self._price, self.sign = problem, price, -1 if problem.maximize else 1
        self.is_exact, self._uncovered_cost = is_exact, uncovered_cost
        self.calls = self._last_fruitful_call = 0
        # At these duals `price` said that no column helps. A later one that does refutes it.
        self.vouched_duals: Reals | None = None
        self.is_refuted = False
        self._places = {name: place for place, name in enumerate(problem.row_names)}
        self._names = dict.fromkeys(problem.column_names)
        lower, upper, matrix = problem.row_lower, problem.row_upper, problem._columns
        conditions = [
            (lower == 1) & (upper == 1),
            (lower <= 0) & (upper == 1),
            (lower == 1) & (upper == np.inf),
        ]
        kinds = np.select(conditions, [PARTITION, PACKING, COVER], SIDE).astype(np.uint8)
        kinds[matrix.rows[matrix.all_values() != 1]] = SIDE
        kinds[problem._is_soft] = SIDE
        self.rows = rows_alone(lower, upper, kinds)
        self.rows.set_prices(problem.under_cost, problem.over_cost, 0)
        entries = list(zip(matrix.rows.tolist(), matrix.all_values().tolist(), strict=True))
        self.columns = [
            (cost, tuple(entries[matrix.start[j] : matrix.start[j + 1]]))
            for j, cost in enumerate(problem.costs.tolist())
        ]
        self._keys = {(cost, frozenset(own)): j for j, (cost, own) in enumerate(self.columns)}
        self.known = self.artificials = ColumnSet()
        self._take_in_new_columns()

    def begin(self) -> bool:
        """Learns the size of the costs. Returns False if there is nothing to generate from."""
        if not self.columns:  # Any columns will do.
            self.priced(np.where(self.rows.lower > 0, 1e9, 0.0))
        sizes = np.abs(self.known.costs)
        self.unit = float(np.mean(sizes)) if sizes.any() else 1.0
        dear = _ARTIFICIAL_FACTOR * sizes.max(initial=self.unit)
        self.artificials = _artificials(self.given, dear, self._uncovered_cost)
        return bool(self.columns and self._places)

    @property
    def is_exhausted(self) -> bool:
        barren = self.calls - self._last_fruitful_call
        return barren > max(_LEAST_BARREN_CALLS, _BARREN_FACTOR * self._last_fruitful_call)

    def priced(self, duals: Reals) -> ColumnSet:
        offered = self._price(dict(zip(self._places, (self.sign * duals).tolist(), strict=True)))
        keys = sorted({self._key(each) for each in (() if offered is None else offered)})
        self.calls += 1
        if len(self.columns) > len(self.known):
            self._last_fruitful_call = self.calls
            self._take_in_new_columns()
        return self.known.take(np.array(keys, np.int32))

    def heuristic(self, device: Device, duals: Reals) -> Task[ColumnSet]:
        yield from ()  # The user's function runs on the host.
        return self.priced(duals)

    def with_known(self, device: Device, duals: Reals) -> Task[ColumnSet]:
        """A master drops dear columns, and `price` need not offer the problem's own again."""
        return (yield from self.heuristic(device, duals)).joined(self.known)

    def exact(self, duals: Reals) -> tuple[ColumnSet, float | None]:
        """Nothing limits how many columns a solution has, so only duals at which none helps give
        a bound."""
        found = self.priced(duals)
        least = found.in_model(self.rows).reduced_costs(duals).min(initial=0)
        return found, -_TOLERANCE if least >= -_TOLERANCE else -math.inf

    def most_columns(self, cost: float) -> float:
        """It only scales the tolerance, so an estimate will do."""
        sides = np.abs([self.rows.lower, self.rows.upper])
        return float(np.where(np.isfinite(sides), sides, 0).max(axis=0, initial=1).sum())

    def cost_of(self, keys: list[int]) -> float:
        """A choice's cost without the constant. It is infinite if the choice breaks a row."""
        columns = self.known.take(np.array(keys, np.int32))
        checker = Checker(self._problem_of(columns, None), self._uncovered_cost)
        audit = checker.audit(Assignment(np.arange(len(keys)), np.ones(len(keys))))
        return self.sign * (audit.objective - self.given.constant) if audit.feasible else math.inf

    def adopt(self, start: Stated) -> Stated:
        """Takes in a start's generated columns. Returns the start by the names of this pool."""
        keys = {each.name: self._key((each.cost, each.rows, each.name)) for each in start.generated}
        self._take_in_new_columns()
        names = list(self._names)
        renamed: dict[str | int, str | int] = {name: names[key] for name, key in keys.items()}
        choice = choice_of(
            replace(start, entries=[(renamed.get(k, k), x) for k, x in start.entries]),
            self.problem() if keys else self.given,
        )
        chosen: Entries = [(names[j], 1.0) for j in choice.assignment.columns.tolist()]
        return Stated(chosen + [(name, 1.0) for name in choice.unknown])

    def generated(self, keys: list[int], names: list[str]) -> list[GeneratedColumn]:
        rows = self.given.row_names
        return [
            GeneratedColumn(
                name, self.columns[key][0], {rows[i]: x for i, x in self.columns[key][1]}
            )
            for key, name in zip(keys, names, strict=True)
            if key >= self.given.shape[1]
        ]

    def problem(self) -> Problem:
        """The user's problem with all columns generated so far."""
        return self._problem_of(self.known, self._names)

    def _problem_of(self, columns: ColumnSet, names: Iterable[str] | None) -> Problem:
        given = self.given
        return Problem(
            self.sign * columns.costs,
            columns_of(columns.in_model(self.rows)),
            row_lower=given.row_lower,
            row_upper=given.row_upper,
            under_cost=given.under_cost,
            over_cost=given.over_cost,
            maximize=given.maximize,
            constant=given.constant,
            row_names=given.row_names,
            column_names=names,
        )

    def _take_in_new_columns(self) -> None:
        first, new = len(self.known), self.columns[len(self.known) :]
        entries = [(row, at, value) for at, (_, own) in enumerate(new) for row, value in own]
        rows, owners, values = np.array(entries, float).reshape(-1, 3).T
        shape = len(self._places), len(new)
        matrix = Columns.from_entries(shape, rows.astype(int), owners.astype(int), values)
        costs = self.sign * np.array([cost for cost, _ in new], float)
        added = _column_set(costs, matrix, np.arange(first, first + len(new), dtype=np.uint64))
        if self.vouched_duals is not None:
            least = added.in_model(self.rows).reduced_costs(self.vouched_duals).min(initial=0)
            self.is_refuted |= bool(least < -2 * _TOLERANCE)
        self.known = self.known.joined(added)

    def _key(self, column: Any) -> int:
        try:
            cost, rows, *named = column
            listed = list(rows.items()) if isinstance(rows, Mapping) else [(row, 1) for row in rows]
            cost, entries = float(cost), {str(row): float(value) for row, value in listed}
        except (TypeError, ValueError):
            raise InputError(f"{_SHAPE}, not {quoted(column)}") from None
        is_finite = all(map(math.isfinite, [cost, *entries.values()]))
        if isinstance(rows, str) or len(named) > 1 or len(entries) < len(listed) or not is_finite:
            raise InputError(
                f"{_SHAPE}, with finite numbers and each row once, not {quoted(column)}"
            )
        for row, value in entries.items():
            if row not in self._places:
                raise InputError(f"price returned a column with the unknown row {quoted(row)}")
            if value not in (0, 1) and self.rows.kinds[self._places[row]] != SIDE:
                raise InputError(
                    f"price gave row {quoted(row)} the entry {value:g}; it takes only ones"
                )
        own = tuple((self._places[row], value) for row, value in entries.items() if value)
        key = self._keys.setdefault((cost, frozenset(own)), len(self.columns))
        if key == len(self.columns):
            name = str(named[0]) if named else " ".join(entries)
            self._names[f"{name}#{key}" if name in self._names or not name else name] = None
            self.columns.append((cost, own))
        return key


def _artificials(problem: Problem, dear: float, uncovered_cost: float | None) -> ColumnSet:
    """For each row that an empty choice breaks, a column that mends it."""
    needed = np.clip(0, problem.row_lower, problem.row_upper)
    broken = np.flatnonzero(needed)
    matrix = Columns.from_entries(
        (len(needed), len(broken)), broken, np.arange(len(broken)), needed[broken]
    )
    is_priced = may_stay_open(problem, uncovered_cost)[broken]
    keys = np.iinfo(np.uint64).max - broken.astype(np.uint64)
    return _column_set(np.where(is_priced, uncovered_cost or 0.0, dear), matrix, keys)


def _column_set(costs: Reals, matrix: Columns, keys: np.typing.NDArray[np.uint64]) -> ColumnSet:
    return ColumnSet(costs, matrix.start, matrix.rows, matrix.all_values(), keys)
