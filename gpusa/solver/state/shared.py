"""What all runs of a solve share: the 0-1 form, presolve and the LP."""

import time

import numpy as np

from gpusa._native import Stop
from gpusa.backends.cpu import Cpu
from gpusa.core.arrays import Assignment, Ints, positions_in
from gpusa.core.phases import Phases
from gpusa.model.check.checker import Audit, Checker
from gpusa.model.prepare.binary_form import BinaryForm
from gpusa.model.prepare.cross_check import CrossCheck
from gpusa.options import Options
from gpusa.problem import Problem
from gpusa.solver.lp.relaxation import Relaxation

# With fewer entries than this, no phase takes long enough to need a thread of its own.
_SMALL_ENTRIES = 100_000
# With fewer entries than this, a proof mostly takes less than the LP that would guide it.
TINY_ENTRIES = 30_000


def is_small(problem: Problem) -> bool:
    return len(problem._columns.rows) + 100 * problem.shape[0] < _SMALL_ENTRIES


class Shared:
    def __init__(
        self,
        problem: Problem,
        options: Options,
        stop: Stop,
        started: float,
        phases: Phases | None = None,
    ) -> None:
        self.problem, self.options, self.stop = problem, options, stop
        self._started, self.phases = started, phases or Phases()
        # For the small LPs of the finish, which a thread solves alone.
        self.cpu = Cpu(self.phases)
        self.is_small = is_small(problem)
        self.form = BinaryForm(problem, options.uncovered_cost)
        self.checker = Checker(problem, options.uncovered_cost)
        self.objective = self.form.objective
        self.model = self.form.model()
        samples = CrossCheck(self.form, self.model, self.checker)
        self.best_sample = samples.best
        # How the restated model differs from the problem. If it does, nothing is claimed.
        self.mismatch = samples.mismatch
        if not (stop.reached or self.model.presolve_in_place()):
            self.model = self.model.presolve(stop)
        if not stop.reached:
            self.model.take_out_row_costs(self.objective.step, stop)
        self.relaxation = Relaxation(self.model, self.model.duals if stop.reached else None)
        self.is_tiny = len(self.model.rows) + 100 * self.model.row_count < TINY_ENTRIES
        # One process of HiGHS serves all runs.
        self.has_mip = False
        self.notices: list[str] = []
        self._last_checked: tuple[Ints, Assignment, Audit] | None = None
        self._merged = self.model.merged.reshape(-1, 2).tolist()[::-1]

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def checked(self, ids: Ints) -> tuple[Assignment, Audit]:
        """A choice in the problem's own columns, and what the check says of it. The last is kept,
        as a solution is asked about again for its result."""
        if not (self._last_checked and np.array_equal(self._last_checked[0], ids)):
            assignment = self.form.assignment(ids)
            self._last_checked = ids, assignment, self.checker.audit(assignment)
        return self._last_checked[1:]

    def presolve_mismatch(self, ids: Ints) -> str | None:
        """Words for it, if presolve has changed what a solution costs."""
        columns = positions_in(self.model.ids, ids)
        before, after = self.form.cost_of(ids), self.model.cost_of(columns)
        error = self.form.cost_error(ids, abs(before) + abs(self.model.offset))
        if abs(after - before) > error and self.model.is_solved_by(columns):
            costs = map(self.objective.to_user, (before, after))
            return "a choice that costs {:.15g} costs {:.15g} after presolve".format(*costs)
        return None

    def unmerged(self, ids: Ints) -> Ints:
        """The ids in order, with the columns that presolve tied to them."""
        if not self._merged:
            return np.sort(ids).astype(np.int32)
        chosen = set(ids.tolist())
        for kept, partner in self._merged:
            if kept in chosen:
                chosen.add(partner)
        return np.array(sorted(chosen), np.int32)
