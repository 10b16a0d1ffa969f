"""Beams on the whole problem, in rounds of ever wider passes, for as long as they earn their time.

During a time slice the passes only read what is here, as the neighbourhood search's attempts do.
"""

import math
import random
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from gpusa._native import BeamProblem
from gpusa.backends.base import Backend, Searcher, TimeSlice
from gpusa.solver.beam.passes import BeamSettings, Pass, ReducedCosts
from gpusa.solver.beam.race import Entrant, Race
from gpusa.solver.state.run_state import RunState

# The width of the first round's passes, on a CPU and on a GPU.
FIRST_WIDTH, _GPU_WIDTH = 16, 256
# Each round should take this many times as long as the last.
_GROWTH = 2.5
# A round is the last, and takes all the time, unless there is this multiple of what it needs.
_LAST_ROUND = 3.0
# The last round is at least and at most so many times as broad as the one before.
_LEAST_GROWTH, _MOST_GROWTH = 0.25, 10.0
# A round's speed is judged once it has done this share of a pass.
_JUDGED_SHARE = 0.15
# A round on a GPU has a pass for each thread, within this range. The host prepares some while the
# others run.
_GPU_PASSES = (8, 32)
# The passes of a round on a crowded GPU.
_CROWDED_PASSES = 3
# All passes of a round together hold at most so many duals for one depth, which bounds the memory.
_MOST_DUALS = 2e7
# The last round should end when this share of the time is left, for polishing what it finds.
_POLISHING_SHARE = 0.1
# While the beam leads, it gets this multiple of the time that all other searches get.
_MOST_SHARE = 5.0
# However far behind it is, it gets this multiple.
_LEAST_SHARE = 0.04
# Its share falls to a third for each such part of the gap that it is behind.
_BEHIND_SCALE = 0.1
# Its share during the first round, which falls once that has taken so many seconds.
_FIRST_SHARE, _FIRST_SECONDS = 2.0, 3.0
# A round leaves it at least this part of its share, and more once it has found a best solution.
_FADING, _FADING_AFTER_LEAD = 0.25, 0.6
# Solutions within this share of the gap above the best are kept, as starts for other searches.
_LEEWAY = 0.3
# The beam's problem is made again once only this share of the live columns is left.
_STALE_SHARE = 0.7


@dataclass
class _Round:
    width: int
    passes: dict[Entrant, Pass]
    searchers: dict[Pass, Searcher]
    is_last: bool
    seconds: float = 0.0  # What its time slices have taken.

    @property
    def breadth(self) -> float:
        return sum(each.breadth for each in self.passes.values())


