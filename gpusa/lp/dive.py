"""Fractional diving: fix the columns of highest primal value, solve the LP again, and repeat.

A dive is a guess. What it leaves is a smaller problem with fresh duals, and never a proof.
"""

import math
from typing import NamedTuple

import numpy as np

from gpusa._native import Fixing, Model, Stop
from gpusa.backends.base import Device, Task
from gpusa.core.arrays import distinct
from gpusa.core.parameters import tunable
from gpusa.lp.first_order import FirstOrderLp
from gpusa.lp.first_order import tuning as first_order_tuning
from gpusa.prepare.binary_form import FREE, IN, SIDE


class DiveParameters(NamedTuple):
    # How often the LP is solved again after a step, while its rows are unmet.
    most_repeats: int = 3
    # Unmet: worth this share of a typical cost for each column fixed.
    shortfall_per_column: float = 0.1
    # The columns are compacted each time that this share of the open rows is left.
    shrink_at: float = 0.8
    # With fewer, compacting does not pay.
    shrink_from_columns: int = 20_000
    # With side rows, a step after which the unmet rows stay worth this many typical costs for each
    # thousand rows has made the LP jump. The dive then steps back.
    jump: float = 0.2
    # It does so this often. Then the chains get the rest, or a dive without chains presses on.
    most_retreats: int = 3


tuning = tunable(DiveParameters)


class DiveSettings(NamedTuple):
    share: float  # Of the columns still needed, how many a step takes beyond the sure ones.
    iterations: int  # After each step.
    noise: float  # On the primal values, so that dives differ.
    # Whole columns need more of a scarce capacity than fractions do, so this share is held back.
    reserve: float = 0.0
    # The dive also ends once the LP's primal values have shrunk to this share of their sum.
    mass_left: float = 0.0
    # If finite, the dive gives up once its LP costs more, or jumps where it cannot step back.
    cutoff: float = math.inf


def dive(
    lp: FirstOrderLp, device: Device, rows_left: float, dive_settings: DiveSettings, stop: Stop
) -> Task[Model | None]:
    """Goes on until at most `rows_left` rows are open. Returns what remains, unless it gave up."""
    tuned, model, share = tuning(), lp.tiled.model, dive_settings.share
    fixing, shrunk_at = Fixing(model), lp.state.open_rows
    retreats = tuned.most_retreats if np.any(model.kinds == SIDE) else 0
    jump = tuned.jump * lp.tiled.unit * max(model.row_count / 1000, 1) + lp.state.shortfall
    least_mass = dive_settings.mass_left * lp.state.primal.sum(dtype=float)
    while lp.state.open_rows > rows_left and lp.state.primal.sum(dtype=float) >= least_mass:
        before = (lp.fork(lp.seed + 1), fixing.copy()) if retreats else None
        state, noise, reserve = lp.state, dive_settings.noise, dive_settings.reserve
        if not (count := state.fix(fixing, share, noise, reserve, rows_left, lp.seed << 24)):
            break
        is_wide = model.column_count > tuned.shrink_from_columns
        if is_wide and state.open_rows < tuned.shrink_at * shrunk_at:
            shrunk_at = state.open_rows
            yield from lp.shrink(device)
        allowed = min(
            tuned.shortfall_per_column * count * lp.tiled.unit, jump if retreats else np.inf
        )
        for _ in range(1 + tuned.most_repeats if state.open_rows else 0):
            lp.weight = first_order_tuning().first_weight  # Fixing keeps moving the duals.
            yield from lp.round(device, dive_settings.iterations)
            if state.shortfall < allowed:
                break
        has_jumped = state.open_rows and state.shortfall > jump
        if has_jumped and not before and dive_settings.cutoff < math.inf:
            return None
        if before and (has_jumped or state.estimate > dive_settings.cutoff):
            least_sure = int(fixing.columns[-1])
            (lp, fixing), retreats, share = before, retreats - 1, share / 2 if rows_left else share
            if rows_left and not retreats:
                break
            lp.state.bar(least_sure)
            yield from lp.round(device, dive_settings.iterations)
        if lp.state.estimate > dive_settings.cutoff:
            return None
    columns = distinct(np.append((yield from lp.survivors(device))[1], fixing.columns))
    fixes = np.full(len(columns), FREE, np.int8)
    fixes[columns.searchsorted(fixing.columns)] = IN
    return model.select(columns, lp.state.true_duals(False)).simplify(fixes, stop)
