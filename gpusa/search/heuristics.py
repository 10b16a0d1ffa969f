"""What a run's chains do next: a step on the whole problem, or a time slice on parts and dives.

Epochs on the whole find new kinds of solution. Parts, under their own duals, polish them.
"""

import time
from collections import deque

import numpy as np

from gpusa._native import Model
from gpusa.anneal.annealer import Annealer
from gpusa.anneal.flip import FlipAnnealer
from gpusa.anneal.focused import FocusedAnnealer
from gpusa.anneal.focused_layout import suits_focused
from gpusa.anneal.working_set import Widths
from gpusa.backends.base import Backend, Step, TimeSlice
from gpusa.lns.parts import CurrentParts
from gpusa.lns.search import NeighbourhoodSearch
from gpusa.lp.pruning import LiveColumns
from gpusa.options import Options
from gpusa.prepare.binary_form import PACKING
from gpusa.state.incumbent import Incumbent
from gpusa.state.shared import Shared

# The LNS's work as a multiple of that on the whole. With few rows a part is nearly the whole, and
# refilling does its job better. With many, chains on the whole get nowhere.
_ROWS_PER_SHARE, _LEAST_SHARE, _MIDDLE_SHARE, _MIDDLE_ROWS = 110, 0.3, 3, 800
# That is multiplied or divided by up to the second number, by who made the last few gains.
_RECENT_GAINS, _MOST_TILT = 3, 2
# From this many rows the LNS begins at once: a dive is the quickest way to a good solution.
_DIVE_FIRST_ROWS, _FIRST_CREDIT_PER_ROW = 900, 2e5
# A time slice is as long as a step on the whole, within these limits, in nanoseconds. A GPU drains at
# the end of each, so there it is long.
_SHORTEST_SHIFT, _LONGEST_SHIFT, _GPU_SHIFT = 1e7, 2e8, 5e8
# Steps on the whole fill a GPU, where the LNS waits for the host. So there it gets less time.
_GPU_CROWD_SHARE = 0.25


def chain_kernel(model: Model, options: Options) -> str:
    if options.method != "focused" or not suits_focused(model):
        return "flip_step"
    return "partition_step" if np.all(model.kinds <= PACKING) else "general_step"


class Heuristics:
    def __init__(
        self,
        shared: Shared,
        incumbent: Incumbent,
        live: LiveColumns,
        parts: CurrentParts,
        seed: int,
    ) -> None:
        options, rows = shared.options, live.model.row_count
        is_focused = chain_kernel(shared.model, options) != "flip_step"
        kind = FocusedAnnealer if is_focused else FlipAnnealer
        self._whole: Annealer = kind(shared, incumbent, live, seed)
        self._widths = self._whole.widths if isinstance(self._whole, FocusedAnnealer) else Widths()
        self._lns: NeighbourhoodSearch | None = None
        if is_focused or (options.method == "focused" and options.finish == "auto"):
            self._lns = NeighbourhoodSearch(shared, incumbent, live, parts, self._widths, seed)
        self._share = min(max(rows / _ROWS_PER_SHARE, _LEAST_SHARE), _MIDDLE_SHARE)
        self._share *= max(rows / _MIDDLE_ROWS, 1) ** 2
        self._dives_first = rows >= _DIVE_FIRST_ROWS
        # The work that the LNS may still do before the next step on the whole.
        self._credit = rows * _FIRST_CREDIT_PER_ROW * self._share if self._dives_first else 0.0
        self._slice_work = _LONGEST_SHIFT if self._dives_first else _SHORTEST_SHIFT
        self._is_lns, self._is_timed_gpu, self._repeats = False, False, options.repeatable
        self._incumbent, self._began, self._work = incumbent, 0.0, 0.0
        self._lns_gains: deque[bool] = deque(maxlen=_RECENT_GAINS)

    def next_step(self, backend: Backend) -> Step | TimeSlice:
        whole, lns = self._whole, self._lns
        if isinstance(whole, FocusedAnnealer) and whole.is_between_epochs:
            whole.end_epoch()
        is_ready = (
            self._dives_first or self._widths.is_settled or not isinstance(whole, FocusedAnnealer)
        )
        self._is_lns = lns is not None and is_ready and self._credit > 0
        self._began = time.monotonic()
        self._is_timed_gpu = not (backend.shares_host or self._repeats)
        if lns and self._is_lns:
            self._work = _GPU_SHIFT if self._is_timed_gpu else self._slice_work
            return lns.next_slice(backend, self._work)
        step = whole.next_step(backend)
        # In a time slice each thread has one searcher, where on the whole it has two chains.
        self._work = 2 * step.chain_work
        if not self._dives_first:
            self._slice_work = min(max(self._work, _SHORTEST_SHIFT), _LONGEST_SHIFT)
        return step

    def collect(self) -> None:
        before = self._incumbent.cost
        work = self._work if self._repeats else 1e9 * (time.monotonic() - self._began)
        if self._lns and self._is_lns:
            self._lns.collect()
            self._credit -= work
        else:
            self._whole.collect()
            lead = 2 * sum(self._lns_gains) - len(self._lns_gains)
            share = self._share * (_GPU_CROWD_SHARE if self._is_timed_gpu else 1)
            self._credit += work * share * _MOST_TILT ** (lead / _RECENT_GAINS)
        if self._incumbent.cost < before:
            self._lns_gains.append(self._is_lns)

    def harvest(self, most: int) -> None:
        """At the end: takes what the chains have found last."""
        self._whole.harvest(most)
        if self._lns:
            self._lns.collect()

    def abandon(self) -> None:
        """Forgets all chains, as after a device error. The incumbent keeps what they found."""
        self._whole.abandon()
        if self._lns:
            self._lns.abandon()
