"""The host side of the flip annealer: the paper's method, and the way for general 0-1 programs."""

import numpy as np

from gpusa.backends.base import Backend, Step, words_for
from gpusa.core.arrays import positions_in, smallest
from gpusa.solver.anneal.annealer import Annealer
from gpusa.solver.anneal.flip_layout import FlipLayout

# Limits the working set, so that its row masks take at most 64 MB.
_MOST_MASK_WORDS = 1 << 24
# Limits the working set, so that a chain's bit set takes at most 32 kB.
_MOST_COLUMNS = 1 << 18
# A new epoch begins after so many, before the move counter can overflow.
_MOST_MOVES = 1 << 30


class FlipAnnealer(Annealer):
    """Chains cool and reheat on their own, so one epoch lasts while its working set is right."""

    def next_step(self, backend: Backend) -> Step:
        options = self.shared.options
        widened = self.artificial.count_step()
        if (
            self.population is None
            or widened
            or self._is_outdated()
            or backend is not self._backend
        ):
            self.harvest()
            self._begin_epoch(backend)
        assert self.population is not None
        self._push_mask()
        best = self.incumbent.cost if self.incumbent.solution else self.live.bound
        added = options.reheat_q / float(self.shared.objective.unit)
        reheat = self._flip.temperature(options.reheat_p * abs(best) + added)
        self._moves += options.chain_length
        first = self._moves - options.chain_length
        return Step(self.population, first, self._moves, {"reheat_temperature": reheat})

    def _is_outdated(self) -> bool:
        return self._moves > _MOST_MOVES or (
            self._partial and self._pricing is not self.live.pricing
        )

    def _begin_epoch(self, backend: Backend) -> None:
        live, options = self.live, self.shared.options
        most = min(_MOST_COLUMNS, _MOST_MASK_WORDS // words_for(live.model.row_count))
        columns = np.flatnonzero(smallest(self.artificial.scores(), most))
        self._partial, self._pricing, self._moves = len(columns) < live.count, live.pricing, 0
        self._backend = backend
        self._flip = FlipLayout(live.model.select(columns, live.duals), options)
        population = self._load(backend, self._flip)
        # No one penalty suits all general programs, so there the chains differ: 1/2 to 32 times.
        spread = 0 if options.method == "paper" else np.arange(population.chains) * 3 % 7 - 1
        strictness = np.broadcast_to(256 * 2.0**spread, population.chains).astype(np.int32)
        best = self.incumbent.solution
        start = positions_in(self._flip.model.ids, best.ids) if best else np.empty(0, int)
        population.restart(strictness, start, self.rng.getrandbits(32))
