"""Branch and bound over the live columns, under trial cutoffs that deepen iteratively."""

import math

import numpy as np

from gpusa._native import Pseudocosts, Tree
from gpusa.solver.exact.exact_method import WORK_PER_SECOND, ExactMethod, Work
from gpusa.solver.state.incumbent import Incumbent
from gpusa.solver.state.shared import Shared

# The most rows for a tree, whose simplex updates a dense rows x rows matrix at each pivot.
MOST_ROWS = 1_200
# Nanoseconds for the tree that a tiny problem gets before its LP.
_AT_ONCE_WORK = 3_000_000
# The first trial cutoff admits so many columns per row, as an optimum mostly needs.
_FIRST_PER_ROW = 6
# The first trial cutoff admits at least so many columns.
_FEWEST_COLUMNS = 400
# Each new tree multiplies the cutoff's room above the bound by this. Trees grow steeply with it.
_WIDENING = 1.6
# A tree of fewer nanoseconds was cheap.
_CHEAP_WORK = 2e7
# After a cheap tree, the cutoff's room above the bound grows by this factor.
_CHEAP_WIDENING = 2
# After a cheap tree, the next one has at least this many times as many columns.
_CHEAP_COLUMN_GROWTH = 1.5
# A room within this factor of the gap becomes the gap, which saves a second tree of like size.
_LAST_STRETCH = 1.4
# The least room above the bound, in typical costs, so that a room of zero can grow.
_LEAST_ROOM = 1e-6
# The estimate of a proof's time grows by this for each widening ahead.
_WORK_PER_WIDENING = 6
# The estimate counts at most so many widenings, as an early incumbent says little of the optimum.
_MOST_ROUNDS_AHEAD = 2
# Added to a tree's closed share: its first nodes say little of its size.
_ASSUMED_PROGRESS = 0.1
# Stands in for the time left in a repeatable run.
_REPEATABLE_SECONDS = 100


def search_at_once(shared: Shared, incumbent: Incumbent) -> bool:
    """A moment on the whole problem, with no duals but the tree's own. True if it is proved."""
    tree = Tree(shared.model, incumbent.cutoff, incumbent.margin, Pseudocosts(), False)
    tree.run(_AT_ONCE_WORK, math.inf, shared.stop)
    status = tree.status()
    found = status.solution
    if found is not None and incumbent.offer(np.array(found, np.int32), "search") is None:
        return False
    if status.exhausted:
        incumbent.raise_bound(math.inf)
    return status.exhausted


class TreeSearch(ExactMethod):
    """Searches beneath a guessed cost, as that leaves few columns and small trees.

    Exhausting a guess only raises the bound to it; then it widens, until it meets the incumbent.
    """

    most_tasks = 4096
    _tree: Tree | None = None
    _pseudocosts: Pseudocosts | None = None
    _may_cut = True
    _guess = _room = _counted = _round_work = 0.0

    @property
    def promising(self) -> bool:
        """Whether a proof looks within reach."""
        if self._tree is None:
            return self.live.model.row_count <= MOST_ROWS
        status = self._tree.status()
        if 4 * status.pauses > status.nodes:
            return False  # The tree's LPs are too slow.
        gap = self.incumbent.cutoff - self.live.bound
        rounds_left = math.log(max(gap / max(self._room, 1e-300), 1)) / math.log(_WIDENING)
        expected = max(status.work / (status.progress + _ASSUMED_PROGRESS), 2 * self._round_work)
        seconds = (
            expected
            / WORK_PER_SECOND
            * _WORK_PER_WIDENING
            ** min(rounds_left if self.incumbent.solution else 0, _MOST_ROUNDS_AHEAD)
        )
        options = self.shared.options
        allowed = (
            _REPEATABLE_SECONDS
            if options.repeatable
            else options.thread_count * self.shared.stop.seconds_left
        )
        return bool(seconds < allowed)

    def plan(self, seconds: float, is_counted: bool = False) -> Work | None:
        if not self.shared.relaxation.is_close or self.live.model.row_count > MOST_ROWS:
            return None
        tree = self._tree = self._tree or self._plant()
        tree.lower_cutoff(self.incumbent.cutoff)
        stop, repeatable = self.shared.stop, is_counted or self.shared.options.repeatable
        work = int(seconds * WORK_PER_SECOND) if repeatable else 2**62

        def search() -> Tree:
            tree.run(work, math.inf if repeatable else seconds, stop)
            return tree

        return search

    def collect(self, outcome: Tree) -> float:
        if outcome is not self._tree:
            return 0.0
        status = outcome.status()
        worked, self._counted = status.work - self._counted, status.work
        found = status.solution
        self._may_cut &= not status.cuts_failed
        if found is not None and self.incumbent.offer(np.array(found, np.int32), "search") is None:
            # The tree pruned by a solution that the checker refuses, so it proves nothing.
            self._tree = None
            return worked / WORK_PER_SECOND
        # The tree looked at no cost above its cutoff; nothing else was ruled out.
        unseen = math.nextafter(min(self._guess, self.incumbent.cutoff), math.inf)
        self.incumbent.raise_bound(min(status.bound, unseen))
        if status.exhausted:
            self._tree, self._round_work = None, status.work
        return worked / WORK_PER_SECOND

    def _plant(self) -> Tree:
        live, incumbent = self.live, self.incumbent
        reduced = live.reduced[live.mask]
        cheap = self._round_work < _CHEAP_WORK
        rank = max(_FIRST_PER_ROW * live.model.row_count, _FEWEST_COLUMNS)
        if self._pseudocosts is not None:
            rank = int(
                np.count_nonzero(reduced <= self._room) * (_CHEAP_COLUMN_GROWTH if cheap else 1)
            )
        by_rank = np.partition(reduced, rank - 1)[rank - 1] if 0 < rank < len(reduced) else 0.0
        room = max(
            by_rank,
            self._room * (_CHEAP_WIDENING if cheap else _WIDENING),
            incumbent.bound - live.bound,
        )
        room = max(room, min(_LEAST_ROOM * live.model.typical_cost(), 1e3 * incumbent.margin))
        gap = incumbent.cutoff - live.bound
        prunes_nothing = rank >= len(reduced) and (
            self._pseudocosts is None or not incumbent.solution
        )
        if _LAST_STRETCH * room >= gap or prunes_nothing:
            room = gap
        self._room, self._counted = room, 0.0
        self._guess = (
            incumbent.cutoff if room == gap else live.bound + room + 1e-3 * incumbent.margin
        )
        self._guess = max(self._guess, incumbent.bound)
        self._pseudocosts = self._pseudocosts or Pseudocosts()
        within = np.flatnonzero(live.mask & (live.bound + live.reduced <= self._guess))
        model = live.model.select(within, live.duals)
        return Tree(model, self._guess, incumbent.margin, self._pseudocosts, self._may_cut)
