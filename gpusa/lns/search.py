"""Many attempts at once, each with its own part, duals and small group of chains.

A searcher makes one attempt after another. During a time slice it only reads what is here, and between
time slices its outcomes are taken up in the searchers' order, so no lock is needed and a run can repeat.
"""

import math
import random
from functools import partial
from typing import NamedTuple

import numpy as np

from gpusa import _native
from gpusa._native import Model
from gpusa.anneal.focused import MOST_STEP_WORK, WIDE_FROM, WIDE_STEP_WORK
from gpusa.anneal.focused_layout import suits_focused
from gpusa.anneal.settings import Settings
from gpusa.anneal.working_set import Widths
from gpusa.backends.base import Backend, Device, Searcher, Task, TimeSlice
from gpusa.core.arrays import positions_in
from gpusa.lns.attempt import Outcome, Request, attempt
from gpusa.lns.parts import CurrentParts, Parts
from gpusa.lns.roulette import RouletteWheel
from gpusa.lp.dive import DiveSettings
from gpusa.lp.first_order import FirstOrderLp
from gpusa.lp.pruning import LiveColumns
from gpusa.prepare.binary_form import all_free
from gpusa.state.incumbent import Incumbent
from gpusa.state.shared import Shared
from gpusa.state.solution_pool import Found

# Chains to a searcher: enough to compare their settings. On a wide device one thread steers all
# searchers, and more than these would only wait for it, so further chains enlarge the groups.
_SMALL_GROUP, _LARGE_GROUP, _MOST_WIDE_WORKERS = 4, 16, 32
# There each row gets at least about this many candidates: a warp scores 32 in the time of one.
_WIDE_CANDIDATES = 96

# How large an annealed part is, in rows. It settles where cold chains just fail to match what they
# replace.
_FIRST_PART_SHARE, _MOST_FIRST_ROWS, _PART_GROWTH, _PART_SHRINKAGE = 1 / 3, 300, 1.05, 0.96
_FEWEST_PART_ROWS = 8
# Covered rows are freed several times over, so there a part may count more rows than exist.
_MOST_PARTITION_SHARE, _MOST_COVER_SHARE = 0.8, 3

# How large a dive's part is: the whole, and then this much smaller each time, down to these rows.
_DIVE_RATIO, _FEWEST_DIVE_ROWS = 2.2, 150
# What a dive leaves for the chains, as a share of its rows and at most.
_LEFT_SHARE, _MOST_ROWS_LEFT = 0.3, 300
# Its pace is drawn from these ranges. The first solution comes from a brisk one.
_STEP_SHARES, _ITERATIONS, _MOST_NOISE, _BRISK = (
    (0.02, 0.1),
    120,
    0.08,
    DiveSettings(0.07, 120, 0.0),
)
_MOST_RESERVE = 0.1
# Each dive into the whole holds its own copy of many columns. On a wide device they take turns at
# the host, so there fewer give the first solution sooner.
_MOST_FIRST_DIVES, _WIDE_FIRST_DIVES = 16, 3

# Where moves are slow, brief attempts gain most at first, and only long ones later. So a chain's
# step may take this share of all work so far. On a wide device it takes the second number.
_STEP_WORK_SHARE, _WIDE_PART_STEP_WORK = 1 / 100, 4e6

_MOST_GAIN = 0.2

# First guesses of an attempt's work per row, and the host's share of any, in nanoseconds.
_WORK_PER_ROW, _HOST_WORK = 2e5, 2e6


class Operator(NamedTuple):
    rows: float  # Zero is a part without a dive, and infinity the whole problem.
    anneals: bool


_PLAIN = Operator(0, True)


