"""The elite solutions that warm chains, the LNS, merging and refilling start from."""

import random
from bisect import insort

from gpusa.solver.state.solution_pool import Found, SolutionPool

# The best solutions that are kept, however alike.
_CLOSE_SIZE = 60
# The best solutions that are kept of which no two are similar.
_VARIED_SIZE = 30
# Solutions that share more of their columns are similar.
_SIMILAR_SHARE = 0.65
# Temperature steps without a gain before a restart.
_LEAST_PATIENCE = 400


class ElitePool:
    """While the best improves, work goes to the cheapest solutions, which are much alike. As it
    stalls, work moves to varied ones. At last the pool restarts: its best retires, and nothing
    similar to that may enter again unless it is better.
    """

    def __init__(self) -> None:
        self.changes = self._age = self._age_at_best = 0
        self._retired: list[Found] = []
        self._restart()

    def __bool__(self) -> bool:
        return bool(self._close.members)

    @property
    def best(self) -> Found | None:
        return self._close.members[0] if self else None

    def add(self, found: Found) -> None:
        for other in self._retired:
            if other.cost <= found.cost and found.is_similar_to(other, _SIMILAR_SHARE):
                return
        if not self or found.cost < self._close.members[0].cost:
            self._age_at_best = self._age
        self.changes += self._close.add(found) | self._varied.add(found)

    def count_step(self) -> None:
        self._age += 1
        if self and self._age - self._age_at_best > max(_LEAST_PATIENCE, self._age_at_best / 2):
            insort(self._retired, self._close.members[0], key=lambda found: found.cost)
            del self._retired[_VARIED_SIZE:]
            self._restart()

    def draw(self, rng: random.Random) -> Found:
        """One solution; the better, the likelier."""
        group, skew = (self._varied, 3) if self._wants_variety(rng) else (self._close, 6)
        return group.members[int(len(group.members) * rng.random() ** skew)]

    def draw_group(self, size: int, rng: random.Random) -> list[Found]:
        """A solution to beat, and others to merge with it."""
        group = self._close.members
        if self._wants_variety(rng):
            group = rng.choice([[], self._retired]) + self._varied.members
        return group[:1] + rng.sample(group[1:], min(size, len(group)) - 1)

    def _wants_variety(self, rng: random.Random) -> bool:
        return rng.random() < min(2 * (self._age - self._age_at_best) / _LEAST_PATIENCE, 0.8)

    def _restart(self) -> None:
        self._close = SolutionPool(_CLOSE_SIZE)
        self._varied = SolutionPool(_VARIED_SIZE, _SIMILAR_SHARE)
        self._age = self._age_at_best = 0
