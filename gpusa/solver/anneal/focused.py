"""The host side of the focused annealer: epochs of cooling on the whole problem.

A move starts from a violated row, as in WalkSAT (Selman, Kautz and Cohen, 1994), and raises its
weight, as in the breakout method (Morris, 1993).
"""

import math

import numpy as np

from gpusa._native import FocusedLayout, Settings, choose_working_set, energy_scale
from gpusa.backends.base import Backend, Step
from gpusa.core.arrays import Ints, positions_in
from gpusa.solver.anneal.annealer import Annealer
from gpusa.solver.anneal.focused_layout import Focused
from gpusa.solver.anneal.widths import Widths
from gpusa.solver.state.run_state import RunState

NO_START: Ints = np.empty(0, np.int32)

# Each step multiplies the temperature by this.
_COOLING = 0.9
# The temperature steps of an epoch. A shorter epoch takes the same range of temperatures.
_STEPS = 20
# The share of the chains that begin at a known solution. The others begin empty.
WARM_SHARE = 0.25
# Moves per row and step in the first epoch. They are few, to give an early solution.
_FIRST_MOVES = 0.5
# Each epoch multiplies the moves per row by this.
_MOVE_GROWTH = 1.5
# Later epochs draw their moves per row from these, as no one length suits all problems.
_LATER_MOVES = (8, 8, 16, 32)
# Moves that are added to each step, for problems of very few rows.
EXTRA_MOVES = 20
# The most that one chain's step takes, in nanoseconds of a core. Pruning waits for a step's end.
_MOST_STEP_WORK = 1e8
# The most that a step takes on a wide device, where a warp is slow and short chains gain more.
_WIDE_STEP_WORK = 2e6


def cooling_at(progress: float) -> int:
    """The kernel's `cooling` once this share of an epoch has passed."""
    return int(65536 * _COOLING ** (progress * _STEPS))


class FocusedAnnealer(Annealer):
    """Each epoch reheats, resets the weights and takes a working set that suits what is known."""

    def __init__(self, state: RunState) -> None:
        super().__init__(state)
        self._settings, self.widths = Settings(), Widths()
        self._epochs = 0

    @property
    def is_between_epochs(self) -> bool:
        if self.population is None or self._step == _STEPS:
            return True
        return self._pricing is not self.live.pricing and self._step >= _STEPS // 2

    def next_step(self, backend: Backend) -> Step:
        self.artificial.count_step()
        if self.is_between_epochs:
            self.end_epoch()
            self._begin_epoch(backend)
        assert self.population is not None
        self._push_mask()
        population, step = self.population, self._step
        self._step += 1
        moves = math.ceil(min(self._moves, self._most_work / population.layout.move_work))
        cooling = cooling_at(step / _STEPS)
        return Step(population, step * moves, (step + 1) * moves, {"cooling": cooling})

    def end_epoch(self) -> None:
        records = self.harvest()
        if records is None:
            return
        self._settings.learn(self._drawn, records.ravel())
        # The best cold chain judges the width: a warm one would only return its start.
        if len(cold := np.flatnonzero(self._drawn.warm == 0)):
            chain = int(cold[np.lexsort((records[cold, 1], records[cold, 0]))[0]])
            found = None if records[chain, 0] else self._offer(chain)
            self.widths.learn(records[chain, 0], found.cost if found else 0.0, self._width)
        self.abandon()

    def _begin_epoch(self, backend: Backend) -> None:
        live, elite, rng = self.live, self.incumbent.elite, self.rng
        self._width = self.widths.draw(live.count / live.model.row_count, rng)
        start = elite.draw(rng).ids if elite else NO_START
        scores = self.artificial.scores()
        model = choose_working_set(live.model, live.duals, scores, self._width, start)
        scale = energy_scale(live.model, live.reduced, self.incumbent.cost - live.bound)
        layout = FocusedLayout(model, scale, self._epochs % 4 < 3)
        population, warm = self._load(backend, Focused(layout)), WARM_SHARE if len(start) else 0
        self._drawn = self._settings.draw(population.chains, layout, warm, rng.getrandbits(64))
        settings = self._drawn.rows.reshape(population.chains, -1)
        population.restart(settings, positions_in(model.ids, start), rng.getrandbits(32))
        is_wide = backend.is_wide(population.chains, self.shared.options)
        self._most_work = _WIDE_STEP_WORK if is_wide else _MOST_STEP_WORK
        self._pricing, self._step, self._epochs = live.pricing, 0, self._epochs + 1
        ramp = _FIRST_MOVES * _MOVE_GROWTH ** min(self._epochs, 20)
        self._moves = model.row_count * min(ramp, rng.choice(_LATER_MOVES)) + EXTRA_MOVES
