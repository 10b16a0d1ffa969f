"""Frees a related part of a solution, and makes the smaller problem of filling it again."""

import random

import numpy as np

from gpusa._native import Model, Stop
from gpusa.core.arrays import Ints, Reals, positions_in, smallest
from gpusa.lp.pruning import LiveColumns
from gpusa.prepare.binary_form import IN, PACKING, SIDE, all_free

# Neighbourhoods are cut from at most this many columns, so that making one stays cheap.
_MOST_COLUMNS = 150_000
# Where a part grows: along a row's cheapest columns, which show the rows that belong together.
_BRIDGES_PER_ROW = 12
# Now and then it jumps elsewhere, mostly to a dear column: there a solution has most to gain.
_JUMP_SHARE, _DEAR_SHARE = 0.05, 0.7
# A snapshot is taken again once only this share of its columns is live.
_STALE_SHARE = 0.7


class Neighbourhoods:
    """A snapshot of the live columns. It never changes, so any thread may use it."""

    def __init__(self, live: LiveColumns) -> None:
        self.pricing, self.live_count = live.pricing, live.count
        scores = np.where(live.mask, live.reduced, np.inf)
        kept = np.flatnonzero(smallest(scores, _MOST_COLUMNS) | short_columns(live.model, scores))
        model = self._model = live.model.select(kept, live.duals)
        self._reduced = live.reduced[kept]
        self._is_set = (model.kinds != SIDE) | np.all(model.kinds == SIDE)
        self._bridges: list[list[list[int]]] = [[] for _ in range(model.row_count)]
        for column in np.flatnonzero(model.best_per_row(self._reduced, _BRIDGES_PER_ROW)).tolist():
            rows = self._rows(column)
            for row in rows:
                self._bridges[row].append(rows)

    def is_stale(self, live: LiveColumns) -> bool:
        return live.pricing is not self.pricing or live.count < _STALE_SHARE * self.live_count

    def around(self, ids: Ints, size: float, rng: random.Random, stop: Stop) -> Model:
        """The problem left when the solution gives up columns with about `size` rows in all."""
        model = self._model
        chosen = positions_in(model.ids, ids)
        rows_of = {column: self._rows(column) for column in chosen.tolist()}
        owners: list[list[int]] = [[] for _ in range(model.row_count)]
        for column, rows in rows_of.items():
            for row in rows:
                owners[row].append(column)
        # Rows whose column has been pruned are open in any case.
        required = np.flatnonzero(self._is_set & (model.kinds != PACKING)).tolist()
        open_rows: list[int] = [row for row in required if not owners[row]]
        size += len(open_rows) / 2
        dearness = (np.maximum(self._reduced[chosen], 0) + 1e-300).tolist()

        def fresh_row() -> int:
            if len(chosen) and rng.random() < _DEAR_SHARE:
                return rng.choice(rows_of[rng.choices(list(rows_of), dearness)[0]] or [0])
            return rng.randrange(model.row_count)

        freed: set[int] = set()
        for attempt in range(4 * int(size)):
            if len(open_rows) >= size or len(freed) == len(chosen):
                break
            jump = not open_rows or attempt == 0 or rng.random() < _JUMP_SHARE
            row = fresh_row() if jump else rng.choice(open_rows)
            bridges = rng.choices(self._bridges[row] or [[row]], k=2)
            met = [{column for i in rows for column in owners[i]} - freed for rows in bridges]
            fewest = min(met, key=lambda columns: len(columns) or model.row_count)
            for column in (*owners[row], *sorted(fewest)):
                if column not in freed and len(open_rows) < size:
                    freed.add(column)
                    open_rows += rows_of[column]
        fixes = all_free(model)
        fixes[[column for column in rows_of if column not in freed]] = IN
        return model.simplify(fixes, stop)

    def _rows(self, column: int) -> list[int]:
        rows = self._model.rows[self._model.start[column] : self._model.start[column + 1]]
        listed: list[int] = rows[self._is_set[rows]].tolist()
        return listed


def short_columns(model: Model, scores: Reals) -> np.typing.NDArray[np.bool_]:
    """Each row's best short columns. They fill gaps; without them a partition may not exist."""
    lengths = np.diff(model.start)
    marked = np.zeros(model.column_count, bool)
    for most in (1, 2, 3):
        marked |= model.best_per_row(np.where(lengths <= most, scores, np.inf), 2).view(bool)
    return marked
