"""Adaptive large neighbourhood search: many attempts at once, each on a part of its own.

A searcher makes one attempt after another. During a time slice it only reads what is here. Between
slices the outcomes are taken up in the searchers' order, so no lock is needed and a run can repeat.
"""

import math
import random
from functools import partial
from typing import NamedTuple

import numpy as np

from gpusa import _native
from gpusa._native import Model, Settings, fits_focused, suits_focused
from gpusa.backends.base import Backend, Device, Searcher, Spent, Task, TimeSlice
from gpusa.model.prepare.binary_form import all_free
from gpusa.solver.anneal import focused
from gpusa.solver.anneal.widths import Widths
from gpusa.solver.lns.attempt import AttemptOutcome, Request, attempt
from gpusa.solver.lns.roulette import RouletteWheel
from gpusa.solver.lns.track import Track
from gpusa.solver.lp.dive import DiveSettings
from gpusa.solver.lp.first_order import FirstOrderLp
from gpusa.solver.state.shared import Shared
from gpusa.solver.state.solution_pool import Found

# A searcher's chains: enough to compare their settings.
_SMALL_GROUP = 4
# More searchers would only wait for Python, so further chains enlarge the groups.
_MOST_SEARCHERS = 192
# On a wide device only one searcher in so many makes long dives, or all would soon be in one.
_WIDE_LONG_PERIOD = 32
# The most rows in the parts of a wide device's searchers that make no long dives.
_WIDE_BRIEF_ROWS = 1000
# The fewest candidates per row on a wide device, where a warp scores 32 in the time of one.
_WIDE_CANDIDATES = 48
# The share of the rows in the first annealed part.
_FIRST_PART_SHARE = 1 / 3
# The most rows in the first annealed part.
_MOST_FIRST_ROWS = 300
# Annealed parts grow by this when most chains agree on the best solution.
_PART_GROWTH = 1.05
# Annealed parts shrink by this when the chains disagree, and so settle where they begin to fail.
_PART_SHRINKAGE = 0.96
# With more searchers than this, each one's report changes the size of the parts less.
_RESIZING_SEARCHERS = 8
# Annealed parts never shrink below so many rows.
_FEWEST_PART_ROWS = 8
# Annealed parts never grow beyond this share of the rows.
_MOST_PARTITION_SHARE = 0.8
# The greatest share of the rows in a part where covering rows count once for each freed column.
_MOST_COVER_SHARE = 3
# Dives work on the whole, and on parts that are each this much smaller.
_DIVE_RATIO = 2.2
# The smallest part that gets a dive.
FEWEST_DIVE_ROWS = 150
# The share of its rows that a dive leaves for the chains.
_LEFT_SHARE = 0.3
# The most rows that a dive leaves for the chains.
_MOST_ROWS_LEFT = 300
# The range of a dive's step, as a share of the columns still needed.
_STEP_SHARES = (0.02, 0.1)
# The range of the LP's primal values, as a share, that a dive leaves for a tree search.
_MASSES_LEFT = (0.5, 0.85)
# Iterations of the LP after each step of a dive.
DIVE_ITERATIONS = 120
# Added to the primal values that a dive ranks by, so that dives differ.
_MOST_NOISE = 0.08
# The step of the first dives, which have no noise and should end soon.
_FIRST_STEP_SHARE = 0.07
# The most of a side row's capacity that a dive holds back.
_MOST_RESERVE = 0.1
# The most dives at once before there is a solution. Each copies many columns.
_MOST_FIRST_DIVES = 16
# The most dives at once before there is a solution on a wide device. They take turns at the host.
_WIDE_FIRST_DIVES = 3
# A chain's step may take this share of all work so far: long ones pay later.
_STEP_WORK_SHARE = 1 / 100
# A chain's step may always take so many nanoseconds of a core.
_LEAST_STEP_WORK = 2e6
# On a wide device, a chain's step may take so many nanoseconds of a core.
_WIDE_STEP_WORK = 4e6
# With more rows, chains shorten with the root: many parts are then waiting for a first visit.
_PATIENT_ROWS = 1600
# The share of the gap that one attempt is credited with: the first would drown all others.
_MOST_GAIN = 0.2
# The first guess of an attempt's work, in nanoseconds.
_WORK_PER_ROW = 2e5
# What the host spends on any attempt, in nanoseconds.
_HOST_WORK = 2e6


class Operator(NamedTuple):
    rows: float  # Zero is a part without a dive, and infinity the whole problem.
    anneals: bool
    searches: bool = False  # Whether a tree search takes what the dive leaves.


