"""One run's best solution and bound, and its good solutions besides. Costs are the 0-1 form's."""

import math

import numpy as np

from gpusa.core.arrays import Ints
from gpusa.result import Improvement
from gpusa.state.lineage import Lineage
from gpusa.state.shared import Shared
from gpusa.state.solution_pool import Found, SolutionPool


class Scoreboard:
    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self.best: Found | None = None
        self.history: list[Improvement] = []
        # Of these, only the best has been checked.
        self.pool = SolutionPool(max(shared.options.alternatives, 1))
        self.lineage = Lineage()
        self.nearest: tuple[int, Ints] | None = None
        # On the solutions that beat the best one; infinite once there is none.
        self._bound = -math.inf

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else math.inf

    @property
    def margin(self) -> float:
        return self._shared.cost_step.margin(self._bound, self.cost)

    @property
    def cutoff(self) -> float:
        """The most that a better solution can cost."""
        return self.best.cost - self.margin if self.best else self._shared.relaxation.ceiling

    @property
    def proved(self) -> bool:
        """Whether the best solution is optimal or, without one, the problem infeasible."""
        return self._bound > self.cutoff

    @property
    def bound(self) -> float:
        return self.cost if self.proved else self._bound

    def raise_bound(self, bound: float) -> None:
        # Rounding forgives a trace of excess, which must not undo a proof.
        rounded = bound if bound > self.cutoff else self._shared.cost_step.round_up(bound)
        self._bound = max(self._bound, rounded)

    def offer(self, ids: Ints, source: str, presolved: bool = True) -> Found | None:
        """Returns the solution with its cost, or None if the original problem rejects it."""
        shared = self._shared
        ids = shared.form.with_open_rows(shared.unmerged(ids) if presolved else np.sort(ids))
        found = Found(math.fsum(shared.form.costs[ids].tolist()), ids)
        # Sums that differ only by rounding are equal.
        if found.cost < self.cost - min(1e-13 * abs(found.cost), self.margin / 2):
            verdict = shared.checker.audit(shared.form.levels(ids))
            if not verdict.feasible:
                return None
            self.best = found
            bound = shared.form.to_user(self.bound) if self._bound > -math.inf else None
            self.history.append(Improvement(shared.seconds, verdict.objective, bound, source))
        self.pool.add(found)
        self.lineage.add(found)
        return found

    def offer_near_miss(self, broken: int, ids: Ints) -> None:
        if self.nearest is None or broken < self.nearest[0]:
            self.nearest = broken, self._shared.unmerged(ids)
