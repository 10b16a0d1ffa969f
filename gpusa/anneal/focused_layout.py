"""A working set restated for the focused kernel: partition, covering and side rows only."""

from typing import NamedTuple

import numpy as np

from gpusa._native import Model
from gpusa.anneal.scaling import RecordCosts, gumbel_noise
from gpusa.anneal.side_layout import padded_sides, side_arrays
from gpusa.backends.base import SPARE_PLACES, Array, Layout
from gpusa.core.arrays import Columns, Ints, Reals, owners_of, starts_of
from gpusa.core.parameters import tunable
from gpusa.prepare.binary_form import COVER, PACKING, PARTITION, SIDE

# Tiles hold row numbers in 16 bits.
_MOST_ROWS = 65_000


class FocusedLayoutParameters(NamedTuple):
    # Row weights can grow to this multiple of a typical energy. More costs resolution.
    headroom: int = 512
    # Each column holds an entry for each side row, and each move reads them.
    most_sides: int = 2_000


tuning = tunable(FocusedLayoutParameters)


def suits_focused(model: Model) -> bool:
    """Whether set rows carry the problem. If not, it goes to the flip annealer."""
    side = model.kinds == SIDE
    sample = side[model.rows[:: len(model.rows) // 100_000 + 1]]
    if side.sum() > 0.2 * len(side) and sample.sum() > 0.5 * len(sample):
        return False
    return fits_focused(model)


def fits_focused(model: Model) -> bool:
    """Whether the kernel can take it at all."""
    sides = int(np.count_nonzero(model.kinds == SIDE))
    return sides <= tuning().most_sides and sides < model.row_count <= _MOST_ROWS - 5_000


class FocusedLayout:
    """The model's columns keep their positions. Slack columns follow them.

    A packing row becomes a partition row with a slack column. So does a new row of its own for
    each column that no open row would otherwise call for. `scale` is a typical energy, and
    `factor` turns costs into the kernel's energy units.
    """

    def __init__(self, model: Model, scale: float, is_strict: bool) -> None:
        """A strict layout exceeds no cover row whose price dwarfs the costs, unless the LP does."""
        self.model, self.scale, self._records = model, scale, RecordCosts(model, 40)
        self._restate(is_strict)
        sets, side = self._sets, self._side
        lengths, rows = np.diff(sets.start), sets.row_count
        depth = int(lengths.max(initial=1))
        # A score sums this many weights and energies at most, and must fit 30 bits.
        terms = min(depth * depth, rows) + 4 * (depth + 1)
        self.cap = min(2**29 // terms, 2**26 // max(side.row_count, 16))
        self.factor = self.cap / max(
            tuning().headroom * scale, 8 * self._base_weights.max(initial=0)
        )
        arrays: dict[str, Array] = {
            "column_start": sets.start.astype(np.int32),
            "column_rows": sets.rows.astype(np.uint16),
            "energies": self._fitted(self._energies),
            "base_weights": self._fitted(self._base_weights),
            "noise": gumbel_noise(),
            **self._cost_arrays(),
            **side_arrays(
                model,
                self._side_rows,
                side,
                self._energies,
                self.factor,
                self.cap,
                rows + SPARE_PLACES,
                self._records,
            ),
        }
        numbers = {
            "rows": rows,
            "exclusive_rows": self._exclusive_count,
            "required_rows": int(np.count_nonzero(self._reserves < 0)),
            "sides": padded_sides(side.row_count),
            "most_side_energy": 2**28 // max(side.row_count, 16),
            "depth": depth,
            "weight_cap": self.cap,
        }
        general = self._exclusive_count < rows or side.row_count > 0
        per_candidate = lengths * (1 + lengths / (6 if general else 24))
        move_work = 0.6 * float((lengths * per_candidate).sum()) / rows + 20 * depth + 150
        move_work += (side.row_count > 0) * (400 + 30 * side.row_count)
        kernel = "general_step" if general else "partition_step"
        self.layout = Layout(kernel, sets.column_count, arrays, numbers, move_work)

    def ids(self, chosen: Ints) -> Ints:
        """A chain's columns as a solution of the first model, with the reserves it leans on."""
        reserves = self._reserves[self._sets.times(chosen) == 0]
        columns = np.append(chosen, reserves[reserves >= 0])
        return np.append(self.model.taken, self.model.ids[columns[columns < len(self.model.ids)]])

    def _restate(self, is_strict: bool) -> None:
        model = self.model
        kinds, duals, count = model.kinds, model.duals, model.column_count
        is_priced = (kinds == COVER) & (model.over_cost < np.inf)
        kinds = np.where(is_priced & is_strict & (duals > -model.over_cost / 2), PARTITION, kinds)
        # Otherwise the price goes into its columns, and into their energies as far as that helps.
        self._folded = np.where(is_priced & (kinds == COVER), model.over_cost, 0.0)
        folded = np.minimum(self._folded, model.typical_cost() - np.minimum(duals, 0))
        owners, entry_kinds = owners_of(model.start), kinds[model.rows]
        in_set = entry_kinds != SIDE
        has_exclusive = np.bincount(owners[entry_kinds <= PACKING], minlength=count) > 0
        side_lengths = np.bincount(owners[~in_set], minlength=count)
        loose = ~has_exclusive & ((model.costs < 0) | (side_lengths == np.diff(model.start)))
        loners = np.flatnonzero(loose)[: _MOST_ROWS - model.row_count]

        exclusive, covering = np.flatnonzero(kinds <= PACKING), np.flatnonzero(kinds == COVER)
        self._side_rows, packing = np.flatnonzero(kinds == SIDE), np.flatnonzero(kinds == PACKING)
        self._exclusive_count = len(exclusive) + len(loners)
        own_rows = np.arange(len(exclusive), self._exclusive_count)
        place = np.empty(model.row_count, np.int64)
        place[exclusive] = np.arange(len(exclusive))
        place[covering] = self._exclusive_count + np.arange(len(covering))
        place[self._side_rows] = np.arange(len(self._side_rows))
        slacks = len(packing) + len(loners)
        self._sets = Columns.from_entries(
            (self._exclusive_count + len(covering), count + slacks),
            np.concatenate((place[model.rows[in_set]], own_rows, place[packing], own_rows)),
            np.concatenate((owners[in_set], loners, count + np.arange(slacks))),
        )
        self._side = Columns(
            len(self._side_rows),
            starts_of(np.append(side_lengths, np.zeros(slacks, int))),
            place[model.rows[~in_set]].astype(np.int32),
            model.values[~in_set] if len(model.values) else model.values,
        )
        # A covering row may be covered again and again, so its dual is a weight, not an energy.
        energies = model.reduced_costs(np.where(kinds == COVER, -folded, duals))
        own_duals = np.minimum(energies[loners], 0)
        energies[loners] -= own_duals
        self._energies = np.concatenate((energies, -duals[packing], -own_duals))
        self._base_weights = np.append(np.zeros(self._exclusive_count), (duals + folded)[covering])

    def _fitted(self, values: Reals) -> Ints:
        scaled: Reals = np.clip(values * self.factor, -2 * self.cap, 2 * self.cap)
        return np.round(scaled).astype(np.int32)

    def _cost_arrays(self) -> dict[str, Array]:
        sets = self._sets
        costs = np.zeros(sets.column_count, np.int64)
        costs[: len(self.model.costs)] = self._records.costs(
            self.model.reduced_costs(-self._folded)
        )
        # A column on side rows is no reserve: a chain has to insert it to know what it meets.
        singles = np.flatnonzero((np.diff(sets.start) == 1) & (np.diff(self._side.start) == 0))
        singles = singles[np.argsort(costs[singles], kind="stable")]
        rows, first = np.unique(sets.rows[sets.start[singles]], return_index=True)
        self._reserves = np.full(sets.row_count, -1)
        self._reserves[rows] = singles[first]
        self._reserves[self._exclusive_count :] = -1
        reserved = self._reserves[sets.rows] >= 0
        owners = owners_of(sets.start)[reserved]
        replaced = np.bincount(owners, costs[self._reserves[sets.rows[reserved]]], len(costs))
        return {
            "costs": costs - replaced.astype(np.int64),
            "reserved_rows": np.bincount(owners, minlength=len(costs)).astype(np.int32),
        }
