"""Cuts that pricing can respect: subset-row inequalities (Jepsen and others, 2008), by duty.

Of an odd set of 2k + 1 legs, a plan's duties can fly at most k pairs. An LP flies half a pair more,
as where three short round trips each need a partner to fill a duty's guarantee.
"""

from typing import Any

import numpy as np
from scipy import sparse

from gpusa import _native
from gpusa._native import ColumnSet, Model
from gpusa.core.arrays import Reals, owners_of
from gpusa.crew.pairing.pricing.pricer import PairingPricer


def pairs_flown(pricer: PairingPricer, columns: ColumnSet, sets: list[list[int]]) -> Any:
    """A sparse matrix, by set and column."""
    duties, owners = _duties(pricer, columns)
    members = _ones(
        [k for k, rows in enumerate(sets) for _ in rows],
        [row for rows in sets for row in rows],
        (len(sets), len(pricer.legs)),
    )
    pairs = members @ duties
    pairs.data //= 2
    return pairs @ _ones(np.arange(len(owners)), owners, (len(owners), len(columns)))


def broken_sets(
    pricer: PairingPricer, columns: ColumnSet, primal: Reals, most: int
) -> list[list[int]]:
    duties, owners = _duties(pricer, columns)
    count, duties = len(pricer.legs), duties.tocsc()
    # What is left of a row stands for a leg that stays uncovered.
    left = np.maximum(1 - duties @ primal[owners], 0)
    matrix = sparse.hstack([duties, sparse.identity(count)], "csc")
    ones = np.ones(count)
    model = Model(
        np.zeros(matrix.shape[1]),
        matrix.indptr.astype(np.int64),
        matrix.indices,
        matrix.data,
        ones,
        ones,
    )
    sets = _native.odd_row_sets(model, np.append(primal[owners], left), most)
    flown = pairs_flown(pricer, columns, sets) @ primal
    return [rows for rows, pairs in zip(sets, flown, strict=True) if pairs > len(rows) // 2 + 0.05]


def _duties(pricer: PairingPricer, columns: ColumnSet) -> tuple[Any, Any]:
    """The legs that each duty flies, as a sparse matrix, and each duty's column."""
    compiled, legs, owners = pricer.compiled, columns.paths // 2, owners_of(columns.path_start)
    gaps = compiled.legs.departs[legs] - np.roll(compiled.legs.arrives[legs], 1)
    begins = (np.diff(owners, prepend=-1) != 0) | (gaps >= compiled.limits.shortest_break)
    is_flown, duties = columns.paths % 2 == 0, np.cumsum(begins) - 1
    shape = len(pricer.legs), int(begins.sum())
    return _ones(compiled.rows[legs[is_flown]], duties[is_flown], shape), owners[begins]


def _ones(rows: Any, columns: Any, shape: tuple[int, int]) -> Any:
    places = np.asarray(rows, np.int32), np.asarray(columns, np.int32)
    return sparse.csr_array((np.ones(len(rows)), places), shape=shape)
