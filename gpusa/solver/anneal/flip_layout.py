"""A working set restated for the flip kernel: costs, penalties and the swap's hash table."""

import numpy as np

from gpusa._native import Model, RecordCosts, WholeRows
from gpusa.backends.base import Array, Layout, words_for
from gpusa.backends.reference.draws import mix
from gpusa.core.arrays import Columns, Ints, Reals, distinct, owners_of, starts_of
from gpusa.model.prepare.binary_form import SIDE, columns_of
from gpusa.options import Options
from gpusa.solver.anneal.noise import exponential_noise

_HOTTEST = 2**48
# Past Maxcount, each further cover costs this many penalties more.
STEEP_FACTOR = 10
# Flips for each swap, which scans a row's columns and costs about as much.
_SWAP_PERIOD = 16


class FlipLayout:
    def __init__(self, model: Model, options: Options) -> None:
        self.model = model
        records = RecordCosts(model, 36)
        self.factor = records.factor
        columns = columns_of(model)
        self._whole = WholeRows(model, records)
        self._costs = records.of(model.costs)
        self._unit = float(np.abs(self._costs).mean()) or 2.0**20
        arrays: dict[str, Array] = {
            "column_start": model.start.astype(np.int32),
            "column_rows": model.rows,
            "column_values": self._whole.values,
            "costs": self._costs,
            "lower": self._whole.lower,
            "upper": self._whole.upper,
            "prices": self._whole.prices,
            "noise": exponential_noise(),
            **self._penalties(options),
            **_swap_tables(columns),
        }
        has_sets = bool(np.any(model.kinds != SIDE))
        numbers = {
            "rows": model.row_count,
            "columns": model.column_count,
            "bucket_mask": len(arrays["bucket_start"]) - 2,
            "steep_factor": STEEP_FACTOR,
            "swap_period": _SWAP_PERIOD if has_sets else 0,
            "chain_length": options.chain_length,
            "start_temperature": self._white_temperature(arrays),
        }
        entries = len(model.rows)
        move_work = 20 + 6 * entries / model.column_count + entries / model.row_count / 4
        self.layout = Layout("flip_step", model.column_count, arrays, numbers, move_work)

    def ids(self, chosen: Ints) -> Ints:
        return np.append(self.model.taken, self.model.ids[chosen])

    def temperature(self, cost: float) -> int:
        return int(min(cost * self.factor, _HOTTEST))

    def _penalties(self, options: Options) -> dict[str, Array]:
        """The paper's Figure 1. A side row's unit of violation is its mean entry."""
        model, whole = self.model, self._whole
        reach = np.bincount(model.rows, np.abs(whole.values), model.row_count) + 1
        entry = reach / (np.bincount(model.rows, minlength=model.row_count) + 1)
        side = model.kinds == SIDE

        def rates(penalty: float, prices: Reals) -> Array:
            rate = 256 * self._unit * np.where(side, 1.0, penalty) / entry
            rate = np.minimum(rate, 256 * self.factor * prices / whole.factors)
            return np.clip(rate, 1, 2.0**47 / reach).astype(np.int64)  # No sum may overflow.

        return {
            "under_rates": rates(options.under_penalty, model.under_cost),
            "over_rates": rates(options.over_penalty, model.over_cost),
            "steep_from": np.maximum(whole.upper, np.where(side, reach, options.max_count)).astype(
                np.int64
            ),
        }

    def _white_temperature(self, arrays: dict[str, Array]) -> int:
        """White's rule: one standard deviation of the energy, over random sets of columns."""
        model, whole = self.model, self._whole
        columns = columns_of(model)._replace(values=whole.values.astype(float))
        size = max(1, model.row_count * model.column_count // max(len(model.rows), 1))
        rng = np.random.default_rng(0)
        energies = []
        for _ in range(32):
            chosen = distinct(rng.integers(model.column_count, size=size))
            activity = columns.times(chosen)
            under = np.maximum(whole.lower - activity, 0) * arrays["under_rates"]
            over = np.maximum(activity - whole.upper, 0) * arrays["over_rates"]
            energies.append(self._costs[chosen].sum() + (under + over).sum() / 256)
        return int(min(np.std(energies) or self._unit, _HOTTEST))


def _swap_tables(columns: Columns) -> dict[str, Array]:
    count, rows, owners = columns.column_count, columns.rows, owners_of(columns.start)
    masks = np.zeros((count, words_for(columns.row_count)), np.uint32)
    np.bitwise_or.at(masks, (owners, rows // 32), np.uint32(1) << (rows % 32).astype(np.uint32))
    hashes = np.zeros(count, np.uint32)
    np.bitwise_xor.at(hashes, owners, mix(rows.astype(np.uint32) + np.uint32(1)))
    bucket_count = 2 << count.bit_length()
    buckets = hashes & np.uint32(bucket_count - 1)
    return {
        "masks": masks,
        "hashes": hashes,
        "row_start": starts_of(np.bincount(rows, minlength=columns.row_count)).astype(np.int32),
        "row_columns": owners[np.argsort(rows, kind="stable")],
        "bucket_start": starts_of(np.bincount(buckets, minlength=bucket_count)).astype(np.int32),
        "bucket_columns": np.argsort(buckets, kind="stable").astype(np.int32),
    }
