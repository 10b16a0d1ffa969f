"""The compiled extension: gpusa/native/. Long calls release the GIL."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_Reals = NDArray[np.float64]
_Ints = NDArray[np.integer[Any]]
_Indices = NDArray[np.int32]

class Stop:
    def __init__(self, seconds: float, /) -> None: ...
    def request(self) -> None: ...
    @property
    def requested(self) -> bool: ...
    @property
    def reached(self) -> bool: ...
    @property
    def seconds_left(self) -> float: ...

class Model:
    """See gpusa/native/core/model.h. All arrays are read-only."""

    costs: _Reals
    offset: float
    start: NDArray[np.int64]
    rows: _Indices
    values: _Reals
    lower: _Reals
    upper: _Reals
    kinds: NDArray[np.uint8]
    duals: _Reals
    ids: _Indices
    row_ids: _Indices
    taken: _Indices
    merged: _Indices
    infeasible: bool
    row_count: int
    column_count: int
    def __init__(
        self,
        costs: _Reals,
        start: _Ints,
        rows: _Ints,
        values: _Reals,
        lower: _Reals,
        upper: _Reals,
        /,
    ) -> None: ...
    def ceiling(self) -> float: ...
    def typical_cost(self) -> float: ...
    def reduced_costs(self, duals: _Reals, /) -> _Reals: ...
    def select(self, columns: _Ints, duals: _Reals, /) -> Model: ...
    def simplify(self, fixes: _Ints, stop: Stop, /) -> Model: ...
    def presolve(self, stop: Stop, /) -> Model: ...
    def propagate(self, fixes: _Ints, stop: Stop, /) -> NDArray[np.int8] | None: ...
    def best_per_row(self, scores: _Reals, count: int, /) -> NDArray[np.uint8]: ...

class Pricing:
    duals: _Reals
    reduced: _Reals
    bound: float

class Relaxed:
    duals: _Reals
    levels: _Reals
    shortfall: float
    objective: float

def cheapest_shares(model: Model, /) -> _Reals: ...
def price(model: Model, duals: _Reals, /) -> Pricing: ...
def interior_point(model: Model, radii: _Reals, tolerance: float, stop: Stop, /) -> Relaxed: ...
def volume(model: Model, iterations: int, radius: float, stop: Stop, /) -> Relaxed: ...

class History: ...

class TreeStatus:
    exhausted: bool
    bound: float
    progress: float
    work: int
    nodes: int
    solution: list[int] | None

class Tree:
    def __init__(self, model: Model, cutoff: float, step: float, history: History, /) -> None: ...
    def run(self, work: int, seconds: float, stop: Stop, /) -> None: ...
    def lower_cutoff(self, cutoff: float, /) -> None: ...
    def status(self) -> TreeStatus: ...

def usable_builds() -> list[str]: ...
def tile_width(build: str, /) -> int: ...

class ChainQueue:
    def __init__(
        self, build: str, kernel: str, job: bytes, chains: int, slices: int, /
    ) -> None: ...
    def run(self, stop: Stop, /) -> None: ...

class Tiles:
    row_tiles: _Indices
    tile_start: _Indices
    tile_rows: NDArray[np.uint16]
    tile_columns: _Indices
    tile_energies: _Indices

def make_tiles(*arguments: NDArray[Any] | int) -> Tiles: ...

class Scan:
    costs: _Reals
    start: NDArray[np.int64]
    indices: _Indices
    fault: int
    position: int
    record: int

def scan_records(
    text: bytes, position: int, count: int, costs: bool, lists: bool, base: int, indices: int, /
) -> Scan: ...

class LinearModel:
    """Names come as one text, in which each ends with a newline."""

    maximize: bool
    constant: float
    costs: _Reals
    lower: _Reals
    upper: _Reals
    integer: NDArray[np.uint8]
    first_lines: _Indices
    row_lower: _Reals
    row_upper: _Reals
    start: NDArray[np.int64]
    rows: _Indices
    values: _Reals
    row_names: str
    column_names: str
    notices: list[str]
    error: str
    line: int

def read_mps(text: bytes, fixed_columns: bool, /) -> LinearModel: ...
def read_lp(text: bytes, /) -> LinearModel: ...
def index_words(cells: bytes, separator: bytes, /) -> tuple[_Indices, _Indices, bytes]: ...
