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
from gpusa._native import Model, fits_focused, suits_focused
from gpusa.backends.base import Backend, Device, Searcher, Spent, Task, TimeSlice
from gpusa.core.parameters import tunable
from gpusa.model.prepare.binary_form import all_free
from gpusa.solver.anneal.focused import tuning as focused_tuning
from gpusa.solver.anneal.settings import Settings
from gpusa.solver.anneal.widths import Widths
from gpusa.solver.lns.attempt import AttemptOutcome, Request, attempt
from gpusa.solver.lns.roulette import RouletteWheel
from gpusa.solver.lns.track import Track
from gpusa.solver.lp.dive import DiveSettings
from gpusa.solver.lp.first_order import FirstOrderLp
from gpusa.solver.state.shared import Shared
from gpusa.solver.state.solution_pool import Found


class LnsParameters(NamedTuple):
    # A searcher's chains: enough to compare their settings.
    small_group: int = 4
    # The fewest on a wide device.
    large_group: int = 8
    # More would only wait for Python, so further chains enlarge the groups.
    most_wide_searchers: int = 128
    # There only one searcher in so many makes long dives. Else all would soon be in one.
    wide_long_period: int = 32
    # The others' parts have at most so many rows.
    wide_brief_rows: int = 1000
    # Per row on a wide device, at least: a warp scores 32 in the time of one.
    wide_candidates: int = 48
    # The share of the rows in the first annealed part.
    first_part_share: float = 1 / 3
    # The most rows in it.
    most_first_rows: int = 300
    # Annealed parts grow by this when most chains agree on the best solution.
    part_growth: float = 1.05
    # Else they shrink by this, and so settle where chains just begin to fail.
    part_shrinkage: float = 0.96
    # More searchers share the steps of so many: they all report on the same size.
    resizing_searchers: int = 8
    # They never shrink below this.
    fewest_part_rows: int = 8
    # They never grow beyond this share of the rows.
    most_partition_share: float = 0.8
    # The same with covering rows, which count once for each freed column.
    most_cover_share: int = 3
    # Dives work on the whole, and on parts that are each this much smaller.
    dive_ratio: float = 2.2
    # Down to this size.
    fewest_dive_rows: int = 150
    # The share of its rows that a dive leaves for the chains.
    left_share: float = 0.3
    # The most rows that it leaves.
    most_rows_left: int = 300
    # The range of a dive's step, as a share of the columns still needed.
    step_shares: tuple[float, float] = (0.02, 0.1)
    # The range of the LP's primal values, as a share, that a dive leaves for a tree search.
    masses_left: tuple[float, float] = (0.5, 0.85)
    # Of the LP, after each step of a dive.
    dive_iterations: int = 120
    # Added to the primal values that a dive ranks by, so that dives differ.
    most_noise: float = 0.08
    # The step of the first dives, which have no noise and should end soon.
    first_step_share: float = 0.07
    # The most of a side row's capacity that a dive holds back.
    most_reserve: float = 0.1
    # At once, before there is a solution. Each copies many columns.
    most_first_dives: int = 16
    # The same on a wide device, where they take turns at the host.
    wide_first_dives: int = 3
    # A chain's step may take this share of all work so far: long ones pay later.
    step_work_share: float = 1 / 100
    # And at least this, in nanoseconds of a core.
    least_step_work: float = 2e6
    # On a wide device it may take this.
    wide_step_work: float = 4e6
    # With more rows, chains shorten with the root: many parts are then waiting for a first visit.
    patient_rows: int = 1600
    # The share of the gap that one attempt is credited with: the first would drown all others.
    most_gain: float = 0.2
    # The first guess of an attempt's work, in nanoseconds.
    work_per_row: float = 2e5
    # What the host spends on any attempt, in nanoseconds.
    host_work: float = 2e6


tuning = tunable(LnsParameters)


class Operator(NamedTuple):
    rows: float  # Zero is a part without a dive, and infinity the whole problem.
    anneals: bool
    searches: bool = False  # Whether a tree search takes what the dive leaves.


_PLAIN = Operator(0, True)


