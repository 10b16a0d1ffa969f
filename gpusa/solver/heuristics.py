"""What a run's chains do next: a step on the whole problem, or a time slice of the LNS or the beam.

Epochs on the whole and beams find new kinds of solution. Parts, under their own duals, polish them.
"""

import time
from collections import deque

import numpy as np

from gpusa._native import Model, suits_beam, suits_focused
from gpusa.backends.base import Backend, Step, TimeSlice
from gpusa.model.prepare.binary_form import PACKING, SIDE
from gpusa.options import Options
from gpusa.solver.anneal.annealer import Annealer
from gpusa.solver.anneal.flip import FlipAnnealer
from gpusa.solver.anneal.focused import FocusedAnnealer
from gpusa.solver.anneal.widths import Widths
from gpusa.solver.beam.search import BeamSearch
from gpusa.solver.lns.elastic import ElasticTrack
from gpusa.solver.lns.search import NeighbourhoodSearch
from gpusa.solver.lns.track import EliteTrack
from gpusa.solver.state.run_state import RunState

# The LNS's share is its work in multiples of that of the chains on the whole problem. It is one for
# each so many rows.
_ROWS_PER_SHARE = 110
# The LNS's least share. With few rows a part is nearly the whole problem.
_LEAST_SHARE = 0.3
# The LNS's greatest share on a problem of middling size.
_MIDDLE_SHARE = 3
# Beyond so many rows the LNS's share grows with their square, as chains on the whole get nowhere.
_MIDDLE_ROWS = 800
# The LNS's share tilts toward whichever search made most of so many last gains.
_RECENT_GAINS = 3
# Recent gains change the LNS's share by at most this factor.
_MOST_TILT = 2
# From this many rows the LNS goes first: a dive is the quickest to a solution.
DIVE_FIRST_ROWS = 900
# Where the LNS goes first, it gets a head start of so many nanoseconds per row.
FIRST_CREDIT_PER_ROW = 2e5
# A time slice is as long as a step on the whole problem, but at least so many nanoseconds.
_SHORTEST_SLICE = 1e7
# A time slice has at most so many nanoseconds, as results are shared only between slices.
LONGEST_SLICE = 2e8
# Nanoseconds of a time slice on a GPU, where attempts run on from one slice into the next.
_GPU_SLICE = 1e8
# On a crowded GPU a slice may last longer. It mostly ends before, when enough attempts have.
_CROWDED_SLICE = 5e8
# Scales the LNS's time on a GPU, which steps on the whole fill better.
_GPU_LNS_SHARE = 0.25
# With side rows, a gap of more typical costs than this is taken for a penalty that is paid.
_PENALTY_GAP = 2.0
# While a penalty is paid, the elastic search gets this share of the time slices.
_ELASTIC_SHARE = 0.75
# The elastic search's slices have this share of the usual length, as its prices change between
# them.
_ELASTIC_SLICE = 0.4
# While a penalty is paid, the LNS gets this multiple of its work, as chains on the whole avoid
# none.
_PENALTY_BOOST = 4.0
# The beam begins after so many nanoseconds of other search. Most problems are proved by then.
BEAM_AFTER = 1e9
# The beam saves up at most so many nanoseconds.
_MOST_BEAM_CREDIT = 2e9


def chain_kernel(model: Model, options: Options) -> str:
    if options.method != "focused" or not suits_focused(model):
        return "flip_step"
    return "partition_step" if np.all(model.kinds <= PACKING) else "general_step"


