"""`solve(problem, price=...)`: column generation with a generator of the user's own."""

import math
import random
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from gpusa._native import ColumnSet, Model, Stop
from gpusa.backends.cpu import Cpu
from gpusa.colgen.master import RestrictedMaster, on_device, rows_alone
from gpusa.core.arrays import Columns, Reals
from gpusa.core.parameters import tunable
from gpusa.engine.context import Context
from gpusa.engine.watcher import Watcher
from gpusa.errors import InputError, quoted
from gpusa.io.solutions.reader import choice_of, stated_of
from gpusa.io.solutions.solver_styles import Entries, Stated
from gpusa.model.prepare.binary_form import COVER, PACKING, PARTITION, SIDE
from gpusa.options import Options
from gpusa.problem import Problem
from gpusa.result import GeneratedColumn, Result
from gpusa.solver.host_loop import solve_in
from gpusa.solver.search import ProblemSearch

Price = Callable[[dict[str, float]], Iterable[Any] | None]

_SHAPE = "price must return columns as (cost, rows) or (cost, rows, name)"


class UserPricingParameters(NamedTuple):
    # Of the LP, between two calls of the user's function.
    iterations: int = 200
    # The LP is done once so many rounds brought no new column.
    quiet_rounds: int = 4
    # And moved its value by less than this share.
    settled: float = 1e-4
    # Or after so many in all.
    most_rounds: int = 1000
    # How many follow the LP.
    dives: int = 8
    # The range of a dive's step, as a share of the columns still needed.
    step_shares: tuple[float, float] = (0.05, 0.3)
    # The LP ends when this share of the time is left.
    left_after_lp: float = 0.5
    # The dives end when this share is left.
    left_after_dives: float = 0.25
    # An unmet row costs this many times the dearest of the first columns.
    artificial_factor: int = 100


tuning = tunable(UserPricingParameters)


class _Pool:
    """The problem's columns and the generated ones. A column's key is its place here."""

    def __init__(self, problem: Problem, price: Price) -> None:
        self._problem, self._price, self._sign = problem, price, -1 if problem.maximize else 1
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

    def generate(self, duals: Reals) -> ColumnSet:
        named = dict(zip(self._places, (self._sign * duals).tolist(), strict=True))
        offered = self._price(named)
        return self.candidates(
            sorted({self._key(each) for each in (() if offered is None else offered)})
        )

    def adopt(self, start: Stated) -> Stated:
        """Takes in a start's generated columns. Returns the start by the names of this pool."""
        keys = {each.name: self._key((each.cost, each.rows, each.name)) for each in start.generated}
        names = list(self._names)
        renamed: dict[str | int, str | int] = {name: names[key] for name, key in keys.items()}
        choice = choice_of(
            replace(start, entries=[(renamed.get(k, k), x) for k, x in start.entries]),
            self.problem() if keys else self._problem,
        )
        chosen: Entries = [(names[j], 1.0) for j in choice.assignment.columns.tolist()]
        return Stated(chosen + [(name, 1.0) for name in choice.unknown])

    def generated(self, keys: list[int], names: list[str]) -> list[GeneratedColumn]:
        rows = self._problem.row_names
        return [
            GeneratedColumn(
                name, self.columns[key][0], {rows[i]: x for i, x in self.columns[key][1]}
            )
            for key, name in zip(keys, names, strict=True)
            if key >= self._problem.shape[1]
        ]

    def candidates(self, keys: Iterable[int]) -> ColumnSet:
        keys = list(keys)
        costs, matrix = self._arrays(keys)
        return _candidates(self._sign * costs, matrix, np.array(keys, np.uint64))

    def problem(self) -> Problem:
        given = self._problem
        return Problem(
            *self._arrays(list(range(len(self.columns)))),
            row_lower=given.row_lower,
            row_upper=given.row_upper,
            under_cost=given.under_cost,
            over_cost=given.over_cost,
            maximize=given.maximize,
            constant=given.constant,
            row_names=given.row_names,
            column_names=self._names,
        )

    def _arrays(self, keys: list[int]) -> tuple[Reals, Columns]:
        entries = [
            (row, at, value) for at, key in enumerate(keys) for row, value in self.columns[key][1]
        ]
        rows, owners, values = np.array(entries, float).reshape(-1, 3).T
        matrix = Columns.from_entries(
            (len(self._places), len(keys)), rows.astype(int), owners.astype(int), values
        )
        return np.array([self.columns[key][0] for key in keys], float), matrix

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


@dataclass(frozen=True)
class PricedSearch(ProblemSearch):
    price: Price = field(kw_only=True)

    def portable(self) -> Self:
        raise InputError("price runs in this process, so it does not go with a scheduler")

    def run(self, context: Context, seeds: list[int], watcher: Watcher) -> Result:
        return _solve_priced(self.problem, self.price, context, self.start, seeds, watcher)


