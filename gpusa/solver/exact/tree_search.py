"""Branch and bound over the live columns, under trial cutoffs that deepen iteratively."""

import math
from typing import NamedTuple

import numpy as np

from gpusa._native import Pseudocosts, Tree
from gpusa.core.parameters import tunable
from gpusa.solver.exact.exact_method import WORK_PER_SECOND, ExactMethod, Work
from gpusa.solver.state.incumbent import Incumbent
from gpusa.solver.state.shared import Shared


class TreeParameters(NamedTuple):
    # The simplex updates a dense rows x rows matrix at each pivot.
    most_rows: int = 1_200
    # For a tiny problem before its LP, in nanoseconds.
    at_once_work: int = 3_000_000
    # The first trial cutoff admits so many columns per row, as an optimum mostly needs.
    first_per_row: int = 6
    # And at least so many in all.
    fewest_columns: int = 400
    # Multiplies the cutoff's room above the bound. A tree grows steeply with that.
    widening: float = 1.6
    # A tree of fewer nanoseconds was cheap.
    cheap_work: float = 2e7
    # After a cheap tree the room grows by this.
    cheap_widening: int = 2
    # And its columns by at least this.
    cheap_column_growth: float = 1.5
    # Within this factor of the gap, the room becomes the gap: one tree, not two alike.
    last_stretch: float = 1.4
    # In typical costs, so that a room of zero can grow.
    least_room: float = 1e-6
    # The estimate of a proof's time grows by this for each widening ahead.
    work_per_widening: int = 6
    # Only so many count, as an early incumbent says little of the optimum.
    most_rounds_ahead: int = 2
    # Added to a tree's closed share: its first nodes say little of its size.
    assumed_progress: float = 0.1
    # Stands in for the time left in a repeatable run.
    repeatable_seconds: int = 100


tuning = tunable(TreeParameters)


def search_at_once(shared: Shared, incumbent: Incumbent) -> bool:
    """A moment on the whole problem, with no duals but the tree's own. True if it is proved."""
    tree = Tree(shared.model, incumbent.cutoff, incumbent.margin, Pseudocosts(), False)
    tree.run(tuning().at_once_work, math.inf, shared.stop)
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
        tuned = tuning()
        if self._tree is None:
            return self.live.model.row_count <= tuned.most_rows
        status = self._tree.status()
        if 4 * status.pauses > status.nodes:
            return False  # Its LPs are too slow.
        gap = self.incumbent.cutoff - self.live.bound
        rounds_left = math.log(max(gap / max(self._room, 1e-300), 1)) / math.log(tuned.widening)
        expected = max(
            status.work / (status.progress + tuned.assumed_progress), 2 * self._round_work
        )
        seconds = (
            expected
            / WORK_PER_SECOND
            * tuned.work_per_widening
            ** min(rounds_left if self.incumbent.solution else 0, tuned.most_rounds_ahead)
        )
        options = self.shared.options
        allowed = (
            tuned.repeatable_seconds
            if options.repeatable
            else options.thread_count * self.shared.stop.seconds_left
        )
        return bool(seconds < allowed)

    def plan(self, seconds: float, is_counted: bool = False) -> Work | None:
        if not self.shared.relaxation.is_close or self.live.model.row_count > tuning().most_rows:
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
        tuned = tuning()
        live, incumbent = self.live, self.incumbent
        reduced = live.reduced[live.mask]
        cheap = self._round_work < tuned.cheap_work
        rank = max(tuned.first_per_row * live.model.row_count, tuned.fewest_columns)
        if self._pseudocosts is not None:
            rank = int(
                np.count_nonzero(reduced <= self._room)
                * (tuned.cheap_column_growth if cheap else 1)
            )
        by_rank = np.partition(reduced, rank - 1)[rank - 1] if 0 < rank < len(reduced) else 0.0
        room = max(
            by_rank,
            self._room * (tuned.cheap_widening if cheap else tuned.widening),
            incumbent.bound - live.bound,
        )
        room = max(room, min(tuned.least_room * live.model.typical_cost(), 1e3 * incumbent.margin))
        gap = incumbent.cutoff - live.bound
        prunes_nothing = rank >= len(reduced) and (
            self._pseudocosts is None or not incumbent.solution
        )
        if tuned.last_stretch * room >= gap or prunes_nothing:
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
