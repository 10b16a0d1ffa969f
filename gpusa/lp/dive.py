"""LP-guided fixing: take the columns that the LP favours, solve what is left, and repeat.

A dive is a guess. What it leaves is a smaller problem with fresh duals, and never a proof.
"""

from typing import NamedTuple

import numpy as np

from gpusa._native import Fixing, Model, Stop
from gpusa.backends.base import Device, Task
from gpusa.core.arrays import distinct
from gpusa.lp.first_order import FIRST_WEIGHT, FirstOrderLp
from gpusa.prepare.binary_form import FREE, IN

# A step is solved again, this often at most, while the rows that it misses are worth more than this
# share of a typical cost for each column that it took.
_MOST_REPEATS, _SHORTFALL_PER_COLUMN = 3, 0.1
# The columns are compacted each time that this share of the open rows is left, if they are many.
_SHRINK_AT, _SHRINK_FROM_COLUMNS = 0.8, 20_000


class DiveSettings(NamedTuple):
    share: float  # Of the columns still needed, how many a step takes beyond the sure ones.
    iterations: int  # After each step.
    noise: float  # On the primal values, so that dives differ.
    # Whole columns need more of a scarce capacity than fractions do, so this share is held back.
    reserve: float = 0.0


def dive(
    lp: FirstOrderLp, device: Device, rows_left: float, dive_settings: DiveSettings, stop: Stop
) -> Task[Model]:
    """Goes on until at most `rows_left` rows are open. Returns the problem that remains."""
    model, state = lp.tiled.model, lp.state
    fixing, shrunk_at = Fixing(model), state.open_rows
    while state.open_rows > rows_left:
        if not (
            count := state.fix(
                fixing,
                dive_settings.share,
                dive_settings.noise,
                dive_settings.reserve,
                rows_left,
                lp.seed << 24,
            )
        ):
            break
        if state.open_rows < _SHRINK_AT * shrunk_at and model.column_count > _SHRINK_FROM_COLUMNS:
            shrunk_at = state.open_rows
            yield from lp.shrink(device)
        for _ in range(1 + _MOST_REPEATS if state.open_rows else 0):
            lp.weight = FIRST_WEIGHT  # Fixing keeps moving the duals.
            yield from lp.round(device, dive_settings.iterations)
            if state.shortfall < _SHORTFALL_PER_COLUMN * count * lp.tiled.unit:
                break
    columns = distinct(np.append((yield from lp.survivors(device))[1], fixing.columns))
    fixes = np.full(len(columns), FREE, np.int8)
    fixes[columns.searchsorted(fixing.columns)] = IN
    return model.select(columns, state.true_duals(False)).simplify(fixes, stop)
