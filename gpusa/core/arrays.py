"""Array types, and sparse columns without the import time of SciPy."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpusa import _native

Reals = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def starts_of(lengths: ArrayLike) -> NDArray[np.int64]:
    return np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))


def owners_of(start: Ints) -> Ints:
    """For each entry, the column that holds it."""
    return np.repeat(np.arange(len(start) - 1, dtype=np.int32), np.diff(start))


def entries_of(start: Ints, columns: Ints) -> Ints:
    """The positions of the given columns' entries, column after column."""
    lengths = start[columns + 1] - start[columns]
    packed = starts_of(lengths)
    return np.repeat(start[columns] - packed[:-1], lengths) + np.arange(packed[-1])


def smallest(scores: Reals, count: int) -> Mask:
    """Marks the `count` least finite scores. Ties are spread evenly, alike on every machine."""
    return _native.smallest(scores, count).view(bool)


def distinct(values: Ints) -> Ints:
    """In ascending order. np.unique would import numpy.ma, which outlasts a small solve."""
    ordered = np.sort(values)
    kept: Ints = ordered[np.append(True, ordered[1:] != ordered[:-1])[: len(ordered)]]
    return kept


def positions_in(sorted_ids: Ints, wanted: Ints) -> Ints:
    """The positions of those wanted ids that are present."""
    return _native.positions_in(sorted_ids, wanted)


class Assignment(NamedTuple):
    """The columns that are not zero, in ascending order, and their values."""

    columns: Ints
    values: Reals


class Columns(NamedTuple):
    """Compressed sparse columns with ascending rows. `values` is empty when all are one."""

    row_count: int
    start: NDArray[np.int64]
    rows: NDArray[np.int32]
    values: Reals = np.empty(0)

    @classmethod
    def from_entries(
        cls, shape: tuple[int, int], rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0
    ) -> "Columns":
        """From entries in any order. Those in the same place add up."""
        places = np.asarray(columns, np.int64) * max(shape[0], 1) + np.asarray(rows, np.int64)
        numbers = np.broadcast_to(np.asarray(values, np.float64), places.shape)
        if np.any(np.diff(places) <= 0):
            order = np.argsort(places, kind="stable")
            first = np.flatnonzero(np.diff(places[order], prepend=-1))
            places, numbers = places[order[first]], np.add.reduceat(numbers[order], first)
        places, numbers = places[numbers != 0], numbers[numbers != 0]
        owners, sorted_rows = np.divmod(places, max(shape[0], 1))
        start = starts_of(np.bincount(owners, minlength=shape[1]))
        kept = np.empty(0) if np.all(numbers == 1) else numbers
        return cls(shape[0], start, sorted_rows.astype(np.int32), kept)

    @property
    def column_count(self) -> int:
        return len(self.start) - 1

    def all_values(self) -> Reals:
        return self.values if len(self.values) else np.ones(len(self.rows))

    def take(self, columns: Ints) -> "Columns":
        entries = entries_of(self.start, columns)
        values = self.values[entries] if len(self.values) else self.values
        lengths = self.start[columns + 1] - self.start[columns]
        return Columns(self.row_count, starts_of(lengths), self.rows[entries], values)

    def times(self, columns: Ints, values: ArrayLike = 1.0) -> Reals:
        """The row activities when the given columns stand at these values."""
        part = self.take(columns)
        factors = np.repeat(np.broadcast_to(values, len(columns)), np.diff(part.start))
        return np.bincount(part.rows, part.all_values() * factors, self.row_count).astype(float)
