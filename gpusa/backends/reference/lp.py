"""The kernels of kernels/pdhg/ and kernels/price/ in NumPy, in 32-bit floats as there."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpusa.backends.base import Array
from gpusa.backends.reference.draws import below, draw

Values = dict[str, Any]
_TILE = 32
_F = np.float32
_PRIMAL_UNITS = _F(2**20)
_LENGTH_UNITS = _F(256)
_REDUCED_UNITS = _F(2**20)
_MOST_REDUCED = _F(2047)


def _places(start: Array) -> tuple[Array, Array]:
    """Entries x columns: where each entry of each column lies, and whether its tile has it."""
    first, depths = np.repeat(start[:-1], _TILE), np.repeat(np.diff(start), _TILE)
    entries = np.arange(depths.max(initial=0))[:, None]
    return (first + entries) * _TILE + np.arange(len(first)) % _TILE, entries < depths


def _untiled(start: Array, tiled: Array, padding: float) -> Array:
    places, exists = _places(start)
    untiled: Array = np.where(exists, tiled[places * exists], tiled.dtype.type(padding))
    return untiled


class _Columns:
    def __init__(self, job: Values) -> None:
        self.blank, self.costs = job["columns.blank_row"], job["columns.costs"]
        start, side_start = job["columns.start"], job["columns.side_start"]
        self.rows = _untiled(start, job["columns.rows"], min(self.blank, 0xFFFF)).astype(np.int64)
        self.side_rows = _untiled(side_start, job["columns.side_rows"], self.blank)
        self.side_values = _untiled(side_start, job["columns.side_values"], 0)
        self.depths, self.side_depths = (np.repeat(np.diff(s), _TILE) for s in (start, side_start))

    def reduced(self, duals: Array) -> Array:
        reduced: Array = self.costs.copy()
        for rows in self.rows:
            reduced -= duals[rows]
        for rows, values in zip(self.side_rows, self.side_values, strict=True):
            reduced -= values * duals[rows]
        return reduced

    def row_sums(self, primal: Array, units: np.float32, count: int, sizes: bool = False) -> Array:
        """In fixed point. The blank row's sum is of no account."""
        values = np.abs(self.side_values) if sizes else self.side_values
        sums = np.zeros(count, np.int64)
        whole = np.broadcast_to((primal * units).astype(np.int64), self.rows.shape)
        np.add.at(sums, self.rows, whole)
        np.add.at(sums, self.side_rows, (values * (primal * units)).astype(np.int64))
        return sums.astype(np.int32).astype(_F) / units


def pdhg_round(job: Values) -> None:
    columns, count = _Columns(job), job["rows"]
    lengths = (columns.rows != columns.blank).sum(axis=0).astype(_F)
    for values in columns.side_values:
        lengths += np.abs(values)
    primal_steps = 1 / _F(job["weight"]) / np.maximum(lengths, 1 / _LENGTH_UNITS)
    row_lengths = columns.row_sums(np.ones_like(lengths), _LENGTH_UNITS, count, sizes=True)
    dual_steps = _F(job["weight"]) / np.maximum(row_lengths, _F(1))

    anchors = (
        job["primal"].copy(),
        job["duals"].copy(),
        columns.row_sums(job["primal"], _PRIMAL_UNITS, count),
    )
    primal, duals, activity = anchors
    for iteration in range(job["iterations"]):
        job["reduced"][:] = columns.reduced(duals)
        job["primal"][:] = np.clip(primal - primal_steps * job["reduced"], 0, 1)
        job["activity"][:] = columns.row_sums(job["primal"], _PRIMAL_UNITS, count)
        moved = duals - dual_steps * (2 * job["activity"] - activity)
        free = np.maximum(moved + dual_steps * job["lower"], 0)
        free += np.minimum(moved + dual_steps * job["upper"], 0)
        job["duals"][:] = np.minimum(np.maximum(free, job["least_duals"]), job["most_duals"])
        kept = _F(iteration + 1) / _F(iteration + 2)
        results = job["primal"], job["duals"], job["activity"]
        primal, duals, activity = (
            kept * (2 * result - point) + (1 - kept) * anchor
            for result, point, anchor in zip(
                results, (primal, duals, activity), anchors, strict=True
            )
        )


def price_columns(job: Values) -> None:
    columns, first = _Columns(job), job["first_column"]
    reduced = columns.reduced(job["duals"])
    within = reduced <= _F(job["limit"])
    if not job["slots_per_row"]:
        bits = np.packbits(within, bitorder="little").view(np.uint32)
        job["kept"][first // _TILE :][: len(bits)] = bits
        return
    own = np.flatnonzero(within)
    whole = (np.clip(reduced[own], -_MOST_REDUCED, _MOST_REDUCED) * _REDUCED_UNITS).astype(np.int64)
    job["negative"] += np.minimum(whole, 0).sum()
    random = draw(job["salt"], first + own)
    rows = np.full(len(own), columns.blank)
    for entries, depths in (
        (columns.side_rows, columns.side_depths),
        (columns.rows, columns.depths),
    ):
        some = depths[own] > 0
        rows[some] = entries[below(random[some], depths[own][some]), own[some]]
    slots = rows * job["slots_per_row"] + below(random << 16 & 0xFFFF_FFFF, job["slots_per_row"])
    np.minimum.at(job["slots"], slots, (whole << 32) + first + own)


def compact_columns(job: Values) -> None:
    columns, picks = _Columns(job), np.maximum(job["picks"] - job["first_pick"], -1)
    targets = job["first_column"] + np.arange(len(picks))
    job["costs"][targets] = np.where(picks < 0, _F(1e30), columns.costs[picks])
    for name, start, entries, padding in (
        ("rows", "start", columns.rows, columns.blank),
        ("side_rows", "side_start", columns.side_rows, columns.blank),
        ("side_values", "side_start", columns.side_values, 0),
    ):
        places, exists = (each[:, targets] for each in _places(job[start]))
        picked = np.full(places.shape, padding, entries.dtype)
        picked[: len(entries)] = np.where(picks < 0, padding, entries[: len(places), picks])
        job[name][places[exists]] = picked[exists]


KERNELS: dict[str, Callable[[Values], None]] = {
    kernel.__name__: kernel for kernel in (pdhg_round, price_columns, compact_columns)
}
