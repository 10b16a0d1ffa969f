"""A model in the LP kernels' terms: 32-bit floats, with ordinary costs and entries near one."""

import threading
from typing import Any

from gpusa import _native
from gpusa._native import Model
from gpusa.backends.base import Array, Device
from gpusa.core.arrays import Mask
from gpusa.model.prepare.binary_form import PACKING
from gpusa.solver.lp.column_store import ColumnStore


class TiledModel:
    """A model's tiles, copied to each device that asks. Any thread may use it."""

    def __init__(self, model: Model, unit: float | None = None) -> None:
        self.model, self.unit, self.has_sides = (
            model,
            unit or model.typical_cost(),
            model.side_count > 0,
        )
        self.tiles = _native.tile_columns(model, self.unit)
        by_row = self.tiles.row_arrays.reshape(7, -1)
        self.sides, self._facts = by_row[:2], by_row[2:]
        self._copies: dict[Device, tuple[ColumnStore, Any]] = {}
        self._lock = threading.Lock()

    def store(self, device: Device) -> ColumnStore:
        return self._on(device)[0]

    def row_facts(self, device: Device) -> Any:
        return self._on(device)[1]

    def shut_rows(self, upper: Array) -> Mask:
        """From what a dive has left of the upper sides."""
        is_shut: Mask = (self._facts[-1] <= PACKING) & (upper < 0.5)
        return is_shut

    def _on(self, device: Device) -> tuple[ColumnStore, Any]:
        with self._lock:
            if device not in self._copies:
                store = ColumnStore.of(device, self.tiles, self.model.row_count)
                self._copies[device] = store, device.upload(self._facts.ravel())
            return self._copies[device]
