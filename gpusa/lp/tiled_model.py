"""A model in the LP kernels' terms: 32-bit floats, with ordinary costs and entries near one."""

import threading

import numpy as np

from gpusa import _native
from gpusa._native import Model
from gpusa.backends.base import Device
from gpusa.lp.column_store import ColumnStore

# The kernel's sums hold activities up to 2,048, and iterates overshoot.
_MOST_SIDE = 256


class TiledModel:
    """It never changes, so any thread may use it."""

    def __init__(self, model: Model, unit: float | None = None) -> None:
        self.model, self.unit = model, unit or model.typical_cost()
        sides = np.abs([model.lower, model.upper])
        sides = np.where(sides < np.inf, sides, 0).max(axis=0)
        self.row_scales = np.maximum(model.largest_entries(), sides / _MOST_SIDE)
        self._tiles = _native.tile_columns(model, self.unit, self.row_scales)
        self._stores: dict[Device, ColumnStore] = {}
        self._lock = threading.Lock()

    def store(self, device: Device) -> ColumnStore:
        with self._lock:
            if device not in self._stores:
                self._stores[device] = ColumnStore.of(device, self._tiles, self.model.row_count)
            return self._stores[device]
