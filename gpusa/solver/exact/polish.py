"""Sub-MIP heuristics: Merge and Refill are the crossover and mutation of solution polishing
(Rothberg, 2007)."""

import math
import random
from functools import partial

import numpy as np

from gpusa._native import Model, Pseudocosts, Tree, TreeStatus
from gpusa.core.arrays import distinct, positions_in, smallest
from gpusa.model.prepare.binary_form import all_free
from gpusa.solver.exact import tree_search
from gpusa.solver.exact.exact_method import WORK_PER_SECOND, ExactMethod, Work
from gpusa.solver.lp.relaxation import Relaxation
from gpusa.solver.state.run_state import RunState
from gpusa.solver.state.shared import Shared

# A subproblem with more columns per row is first thinned by its LP.
_THIN_FROM_PER_ROW = 10
# A subproblem with more rows than this is first thinned by its LP.
_THIN_FROM_ROWS = 150
# The columns per row that thinning keeps.
_MOST_COLUMNS_PER_ROW = 60
# Subproblems grow by this after a search that finished.
_GROWTH = 1.08
# Subproblems shrink by this after an unfinished search. Sizes settle where three in five finish.
_SHRINKAGE = 0.9
# The most solutions in one merge.
_MOST_MERGED = 60
# The part of its share of the threads that a method gets without any gain.
_LEAST_MERIT = 0.15
# A method gets more of the threads for each gain that it made among so many last ones.
_RECENT_GAINS = 8
# The first searches may take so many nanoseconds each.
_FIRST_WORK = 2e7
# A search gets _FIRST_WORK more for each so many searches that found nothing.
_FAILURES_PER_RAISE = 20
# No search takes more than so many nanoseconds.
_MOST_WORK = 5e8


def search_briefly(
    model: Model, cutoff: float, margin: float, work: float, shared: Shared
) -> TreeStatus:
    """A tree search over the columns that the model's own LP favours."""
    stop = shared.stop
    model = model.simplify(all_free(model), stop)
    if (
        model.column_count > _THIN_FROM_PER_ROW * model.row_count
        or model.row_count > _THIN_FROM_ROWS
    ):
        pricing = Relaxation(model, model.duals, is_guide=True).solve(shared.cpu, stop).pricing
        scores = np.where(pricing.bound + pricing.reduced <= cutoff, pricing.reduced, np.inf)
        kept = smallest(scores, int(_MOST_COLUMNS_PER_ROW * model.row_count))
        model = model.select(np.flatnonzero(kept), pricing.duals)
    tree = Tree(model, cutoff, margin, Pseudocosts(), False)
    if model.row_count <= tree_search.MOST_ROWS:
        tree.run(int(work), math.inf, stop)
    return tree.status()


class Polisher(ExactMethod):
    """Sizes its problems so that most searches just finish."""

    source: str
    _size: float

    def __init__(self, state: RunState) -> None:
        super().__init__(state)
        self._rng = random.Random(state.seed)
        self._failures = 0

    @property
    def merit(self) -> float:
        sources = [step.source for step in self.incumbent.history[-_RECENT_GAINS:]]
        return min(_LEAST_MERIT + 2 * sources.count(self.source) / _RECENT_GAINS, 1)

    def collect(self, outcome: TreeStatus) -> float:
        before = self.incumbent.cost
        if outcome.solution is not None:
            self.incumbent.offer(np.array(outcome.solution, np.int32), self.source)
        self._failures = 0 if self.incumbent.cost < before else self._failures + 1
        self._resize(outcome.exhausted)
        return 1e-3 + outcome.work / WORK_PER_SECOND

    def _resize(self, finished: bool) -> None:
        self._size = min(
            max(self._size * (_GROWTH if finished else _SHRINKAGE), 3),
            4 * self.live.model.row_count,
        )

    def _work(self) -> float:
        """Searches grow while they find nothing."""
        return min(
            _FIRST_WORK * (1 + self._failures / _FAILURES_PER_RAISE),
            _MOST_WORK,
        )


class Merge(Polisher):
    """Solves the union of the best results' columns."""

    source = "merge"
    _size = 10.0
    _merged_at = 0

    def plan(self, seconds: float) -> Work | None:
        incumbent, live = self.incumbent, self.live
        if not incumbent.elite or incumbent.elite.changes == self._merged_at:
            return None
        self._merged_at, self._size = incumbent.elite.changes, min(self._size, _MOST_MERGED)
        first, *others = incumbent.elite.draw_group(int(self._size), self._rng)
        if not others:
            return None
        ids = distinct(np.concatenate([found.ids for found in (first, *others)]))
        whole = self.shared.model
        union = whole.select(positions_in(whole.ids, ids), live.duals)
        return partial(
            search_briefly,
            union,
            first.cost - incumbent.margin,
            incumbent.margin,
            4 * self._work(),
            self.shared,
        )


class Refill(Polisher):
    """Frees a part of a good solution and fills it again, exactly."""

    source = "refill"
    most_tasks = 4096
    _size = 40.0

    def plan(self, seconds: float) -> Work | None:
        incumbent, stop = self.incumbent, self.shared.stop
        if not incumbent.elite or self.shared.relaxation.rough:
            return None
        parts, seed = self.parts.get(), self._rng.getrandbits(64)
        parent = incumbent.draw_parent(self._rng)
        size, margin, work = self._size, incumbent.margin, self._work()

        def refill() -> TreeStatus:
            part = parts.around(parent.ids, size, seed, stop)
            return search_briefly(part, parent.cost - margin, margin, work, self.shared)

        return refill
