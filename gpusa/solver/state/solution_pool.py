"""A bounded set of good, distinct solutions."""

from bisect import insort_left
from typing import NamedTuple

import numpy as np

from gpusa._native import count_common
from gpusa.core.arrays import Ints


class Found(NamedTuple):
    cost: float
    ids: Ints  # In ascending order.

    def is_similar_to(self, other: "Found", share: float) -> bool:
        """Whether the other has more than this share of its columns."""
        return count_common(self.ids, other.ids) > share * len(self.ids)


class SolutionPool:
    """The cheapest solutions, best first. Of two that share more than `most_shared` of their
    columns only the better stays, so a share below one keeps the set from becoming clones."""

    def __init__(self, size: int, most_shared: float = 1.0) -> None:
        self._size, self._most_shared = size, most_shared
        self.members: list[Found] = []

    def add(self, found: Found) -> bool:
        """Whether the solution was taken."""
        if len(self.members) == self._size and found.cost > self.members[-1].cost:
            return False
        kept = []
        for other in self.members:
            if other.cost == found.cost and np.array_equal(other.ids, found.ids):
                return False
            is_similar = self._most_shared < 1 and found.is_similar_to(other, self._most_shared)
            if is_similar and other.cost < found.cost:
                return False
            kept += [] if is_similar else [other]
        # Ahead of its equals, so that a search can drift along a plateau.
        insort_left(kept, found, key=lambda member: member.cost)
        self.members = kept[: self._size]
        return True
