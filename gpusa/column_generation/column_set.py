"""A set of generated columns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpusa.core.arrays import Columns, Ints, Mask, Reals, starts_of


@dataclass(frozen=True)
class ColumnSet:
    costs: Reals
    matrix: Columns
    keys: NDArray[np.uint64]  # Equal for equal columns.
    paths: Columns  # For each column, whatever numbers its generator needs to describe it.

    def __len__(self) -> int:
        return len(self.costs)

    def take(self, chosen: Ints | Mask) -> "ColumnSet":
        places = np.flatnonzero(chosen) if chosen.dtype == bool else np.asarray(chosen, np.int64)
        matrix, paths = self.matrix.take(places), self.paths.take(places)
        return ColumnSet(self.costs[places], matrix, self.keys[places], paths)

    def path(self, column: int) -> list[int]:
        listed: list[int] = self.paths.rows[slice(*self.paths.start[column : column + 2])].tolist()
        return listed

    def joined(self, other: "ColumnSet") -> "ColumnSet":
        """These, and then those of the others that are new."""
        new = other.take(~is_among(other.keys, self.keys))
        return ColumnSet(
            np.append(self.costs, new.costs),
            _joined(self.matrix, new.matrix),
            np.append(self.keys, new.keys),
            _joined(self.paths, new.paths),
        )

    def touching(self, rows: Mask) -> Mask:
        """Which columns have one of these rows."""
        hits: Mask = np.diff(starts_of(rows[self.matrix.rows])[self.matrix.start]) > 0
        return hits

    def activity(self) -> Reals:
        matrix = self.matrix
        return np.bincount(matrix.rows, matrix.all_values(), matrix.row_count).astype(float)


def is_among(keys: NDArray[np.uint64], known: NDArray[np.uint64]) -> Mask:
    if not len(known):
        return np.zeros(len(keys), bool)
    ordered = np.sort(known)
    found: Mask = ordered.take(ordered.searchsorted(keys), mode="clip") == keys
    return found


def _joined(first: Columns, second: Columns) -> Columns:
    start = np.append(first.start, first.start[-1] + second.start[1:])
    has_values = len(first.values) or len(second.values)
    values = np.append(first.all_values(), second.all_values()) if has_values else first.values
    return Columns(first.row_count, start, np.append(first.rows, second.rows), values)
