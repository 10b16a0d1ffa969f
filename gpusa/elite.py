"""A bounded set of good, distinct solutions."""

from bisect import insort_left
from typing import NamedTuple

from gpusa.arrays import Ints


class Found(NamedTuple):
    cost: float
    ids: Ints


class Elite:
    """The cheapest solutions, best first. Of two that share more than `most_shared` of their
    columns only the better stays, so a share below one keeps the set from becoming clones."""

    def __init__(self, size: int, most_shared: float = 1.0) -> None:
        self._size, self._most_shared = size, most_shared
        self._entries: list[tuple[Found, frozenset[int]]] = []

    @property
    def members(self) -> list[Found]:
        return [found for found, _ in self._entries]

    def add(self, found: Found) -> bool:
        """Whether the solution was taken."""
        if len(self._entries) == self._size and found.cost > self._entries[-1][0].cost:
            return False
        columns, kept = frozenset(found.ids.tolist()), []
        for entry in self._entries:
            other, its_columns = entry
            is_kin = len(columns & its_columns) > self._most_shared * len(columns)
            if columns == its_columns or (is_kin and other.cost < found.cost):
                return False
            kept += [] if is_kin else [entry]
        # Ahead of its equals, so that a search can drift along a plateau.
        insort_left(kept, (found, columns), key=lambda entry: entry[0].cost)
        self._entries = kept[: self._size]
        return True
