"""One run's incumbent with its bound, and other good solutions. Costs are the 0-1 form's."""

import math
import random

import numpy as np

from gpusa.core.arrays import Ints
from gpusa.result import Improvement
from gpusa.solver.state.elite_pool import ElitePool
from gpusa.solver.state.shared import Shared
from gpusa.solver.state.solution_pool import Found, SolutionPool


class Incumbent:
    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self.solution: Found | None = None
        self.history: list[Improvement] = []
        # Only the best solution in the pool has been checked.
        self.pool = SolutionPool(max(shared.options.alternatives, 1))
        self.elite = ElitePool()
        self.nearest: tuple[int, Ints] | None = None
        # A cheap choice that only leaves a few rows open, while the best solution is much dearer.
        self.unfinished: Ints | None = None
        # On the solutions that beat the best one; infinite once there is none.
        self._bound = -math.inf
        # By how much the best solution's cost falls short of its checked objective.
        self._understatement = 0.0

    @property
    def cost(self) -> float:
        return self.solution.cost if self.solution else math.inf

    @property
    def margin(self) -> float:
        return self._shared.objective.margin(min(self._bound, self.cost), self.cost)

    @property
    def cutoff(self) -> float:
        """The most that a better solution can cost."""
        if self.solution:
            return self.solution.cost - self.margin
        return min(self._shared.relaxation.ceiling, self._shared.form.ceiling)

    @property
    def is_closed(self) -> bool:
        """Whether nothing is left to search."""
        return self._bound > self.cutoff

    @property
    def proved(self) -> bool:
        """Whether the best solution is optimal or, without one, the problem infeasible."""
        if self._shared.mismatch:
            return False
        if not (self.is_closed and self.solution):
            return self.is_closed
        error = self._shared.objective.error(self.cost) + self._understatement / 2
        return self._shared.objective.resolves(self.cost, error)

    @property
    def bound(self) -> float:
        return self.cost if self.is_closed else self._bound

    @property
    def user_bound(self) -> float | None:
        """The bound in the problem's own units and sense."""
        bound = -math.inf if self._shared.mismatch else self.bound
        if math.isfinite(bound) and not self.proved:
            bound = self.cutoff if self.is_closed else bound
            bound -= 2 * self._shared.objective.error(bound)
        return self._shared.objective.to_user(bound) if math.isfinite(bound) else None

    def raise_bound(self, bound: float) -> None:
        # Rounding forgives a trace of excess, which must not undo a proof.
        rounded = bound if bound > self.cutoff else self._shared.objective.round_up(bound)
        self._bound = max(self._bound, rounded)

    def offer(self, ids: Ints, source: str, presolved: bool = True) -> Found | None:
        """Returns the solution with its cost, or None if the original problem rejects it."""
        shared = self._shared
        offered = shared.unmerged(ids) if presolved else np.sort(ids)
        ids = shared.form.with_open_rows(offered)
        found = Found(shared.form.cost_of(ids), ids)
        # Sums that differ only by rounding are equal.
        if found.cost < self.cost - min(1e-13 * abs(found.cost), self.margin / 2):
            _, verdict = shared.checked(ids)
            if not verdict.feasible:
                return None
            shared.mismatch = (
                shared.mismatch
                or shared.form.cost_mismatch(ids, found.cost, verdict, may_be_less=True)
                or (shared.presolve_mismatch(offered) if presolved else None)
                or self._refutation(found)
            )
            self.solution = found
            checked = verdict.objective, verdict.term_sizes
            self._understatement = shared.objective.understatement(found.cost, *checked)
            self.history.append(Improvement(shared.seconds, checked[0], self.user_bound, source))
        self.pool.add(found)
        self.elite.add(found)
        return found

    def _refutation(self, found: Found) -> str | None:
        """Words for it, if a checked solution lies below what was taken for a bound."""
        objective = self._shared.objective
        margin = objective.margin(found.cost, found.cost)
        error = self._shared.form.cost_error(found.ids, found.cost)
        if found.cost + error + margin / 2 < min(self._bound, self.cost - margin / 2):
            return f"a solution at {objective.to_user(found.cost):.15g} was ruled out there"
        return None

    def draw_parent(self, rng: random.Random) -> Found:
        """Columns to cut a part out of, and the cost to beat."""
        if self.unfinished is not None and rng.random() < 0.5:
            return Found(self.cost, self.unfinished)
        return self.elite.draw(rng)

    def offer_near_miss(self, broken: int, ids: Ints) -> None:
        if self.nearest is None or broken < self.nearest[0]:
            self.nearest = broken, self._shared.unmerged(ids)
