"""Adaptive large neighbourhood search: many attempts at once, each on a part of its own.

A searcher makes one attempt after another. During a time slice it only reads what is here. Between
slices the attempts are taken up in the searchers' order, so no lock is needed and a run can repeat.
gpusa/native/lns/chooser.h decides what is attempted.
"""

import math
import random
from functools import partial
from typing import NamedTuple

import numpy as np

from gpusa._native import Attempt, AttemptChooser, Model, fits_focused, suits_focused
from gpusa.backends.base import Backend, Device, Searcher, Spent, Task, TimeSlice
from gpusa.model.prepare.binary_form import all_free
from gpusa.solver.anneal.focused import NO_START
from gpusa.solver.anneal.widths import Widths
from gpusa.solver.lns.attempt import attempt_rules, carry_out
from gpusa.solver.lns.track import Track
from gpusa.solver.lp.first_order import FirstOrderLp
from gpusa.solver.state.shared import Shared
from gpusa.solver.state.solution_pool import Found

# A searcher's chains: enough to compare their settings.
_SMALL_GROUP = 4
# More searchers would only wait for the host, so further chains enlarge the groups.
_MOST_SEARCHERS = 192
# The fewest candidates per row on a wide device, where a warp scores 32 in the time of one.
_WIDE_CANDIDATES = 48
# Dives work on the whole, and on parts that are each this much smaller.
_DIVE_RATIO = 2.2
# The smallest part that gets a dive.
FEWEST_DIVE_ROWS = 150
# Without chains, a dive on more rows than this seldom meets all side rows.
_MOST_LIMITED_ROWS = 300
# The most dives at once before there is a solution. Each copies many columns.
_MOST_FIRST_DIVES = 16
# The most dives at once before there is a solution on a wide device. They take turns at the host.
_WIDE_FIRST_DIVES = 3
# So many parents and widths are drawn for a time slice. Each attempt picks among them.
_SAMPLES = 16
# For so many time slices after a gain, all parts are cut from the best solution. While that changes
# quickly, the gains of an older one seldom still fit.
_DESCENT_SLICES = 4
# On a crowded device, a time slice ends once so many attempts for each searcher have ended.
_AWAITED_SHARE = 0.75
# Beside the result of grafting, a time slice offers at most so many solutions.
_MOST_OFFERS = 64
# On a wide device it offers fewer, as each holds Python's lock.
_WIDE_OFFERS = 4
# What the host spends on any attempt, in nanoseconds.
_HOST_WORK = 2e6


class Operator(NamedTuple):
    """As in gpusa/native/lns/chooser.h."""

    rows: float
    anneals: bool
    searches: bool = False


