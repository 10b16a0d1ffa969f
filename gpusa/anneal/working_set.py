"""Which columns the focused chains work on, and the scale of their energies."""

import random
from typing import NamedTuple

import numpy as np

from gpusa._native import Model
from gpusa.core.arrays import Ints, Mask, Reals, positions_in, smallest
from gpusa.core.parameters import tunable
from gpusa.prepare.binary_form import SIDE


class WorkingSetParameters(NamedTuple):
    # A column is stored once for each of its rows; this holds that to 60 MB.
    most_tile_entries: float = 2e7
    # The columns per row that the first epochs try.
    first_widths: tuple[float, ...] = (8.0, 32.0, 128.0)
    # Later epochs stay within a factor of two of the best among so many.
    remembered_widths: int = 12
    # The epochs that try any width instead.
    exploring_share: float = 0.25
    # The fewest columns per row.
    narrowest: int = 4
    # The most columns per row.
    widest: int = 400
    # With soft rows, a gap of more typical costs than this is taken for a penalty.
    penalty_gap: float = 3.0


tuning = tunable(WorkingSetParameters)


def choose_working_set(model: Model, duals: Reals, scores: Reals, width: float, ids: Ints) -> Model:
    """The `width` x rows cheapest columns, each row's own best, and those of a solution.

    `scores` are reduced costs, and infinite for the columns that must stay out.
    """
    length = len(model.rows) / model.column_count
    size = int(min(width * model.row_count + 50, tuning().most_tile_entries / length**2))
    if sides := np.count_nonzero(model.kinds == SIDE):
        size = min(size, int(tuning().most_tile_entries / sides))
    chosen = smallest(scores, size)
    if size < model.column_count:
        chosen |= model.best_per_row(scores, 2).view(bool) | short_columns(model, scores)
        known = positions_in(model.ids, ids)
        chosen[known] = scores[known] < np.inf
    return model.select(np.flatnonzero(chosen), duals)


def short_columns(model: Model, scores: Reals) -> Mask:
    """Each row's best short columns. They fill gaps; without them a partition may not exist."""
    lengths = np.diff(model.start)
    marked = np.zeros(model.column_count, bool)
    for most in (1, 2, 3):
        marked |= model.best_per_row(np.where(lengths <= most, scores, np.inf), 2).view(bool)
    return marked


def energy_scale(model: Model, reduced: Reals, gap: float) -> float:
    """A reduced cost that good solutions commonly pay. `gap` is from the bound to the best cost."""
    typical = model.typical_cost()
    # The LP's own columns cost nothing; the scale is set by as many again beyond them.
    positive = reduced[reduced > 1e-5 * typical]
    rank = min(model.row_count, len(positive) // 2)
    scale = float(np.partition(positive, rank)[rank]) if len(positive) else typical / 8
    # A gap that is mostly a soft row's penalty says nothing of the columns.
    if not gap < (tuning().penalty_gap * typical if model.has_soft_rows else np.inf):
        return scale
    # Where the LP is weak, a solution's columns cost far more than that.
    per_column = gap * len(model.rows) / model.column_count / model.row_count
    return max(scale, min(per_column / 3, typical / 2))


class Widths:
    """A working set's columns per row: near what did best of late, or now and then any."""

    def __init__(self) -> None:
        self._recent: list[tuple[float, float, float]] = []

    @property
    def is_settled(self) -> bool:
        return len(self._recent) >= len(tuning().first_widths)

    def draw(self, live_per_row: float, rng: random.Random) -> float:
        tuned = tuning()
        if not self.is_settled:
            return tuned.first_widths[len(self._recent)]
        widest = max(min(live_per_row, tuned.widest), 2 * tuned.narrowest)
        if rng.random() < tuned.exploring_share:
            return float(tuned.narrowest * (widest / tuned.narrowest) ** rng.random())
        return max(min(min(self._recent)[2] * 2 ** rng.uniform(-1, 1), widest), tuned.narrowest)

    def learn(self, broken_rows: float, cost: float, width: float) -> None:
        self._recent = [*self._recent, (broken_rows, cost, width)][-tuning().remembered_widths :]
