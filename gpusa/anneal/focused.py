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
from gpusa.lp.relaxation import GUIDING, Relaxation
from gpusa.state.scoreboard import Scoreboard
from gpusa.state.shared import Shared
from gpusa.state.solution_pool import Found

# How an epoch cools. One on a part takes the same range of temperatures in fewer steps.
_COOLING, _WHOLE_STEPS, _PART_STEPS = 0.9, 20, 6
# The chains that begin at a parent; the others begin with nothing.
_WARM_SHARE = 0.25

# How long a step is, in moves per row. The first epochs are short, for an early solution; later
# ones vary, as no one length suits all problems.
_FIRST_MOVES, _MOVE_GROWTH, _WHOLE_MOVES, _PART_MOVES = 0.5, 1.5, (8, 8, 16, 32), 25
_EXTRA_MOVES = 20
# The work of one chain's step, in about nanoseconds of a CPU core: pruning must not wait long.
_MOST_STEP_WORK = 1e8

# How much work goes to parts, as a multiple of that on the whole. It grows with the rows: with few,
# a part is nearly the whole, and refilling does its job better.
_ROWS_PER_PART_SHARE, _LEAST_PART_SHARE, _MOST_PART_SHARE = 110, 0.5, 3
# Parts that cannot improve are drawn again this often, and then cost a share of the whole's work.
_PART_DRAWS, _FAILED_DRAW_SHARE = 4, 1 / 20

# How large a part is, in rows. It settles where cold chains just fail to match what they replace.
_FIRST_PART_SHARE, _PART_GROWTH, _PART_SHRINKAGE = 1 / 3, 1.05, 0.96
_FEWEST_PART_ROWS, _FEWEST_FIRST_PART_ROWS = 8, 12
# Covered rows are freed several times over, so there a part may count more rows than exist.
_MOST_PARTITION_SHARE, _MOST_COVER_SHARE = 0.8, 3

# How wide a working set is, in columns per row. The first epochs try these, and later ones stay
# within a factor of two of the best recent one, but for a share that try any.
_FIRST_WIDTHS, _REMEMBERED_WIDTHS, _EXPLORING_SHARE = (8.0, 32.0, 128.0), 12, 0.25
_NARROWEST, _WIDEST = 4, 400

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
        self._part_size = max(live.model.row_count * _FIRST_PART_SHARE, _FEWEST_FIRST_PART_ROWS)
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
        ready = bool(self.board.lineage) and self._whole_epochs >= len(_FIRST_WIDTHS)
        share = self.live.model.row_count / _ROWS_PER_PART_SHARE
        share = min(max(share, _LEAST_PART_SHARE), _MOST_PART_SHARE)
        return ready and self._work[True] < share * self._work[False]

    def _begin_on_whole(self, backend: Backend) -> None:
        live, lineage = self.live, self.board.lineage
        self._parent, self._width = None, self._next_width()
        start = lineage.draw(self.rng).ids if lineage else _NOTHING
        model = choose_working_set(
            live.model, live.duals, self.artificial.scores(), self._width, start
        )
        scale = energy_scale(live.model, live.reduced, self.board.cost - live.bound)
        self._whole_epochs += 1
        ramp = _FIRST_MOVES * _MOVE_GROWTH ** min(self._whole_epochs, 20)
        moves = model.row_count * min(ramp, self.rng.choice(_WHOLE_MOVES))
        self._begin(backend, FocusedLayout(model, scale), scale, start, _WHOLE_STEPS, moves)

    def _begin_on_part(self, backend: Backend) -> bool:
        """False if the part drawn cannot hold a better solution."""
        live, stop = self.live, self.shared.stop
        if self._neighbourhoods is None or self._neighbourhoods.is_stale(live):
            self._neighbourhoods = Neighbourhoods(live)
        for _ in range(_PART_DRAWS):
            parent = self.board.lineage.draw(self.rng)
            size = self._part_size * 2 ** self.rng.uniform(-0.5, 0.5)
            part = self._neighbourhoods.around(parent.ids, size, self.rng, stop)
            if not part.infeasible and part.column_count and suits_focused(part):
                pricing = Relaxation(part, part.duals, GUIDING).solve(stop).pricing
                gap = parent.cost - pricing.bound
                if gap > self.board.margin:
                    break
            self._resize_parts(_PART_GROWTH)
        else:
            self._work[True] += self._work[False] * _FAILED_DRAW_SHARE
            return False
        self._parent = parent
        scores = np.where(pricing.reduced <= gap, pricing.reduced, np.inf)
        width = self._next_width()
        model = choose_working_set(part, pricing.duals, scores, width, parent.ids)
        scale = energy_scale(part, pricing.reduced, gap)
        moves = _PART_MOVES * model.row_count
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
        self._moves = math.ceil(
            min(moves + _EXTRA_MOVES, _MOST_STEP_WORK / focused.layout.move_work)
        )

    def _end_epoch(self) -> None:
        records = self.harvest()
        if records is None:
            return
        self._settings[self._parent is not None].learn(records)
        if self._parent is None:
            self._judge_width(records)
        else:
            matched = np.mean(records[:, 1] == records[:, 1].min()) > 0.5
            self._resize_parts(
                _PART_GROWTH if matched and records[:, 0].min() == 0 else _PART_SHRINKAGE
            )

    def _judge_width(self, records: Array) -> None:
        """By the best cold chain: a warm one would only return the solution it began from."""
        cold = np.flatnonzero(~self._settings[False].warm)
        for chain in cold[np.lexsort((records[cold, 1], records[cold, 0]))][:1].tolist():
            found = None if records[chain, 0] else self._offer(chain)
            self._widths.append((records[chain, 0], found.cost if found else 0.0, self._width))
        del self._widths[:-_REMEMBERED_WIDTHS]

    def _resize_parts(self, factor: float) -> None:
        model = self.live.model
        most = model.row_count * (
            _MOST_PARTITION_SHARE if np.all(model.upper <= 1) else _MOST_COVER_SHARE
        )
        self._part_size = max(min(self._part_size * factor, most), _FEWEST_PART_ROWS)

    def _next_width(self) -> float:
        """Columns per row: near what gave the best recent epoch, and now and then any."""
        widest = math.log2(
            max(min(self.live.count / self.live.model.row_count, _WIDEST), 2 * _NARROWEST)
        )
        if len(self._widths) < len(_FIRST_WIDTHS):
            return _FIRST_WIDTHS[len(self._widths)]
        if self.rng.random() < _EXPLORING_SHARE:
            return 2 ** self.rng.uniform(math.log2(_NARROWEST), widest)
        power = math.log2(min(self._widths)[2]) + self.rng.uniform(-1, 1)
        return math.exp2(max(min(power, widest), math.log2(_NARROWEST)))
