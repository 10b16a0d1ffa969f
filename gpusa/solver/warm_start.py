"""Begins a solve from an earlier solution, repaired if it no longer fits."""

from typing import Any

import numpy as np

from gpusa.core.arrays import Ints
from gpusa.errors import listing
from gpusa.io.solutions.reader import choice_of
from gpusa.model.prepare.binary_form import IN, all_free, hard_sides
from gpusa.solver.exact.polish import search_briefly
from gpusa.solver.run import Run
from gpusa.solver.state.shared import Shared

# Nanoseconds for each try at completing a start.
_WORK = 2e8
# The shares of the start's columns that the tries keep, until one succeeds.
_KEPT_SHARES = (1.0, 0.9, 0.6)


def begin_from(start: Any, shared: Shared, runs: list[Run]) -> list[str]:
    """Gives each run the start as its incumbent. Returns what the user should know."""
    if start is None:
        return []
    choice = choice_of(start, shared.problem)
    notices = []
    if choice.unknown:
        notices.append(f"The start names columns that do not exist: {listing(choice.unknown)}.")
    ids = shared.form.ids(choice.assignment)
    verdict = shared.checker.check(choice.assignment)
    if not verdict.feasible:
        broken = listing(each.name for each in (*verdict.broken_rows, *verdict.broken_columns))
        if (repaired := _repaired(ids, shared)) is None:
            return [*notices, f"The start does not fit ({broken}), and no repair was found."]
        ids = repaired
        notices.append(f"The start does not fit ({broken}); it was repaired.")
    for run in runs:
        run.incumbent.offer(ids, "start", presolved=False)
    return notices


def _repaired(ids: Ints, shared: Shared) -> Ints | None:
    """Keeps columns that do not clash, and fills the rest by a short exact search."""
    form, stop = shared.form, shared.stop
    if shared.checker.audit(form.assignment(ids)).feasible:
        return ids
    model = form.model()
    upper = hard_sides(model)[1]
    activity, kept = np.zeros(model.row_count), []
    for column in ids.tolist():
        entries = slice(*model.start[column : column + 2])
        rows, values = model.rows[entries], model.values[entries] if len(model.values) else 1.0
        if np.all((activity[rows] + values <= upper[rows]) | (values < 0)):
            activity[rows] += values
            kept.append(column)
    order = np.random.default_rng(0).permutation(np.array(kept, np.int64))
    for share in _KEPT_SHARES:
        fixes = all_free(model)
        fixes[order[: round(share * len(order))]] = IN
        rest = model.simplify(fixes, stop)
        if not rest.infeasible:
            margin = shared.objective.margin(-np.inf, np.inf)
            found = search_briefly(rest, np.inf, margin, _WORK, shared).solution
            if found is not None:
                return np.array(found, np.int32)
    return None
