"""A working set's side rows as kernels/focused/sides.cuh reads them."""

from typing import NamedTuple

import numpy as np

from gpusa._native import Model
from gpusa.anneal.scaling import RecordCosts, whole_rows
from gpusa.backends.base import HARD, Array
from gpusa.core.arrays import Columns, Ints, Reals, owners_of, smallest, starts_of
from gpusa.core.parameters import tunable


class SideLayoutParameters(NamedTuple):
    # A move for a violated side row scores about so many of the columns that would help it.
    group_size: int = 96
    # Only this many such groups of the cheapest are kept for each direction: each copies them.
    most_groups: int = 6
    # And about this many columns for all rows together.
    most_helpers: int = 40_000


tuning = tunable(SideLayoutParameters)


def side_arrays(
    model: Model,
    rows: Ints,
    side: Columns,
    energies: Reals,
    factor: float,
    cap: int,
    most_chosen: int,
    records: RecordCosts,
) -> dict[str, Array]:
    """`side` has the entries of the model's `rows`. `factor` turns costs into energies."""
    whole = whole_rows(side, model.lower[rows], model.upper[rows], most_chosen)
    duals, limits = model.duals[rows], np.column_stack((whole.lower, whole.upper))
    prices = np.column_stack((model.under_cost[rows], model.over_cost[rows]))
    # The energies charge each column the dual. So staying short of the one limit of a row forgoes
    # that much, which makes it an equation whose other side has the price zero.
    is_open = np.isinf([model.lower[rows], model.upper[rows]]).T
    is_slack = is_open & (duals != 0)[:, None]
    limits, prices = np.where(is_slack, limits[:, ::-1], limits), np.where(is_open, 0.0, prices)
    beyond_dual = (prices + np.column_stack((-duals, duals))).clip(0)
    caps = np.minimum(beyond_dual * (factor / whole.factors)[:, None], (cap / whole.means)[:, None])
    caps = np.where(prices == np.inf, HARD, caps).astype(np.float32)
    width = padded_sides(len(rows))
    values = np.zeros((side.column_count, width), np.int32)
    values[owners_of(side.start), side.rows] = whole.values

    def by_limit(by_row: Array) -> Array:
        return np.pad(by_row, ((0, width - len(rows)), (0, 0))).T.ravel()

    return {
        "side_values": values.ravel(),
        "side_units": np.pad(1 / whole.means, (0, width - len(rows))).astype(np.float32),
        "side_limits": by_limit(limits).astype(np.int32),
        "side_caps": by_limit(caps),
        "side_prices": by_limit(records.prices(prices, whole).reshape(-1, 2)),
        **_helpers(side, by_limit(caps) > 0, energies),
    }


def padded_sides(count: int) -> int:
    return -(-count // 8) * 8


def _helpers(side: Columns, is_wanted: Array, energies: Reals) -> dict[str, Array]:
    """For each row and direction, groups of the columns whose insertion would help."""
    tuned = tuning()
    keys = side.rows + len(is_wanted) // 2 * (side.all_values() < 0)
    owners = owners_of(side.start)[np.argsort(keys, kind="stable")]
    start = starts_of(np.bincount(keys, minlength=is_wanted.size))
    wanted = np.flatnonzero(is_wanted.ravel() & (np.diff(start) > 0))
    most = min(tuned.group_size * tuned.most_groups, tuned.most_helpers // max(len(wanted), 1) + 1)
    groups: list[Ints] = [np.empty(0, np.int32)]
    counts = np.zeros(is_wanted.size, int)
    for key in wanted.tolist():
        columns = owners[start[key] : start[key + 1]]
        columns = columns[smallest(energies[columns], most)]
        counts[key] = -(-len(columns) // tuned.group_size)
        groups += [columns[first :: counts[key]] for first in range(counts[key])]
    return {
        "side_groups": starts_of(counts).astype(np.int32),
        "group_start": np.cumsum(list(map(len, groups))).astype(np.int32),
        "group_columns": np.concatenate(groups),
    }
