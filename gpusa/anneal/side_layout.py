"""A working set's side rows as kernels/focused/sides.cuh reads them."""

from typing import NamedTuple

import numpy as np

from gpusa._native import Model
from gpusa.anneal.scaling import RecordCosts, whole_rows
from gpusa.backends.base import Array
from gpusa.core.arrays import Columns, Ints, Reals, owners_of, smallest, starts_of
from gpusa.core.parameters import tunable

_MEAN_ENTRY = 2**20  # As in the kernel.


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
    records: RecordCosts,
) -> dict[str, Array]:
    """`side` has the entries of the model's `rows`. `factor` turns costs into energies."""
    whole = whole_rows(side, model.lower[rows], model.upper[rows], _MEAN_ENTRY)
    duals, limits = model.duals[rows], np.column_stack((whole.lower, whole.upper))
    prices = np.column_stack((model.under_cost[rows], model.over_cost[rows]))
    # The energies charge each column the dual. So staying short of the one limit of a row forgoes
    # that much, which makes it an equation whose other side has the price zero.
    is_open = np.isinf([model.lower[rows], model.upper[rows]]).T
    is_slack = is_open & (duals != 0)[:, None]
    limits, prices = np.where(is_slack, limits[:, ::-1], limits), np.where(is_open, 0.0, prices)
    beyond_dual = (prices + np.column_stack((-duals, duals))).clip(0)
    caps = np.minimum(beyond_dual * (factor * _MEAN_ENTRY / whole.factors)[:, None], cap)
    caps = np.where(prices == np.inf, cap + 1, np.round(caps)).astype(np.int32)
    return {
        "side_start": side.start.astype(np.int32),
        "side_rows": side.rows,
        "side_values": whole.values,
        "side_limits": limits.ravel(),
        "side_caps": caps.ravel(),
        "side_prices": records.prices(prices, whole),
        **_helpers(side, caps > 0, energies),
    }


def _helpers(side: Columns, is_wanted: Array, energies: Reals) -> dict[str, Array]:
    """For each row and direction, groups of the columns whose insertion would help."""
    tuned = tuning()
    keys = 2 * side.rows + (side.all_values() < 0)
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