def _solve_priced(
    problem: Problem, price: Price, context: Context, start: Any, seeds: list[int], watcher: Watcher
) -> Result:
    """Other columns may exist than those that `price` returned, so nothing is proved or bounded."""
    if np.any((problem.column_lower != 0) | (problem.column_upper != 1) | problem.continuous):
        raise InputError("with price, every column must be 0 or 1")
    options, stop, phases = context.options, context.stop, context.phases
    pool, options = _Pool(problem, price), replace(options, gap=0.0)  # There is no bound.
    if start is not None:
        start = pool.adopt(stated_of(start))
    dived = phases.run("lp", _generate, pool, options, stop, Cpu(phases))
    spent, on_improvement = context.seconds, watcher.on_improvement

    def unproved(result: Result) -> Result:
        return replace(
            result,
            status="unknown" if result.objective is None else "feasible",
            bound=None,
            gap=None,
            seconds=spent + result.seconds,
            stopped_by={"proof": "pricing"}.get(result.stopped_by or "", result.stopped_by),
            history=[replace(h, seconds=spent + h.seconds, bound=None) for h in result.history],
            runs=[
                replace(run, status="unknown" if run.objective is None else "feasible")
                for run in result.runs
            ],
            conflict_rows=[],
            generated=pool.generated(result.indices, result.columns),
        )

    if on_improvement:
        watcher = replace(watcher, on_improvement=lambda result: on_improvement(unproved(result)))
    start = dived if start is None else start
    with Context(options, math.inf, context) as nested:
        return unproved(solve_in(nested, pool.problem(), start, seeds, watcher))


def _generate(pool: _Pool, options: Options, stop: Stop, device: Cpu) -> list[int] | None:
    """Fills the pool, and returns the columns of the best dive."""
    tuned = tuning()
    rows, rng = pool.rows, random.Random(options.seed)
    if not pool.columns:  # Any columns will do, to learn the size of the costs.
        pool.generate(np.where(rows.lower > 0, 1e9, 0.0))
    if not pool.columns or not len(rows.lower):
        return None
    sizes = np.abs([cost for cost, _ in pool.columns])
    unit = float(np.mean(sizes)) or 1.0
    artificials = _artificials(
        rows, tuned.artificial_factor * max(sizes.max(), unit), options.uncovered_cost
    )

    def master_at(duals: Reals) -> RestrictedMaster:
        master = RestrictedMaster(rows, artificials, unit, duals, on_device(device, stop), stop)
        master.add(pool.candidates(range(len(pool.columns))))
        master.solve(tuned.iterations)
        return master

    master, seconds = master_at(np.zeros(len(rows.lower))), stop.seconds_left
    values: list[float] = []
    for _ in range(tuned.most_rounds):
        if stop.reached or stop.seconds_left < tuned.left_after_lp * seconds:
            break
        known = len(pool.columns)
        master.add(pool.generate(master.prices()).joined(pool.candidates(range(known))))
        master.solve(tuned.iterations)
        values = [*values[1 - tuned.quiet_rounds :], master.objective + master.shortfall]
        values = values if len(pool.columns) == known else []
        if len(values) == tuned.quiet_rounds and np.ptp(values) <= tuned.settled * abs(values[-1]):
            break
    best, least = None, math.inf
    for _ in range(tuned.dives):
        if stop.reached or stop.seconds_left < tuned.left_after_dives * seconds:
            break
        diver = master_at(master.duals())
        diver.dive(
            pool.generate,
            rng.uniform(*tuned.step_shares),
            tuned.iterations,
            rng.getrandbits(32),
        )
        if not diver.open_rows and (cost := diver.taken_cost) < least:
            best = [key for key in diver.taken().keys.tolist() if key < len(pool.columns)]
            least = cost
    return best


def _artificials(rows: Model, dear: float, uncovered_cost: float | None) -> ColumnSet:
    """For each row that an empty choice breaks, a column that mends it."""
    needed = np.clip(0, rows.lower, rows.upper)
    broken = np.flatnonzero(needed)
    matrix = Columns.from_entries(
        (len(needed), len(broken)), broken, np.arange(len(broken)), needed[broken]
    )
    is_priced = (rows.kinds[broken] != SIDE) & (uncovered_cost is not None)
    keys = np.iinfo(np.uint64).max - broken.astype(np.uint64)
    return _candidates(np.where(is_priced, uncovered_cost or 0.0, dear), matrix, keys)


def _candidates(costs: Reals, matrix: Columns, keys: np.typing.NDArray[np.uint64]) -> ColumnSet:
    return ColumnSet(costs, matrix.start, matrix.rows, matrix.all_values(), keys)
