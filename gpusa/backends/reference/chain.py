"""What the two reference chains have in common."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from gpusa._native import Stop
from gpusa.backends.base import NOTHING_RECORDED, Array, Layout, Step
from gpusa.core.arrays import Ints, owners_of


class WorkingSet:
    """A layout by column and by row, in 64-bit integers. It knows nothing of tiles or hashes."""

    def __init__(self, layout: Layout) -> None:
        self.arrays = {
            name: array if array.dtype.kind == "f" else array.astype(np.int64)
            for name, array in layout.arrays.items()
        }
        self.numbers = layout.numbers
        self.live = np.ones(layout.column_count, bool)
        self.start, self.rows = self.arrays["column_start"], self.arrays["column_rows"]
        order = np.argsort(self.rows, kind="stable")
        ends = np.cumsum(np.bincount(self.rows, minlength=layout.numbers["rows"]))
        self._through = np.split(owners_of(self.start)[order].astype(np.int64), ends[:-1])

    def rows_of(self, column: int) -> Ints:
        return self.rows[self.start[column] : self.start[column + 1]]

    @cached_property
    def row_sets(self) -> list[frozenset[int]]:
        return [frozenset(self.rows_of(column).tolist()) for column in range(len(self.live))]

    def live_through(self, row: int) -> Ints:
        columns: Ints = self._through[row][self.live[self._through[row]]]
        return columns


def charges(violations: Ints, prices: Array) -> int:
    """As `charge` in kernels/common/chain.cuh. The negative price of a hard side is none."""
    products = violations.clip(0).astype(np.float32) * prices.clip(0)
    return int(np.minimum(products, 2**38).astype(np.int64).sum())


class Chain(ABC):
    def __init__(self, data: WorkingSet, key: int, settings: Array, start: list[int]) -> None:
        self.data, self.key, self.settings, self.start = data, key, settings, start
        self.chosen: set[int] = set()
        self.cost = 0
        self.record = NOTHING_RECORDED, 0
        self.solution: list[int] = []

    @abstractmethod
    def run(self, step: Step, stop: Stop) -> None: ...

    def note_state(self, broken: int, charged: int) -> None:
        cost = self.cost + charged
        if broken < self.record[0] or (broken == 0 and cost < self.record[1]):
            self.record, self.solution = (broken, cost), sorted(self.chosen)
