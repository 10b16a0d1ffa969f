"""The host side of the focused annealer: epochs of cooling on the whole problem.

A move starts from a violated row, as in WalkSAT (Selman, Kautz and Cohen, 1994), and raises its
weight, as in the breakout method (Morris, 1993).
"""

import math
from typing import NamedTuple

import numpy as np

from gpusa._native import FocusedLayout, choose_working_set, energy_scale
from gpusa.backends.base import Backend, Population, Step
from gpusa.core.arrays import Ints, positions_in
from gpusa.core.parameters import tunable
from gpusa.solver.anneal.annealer import Annealer
from gpusa.solver.anneal.focused_layout import Focused
from gpusa.solver.anneal.settings import Settings
from gpusa.solver.anneal.widths import Widths
from gpusa.solver.lp.pruning import LiveColumns
from gpusa.solver.state.incumbent import Incumbent
from gpusa.solver.state.shared import Shared

NO_START: Ints = np.empty(0, np.int32)


class FocusedParameters(NamedTuple):
    # Each step multiplies the temperature by this.
    cooling: float = 0.9
    # Of an epoch. A shorter one takes the same range of temperatures.
    steps: int = 20
    # The chains that begin at a known solution; the others begin empty.
    warm_share: float = 0.25
    # Per row and step in the first epoch. Few give an early solution.
    first_moves: float = 0.5
    # Each epoch multiplies the moves per row by this.
    move_growth: float = 1.5
    # Later epochs draw their moves per row from these: no length suits all problems.
    later_moves: tuple[int, ...] = (8, 8, 16, 32)
    # Added to each step, for problems of very few rows.
    extra_moves: int = 20
    # Of one chain, in nanoseconds of a core. Pruning waits for a step's end.
    most_step_work: float = 1e8
    # From this many chains, the device counts as wide.
    wide_from: int = 256
    # The most there: a warp is slow, and selecting among short chains gains more.
    wide_step_work: float = 2e6


tuning = tunable(FocusedParameters)


def cooling_step(
    population: Population, moves: float, most_work: float, step: int, steps: int
) -> Step:
    tuned = tuning()
    count = math.ceil(min(moves + tuned.extra_moves, most_work / population.layout.move_work))
    cooling = int(65536 * tuned.cooling ** (step * tuned.steps / steps))
    return Step(population, step * count, (step + 1) * count, {"cooling": cooling})


class FocusedAnnealer(Annealer):
    """Each epoch reheats, resets the weights and takes a working set that suits what is known."""

    def __init__(self, shared: Shared, incumbent: Incumbent, live: LiveColumns, seed: int) -> None:
        super().__init__(shared, incumbent, live, seed)
        self._settings, self.widths = Settings(), Widths()
        self._draws = np.random.default_rng(seed)
        self._epochs = 0

    @property
    def is_between_epochs(self) -> bool:
        if self.population is None or self._step == tuning().steps:
            return True
        return self._pricing is not self.live.pricing and self._step >= tuning().steps // 2

    def next_step(self, backend: Backend) -> Step:
        tuned = tuning()
        self.artificial.count_step()
        if self.is_between_epochs:
            self.end_epoch()
            self._begin_epoch(backend)
        assert self.population is not None
        self._push_mask()
        self._step += 1
        most_work = (
            tuned.wide_step_work
            if self.population.chains >= tuned.wide_from
            else tuned.most_step_work
        )
        return cooling_step(self.population, self._moves, most_work, self._step - 1, tuned.steps)

    def end_epoch(self) -> None:
        records = self.harvest()
        if records is None:
            return
        self._settings.learn(self._drawn, records)
        # The best cold chain judges the width: a warm one would only return its start.
        if len(cold := np.flatnonzero(~self._drawn.warm)):
            chain = int(cold[np.lexsort((records[cold, 1], records[cold, 0]))[0]])
            found = None if records[chain, 0] else self._offer(chain)
            self.widths.learn(records[chain, 0], found.cost if found else 0.0, self._width)
        self.abandon()

    def _begin_epoch(self, backend: Backend) -> None:
        tuned = tuning()
        live, elite, rng = self.live, self.incumbent.elite, self.rng
        self._width = self.widths.draw(live.count / live.model.row_count, rng)
        start = elite.draw(rng).ids if elite else NO_START
        scores = self.artificial.scores()
        model = choose_working_set(live.model, live.duals, scores, self._width, start)
        scale = energy_scale(live.model, live.reduced, self.incumbent.cost - live.bound)
        focused = Focused(FocusedLayout(model, scale, self._epochs % 4 < 3))
        population, warm = self._load(backend, focused), tuned.warm_share if len(start) else 0
        self._drawn = self._settings.draw(population.chains, focused, warm, self._draws)
        population.restart(self._drawn.rows, positions_in(model.ids, start), rng.getrandbits(32))
        self._pricing, self._step, self._epochs = live.pricing, 0, self._epochs + 1
        ramp = tuned.first_moves * tuned.move_growth ** min(self._epochs, 20)
        self._moves = model.row_count * min(ramp, rng.choice(tuned.later_moves))