class NeighbourhoodSearch:
    def __init__(
        self,
        shared: Shared,
        incumbent: Incumbent,
        live: LiveColumns,
        parts: CurrentParts,
        widths: Widths,
        seed: int,
    ) -> None:
        self._shared, self._incumbent, self._live = shared, incumbent, live
        self._current_parts, self._widths, self._seed = parts, widths, seed
        rows = live.model.row_count
        self._part_rows = max(min(rows * _FIRST_PART_SHARE, _MOST_FIRST_ROWS), _FEWEST_PART_ROWS)
        self._operators = self._useful_operators()
        sizes = {
            operator: min(operator.rows or self._part_rows, rows) for operator in self._operators
        }
        self._roulette = RouletteWheel(
            {operator: _WORK_PER_ROW * size for operator, size in sizes.items()}
        )
        self._settings = {dives: Settings() for dives in (False, True)}
        self._searchers: list[Searcher] = []
        self._outboxes: list[list[tuple[Operator, Found | None, Outcome, float]]] = []
        self._parts: Parts | None = None
        self._backend: Backend | None = None
        self.attempts = 0

    def next_slice(self, backend: Backend, chain_work: float) -> TimeSlice:
        options = self._shared.options
        if backend is not self._backend:
            self._add_searchers(backend)
        if self._incumbent.elite:
            self._parts = self._current_parts.get()
        self._solved_lp = self._shared.relaxation.snapshot
        first_dives = _WIDE_FIRST_DIVES if self._is_wide else _MOST_FIRST_DIVES
        searchers = self._searchers if self._incumbent.solution else self._searchers[:first_dives]
        for searcher in searchers:
            searcher.allowed += chain_work
        return TimeSlice(searchers, chain_work, not options.repeatable)

    def collect(self) -> None:
        for outbox in self._outboxes:
            for operator, parent, outcome, work in outbox:
                self.attempts += 1
                self._roulette.learn(operator, self._take_up(parent, outcome), work)
                if outcome.drawn and outcome.records is not None:
                    self._settings[operator != _PLAIN].learn(outcome.drawn, outcome.records)
                if operator == _PLAIN:
                    self._resize_parts(outcome)
            outbox.clear()

    def abandon(self) -> None:
        """Forgets the attempts under way, as after a device error."""
        self.collect()
        self._searchers, self._outboxes, self._backend = [], [], None

    def _useful_operators(self) -> list[Operator]:
        model, sizes = self._live.model, [math.inf]
        while (size := min(sizes[-1], model.row_count) / _DIVE_RATIO) >= _FEWEST_DIVE_ROWS:
            sizes.append(size)
        operators = (
            [_PLAIN, *(Operator(size, True) for size in sizes)] if suits_focused(model) else []
        )
        if self._shared.options.finish == "auto":
            operators += [Operator(size, False) for size in sizes]
        return operators

    def _add_searchers(self, backend: Backend) -> None:
        """When a GPU joins, those at work stay, and more are added."""
        options, self._backend = self._shared.options, backend
        chains = options.chains or backend.default_chains(None, options)
        self._is_wide, self._group = chains >= WIDE_FROM, min(chains, _SMALL_GROUP)
        if self._is_wide:
            self._group = max(_LARGE_GROUP, chains // _MOST_WIDE_WORKERS)
        count = chains // self._group
        if not options.repeatable:
            count = max(count, -(-options.thread_count // options.runs))
        for number in range(len(self._searchers), count):
            self._outboxes.append([])
            self._searchers.append(Searcher(partial(self._work, number, self.attempts)))

    def _work(self, number: int, salt: int, device: Device) -> Task[None]:
        draws = np.random.default_rng([self._seed, number, salt])
        rng, searcher = random.Random(int(draws.integers(1 << 62))), self._searchers[number]
        while True:
            operator, request = self._next_request(rng)
            before = searcher.counted
            searcher.counted += _HOST_WORK
            outcome = yield from attempt(request, device, draws, self._shared.stop)
            self._outboxes[number].append(
                (operator, request.parent, outcome, searcher.counted - before)
            )
            yield []  # An attempt may need no kernel, and a time slice must still be able to end.

    def _next_request(self, rng: random.Random) -> tuple[Operator, Request]:
        incumbent, live, parts = self._incumbent, self._live, self._parts
        parent = incumbent.elite.draw(rng) if incumbent.elite and parts else None
        noise, reserve = _MOST_NOISE * rng.random(), _MOST_RESERVE * max(rng.uniform(-1, 1), 0)
        dive_settings = DiveSettings(_log_uniform(rng, *_STEP_SHARES), _ITERATIONS, noise, reserve)
        operator = self._roulette.draw(rng)
        if parent is None:
            operator = [each for each in self._operators if each.rows == math.inf][
                -1 + self.attempts % 2
            ]
            dive_settings = dive_settings if self.attempts else _BRISK
        rows = min(operator.rows or self._part_rows, 4 * live.model.row_count) * 2 ** rng.uniform(
            -0.5, 0.5
        )
        start: partial[Model] | FirstOrderLp
        if parent and parts and operator.rows < math.inf:
            start = partial(parts.around, parent.ids, rows, rng.getrandbits(64), self._shared.stop)
        else:
            start, parent, rows = self._whole(), None, live.model.row_count
        left = (
            min(_LEFT_SHARE * rows, _MOST_ROWS_LEFT) * operator.anneals
            if operator.rows
            else math.inf
        )
        width = self._widths.draw(live.count / live.model.row_count, rng)
        if self._is_wide:
            width = max(width, _WIDE_CANDIDATES * live.model.column_count / len(live.model.rows))
        settings = self._settings[operator != _PLAIN]
        earned = _WIDE_PART_STEP_WORK if self._is_wide else _STEP_WORK_SHARE * self._roulette.work
        step_work = min(max(earned, WIDE_STEP_WORK), MOST_STEP_WORK)
        return operator, Request(
            start,
            parent,
            incumbent.margin,
            left,
            dive_settings,
            self._group,
            step_work,
            width,
            settings,
        )

    def _whole(self) -> "partial[Model] | FirstOrderLp":
        live = self._live
        if self._solved_lp and live.model is live.whole:
            return self._solved_lp
        model = live.model.select(np.flatnonzero(live.mask), live.duals)
        return partial(model.simplify, all_free(model), self._shared.stop)

    def _take_up(self, parent: Found | None, outcome: Outcome) -> float:
        """Offers the solutions, and grafts their gains onto the line's best. Returns its gain."""
        incumbent, model = self._incumbent, self._live.whole
        before = incumbent.elite.best
        for ids in outcome.solutions:
            best = incumbent.elite.best
            if (found := incumbent.offer(ids, outcome.source)) is None or best is None:
                continue
            pair = sorted((best, found), key=lambda each: each.cost)
            base, donor = (positions_in(model.ids, each.ids) for each in pair)
            if (grafted := _native.graft(model, base, donor, incumbent.margin)) is not None:
                incumbent.offer(np.append(model.taken, model.ids[grafted]), outcome.source)
        after = incumbent.elite.best
        if not (before and after and after.cost < before.cost):
            return 0.0
        # As a share of the gap, and capped: the first gains would drown all later ones.
        return min(
            (before.cost - after.cost) / max(before.cost - self._live.bound, 1e-300), _MOST_GAIN
        )

    def _resize_parts(self, outcome: Outcome) -> None:
        records, model = outcome.records, self._live.model
        is_easy = records is None or (
            np.mean(records[:, 1] == records[:, 1].min()) > 0.5 and records[:, 0].min() == 0
        )
        share = _MOST_PARTITION_SHARE if np.all(model.upper <= 1) else _MOST_COVER_SHARE
        rows = self._part_rows * (_PART_GROWTH if is_easy else _PART_SHRINKAGE)
        self._part_rows = max(min(rows, share * model.row_count), _FEWEST_PART_ROWS)


def _log_uniform(rng: random.Random, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())
