"""What both annealers do between temperature steps: push the mask, and collect the best."""

import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

import numpy as np

from gpusa._native import Model
from gpusa.backends.base import (
    CHAIN_BITS,
    NO_SOLUTION,
    NOTHING_RECORDED,
    Array,
    Backend,
    Layout,
    Population,
    Step,
)
from gpusa.core.arrays import Ints
from gpusa.solver.anneal.artificial import ArtificialBound
from gpusa.solver.state.run_state import RunState
from gpusa.solver.state.solution_pool import Found


class Restated(Protocol):
    model: Model
    layout: Layout

    @property
    def ids(self) -> Callable[[Ints], Ints]: ...


def _best_chains(records: Array, most: int) -> list[int]:
    """Among the chains with a solution, the first one at each of the least costs."""
    numbered = reversed(list(enumerate(records.tolist())))
    firsts = {cost: chain for chain, (broken, cost) in numbered if not broken}
    return [firsts[cost] for cost in sorted(firsts)[:most]]


class Annealer(ABC):
    """An epoch is a series of steps of one population, from one start."""

    def __init__(self, state: RunState) -> None:
        self.shared, self.incumbent, self.live, _, seed = state
        self.rng = random.Random(seed)
        self.artificial = ArtificialBound(
            self.shared.options.artificial_bound, self.live, self.incumbent
        )
        self.population: Population | None = None
        self._restated: Restated | None = None
        self._best_cost = NO_SOLUTION

    @abstractmethod
    def next_step(self, backend: Backend) -> Step:
        """The next temperature step; it begins a new epoch if one is due."""

    def abandon(self) -> None:
        """Forgets the chains, as after a device error. The incumbent keeps what they found."""
        self.population = self._restated = None

    def collect(self) -> None:
        """Reads the best cost of all chains, and that chain's solution if it is new."""
        assert self.population is not None
        key = self.population.best_key()
        if key != NO_SOLUTION and key >> CHAIN_BITS < self._best_cost:
            self._best_cost = key >> CHAIN_BITS
            self._offer(key % (1 << CHAIN_BITS))

    def harvest(self, most: int = 16) -> Array | None:
        """Offers the best chains' results, and returns all chains' records."""
        if self.population is None or self._restated is None:
            return None
        records = self.population.records()
        order = np.lexsort((records[:, 1], records[:, 0]))
        for chain in _best_chains(records, most):
            self._offer(chain)
        # The deadline may have come before any chain began.
        if self.incumbent.solution is None and 0 < records[order[0], 0] < NOTHING_RECORDED:
            ids = self._restated.ids(self.population.solution(int(order[0])))
            self.incumbent.offer_near_miss(int(records[order[0], 0]), ids)
        return records

    def _load(self, backend: Backend, restated: Restated) -> Population:
        """Uploads a working set, unless it is the one on the device already."""
        if restated is not self._restated or self.population is None:
            self.abandon()
            options = self.shared.options
            chains = options.chains or backend.default_chains(restated.layout, options)
            self.population, self._restated = backend.load(restated.layout, chains), restated
            self._mask_as_of = self.live.changes
        self._best_cost = NO_SOLUTION
        return self.population

    def _push_mask(self) -> float:
        """Returns the share of the working set that is live."""
        assert self.population is not None and self._restated is not None
        if self._mask_as_of == self.live.changes:
            return 1.0
        self._mask_as_of = self.live.changes
        mask = np.ones(self.population.layout.column_count, bool)
        ids = self._restated.model.ids
        mask[: len(ids)] = self.live.holds(ids)
        self.population.set_live(mask)
        return float(mask.mean())

    def _offer(self, chain: int) -> Found | None:
        assert self.population is not None and self._restated is not None
        return self.incumbent.offer(self._restated.ids(self.population.solution(chain)), "anneal")
