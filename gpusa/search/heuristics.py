"""What a run's chains do next: a step on the whole problem, or a shift on parts and dives.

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
from gpusa.backends.base import Backend, Shift, Step
from gpusa.lns.parts import CurrentParts
from gpusa.lns.search import Crowd
from gpusa.lp.pruning import LiveColumns
from gpusa.options import Options
from gpusa.prepare.binary_form import PACKING
from gpusa.state.incumbent import Scoreboard
from gpusa.state.shared import Shared

# The crowd's work as a multiple of that on the whole. With few rows a part is nearly the whole, and
# refilling does its job better. With many, chains on the whole get nowhere.
_ROWS_PER_SHARE, _LEAST_SHARE, _MIDDLE_SHARE, _MIDDLE_ROWS = 110, 0.3, 3, 800
# That is multiplied or divided by up to the second number, by who made the last few gains.
_RECENT_GAINS, _MOST_TILT = 3, 2
# From this many rows the crowd begins at once: a dive is the quickest way to a good solution.
_DIVE_FIRST_ROWS, _FIRST_CREDIT_PER_ROW = 900, 2e5
# A shift is as long as a step on the whole, within these limits, in nanoseconds. A GPU drains at
# the end of each, so there it is long.
_SHORTEST_SHIFT, _LONGEST_SHIFT, _GPU_SHIFT = 1e7, 2e8, 5e8
# Steps on the whole fill a GPU, where the crowd waits for the host. So there it gets less time.
_GPU_CROWD_SHARE = 0.25


def chain_kernel(model: Model, options: Options) -> str:
    if options.method != "focused" or not suits_focused(model):
        return "flip_step"
    return "partition_step" if np.all(model.kinds <= PACKING) else "general_step"


class Chains:
    def __init__(
        self, shared: Shared, board: Scoreboard, live: LiveColumns, parts: CurrentParts, seed: int
    ) -> None:
        options, rows = shared.options, live.model.row_count
        is_focused = chain_kernel(shared.model, options) != "flip_step"
        kind = FocusedAnnealer if is_focused else FlipAnnealer
        self._whole: Annealer = kind(shared, board, live, seed)
        self._widths = self._whole.widths if isinstance(self._whole, FocusedAnnealer) else Widths()
        self._crowd: Crowd | None = None
        if is_focused or (options.method == "focused" and options.finish == "auto"):
            self._crowd = Crowd(shared, board, live, parts, self._widths, seed)
        self._share = min(max(rows / _ROWS_PER_SHARE, _LEAST_SHARE), _MIDDLE_SHARE)
        self._share *= max(rows / _MIDDLE_ROWS, 1) ** 2
        self._dives_first = rows >= _DIVE_FIRST_ROWS
        # The work that the crowd may still do before the next step on the whole.
        self._credit = rows * _FIRST_CREDIT_PER_ROW * self._share if self._dives_first else 0.0
        self._shift_work = _LONGEST_SHIFT if self._dives_first else _SHORTEST_SHIFT
        self._is_shift, self._is_timed_gpu, self._repeats = False, False, options.repeatable
        self._board, self._began, self._work = board, 0.0, 0.0
        self._shifts_won: deque[bool] = deque(maxlen=_RECENT_GAINS)

    def next_step(self, backend: Backend) -> Step | Shift:
        whole, crowd = self._whole, self._crowd
        if isinstance(whole, FocusedAnnealer) and whole.is_between_epochs:
            whole.end_epoch()
        is_ready = (
            self._dives_first or self._widths.is_settled or not isinstance(whole, FocusedAnnealer)
        )
        self._is_shift = crowd is not None and is_ready and self._credit > 0
        self._began = time.monotonic()
        self._is_timed_gpu = not (backend.shares_host or self._repeats)
        if crowd and self._is_shift:
            self._work = _GPU_SHIFT if self._is_timed_gpu else self._shift_work
            return crowd.next_shift(backend, self._work)
        step = whole.next_step(backend)
        # In a shift each thread has one worker, where on the whole it has two chains.
        self._work = 2 * step.chain_work
        if not self._dives_first:
            self._shift_work = min(max(self._work, _SHORTEST_SHIFT), _LONGEST_SHIFT)
        return step

    def collect(self) -> None:
        before = self._board.cost
        work = self._work if self._repeats else 1e9 * (time.monotonic() - self._began)
        if self._crowd and self._is_shift:
            self._crowd.collect()
            self._credit -= work
        else:
            self._whole.collect()
            lead = 2 * sum(self._shifts_won) - len(self._shifts_won)
            share = self._share * (_GPU_CROWD_SHARE if self._is_timed_gpu else 1)
            self._credit += work * share * _MOST_TILT ** (lead / _RECENT_GAINS)
        if self._board.cost < before:
            self._shifts_won.append(self._is_shift)

    def harvest(self, most: int) -> None:
        """At the end: takes what the chains have found last."""
        self._whole.harvest(most)
        if self._crowd:
            self._crowd.collect()

    def abandon(self) -> None:
        """Forgets all chains, as after a device error. The scoreboard keeps what they found."""
        self._whole.abandon()
        if self._crowd:
            self._crowd.abandon()