_PLAIN = Operator(0, True)


class NeighbourhoodSearch:
    def __init__(self, shared: Shared, track: Track, widths: Widths, seed: int) -> None:
        self._shared, self._track, self._widths, self._seed = shared, track, widths, seed
        rows = track.live.model.row_count
        first_rows = min(rows * _FIRST_PART_SHARE, _MOST_FIRST_ROWS)
        self._part_rows = max(first_rows, _FEWEST_PART_ROWS)
        self._operators = self._useful_operators()
        sizes = {each: min(each.rows or self._part_rows, rows) for each in self._operators}
        drawn = [each for each in sizes if not track.is_elastic or each.rows < math.inf]
        self._roulette = RouletteWheel({each: _WORK_PER_ROW * sizes[each] for each in drawn})
        self._settings = {dives: Settings() for dives in (False, True)}
        self._searchers: list[Searcher] = []
        self._outboxes: list[list[tuple[Operator, Found | None, AttemptOutcome, float]]] = []
        self._backend: Backend | None = None
        self._is_wide, self._group = False, 0
        self._is_exclusive = bool(np.all(track.live.model.upper <= 1))
        self.attempts = 0

    def next_slice(self, backend: Backend, chain_work: float) -> TimeSlice:
        options = self._shared.options
        if backend is not self._backend:
            self._add_searchers(backend)
        self._track.refresh()
        first_dives = _WIDE_FIRST_DIVES if self._is_wide else _MOST_FIRST_DIVES
        has_solution = self._track.best or self._track.incumbent.solution
        searchers = self._searchers if has_solution else self._searchers[:first_dives]
        for searcher in searchers:
            searcher.allowed += chain_work
        return TimeSlice(searchers, chain_work, not options.repeatable)

    def collect(self) -> None:
        for outbox in self._outboxes:
            for operator, parent, outcome, work in outbox:
                self.attempts += 1
                self._roulette.learn(operator, self._take_up(parent, outcome), work)
                self._track.count_attempt()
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
        model, sizes = self._track.live.model, [math.inf]
        while (size := min(sizes[-1], model.row_count) / _DIVE_RATIO) >= FEWEST_DIVE_ROWS:
            sizes.append(size)
        operators = [_PLAIN] if fits_focused(model) else []
        if suits_focused(model):
            operators += [Operator(size, True) for size in sizes]
        elif self._track.dives_alone:
            operators.append(Operator(math.inf, False, searches=True))
        if self._track.dives_alone:
            # Without chains, a long dive seldom meets all side rows.
            is_limited = suits_focused(model) and model.side_count > 0
            most = _MOST_ROWS_LEFT if is_limited else math.inf
            operators += [Operator(size, False) for size in sizes if size <= most]
        return operators

    def _add_searchers(self, backend: Backend) -> None:
        """When a GPU joins, those at work stay, and more are added."""
        options, self._backend = self._shared.options, backend
        chains = options.chains or backend.default_chains(None, options)
        self._is_wide = backend.is_wide(chains, options)
        self._group = max(min(chains, _SMALL_GROUP), math.ceil(chains / _MOST_SEARCHERS))
        count = chains // self._group
        if not options.repeatable:
            count = max(count, -(-options.thread_count // options.runs))
        for number in range(len(self._searchers), count):
            self._outboxes.append([])
            self._searchers.append(Searcher(partial(self._work, number, self.attempts)))

    def _work(self, number: int, salt: int, device: Device) -> Task[None]:
        rng, searcher = random.Random(f"{self._seed}/{number}/{salt}"), self._searchers[number]
        while True:
            operator, request = self._next_request(rng, number)
            before = searcher.counted
            outcome = yield from attempt(request, device, self._shared.stop)
            self._outboxes[number].append(
                (operator, request.parent, outcome, searcher.counted - before + _HOST_WORK)
            )
            yield Spent(_HOST_WORK)

    def _next_request(self, rng: random.Random, number: int) -> tuple[Operator, Request]:
        live, parts = self._track.live, self._track.parts
        parent = self._track.draw(rng)
        noise = _MOST_NOISE * rng.random()
        reserve = _MOST_RESERVE * max(rng.uniform(-1, 1), 0) * (not self._track.is_elastic)
        step_share = _log_uniform(rng, *_STEP_SHARES)
        diving = DiveSettings(step_share, DIVE_ITERATIONS, noise, reserve=reserve)
        is_brief = self._is_wide and number % _WIDE_LONG_PERIOD
        most_rows = _WIDE_BRIEF_ROWS if is_brief else math.inf
        operator = self._roulette.draw(rng, lambda each: each.rows <= most_rows)
        if parent is None:
            on_whole = [each for each in self._operators if each.rows == math.inf]
            operator = on_whole[-1 - self.attempts % len(on_whole)]  # A dive alone is the quickest.
            if not self.attempts:
                diving = DiveSettings(_FIRST_STEP_SHARE, DIVE_ITERATIONS, 0.0)
        rows = min(operator.rows or self._part_rows, 4 * live.model.row_count)
        rows *= 2 ** rng.uniform(-0.5, 0.5)
        start: partial[Model] | FirstOrderLp
        if parent and parts and operator.rows < math.inf:
            # Which parts are under way at a moment depends on the clock.
            claimant = number + 1 if self._is_wide and not self._shared.options.repeatable else 0
            cut = parent.ids, rows, rng.getrandbits(64), self._shared.stop, claimant
            start = partial(parts.around, *cut)
        else:
            start, parent, rows = self._whole(), None, live.model.row_count
        if operator.searches:
            diving = diving._replace(mass_left=rng.uniform(*_MASSES_LEFT))
        if (
            (best := parent or self._track.best)
            and live.model.side_count
            and suits_focused(live.model)
        ):
            diving = diving._replace(cutoff=best.cost)
        rows_left = min(_LEFT_SHARE * rows, _MOST_ROWS_LEFT) * operator.anneals
        return operator, Request(
            start=start,
            parent=parent,
            cost_to_beat=best.cost if best else math.inf,
            margin=self._track.incumbent.margin,
            dive_settings=diving._replace(rows_left=math.inf if operator == _PLAIN else rows_left),
            chains=self._group,
            effort=self._track.effort * min(math.sqrt(_PATIENT_ROWS / live.model.row_count), 1),
            step_work=self._step_work(),
            width=self._width(rng),
            settings=self._settings[operator != _PLAIN],
            seed=rng.getrandbits(32),
        )

    def _step_work(self) -> float:
        earned = _STEP_WORK_SHARE * self._roulette.work
        work = _WIDE_STEP_WORK if self._is_wide else earned
        return min(max(work, _LEAST_STEP_WORK), focused.MOST_STEP_WORK)

    def _width(self, rng: random.Random) -> float:
        model = self._track.live.model
        width = self._widths.draw(self._track.live.count / model.row_count, rng)
        least = _WIDE_CANDIDATES * model.column_count / len(model.rows)
        return max(width, least) if self._is_wide else width

    def _whole(self) -> "partial[Model] | FirstOrderLp":
        live = self._track.live
        if self._track.solved_lp and live.model is live.whole:
            return self._track.solved_lp
        model = live.model.select(np.flatnonzero(live.mask), live.duals)
        return partial(model.simplify, all_free(model), self._shared.stop)

    def _take_up(self, parent: Found | None, outcome: AttemptOutcome) -> float:
        """Offers the solutions, and grafts their gains onto the elite's best. Returns its gain."""
        track = self._track
        model, margin, before = track.live.whole, track.incumbent.margin, track.best
        for ids in outcome.solutions:
            best = track.best
            if parent and _native.count_common(ids, parent.ids) == len(ids) == len(parent.ids):
                continue  # The chains have only found their start again.
            if (found := track.offer(ids, outcome.source)) is None or best is None:
                continue
            base, donor = (found.ids, best.ids) if found.cost < best.cost else (best.ids, found.ids)
            if (grafted := _native.graft(model, base, donor, margin)) is not None:
                track.offer(grafted, outcome.source)
        after = track.best
        if not (before and after and after.cost < before.cost):
            return 0.0
        # As a share of the gap, and capped: the first gains would drown all later ones.
        return min(
            (before.cost - after.cost) / max(before.cost - self._track.live.bound, 1e-300),
            _MOST_GAIN,
        )

    def _resize_parts(self, outcome: AttemptOutcome) -> None:
        records, model = outcome.records, self._track.live.model
        broken, costs = ([0], [0]) if records is None else records.reshape(-1, 2).T.tolist()
        is_easy = 2 * costs.count(min(costs)) > len(costs) and min(broken) == 0
        share = _MOST_PARTITION_SHARE if self._is_exclusive else _MOST_COVER_SHARE
        factor = _PART_GROWTH if is_easy else _PART_SHRINKAGE
        rows = self._part_rows * factor ** min(_RESIZING_SEARCHERS / len(self._searchers), 1)
        self._part_rows = max(min(rows, share * model.row_count), _FEWEST_PART_ROWS)


def _log_uniform(rng: random.Random, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())
