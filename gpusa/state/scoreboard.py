"""One run's best solution and bound, and its good solutions besides. Costs are the 0-1 form's."""

import math

import numpy as np

from gpusa.core.arrays import Ints
from gpusa.result import Improvement
from gpusa.state.lineage import Parents
from gpusa.state.shared import Groundwork
from gpusa.state.solution_pool import Elite, Found


class Scoreboard:
    def __init__(self, ground: Groundwork) -> None:
        self._ground = ground
        self.best: Found | None = None
        self.history: list[Improvement] = []
        # Of these, only the best has been checked.
        self.elite = Elite(max(ground.options.alternatives, 1))
        self.parents = Parents()
        self.nearest: tuple[int, Ints] | None = None
        # On the solutions that beat the best one; infinite once there is none.
        self._bound = -math.inf

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else math.inf

    @property
    def margin(self) -> float:
        return self._ground.granularity.margin(self._bound, self.cost)

    @property
    def cutoff(self) -> float:
        """The most that a better solution can cost."""
        return self.best.cost - self.margin if self.best else self._ground.ceiling

    @property
    def proved(self) -> bool:
        """Whether the best solution is optimal or, without one, the problem infeasible."""
        return self._bound > self.cutoff

    @property
    def bound(self) -> float:
        return self.cost if self.proved else self._bound

    def raise_bound(self, bound: float) -> None:
        # Rounding forgives a trace of excess, which must not undo a proof.
        rounded = bound if bound > self.cutoff else self._ground.granularity.round_up(bound)
        self._bound = max(self._bound, rounded)

    def offer(self, ids: Ints, source: str, presolved: bool = True) -> Found | None:
        """Returns the solution with its cost, or None if the original problem rejects it."""
        ground = self._ground
        ids = ground.form.with_open_rows(ground.unmerged(ids) if presolved else np.sort(ids))
        found = Found(math.fsum(ground.form.costs[ids].tolist()), ids)
        # Sums that differ only by rounding are equal.
        if found.cost < self.cost - min(1e-13 * abs(found.cost), self.margin / 2):
            verdict = ground.checker.audit(ground.form.levels(ids))
            if not verdict.feasible:
                return None
            self.best = found
            bound = ground.form.to_user(self.bound) if self._bound > -math.inf else None
            self.history.append(Improvement(ground.seconds, verdict.objective, bound, source))
        self.elite.add(found)
        self.parents.add(found)
        return found

    def offer_near_miss(self, broken: int, ids: Ints) -> None:
        if self.nearest is None or broken < self.nearest[0]:
            self.nearest = broken, self._ground.unmerged(ids)
