"""Fractional diving: fix the columns of highest primal value, solve the LP again, and repeat.

A dive is a guess. What it leaves is a smaller problem with fresh duals, and never a proof.
"""

from typing import NamedTuple

import numpy as np

from gpusa._native import Fixing, Model, Stop
from gpusa.backends.base import Device, Task
from gpusa.core.arrays import distinct
from gpusa.core.parameters import tunable
from gpusa.lp.first_order import FirstOrderLp
from gpusa.lp.first_order import tuning as first_order_tuning
from gpusa.prepare.binary_form import FREE, IN


class DiveParameters(NamedTuple):
    # How often the LP is solved again after a step, while its rows are unmet.
    most_repeats: int = 3
    # Unmet: worth this share of a typical cost for each column fixed.
    shortfall_per_column: float = 0.1
    # The columns are compacted each time that this share of the open rows is left.
    shrink_at: float = 0.8
    # With fewer, compacting does not pay.
    shrink_from_columns: int = 20_000


tuning = tunable(DiveParameters)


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
    tuned = tuning()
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
        if (
            state.open_rows < tuned.shrink_at * shrunk_at
            and model.column_count > tuned.shrink_from_columns
        ):
            shrunk_at = state.open_rows
            yield from lp.shrink(device)
        for _ in range(1 + tuned.most_repeats if state.open_rows else 0):
            lp.weight = first_order_tuning().first_weight  # Fixing keeps moving the duals.
            yield from lp.round(device, dive_settings.iterations)
            if state.shortfall < tuned.shortfall_per_column * count * lp.tiled.unit:
                break
    columns = distinct(np.append((yield from lp.survivors(device))[1], fixing.columns))
    fixes = np.full(len(columns), FREE, np.int8)
    fixes[columns.searchsorted(fixing.columns)] = IN
    return model.select(columns, state.true_duals(False)).simplify(fixes, stop)