class BeamSearch:
    def __init__(self, state: RunState) -> None:
        self._shared, self._incumbent, self._live, _, seed = state
        self._race, self._rng = Race(seed), random.Random(seed)
        self._scale = ReducedCosts.of(self._live.pricing.reduced, self._live.model.row_count)
        self._round: _Round | None = None
        self._problem_count, self._has_led = math.inf, False
        # Of the last round: its passes' widths together, its seconds, and the host's part of those.
        self._breadth = self._seconds = self._host_share = 0.0
        self.share = _FIRST_SHARE  # Its time, as a multiple of that of the other searches.

    def next_slice(self, backend: Backend, work: float) -> TimeSlice | None:
        """None if no round is worth the time that is left."""
        own = self._round = self._round or self._next_round(backend)
        if own is None:
            return None
        is_timed = not self._shared.options.repeatable
        if is_timed and own.is_last:
            self._fit_to_deadline(own)
        searchers = list(own.searchers.values())
        for each, searcher in own.searchers.items():
            each.cutoff, searcher.allowed = self._incumbent.cutoff, searcher.allowed + work
        if is_timed and backend.shares_host:
            searchers = searchers[: self._threads]
        return TimeSlice(searchers, work, is_timed, end_together=True)

    def collect(self, seconds: float = 0.0) -> None:
        if (own := self._round) is None:
            return
        own.seconds += seconds
        if not self._race.rounds:  # It has earned nothing yet, and may be too slow to.
            self.share = _FIRST_SHARE / max(own.seconds / _FIRST_SECONDS, 1) ** 2
        for each in list(own.searchers):
            for ids in each.solutions if each.has_ended else each.solutions[:1]:
                before = self._incumbent.cost
                self._incumbent.offer(ids, "beam")
                self._has_led |= self._incumbent.cost < before
            if each.has_ended:
                del own.searchers[each]
        if not own.searchers:
            self._end_round(own)

    def abandon(self) -> None:
        """Forgets the passes under way, as after a device error."""
        self.collect()
        self._round = None

    @property
    def _threads(self) -> int:
        return math.ceil(self._shared.options.thread_count / self._shared.options.runs)

    @property
    def _gap(self) -> float:
        return self._incumbent.cost - self._live.bound

    @property
    def _seconds_left(self) -> float:
        """The beam's part of the time, which leaves some for polishing what it finds."""
        left = self._shared.stop.seconds_left
        left -= _POLISHING_SHARE * (self._shared.seconds + left) if left < math.inf else 0
        return left * self.share / (1 + self.share)

    def _next_round(self, backend: Backend) -> _Round | None:
        options, most = self._shared.options, _MOST_DUALS / self._live.model.row_count
        is_on_gpu = not (backend.shares_host or options.repeatable)
        if backend.device.is_crowded:  # Its share of the GPU is worth a few cores.
            gpu_passes, gpu_width = _CROWDED_PASSES, backend.device.group_nodes
        else:
            gpu_passes = min(max(self._threads, _GPU_PASSES[0]), _GPU_PASSES[1])
            gpu_width = _GPU_WIDTH
        if not self._race.rounds:
            return self._begin(*((gpu_passes, gpu_width) if is_on_gpu else (4, FIRST_WIDTH)))
        if options.repeatable:
            return self._begin(2, min(_GROWTH * self._breadth, most) / 2)
        is_last = self._seconds_left < _LAST_ROUND * _GROWTH * self._seconds
        growth = min(self._seconds_left / self._seconds, _MOST_GROWTH) if is_last else _GROWTH
        if growth < _LEAST_GROWTH:
            return None
        # Other threads idle while a pass is on the host, unless they have passes of their own.
        needed = math.ceil(self._threads * min(3 * self._host_share, 1))
        count = gpu_passes if is_on_gpu else max(needed, 1 if is_last else 2)
        return self._begin(count, min(growth * self._breadth, most) / count, is_last)

    def _begin(self, count: int, width: float, is_last: bool = False) -> _Round:
        live, best, stop = self._live, self._incumbent.solution, self._shared.stop
        if live.count < _STALE_SHARE * self._problem_count:
            model = live.model.select(np.flatnonzero(live.mask), live.duals)
            self._problem = cache(partial(BeamProblem, model, live.duals))
            self._problem_count = live.count
        columns = len(best.ids) - len(live.model.taken) if best else 1
        usual = self._scale.temperature(self._gap / max(columns, 1))
        begun = _Round(max(round(width), FIRST_WIDTH), {}, {}, is_last)
        for entrant in self._race.entrants(count):
            settings = BeamSettings.suiting(
                live.model, begun.width, usual * entrant.warmth, entrant.pair_weight
            )
            leeway, seed = _LEEWAY * self._gap if best else 0.0, self._rng.getrandbits(64)
            each = Pass(self._problem, settings._replace(leeway=leeway, seed=seed))
            begun.passes[entrant], begun.searchers[each] = (
                each,
                Searcher(partial(each.run, stop=stop)),
            )
        return begun

    def _fit_to_deadline(self, own: _Round) -> None:
        """A pass that does not end has found nothing, so a slow one narrows."""
        undone = sum(1 - each.done for each in own.searchers)
        if undone > 0 and own.breadth > _JUDGED_SHARE * own.width:
            affordable = self._seconds_left * own.breadth / own.seconds / undone
            for each in own.searchers:
                each.width = round(min(max(affordable, own.width / 8, 1), 1.5 * own.width))

    def _end_round(self, own: _Round) -> None:
        behind = {entrant: self._behind(each) for entrant, each in own.passes.items()}
        self._race.learn(behind)
        self._round, self._breadth, self._seconds = None, own.breadth, max(own.seconds, 1e-3)
        host_seconds = sum(each.host_seconds for each in own.passes.values())
        self._host_share = host_seconds / (self._seconds * self._threads)
        earned = _MOST_SHARE * math.exp(-min(behind.values()) / _BEHIND_SCALE)
        # One round may be unlucky.
        fading = _FADING_AFTER_LEAD if self._has_led else _FADING
        self.share = max(earned, fading * self.share, _LEAST_SHARE)

    def _behind(self, ended: Pass) -> float:
        """How much dearer than the best solution a pass has ended, as a share of the gap."""
        gap = self._gap
        behind = (ended.outlook - self._incumbent.cost) / gap if 0 < gap < math.inf else 0.0
        return max(behind, 0 if ended.solutions else _LEEWAY)
