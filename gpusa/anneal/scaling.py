"""From floating-point costs and rows to the kernels' integers."""

from functools import cache
from typing import NamedTuple

import numpy as np

from gpusa._native import Model
from gpusa.backends.base import Array
from gpusa.core.arrays import Columns, Ints, Reals

_QUANTILES = (np.arange(1024) + 0.5) / 1024


@cache
def gumbel_noise() -> Array:
    """The best score after adding T x this is a heat-bath draw."""
    return np.round(-256 * np.log(-np.log(_QUANTILES))).astype(np.int32)


@cache
def exponential_noise() -> Array:
    """A rise of at most T x this is a Metropolis acceptance."""
    return np.round(-256 * np.log(_QUANTILES)).astype(np.int32)


def cost_factor(model: Model, bits: int) -> float:
    """A power of two that keeps any set of the costs within `bits`; whole costs stay exact."""
    total = max(float(np.abs(model.costs).sum()), 1e-200)
    return float(2.0 ** (bits - np.frexp(total)[1]))


class WholeRows(NamedTuple):
    values: Ints
    lower: Ints
    upper: Ints
    largest: Reals  # Each row's greatest entry, in magnitude.


def whole_rows(columns: Columns, lower: Reals, upper: Reals) -> WholeRows:
    """Rows in 32-bit entries: exact if they are whole and fit, else rounded to 24 bits.

    Rounding can only mislead a chain: every solution is checked against the original rows.
    """
    values, rows, count = columns.all_values(), columns.rows, columns.row_count
    largest = np.zeros(count)
    np.maximum.at(largest, rows, np.abs(values))
    inexact = (np.bincount(rows, values != np.round(values), count) > 0) | (largest > 2**24)
    factors = np.where(inexact, 2.0 ** (24 - np.frexp(largest)[1]), 1.0)
    whole = np.round(values * factors[rows])
    reach = np.bincount(rows, np.abs(whole), count) + 1
    # Only an equation needs room for the rounding: it could not be met otherwise.
    room = np.where(inexact & ((upper - lower) * factors < 2**10), 16, 0)
    return WholeRows(
        whole.astype(np.int32),
        np.clip(np.ceil(lower * factors) - room, -reach, reach).astype(np.int64),
        np.clip(np.floor(upper * factors) + room, -reach, reach).astype(np.int64),
        np.maximum(largest * factors, 1.0),
    )
