"""The host side of the focused annealer: epochs of cooling, on the whole problem or on a part."""

import math

import numpy as np

from gpusa.anneal.annealer import Annealer
from gpusa.anneal.focused_layout import FocusedLayout, suits_focused
from gpusa.anneal.parts import Neighbourhoods
from gpusa.anneal.settings import Settings
from gpusa.anneal.working_set import choose_working_set, energy_scale
from gpusa.backends.base import Array, Backend, Step
from gpusa.core.arrays import Ints, positions_in
from gpusa.lp.pruning import LiveColumns
from gpusa.lp.relaxation import Relaxation
from gpusa.state.scoreboard import Scoreboard
from gpusa.state.shared import Shared
from gpusa.state.solution_pool import Found

_COOLING = 0.9
_WHOLE_STEPS, _PART_STEPS = 20, 6
# The work of one chain's step, in about nanoseconds of a CPU core.
_MOST_STEP_WORK = 1e8
# The chains that begin at a parent; the others begin with nothing.
_WARM_SHARE = 0.25
_NOTHING: Ints = np.empty(0, np.int32)


class FocusedAnnealer(Annealer):
    """Each epoch reheats, resets the weights and takes a working set that suits what is known.

    Epochs on the whole problem find new kinds of solution. Epochs on a freed part of a good
    solution, under that part's own duals, polish it.
    """

    def __init__(self, shared: Shared, board: Scoreboard, live: LiveColumns, seed: int) -> None:
        super().__init__(shared, board, live, seed)
        self._settings = {part: Settings(self.rng.getrandbits(64)) for part in (False, True)}
        self._neighbourhoods: Neighbourhoods | None = None
        self._whole_epochs = 0
        # Like the settings, by whether the epoch was on a part.
        self._work = {False: 0.0, True: 0.0}
        self._widths: list[tuple[float, float, float]] = []
        self._part_size = max(live.model.row_count / 3, 12)
        self._parent: Found | None = None

    def next_step(self, backend: Backend) -> Step:
        self.artificial.count_step()
        if self.population is None or self._step == self._steps or self._is_outdated():
            self._end_epoch()
            if not (self._part_is_due() and self._begin_on_part(backend)):
                self._begin_on_whole(backend)
        assert self.population is not None
        self._push_mask()
        first = self._step * self._moves
        cooling = _COOLING ** (self._step * _WHOLE_STEPS / self._steps)
        self._step += 1
        self._work[self._parent is not None] += self._moves * self.population.layout.move_work
        return Step(self.population, first, first + self._moves, {"cooling": int(65536 * cooling)})

    def _is_outdated(self) -> bool:
        return self._pricing is not self.live.pricing and self._step >= self._steps // 2

    def _part_is_due(self) -> bool:
        ready = bool(self.board.lineage) and self._whole_epochs >= 3
        # With few rows a part is nearly the whole, and refilling does its job better.
        share = min(max(self.live.model.row_count / 110, 0.5), 3)
        return ready and self._work[True] < share * self._work[False]

    def _begin_on_whole(self, backend: Backend) -> None:
        live, lineage = self.live, self.board.lineage
        self._parent, self._width = None, self._next_width()
        start = lineage.draw(self.rng).ids if lineage else _NOTHING
        model = choose_working_set(
            live.model, live.duals, self.artificial.scores(), self._width, start
        )
        scale = energy_scale(live.model, live.reduced, self.board.cost - live.bound)
        # Epochs begin short, for an early solution, and lengthen.
        self._whole_epochs += 1
        ramp = 0.5 * 1.5 ** min(self._whole_epochs, 20)
        moves = model.row_count * min(ramp, self.rng.choice((8, 8, 16, 32)))
        self._begin(backend, FocusedLayout(model, scale), scale, start, _WHOLE_STEPS, moves)

    def _begin_on_part(self, backend: Backend) -> bool:
        """False if the part drawn cannot hold a better solution."""
        live, stop = self.live, self.shared.stop
        if self._neighbourhoods is None or self._neighbourhoods.is_stale(live):
            self._neighbourhoods = Neighbourhoods(live)
        for _ in range(4):
            parent = self.board.lineage.draw(self.rng)
            size = self._part_size * 2 ** self.rng.uniform(-0.5, 0.5)
            part = self._neighbourhoods.around(parent.ids, size, self.rng, stop)
            if not part.infeasible and part.column_count and suits_focused(part):
                pricing = Relaxation(part, part.duals, 1e-4).solve(stop).pricing
                gap = parent.cost - pricing.bound
                if gap > self.board.margin:
                    break
            self._resize_parts(1.05)
        else:
            self._work[True] += self._work[False] / 20
            return False
        self._parent = parent
        scores = np.where(pricing.reduced <= gap, pricing.reduced, np.inf)
        width = self._next_width()
        model = choose_working_set(part, pricing.duals, scores, width, parent.ids)
        scale = energy_scale(part, pricing.reduced, gap)
        moves = 25 * model.row_count
        self._begin(backend, FocusedLayout(model, scale), scale, parent.ids, _PART_STEPS, moves)
        return True

    def _begin(
        self,
        backend: Backend,
        focused: FocusedLayout,
        scale: float,
        start: Ints,
        steps: int,
        moves: float,
    ) -> None:
        population = self._load(backend, focused)
        settings = self._settings[self._parent is not None]
        drawn = settings.draw(population.chains, focused, scale, _WARM_SHARE if len(start) else 0)
        population.restart(drawn, positions_in(focused.model.ids, start), self.rng.getrandbits(32))
        self._pricing, self._step, self._steps = self.live.pricing, 0, steps
        self._moves = math.ceil(min(moves + 20, _MOST_STEP_WORK / focused.layout.move_work))

    def _end_epoch(self) -> None:
        records = self.harvest()
        if records is None:
            return
        self._settings[self._parent is not None].learn(records)
        if self._parent is None:
            self._judge_width(records)
        else:
            # Parts settle at the size where cold chains just fail to match what they replace.
            matched = np.mean(records[:, 1] == records[:, 1].min()) > 0.5
            self._resize_parts(1.05 if matched and records[:, 0].min() == 0 else 0.96)

    def _judge_width(self, records: Array) -> None:
        """By the best cold chain: a warm one would only return the solution it began from."""
        cold = np.flatnonzero(~self._settings[False].warm)
        for chain in cold[np.lexsort((records[cold, 1], records[cold, 0]))][:1].tolist():
            found = None if records[chain, 0] else self._offer(chain)
            self._widths.append((records[chain, 0], found.cost if found else 0.0, self._width))
        del self._widths[:-12]

    def _resize_parts(self, factor: float) -> None:
        model = self.live.model
        most = model.row_count * (0.8 if np.all(model.upper <= 1) else 3)
        self._part_size = max(min(self._part_size * factor, most), 8)

    def _next_width(self) -> float:
        """Columns per row: near what gave the best recent epoch, and now and then any."""
        widest = math.log2(max(min(self.live.count / self.live.model.row_count, 400), 8))
        if len(self._widths) < 3:
            return (8.0, 32.0, 128.0)[len(self._widths)]
        if self.rng.random() < 0.25:
            return 2 ** self.rng.uniform(2, widest)
        power = math.log2(min(self._widths)[2]) + self.rng.uniform(-1, 1)
        return math.exp2(max(min(power, widest), 2))
