"""From floating-point costs and rows to the kernels' integers."""

from functools import cache
from typing import NamedTuple

import numpy as np

from gpusa._native import Model
from gpusa.backends.base import Array
from gpusa.core.arrays import Columns, Ints, Reals

_DEAREST_RECORDED = 1e5  # In typical costs.
_QUANTILES = (np.arange(1024) + 0.5) / 1024


@cache
def gumbel_noise() -> Array:
    """The best score after adding T x this is a heat-bath draw."""
    return np.round(-256 * np.log(-np.log(_QUANTILES))).astype(np.int32)


@cache
def exponential_noise() -> Array:
    """A rise of at most T x this is a Metropolis acceptance."""
    return np.round(-256 * np.log(_QUANTILES)).astype(np.int32)


class WholeRows(NamedTuple):
    values: Ints
    lower: Ints
    upper: Ints
    factors: Reals  # What each row was multiplied by.
    means: Reals  # Of the sizes of each row's new entries.


def whole_rows(columns: Columns, lower: Reals, upper: Reals, most_chosen: int = 0) -> WholeRows:
    """Rows in 32-bit entries: exact if they are whole and fit, else rounded to 24 bits. If no
    more than `most_chosen` columns are chosen at once, the activities fit 29 bits too.

    Rounding can only mislead a chain: every solution is checked against the original rows.
    """
    values, rows, count = columns.all_values(), columns.rows, columns.row_count
    largest, lengths = np.zeros(count), np.bincount(rows, minlength=count).clip(1)
    np.maximum.at(largest, rows, np.abs(values))
    largest = np.where(largest > 0, largest.clip(1e-200), 1)
    inexact = (np.bincount(rows, values != np.round(values), count) > 0) | (largest > 2**24)
    factors = np.where(inexact, 2.0 ** (24 - np.frexp(largest)[1]), 1.0)
    if most_chosen:
        sums = np.minimum(np.bincount(rows, np.abs(values), count), largest * most_chosen)
        fitting = 2.0 ** (28 - np.frexp(sums.clip(1e-200))[1])
        inexact |= fitting < 1
        factors = np.where(inexact, np.minimum(fitting, 2.0 ** (24 - np.frexp(largest)[1])), 1.0)
    whole = np.round(values * factors[rows])
    sizes = np.bincount(rows, np.abs(whole), count)
    reach = np.minimum(sizes + 1, 2**29 if most_chosen else np.inf)
    # Only an equation needs room for the rounding: it could not be met otherwise.
    room = np.where(inexact & ((upper - lower) * factors < 2**10), 16, 0)
    return WholeRows(
        whole.astype(np.int32),
        np.clip(np.ceil(lower * factors) - room, -reach, reach).astype(np.int64),
        np.clip(np.floor(upper * factors) + room, -reach, reach).astype(np.int64),
        factors,
        sizes.clip(1) / lengths,
    )


class RecordCosts:
    """The integers by which a chain tells its best solution. Whole costs mostly stay exact."""

    def __init__(self, model: Model, bits: int) -> None:
        """Any set of the costs stays within `bits`."""
        # Beyond this a penalty is no worse to a chain, and would take the small costs' digits.
        self._most = _DEAREST_RECORDED * model.typical_cost()
        total = float(np.minimum(np.abs(model.costs), self._most).sum())
        total += 64 * self._most * model.has_soft_rows
        self.factor = float(2.0 ** (bits - np.frexp(max(total, 1e-200))[1]))

    def costs(self, costs: Reals) -> Ints:
        return np.round(costs.clip(-self._most, self._most) * self.factor).astype(np.int64)

    def prices(self, prices: Reals, rows: WholeRows) -> Array:
        """From each row's two, for a unit of the whole rows. Those of hard sides become -1."""
        scaled = np.minimum(prices / rows.factors[:, None], self._most / rows.means[:, None])
        return np.where(prices < np.inf, scaled * self.factor, -1).astype(np.float32).ravel()
