"""A native FocusedLayout as the backends take it."""

from gpusa._native import FocusedLayout
from gpusa.backends.base import Layout
from gpusa.solver.anneal.noise import gumbel_noise

_ARRAYS = (
    *("column_start", "column_rows", "energies", "costs", "reserved_rows", "base_weights"),
    *("side_values", "side_units", "side_limits", "side_caps", "side_prices", "side_groups"),
    *("row_works", "group_start", "group_columns"),
)
_NUMBERS = (
    *("rows", "exclusive_rows", "required_rows", "sides", "most_side_energy"),
    *("depth", "weight_cap", "move_work"),
)


class Focused:
    def __init__(self, native: FocusedLayout) -> None:
        self.model, self.ids = native.model, native.ids
        arrays = {name: getattr(native, name) for name in _ARRAYS} | {"noise": gumbel_noise()}
        numbers = {name: getattr(native, name) for name in _NUMBERS}
        kernel = "general_step" if native.is_general else "partition_step"
        self.layout = Layout(kernel, native.column_count, arrays, numbers, native.move_work)
