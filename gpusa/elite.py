"""Good solutions besides the best one: to offer as alternatives, and to search onward from."""

import random
from bisect import insort_left
from typing import NamedTuple

from gpusa.arrays import Ints, positions_in
import os
K=lambda n,d: float(os.environ.get(n,d))

_PARENTS, _KIN_SHARE = 30, K('MS',0.75)
# In temperature steps.
_LEAST_PATIENCE = K('LP',400)


class Found(NamedTuple):
    cost: float
    ids: Ints


class Elite:
    """The cheapest solutions, best first. Of two that share more than `most_shared` of their
    columns only the better stays, so a share below one keeps the set from becoming clones."""

    def __init__(self, size: int, most_shared: float = 1.0) -> None:
        self._size, self._most_shared = size, most_shared
        self._entries: list[tuple[Found, frozenset[int]]] = []
        self.changes = 0

    @property
    def members(self) -> list[Found]:
        return [found for found, _ in self._entries]

    def add(self, found: Found) -> None:
        if len(self._entries) == self._size and found.cost > self._entries[-1][0].cost:
            return
        columns, kept = frozenset(found.ids.tolist()), []
        for entry in self._entries:
            other, its_columns = entry
            is_kin = len(columns & its_columns) > self._most_shared * len(columns)
            if columns == its_columns or (is_kin and other.cost < found.cost):
                return
            kept += [] if is_kin else [entry]
        # Ahead of its equals, so that a search can drift along a plateau.
        insort_left(kept, (found, columns), key=lambda entry: entry[0].cost)
        self._entries = kept[: self._size]
        self.changes += 1


class Parents(Elite):
    """The solutions that searches start from. Once they stop improving, their best retires with
    all its kin, and the chains breed a new line. Merging then combines the lines."""

    def __init__(self) -> None:
        super().__init__(_PARENTS, _KIN_SHARE)
        self.retired: list[Found] = []
        self._age = self._age_at_best = 0

    def add(self, found: Found) -> None:
        for other in self.retired:
            shared = len(positions_in(other.ids, found.ids))
            if other.cost <= found.cost and shared > self._most_shared * len(found.ids):
                return
        if not self._entries or found.cost < self._entries[0][0].cost:
            self._age_at_best = self._age
        super().add(found)

    def count_step(self) -> None:
        self._age += 1
        patience = max(_LEAST_PATIENCE, K('EP',0.5) * self._age_at_best)
        if self._entries and self._age - self._age_at_best > patience:
            self.retired = sorted([*self.retired, self._entries[0][0]], key=lambda f: f.cost)[:_PARENTS]
            self._entries, self._age = [], 0

    def draw(self, rng: random.Random) -> Found:
        """The best about half of the time."""
        return self._entries[int(len(self._entries) * rng.random() ** K('PE',6))][0]
