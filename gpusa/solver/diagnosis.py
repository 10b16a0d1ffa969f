"""When there is no solution: the rows to blame, and the choice that comes nearest."""

import math
from dataclasses import replace

import numpy as np

from gpusa._native import Model, Pseudocosts, Stop, Tree
from gpusa.backends.base import Device
from gpusa.core.arrays import Ints, entries_of
from gpusa.core.names import names_at
from gpusa.errors import listing
from gpusa.model.prepare.binary_form import columns_of, hard_sides
from gpusa.result import Result
from gpusa.solver.exact import tree_search
from gpusa.solver.lp.relaxation import Relaxation
from gpusa.solver.results import MOST_NAMED_ROWS, nearest_of
from gpusa.solver.state.shared import Shared

# The search for one explanation may take so many nanoseconds.
_WORK = 3e8
# By how much the explanations may overrun the deadline.
_GRACE_SECONDS = 0.3
# The longest that all explanations together may take.
_MOST_SECONDS = 3.0
# A larger matrix gets only the explanations that need no search.
_MOST_ENTRIES = 2_000_000


def diagnosed(result: Result, shared: Shared, seconds_left: float) -> Result:
    limit = (
        math.inf
        if seconds_left == math.inf
        else min(max(seconds_left, _GRACE_SECONDS), _MOST_SECONDS)
    )
    stop, problem = Stop(limit), shared.problem
    small = len(problem._columns.rows) <= _MOST_ENTRIES and problem.shape[0] <= MOST_NAMED_ROWS
    if result.status == "infeasible":
        model = _hard_rows(shared)
        rows, notices = _unreachable_rows(model), list(result.notices)
        bare = rows[np.bincount(model.rows, minlength=model.row_count)[rows] == 0]
        if not len(rows) and small:
            rows = _conflicting_rows(model, stop)
        if problem._settled and len(rows):  # Definitions may have brought the conflict about.
            defining = np.array(problem._settled.defining_rows, int)
            rows, bare = map(shared.form.problem_rows, (np.append(rows, defining), bare))
            bare = bare[~np.isin(bare, problem._columns.rows)]
        names = names_at(problem.row_names, rows[:MOST_NAMED_ROWS].tolist())
        if len(bare):
            first = names_at(problem.row_names, bare[:8].tolist())
            notices.append(f"No column covers: {listing(first, count=len(bare))}.")
        if hint := problem._infeasible_hint:
            notices = [notice for notice in notices if not hint.startswith(notice)] + [hint]
        result = replace(result, conflict_rows=names, notices=notices)
    if result.nearest is None and small:
        result = replace(
            result,
            nearest=nearest_of(shared, _fewest_misses(_hard_rows(shared), shared.cpu, stop)),
        )
    return result


def _hard_rows(shared: Shared) -> Model:
    model = shared.form.model()
    if not model.has_soft_rows:
        return model
    return Model(model.costs, model.start, model.rows, model.values, *hard_sides(model))


def _unreachable_rows(model: Model) -> Ints:
    """Rows that no choice of columns meets, even alone."""
    values = columns_of(model).all_values()
    most = np.bincount(model.rows, np.maximum(values, 0), model.row_count)
    least = np.bincount(model.rows, np.minimum(values, 0), model.row_count)
    return np.flatnonzero(
        (most < model.lower) | (least > model.upper) | (model.lower > model.upper)
    )


def _conflicting_rows(model: Model, stop: Stop) -> Ints:
    """A set of rows that is proved infeasible: rows are dropped, in chunks, while a proof holds.

    Returns none if no row could be spared on a large problem, as that would name nothing.
    """
    needed = np.ones(model.row_count, bool)
    budget, chunk = _WORK, max(model.row_count // 2, 1)
    while chunk and budget > 0 and not stop.reached:
        rows = np.flatnonzero(needed)
        for first in range(0, len(rows), chunk):
            if budget <= 0 or stop.reached:
                break
            trial = needed.copy()
            trial[rows[first : first + chunk]] = False
            lower = np.where(trial, model.lower, -np.inf)
            upper = np.where(trial, model.upper, np.inf)
            costs = np.zeros(model.column_count)
            part = Model(costs, model.start, model.rows, model.values, lower, upper).presolve(stop)
            tree = Tree(part, math.inf, 1.0, Pseudocosts(), True)
            if part.row_count <= tree_search.MOST_ROWS:
                tree.run(int(_WORK / 30), math.inf, stop)
            status = tree.status()
            budget -= status.work + 20 * len(model.rows) + 1e5
            if status.exhausted and status.solution is None:
                needed = trial
        chunk //= 2
    return np.flatnonzero(needed & (model.row_count <= 20 or not needed.all()))


def _fewest_misses(model: Model, device: Device, stop: Stop) -> Ints:
    """Covers as many rows as it can within the rows' upper bounds: greedily, then by search."""
    columns = columns_of(model)
    wanted = model.lower > 0
    gains = model.costs - model.reduced_costs(wanted.astype(float))
    best = _greedy(model, np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 0)], stop)

    rows = np.flatnonzero(wanted & np.isfinite(model.lower)).astype(np.int32)
    elastic = Model(
        np.append(np.zeros(model.column_count), np.ones(len(rows))),
        np.append(model.start, model.start[-1] + 1 + np.arange(len(rows))),
        np.append(model.rows, rows),
        np.append(columns.all_values(), model.lower[rows]),
        model.lower,
        model.upper,
    ).simplify(np.ones(model.column_count + len(rows), np.int8), stop)
    if not elastic.infeasible and elastic.row_count <= tree_search.MOST_ROWS:
        duals = Relaxation(elastic, is_guide=True).solve(device, stop).pricing.duals
        missed = np.count_nonzero(columns.times(best) < model.lower)
        whole = elastic.select(np.arange(elastic.column_count), duals)
        tree = Tree(whole, missed - 0.5, 0.99, Pseudocosts(), False)
        tree.run(int(_WORK), math.inf, stop)
        if (found := tree.status().solution) is not None:
            return np.array([column for column in found if column < model.column_count], np.int32)
    return best


def _greedy(model: Model, order: Ints, stop: Stop) -> Ints:
    values, activity, chosen = columns_of(model).all_values(), np.zeros(model.row_count), []
    for block in np.array_split(order, len(order) // 1000 + 1):
        # Most columns clash with earlier choices; they are sifted out a block at a time.
        entries = entries_of(model.start, block)
        clashes = activity[model.rows[entries]] + values[entries] > model.upper[model.rows[entries]]
        owners = np.repeat(block, model.start[block + 1] - model.start[block])
        for column in block[~np.isin(block, owners[clashes])].tolist():
            own = slice(*model.start[column : column + 2])
            rows, after = model.rows[own], activity[model.rows[own]] + values[own]
            if np.all(after <= model.upper[rows]) and np.any(activity[rows] < model.lower[rows]):
                activity[rows] = after
                chosen.append(column)
        if stop.reached:
            break
    return np.array(chosen, np.int32)