class Heuristics:
    def __init__(self, state: RunState) -> None:
        shared, incumbent, live, _, seed = state
        options, rows = shared.options, live.model.row_count
        is_focused = chain_kernel(shared.model, options) != "flip_step"
        kind = FocusedAnnealer if is_focused else FlipAnnealer
        self._whole: Annealer = kind(state)
        self._widths = self._whole.widths if isinstance(self._whole, FocusedAnnealer) else Widths()
        self._lns: NeighbourhoodSearch | None = None
        if is_focused or (options.method == "focused" and options.finish == "auto"):
            self._lns = NeighbourhoodSearch(shared, EliteTrack(state), self._widths, seed)
        self._elastic: NeighbourhoodSearch | None = None
        self._has_limits = is_focused and bool(np.any(live.model.kinds == SIDE))
        self._shared, self._seed = shared, seed
        self._live, self._elastic_credit = live, 0.0
        self._share = min(max(rows / _ROWS_PER_SHARE, _LEAST_SHARE), _MIDDLE_SHARE)
        self._share *= max(rows / _MIDDLE_ROWS, 1) ** 2
        self._dives_first = rows >= DIVE_FIRST_ROWS
        # The work that the LNS may still do before the next step on the whole.
        self._credit = rows * FIRST_CREDIT_PER_ROW * self._share if self._dives_first else 0.0
        self._slice_work = LONGEST_SLICE if self._dives_first else _SHORTEST_SLICE
        self._running: NeighbourhoodSearch | None = None
        self._is_timed_gpu, self._repeats = False, options.repeatable
        self._incumbent, self._began, self._work = incumbent, 0.0, 0.0
        self._lns_gains: deque[bool] = deque(maxlen=_RECENT_GAINS)
        self._state, self._beam_credit, self._is_beam_running = state, -BEAM_AFTER, False
        self._beam: BeamSearch | None = None
        self._may_beam = is_focused and options.finish == "auto" and suits_beam(live.model)

    def next_step(self, backend: Backend, is_proof_near: bool = False) -> Step | TimeSlice:
        self._began = time.monotonic()
        self._is_timed_gpu = not (backend.shares_host or self._repeats)
        beam_slice = None if is_proof_near else self._beam_slice(backend)
        self._is_beam_running = beam_slice is not None
        return beam_slice or self._chains_step(backend)

    def _beam_slice(self, backend: Backend) -> TimeSlice | None:
        if not self._may_beam or self._beam_credit < 0:
            return None
        self._beam, self._work = self._beam or BeamSearch(self._state), LONGEST_SLICE
        return self._beam.next_slice(backend, self._work)

    def _chains_step(self, backend: Backend) -> Step | TimeSlice:
        whole = self._whole
        if isinstance(whole, FocusedAnnealer) and whole.is_between_epochs:
            whole.end_epoch()
        is_ready = (
            self._dives_first or self._widths.is_settled or not isinstance(whole, FocusedAnnealer)
        )
        self._running = self._next_search() if is_ready and self._credit > 0 else None
        if self._running:
            self._work = _GPU_SLICE if self._is_timed_gpu else self._slice_work
            self._work = _CROWDED_SLICE if backend.device.is_crowded else self._work
            self._work *= _ELASTIC_SLICE if self._running is self._elastic else 1
            return self._running.next_slice(backend, self._work)
        step = whole.next_step(backend)
        # In a time slice each thread has one searcher, where on the whole it has two chains.
        self._work = 2 * step.chain_work
        if not self._dives_first:
            self._slice_work = min(max(self._work, _SHORTEST_SLICE), LONGEST_SLICE)
        return step

    def collect(self) -> None:
        before = self._incumbent.cost
        work = self._work if self._repeats else 1e9 * (time.monotonic() - self._began)
        if self._beam and self._is_beam_running:
            self._beam_credit -= work
            self._beam.collect(1e-9 * work)
            return
        earned = work * (self._beam.share if self._beam else 1)
        self._beam_credit = min(self._beam_credit + earned, _MOST_BEAM_CREDIT)
        if self._running:
            self._running.collect()
            self._credit -= work
        else:
            self._whole.collect()
            lead = 2 * sum(self._lns_gains) - len(self._lns_gains)
            share = self._share * (_GPU_LNS_SHARE if self._is_timed_gpu else 1)
            share *= _PENALTY_BOOST if self._pays_penalty else 1
            self._credit += work * share * _MOST_TILT ** (lead / _RECENT_GAINS)
        if self._incumbent.cost < before:
            self._lns_gains.append(self._running is not None)

    def harvest(self, most: int) -> None:
        """At the end: takes what the chains have found last."""
        self._whole.harvest(most)
        for search in filter(None, (self._lns, self._elastic)):
            search.collect()
        if self._beam:
            self._beam.collect()

    def abandon(self) -> None:
        """Forgets all chains, as after a device error. The incumbent keeps what they found."""
        self._whole.abandon()
        for search in filter(None, (self._lns, self._elastic)):
            search.abandon()
        if self._beam:
            self._beam.abandon()

    @property
    def _pays_penalty(self) -> bool:
        gap = self._incumbent.cost - self._live.bound
        return self._has_limits and gap > _PENALTY_GAP * self._live.whole.typical_cost()

    def _next_search(self) -> NeighbourhoodSearch | None:
        if not (self._pays_penalty and self._lns and self._lns.attempts):
            self._incumbent.unfinished = None
            return self._lns
        if self._elastic is None:
            track = ElasticTrack(self._incumbent, self._live)
            self._elastic = NeighbourhoodSearch(self._shared, track, self._widths, self._seed + 1)
        is_due = self._elastic_credit >= 0
        self._elastic_credit += _ELASTIC_SHARE - is_due
        return self._elastic if is_due else self._lns