class NeighbourhoodSearch:
    def __init__(self, shared: Shared, track: Track, widths: Widths, seed: int) -> None:
        self._shared, self._track, self._widths, self._seed = shared, track, widths, seed
        rows, tuned = track.live.model.row_count, tuning()
        first_rows = min(rows * tuned.first_part_share, tuned.most_first_rows)
        self._part_rows = max(first_rows, tuned.fewest_part_rows)
        self._operators = self._useful_operators()
        sizes = {each: min(each.rows or self._part_rows, rows) for each in self._operators}
        drawn = [each for each in sizes if not track.is_elastic or each.rows < math.inf]
        self._roulette = RouletteWheel({each: tuned.work_per_row * sizes[each] for each in drawn})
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
        first_dives = tuning().wide_first_dives if self._is_wide else tuning().most_first_dives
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
        model, sizes, tuned = self._track.live.model, [math.inf], tuning()
        while (
            size := min(sizes[-1], model.row_count) / tuned.dive_ratio
        ) >= tuned.fewest_dive_rows:
            sizes.append(size)
        operators = [_PLAIN] if fits_focused(model) else []
        if suits_focused(model):
            operators += [Operator(size, True) for size in sizes]
        elif self._track.dives_alone:
            operators.append(Operator(math.inf, False, searches=True))
        if self._track.dives_alone:
            # Without chains, a long dive seldom meets all side rows.
            is_limited = suits_focused(model) and model.side_count > 0
            most = tuned.most_rows_left if is_limited else math.inf
            operators += [Operator(size, False) for size in sizes if size <= most]
        return operators

    def _add_searchers(self, backend: Backend) -> None:
        """When a GPU joins, those at work stay, and more are added."""
        tuned = tuning()
        options, self._backend = self._shared.options, backend
        chains = options.chains or backend.default_chains(None, options)
        self._is_wide = chains >= focused_tuning().wide_from
        self._group = min(chains, tuned.small_group)
        if self._is_wide:
            self._group = max(tuned.large_group, chains // tuned.most_wide_searchers)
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
            operator, request = self._next_request(rng, number)
            before = searcher.counted
            outcome = yield from attempt(request, device, draws, self._shared.stop)
            self._outboxes[number].append(
                (operator, request.parent, outcome, searcher.counted - before + tuning().host_work)
            )
            yield Spent(tuning().host_work)

    def _next_request(self, rng: random.Random, number: int) -> tuple[Operator, Request]:
        live, parts, tuned = self._track.live, self._track.parts, tuning()
        parent = self._track.draw(rng)
        noise = tuned.most_noise * rng.random()
        reserve = tuned.most_reserve * max(rng.uniform(-1, 1), 0) * (not self._track.is_elastic)
        step_share = _log_uniform(rng, *tuned.step_shares)
        diving = DiveSettings(step_share, tuned.dive_iterations, noise, reserve=reserve)
        is_brief = self._is_wide and number % tuned.wide_long_period
        most_rows = tuned.wide_brief_rows if is_brief else math.inf
        operator = self._roulette.draw(rng, lambda each: each.rows <= most_rows)
        if parent is None:
            on_whole = [each for each in self._operators if each.rows == math.inf]
            operator = on_whole[-1 - self.attempts % len(on_whole)]  # A dive alone is the quickest.
            if not self.attempts:
                diving = DiveSettings(tuned.first_step_share, tuned.dive_iterations, 0.0)
        rows = min(operator.rows or self._part_rows, 4 * live.model.row_count)
        rows *= 2 ** rng.uniform(-0.5, 0.5)
        start: partial[Model] | FirstOrderLp
        if parent and parts and operator.rows < math.inf:
            start = partial(parts.around, parent.ids, rows, rng.getrandbits(64), self._shared.stop)
        else:
            start, parent, rows = self._whole(), None, live.model.row_count
        if operator.searches:
            diving = diving._replace(mass_left=rng.uniform(*tuned.masses_left))
        if (
            (best := parent or self._track.best)
            and live.model.side_count
            and suits_focused(live.model)
        ):
            diving = diving._replace(cutoff=best.cost)
        rows_left = min(tuned.left_share * rows, tuned.most_rows_left) * operator.anneals
        return operator, Request(
            start=start,
            parent=parent,
            cost_to_beat=best.cost if best else math.inf,
            margin=self._track.incumbent.margin,
            dive_settings=diving._replace(rows_left=math.inf if operator == _PLAIN else rows_left),
            chains=self._group,
            effort=self._track.effort
            * min(math.sqrt(tuned.patient_rows / live.model.row_count), 1),
            step_work=self._step_work(),
            width=self._width(rng),
            settings=self._settings[operator != _PLAIN],
        )

    def _step_work(self) -> float:
        tuned = tuning()
        earned = tuned.step_work_share * self._roulette.work
        work = tuned.wide_step_work if self._is_wide else earned
        return min(max(work, tuned.least_step_work), focused_tuning().most_step_work)

    def _width(self, rng: random.Random) -> float:
        model = self._track.live.model
        width = self._widths.draw(self._track.live.count / model.row_count, rng)
        least = tuning().wide_candidates * model.column_count / len(model.rows)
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
            tuning().most_gain,
        )

    def _resize_parts(self, outcome: AttemptOutcome) -> None:
        tuned = tuning()
        records, model = outcome.records, self._track.live.model
        broken, costs = ([0], [0]) if records is None else records.T.tolist()
        is_easy = 2 * costs.count(min(costs)) > len(costs) and min(broken) == 0
        share = tuned.most_partition_share if self._is_exclusive else tuned.most_cover_share
        factor = tuned.part_growth if is_easy else tuned.part_shrinkage
        rows = self._part_rows * factor ** min(tuned.resizing_searchers / len(self._searchers), 1)
        self._part_rows = max(min(rows, share * model.row_count), tuned.fewest_part_rows)


def _log_uniform(rng: random.Random, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())
