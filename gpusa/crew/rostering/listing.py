"""Solves a small pool exactly: every legal roster is a column for the set partitioning solver."""

import numpy as np

from gpusa import _native
from gpusa._native import ColumnSet
from gpusa.colgen.master import rows_alone
from gpusa.colgen.selection import select
from gpusa.core.arrays import owners_of, starts_of
from gpusa.crew.rostering.annealer import PoolAnnealer
from gpusa.crew.rostering.pool import NOBODY
from gpusa.engine.context import Context
from gpusa.model.prepare.binary_form import PARTITION
from gpusa.options import Options

MOST_ROSTERS = 100_000


def solve_by_listing(annealer: PoolAnnealer, options: Options, context: Context) -> bool:
    """Within the options' limits. False if the pool has too many rosters."""
    pool, grain = annealer.pool, annealer.pool.grain
    listing = _native.list_rosters(pool.packed, MOST_ROSTERS, context.stop)
    if not (count := len(listing.people)):
        return False
    # The rows are the seats and then the people. The last columns each leave one seat open.
    seats, rows = len(pool.seats), len(pool.seats) + len(pool.people)
    most = np.maximum.reduceat(listing.worths, np.unique(listing.people, return_index=True)[1])
    costs = np.append(most[listing.people] - listing.worths, pool.values["open_costs"]) / grain
    own_rows = np.insert(listing.seats, listing.start[1:], seats + listing.people)
    entries = np.append(own_rows, np.arange(seats)).astype(np.int64)
    start = starts_of(np.append(np.diff(listing.start) + 1, np.ones(seats, int)))
    keys = np.arange(count + seats, dtype=np.uint64)
    columns = ColumnSet(costs, start, entries, np.ones(len(entries)), keys)

    is_held = annealer.best[listing.seats] == listing.people[owners_of(listing.start)]
    held = np.bincount(owners_of(listing.start), is_held, count)
    has = np.bincount(annealer.best + 1, minlength=len(pool.people) + 1)[1:][listing.people]
    is_best = np.append((held == has) & (held == np.diff(listing.start)), annealer.best == NOBODY)
    model = rows_alone(np.ones(rows), np.ones(rows), np.full(rows, PARTITION, np.uint8))
    chosen, result = select(model, columns, columns.take(np.flatnonzero(is_best)), options, context)

    holders = np.full(seats, NOBODY, np.int32)
    for column in (key for key in chosen.keys.tolist() if key < count):
        holders[listing.seats[listing.start[column] : listing.start[column + 1]]] = listing.people[
            column
        ]
    annealer.offer(holders)
    if result.bound is not None:
        proved = int(most.sum()) - grain * int(result.bound)
        annealer.proved_worth = min(annealer.proved_worth, proved)
    return True