class NeighbourhoodSearch:
    def __init__(self, shared: Shared, track: Track, widths: Widths, seed: int) -> None:
        self._shared, self._track, self._widths, self._seed = shared, track, widths, seed
        model, self._rng = track.live.model, random.Random(f"{seed}/scenes")
        self._is_limited = model.side_count > 0 and suits_focused(model)
        self._chooser = AttemptChooser(
            model, self._useful_operators(), attempt_rules(), track.is_elastic, track.effort
        )
        self._searchers: list[Searcher] = []
        self._outboxes: list[list[tuple[Attempt, float]]] = []  # Each with its work.
        self._backend: Backend | None = None
        self._is_wide, self.attempts, self._idle_slices = False, 0, 0

    def next_slice(self, backend: Backend, chain_work: float) -> TimeSlice:
        if backend is not self._backend:
            self._add_searchers(backend)
        self._track.refresh()
        self._set_scene()
        first_dives = _WIDE_FIRST_DIVES if self._is_wide else _MOST_FIRST_DIVES
        has_solution = self._track.best or self._track.incumbent.solution
        searchers = self._searchers if has_solution else self._searchers[:first_dives]
        for searcher in searchers:
            searcher.allowed += chain_work
        self._slice = TimeSlice(searchers, chain_work, not self._shared.options.repeatable)
        self._awaited = math.inf
        if backend.device.is_crowded:
            self._awaited = _AWAITED_SHARE * len(searchers) if has_solution else 1
        return self._slice

    def collect(self) -> None:
        ended = [each for outbox in self._outboxes for each in outbox]
        for outbox in self._outboxes:
            outbox.clear()
        if ended:
            self._take_up(ended)

    def abandon(self) -> None:
        """Forgets the attempts under way, as after a device error."""
        self.collect()
        self._searchers, self._outboxes, self._backend = [], [], None

    def _useful_operators(self) -> list[Operator]:
        model, sizes = self._track.live.model, [math.inf]
        while (size := min(sizes[-1], model.row_count) / _DIVE_RATIO) >= FEWEST_DIVE_ROWS:
            sizes.append(size)
        operators = [Operator(0, True)] if fits_focused(model) else []
        if suits_focused(model):
            operators += [Operator(size, True) for size in sizes]
        elif self._track.dives_alone:
            operators.append(Operator(math.inf, False, searches=True))
        if self._track.dives_alone:
            most = _MOST_LIMITED_ROWS if self._is_limited else math.inf
            operators += [Operator(size, False) for size in sizes if size <= most]
        return operators

    def _add_searchers(self, backend: Backend) -> None:
        """When a GPU joins, those at work stay, and more are added."""
        options, self._backend = self._shared.options, backend
        chains = options.chains or backend.default_chains(None, options)
        self._is_wide = backend.is_wide(chains, options)
        group = max(min(chains, _SMALL_GROUP), math.ceil(chains / _MOST_SEARCHERS))
        count = chains // group
        if not options.repeatable:
            count = max(count, -(-options.thread_count // options.runs))
        for number in range(len(self._searchers), count):
            self._outboxes.append([])
            self._searchers.append(Searcher(partial(self._work, number, self.attempts)))
        # Which parts are under way at a moment depends on the clock.
        claim_parts = self._is_wide and not options.repeatable
        self._chooser.set_searchers(len(self._searchers), group, self._is_wide, claim_parts)

    def _set_scene(self) -> None:
        track, live, rng = self._track, self._track.live, self._rng
        model, parts, best = live.model, track.parts, track.best
        parents = [parent for _ in range(_SAMPLES) if (parent := track.draw(rng))]
        is_descending = self._idle_slices < _DESCENT_SLICES
        if is_descending and parents and best and track.incumbent.unfinished is None:
            parents = [best]
        least = _WIDE_CANDIDATES * model.column_count / len(model.rows) if self._is_wide else 0
        per_row = live.count / model.row_count
        widths = [max(self._widths.draw(per_row, rng), least) for _ in range(_SAMPLES)]
        costs = best.cost if best else math.inf, track.incumbent.margin
        maker = parts.maker if parts else None
        self._chooser.set_scene(maker, parents, widths, *costs, self._is_limited)

    def _work(self, number: int, salt: int, device: Device) -> Task[None]:
        rng, searcher = random.Random(f"{self._seed}/{number}/{salt}"), self._searchers[number]
        stop, outbox = self._shared.stop, self._outboxes[number]
        while True:
            attempt = self._chooser.choose(number, rng.getrandbits(64), device.tile_width, stop)
            before = searcher.counted
            yield from carry_out(attempt, self._whole, device, stop)
            outbox.append((attempt, searcher.counted - before + _HOST_WORK))
            self._awaited -= 1
            self._slice.is_cut_short = self._awaited <= 0
            yield Spent(_HOST_WORK)

    def _whole(self) -> Model | FirstOrderLp:
        live = self._track.live
        if self._track.solved_lp and live.model is live.whole:
            return self._track.solved_lp
        model = live.model.select(np.flatnonzero(live.mask), live.duals)
        return model.simplify(all_free(model), self._shared.stop)

    def _take_up(self, ended: list[tuple[Attempt, float]]) -> None:
        """Grafts their gains onto the best solution, and offers that and their own solutions."""
        track, self.attempts = self._track, self.attempts + len(ended)
        live, best = track.live, track.best or Found(math.inf, NO_START)
        most = _WIDE_OFFERS if self._is_wide and not track.is_elastic else _MOST_OFFERS
        most = max(most, self._shared.options.alternatives)
        offers, since_gain = self._chooser.take_up(
            live.whole, best, track.incumbent.margin, live.bound, ended, most
        )
        for ids, source in offers:
            track.offer(ids, source)
        track.count_attempts(len(ended), since_gain)
        self._idle_slices = 0 if since_gain < len(ended) else self._idle_slices + 1
