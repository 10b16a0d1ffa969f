"""The LP relaxation of a problem just as its user states it, with duals and reduced costs.

The search bounds a presolved problem, whose duals mean nothing to the user. So this solves the
stated one: the kernels find rough duals, which pick a working set for SciPy's exact simplex.
"""

import math
from typing import Any

import numpy as np

from gpusa import _native
from gpusa._native import Stop
from gpusa.backends.cpu import Cpu
from gpusa.core.arrays import Mask, Reals, smallest
from gpusa.core.phases import Phases
from gpusa.model.check.tolerances import may_stay_open
from gpusa.model.prepare.binary_form import COVER, PACKING, PARTITION, SIDE
from gpusa.problem import Problem
from gpusa.result import LpResult
from gpusa.solver.lp.relaxation import Relaxation

# The first working set has so many columns for each row, and so many more.
_COLUMNS_PER_ROW, _MORE_COLUMNS = 5, 3000
# A reduced cost below this share of its terms is rounding.
_ROUNDING = 1e-9
# The kernels' LP may take this share of the time.
_ROUGH_SHARE = 0.5
_INFEASIBLE, _UNBOUNDED = 2, 3  # As `linprog` says them.


def relaxed(problem: Problem, uncovered_cost: float | None, stop: Stop) -> LpResult:
    lp = _StatedLp(problem, uncovered_cost)
    rows, columns = problem.shape
    size, best = _COLUMNS_PER_ROW * rows + _MORE_COLUMNS, lp.clipped(np.zeros(rows))
    if size < columns and lp.is_binary:
        best = lp.rough_duals(Stop(_ROUGH_SHARE * stop.seconds_left, stop))
    scores = lp.reduced_costs(best)
    working = smallest(scores, size) | (scores < 0) | ~np.isfinite(lp.lower)
    while not stop.reached:
        status, duals, values = lp.solved_on(working, stop.seconds_left)
        if status == _INFEASIBLE and not working.all():
            working |= smallest(scores, size := 3 * size)
        elif duals is None:
            verdict = {_INFEASIBLE: "infeasible", _UNBOUNDED: "unbounded"}.get(status)
            return LpResult(verdict, None, [], [], None) if verdict else lp.result(best, None)
        elif not (entering := ((reduced := lp.reduced_costs(duals)) < 0) & ~working).any():
            return lp.result(duals, values)
        else:
            best = max(best, duals, key=lp.bound)
            working |= entering & smallest(np.where(entering, reduced, 0), size)
    return lp.result(best, None)


class _StatedLp:
    """It minimises."""

    def __init__(self, problem: Problem, uncovered_cost: float | None) -> None:
        self._problem, self._matrix = problem, problem.matrix
        self._sign = -1 if problem.maximize else 1
        self._costs, self.lower = self._sign * problem.costs, problem.column_lower
        self._under = np.where(
            may_stay_open(problem, uncovered_cost), uncovered_cost or 0, problem.under_cost
        )
        self.is_binary = bool(np.all(self.lower == 0) and np.all(problem.column_upper == 1))

    def clipped(self, duals: Reals) -> Reals:
        """To what each row's bounds and prices allow."""
        least = np.where(np.isfinite(self._problem.row_upper), -self._problem.over_cost, 0)
        return np.clip(duals, least, np.where(np.isfinite(self._problem.row_lower), self._under, 0))

    def reduced_costs(self, duals: Reals) -> Reals:
        reduced: Reals = self._costs - self._matrix.T @ duals
        noise = _ROUNDING * np.maximum(np.abs(self._costs), np.abs(duals).max(initial=0))
        # Rounding must not point a column at a bound that it lacks.
        is_open = np.isinf(np.where(reduced > 0, self.lower, self._problem.column_upper))
        return np.where(is_open & (np.abs(reduced) <= noise), 0, reduced)

    def bound(self, duals: Reals) -> float:
        problem, terms = self._problem, [self._sign * self._problem.constant]
        for prices, lower, upper in (
            (duals, problem.row_lower, problem.row_upper),
            (self.reduced_costs(duals), self.lower, problem.column_upper),
        ):
            own = prices * np.select([prices > 0, prices < 0], [lower, upper], 0)
            terms += own[own != 0].tolist()
        return math.fsum(terms)

    def result(self, duals: Reals, values: Reals | None) -> LpResult:
        bound = self._sign * self.bound(duals)
        return LpResult(
            "unknown" if values is None else "optimal",
            bound if math.isfinite(bound) else None,
            (self._sign * duals + 0.0).tolist(),
            (self._sign * self.reduced_costs(duals) + 0.0).tolist(),
            None if values is None else (values + 0.0).tolist(),
        )

    def rough_duals(self, stop: Stop) -> Reals:
        problem, columns = self._problem, self._problem._columns
        lower, upper = np.array(problem.row_lower), np.array(problem.row_upper)
        start, entries = columns.start.astype(np.int64), columns.rows.astype(np.int32)
        model = _native.Model(np.array(self._costs), start, entries, columns.values, lower, upper)
        is_set = (self._under == np.inf) & (problem.over_cost == np.inf)
        is_set[columns.rows[columns.all_values() != 1]] = False
        kinds = [
            (lower == 1) & (upper == 1),
            (lower <= 0) & (upper == 1),
            (lower == 1) & (upper == np.inf),
        ]
        chosen = np.select([is_set & each for each in kinds], [PARTITION, PACKING, COVER], SIDE)
        model.set_kinds(chosen.astype(np.uint8))
        model.set_prices(np.array(self._under), np.array(problem.over_cost), 0)
        return self.clipped(np.array(Relaxation(model).solve(Cpu(Phases()), stop).pricing.duals))

    def solved_on(self, working: Mask, seconds: float) -> tuple[int, Reals | None, Any]:
        """With the other columns at their lower bounds. Returns the status, duals and values."""
        from scipy import sparse
        from scipy.optimize import linprog

        problem, rows = self._problem, self._problem.shape[0]
        values = np.where(working, 0, self.lower)
        lower, upper = (
            side - self._matrix @ values for side in (problem.row_lower, problem.row_upper)
        )
        # A ranged row gets a variable for its sum, and a row with a price one for each miss.
        ranged, short, over = map(
            np.flatnonzero, (lower != upper, self._under < np.inf, problem.over_cost < np.inf)
        )
        identity, misses = sparse.eye_array(rows, format="csc"), len(short) + len(over)
        blocks = (
            self._matrix[:, np.flatnonzero(working)],
            -identity[:, ranged],
            identity[:, short],
            -identity[:, over],
        )
        costs = (
            self._costs[working],
            np.zeros(len(ranged)),
            self._under[short],
            problem.over_cost[over],
        )
        least = self.lower[working], lower[ranged], np.zeros(misses)
        most = problem.column_upper[working], upper[ranged], np.full(misses, np.inf)
        found = linprog(
            np.concatenate(costs),
            A_eq=sparse.hstack(blocks, "csc"),
            b_eq=np.where(lower == upper, lower, 0),
            bounds=np.column_stack([np.concatenate(least), np.concatenate(most)]),
            method="highs-ipm" if rows > _MORE_COLUMNS / 10 else "highs-ds",
            options={"time_limit": min(max(seconds, 1e-3), 1e9)},
        )
        if not found.success:
            return found.status, None, None
        values[working] = found.x[: working.sum()]
        return found.status, self.clipped(found.eqlin.marginals), values
