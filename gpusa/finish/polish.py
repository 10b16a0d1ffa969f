"""Small exact searches for better solutions: over merged results, and over freed parts."""

import math
import random
from functools import partial

import numpy as np

from gpusa._native import Model, Pseudocosts, Tree, TreeStatus
from gpusa.core.arrays import distinct, positions_in, smallest
from gpusa.finish.exact_method import WORK_PER_SECOND, ExactMethod, Task
from gpusa.finish.tree_search import MOST_TREE_ROWS
from gpusa.lns.parts import CurrentParts
from gpusa.lp.pruning import LiveColumns
from gpusa.lp.relaxation import GUIDING, Relaxation
from gpusa.prepare.binary_form import all_free
from gpusa.state.incumbent import Incumbent
from gpusa.state.shared import Shared

# What a brief search looks at. A problem wider or taller than this is first thinned by its LP.
_THIN_FROM_PER_ROW, _THIN_FROM_ROWS, _MOST_COLUMNS_PER_ROW = 10, 150, 60
# How large its problems are: these factors balance where three searches in five finish.
_GROWTH, _SHRINKAGE, _MOST_MERGED = 1.08, 0.9, 60
# How much time it gets: this part of its share, and more for each of the last gains that it made.
_LEAST_MERIT, _RECENT_GAINS = 0.15, 8
# How long it may take: 20 ms at first, and that much more for each 20 searches that find nothing.
_FIRST_WORK, _FAILURES_PER_RAISE, _MOST_WORK = 2e7, 20, 5e8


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
        pricing = Relaxation(model, model.duals, GUIDING).solve(shared.cpu, stop).pricing
        scores = np.where(pricing.bound + pricing.reduced <= cutoff, pricing.reduced, np.inf)
        kept = smallest(scores, int(_MOST_COLUMNS_PER_ROW * model.row_count))
        model = model.select(np.flatnonzero(kept), pricing.duals)
    tree = Tree(model, cutoff, margin, Pseudocosts(), False)
    if model.row_count <= MOST_TREE_ROWS:
        tree.run(int(work), math.inf, stop)
    return tree.status()


class Polisher(ExactMethod):
    """Sizes its problems so that most searches just finish."""

    source: str
    _size: float

    def __init__(
        self,
        shared: Shared,
        incumbent: Incumbent,
        live: LiveColumns,
        parts: CurrentParts,
        seed: int,
    ) -> None:
        super().__init__(shared, incumbent, live, parts, seed)
        self._rng = random.Random(seed)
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
        return min(_FIRST_WORK * (1 + self._failures / _FAILURES_PER_RAISE), _MOST_WORK)


class Merge(Polisher):
    """Solves the union of the best results' columns."""

    source = "merge"
    _size = 10.0
    _merged_at = 0

    def plan(self, seconds: float) -> Task | None:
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

    def plan(self, seconds: float) -> Task | None:
        incumbent, stop = self.incumbent, self.shared.stop
        if not incumbent.elite or self.shared.relaxation.rough:
            return None
        parts, seed = self.parts.get(), self._rng.getrandbits(64)
        parent = incumbent.elite.draw(self._rng)
        size, margin, work = self._size, incumbent.margin, self._work()

        def refill() -> TreeStatus:
            part = parts.around(parent.ids, size, seed, stop)
            return search_briefly(part, parent.cost - margin, margin, work, self.shared)

        return refill
