"""Which columns the focused chains work on, and the scale of their energies."""

import numpy as np

from gpusa._native import Model
from gpusa.anneal.parts import short_columns
from gpusa.core.arrays import Ints, Reals, positions_in, smallest

# A column's rows are stored once for each of them; this bounds that memory to about 60 MB.
_MOST_TILE_ENTRIES = 2e7


def choose_working_set(model: Model, duals: Reals, scores: Reals, width: float, ids: Ints) -> Model:
    """The `width` x rows cheapest columns, each row's own best, and those of a solution.

    `scores` are reduced costs, and infinite for the columns that must stay out.
    """
    length = len(model.rows) / model.column_count
    size = int(min(width * model.row_count + 50, _MOST_TILE_ENTRIES / length**2))
    chosen = smallest(scores, size)
    if size < model.column_count:
        chosen |= model.best_per_row(scores, 2).view(bool) | short_columns(model, scores)
        known = positions_in(model.ids, ids)
        chosen[known] = scores[known] < np.inf
    return model.select(np.flatnonzero(chosen), duals)


def energy_scale(model: Model, reduced: Reals, gap: float) -> float:
    """A reduced cost that good solutions commonly pay. `gap` is from the bound to the best cost."""
    typical = model.typical_cost()
    # The LP's own columns cost nothing; the scale is set by as many again beyond them.
    positive = reduced[reduced > 1e-5 * typical]
    rank = min(model.row_count, len(positive) // 2)
    scale = float(np.partition(positive, rank)[rank]) if len(positive) else typical / 8
    if not gap < np.inf:
        return scale
    # Where the LP is weak, a solution's columns cost far more than that.
    per_column = gap * len(model.rows) / model.column_count / model.row_count
    return max(scale, min(per_column / 3, typical / 2))
