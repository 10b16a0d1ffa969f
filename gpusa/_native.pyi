"""The compiled extension: gpusa/native/. Long calls release the GIL."""

from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]
_Reals = NDArray[np.float64]
_Ints = NDArray[np.integer[Any]]
_Indices = NDArray[np.int32]

class Stop:
    def __init__(self, seconds: float, outer: Stop = ..., /) -> None: ...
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
    under_cost: _Reals
    over_cost: _Reals
    has_soft_rows: bool
    kinds: NDArray[np.uint8]
    duals: _Reals
    ids: _Indices
    row_ids: _Indices
    taken: _Indices
    merged: _Indices
    infeasible: bool
    row_count: int
    column_count: int
    side_count: int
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
    def set_kinds(self, kinds: NDArray[np.uint8], /) -> None:
        """Sets the kinds of row of a new model that will not be simplified."""
    def set_prices(self, under: _Reals, over: _Reals, fold_limit: float, /) -> None:
        """Sets a new model's prices for missing a side. An infinite side has none."""
    def is_solved_by(self, columns: _Ints, /) -> bool: ...
    def cost_of(self, columns: _Ints, /) -> float: ...
    def largest_entries(self) -> _Reals: ...
    def reduced_costs(self, duals: _Reals, /) -> _Reals: ...
    def select(self, columns: _Ints, duals: _Reals, /) -> Model: ...
    def simplify(self, fixes: _Ints, stop: Stop, /) -> Model: ...
    def take_out_row_costs(self, cost_step: float, stop: Stop) -> None: ...
    def presolve_in_place(self) -> bool: ...
    def presolve(self, stop: Stop, /) -> Model: ...
    def propagate(self, fixes: _Ints, stop: Stop, /) -> NDArray[np.int8] | None: ...
    def with_singletons(self, rows: _Ints, costs: _Reals, first_id: int, /) -> Model: ...
    def best_per_row(self, scores: _Reals, count: int, /) -> NDArray[np.uint8]: ...

class Pricing:
    duals: _Reals
    reduced: _Reals
    bound: float

class Relaxed:
    duals: _Reals
    primal: _Reals
    shortfall: float
    objective: float

def cheapest_shares(model: Model, stride: int, /) -> _Reals: ...
def price(model: Model, duals: _Reals, /) -> Pricing: ...
def interior_point(model: Model, radii: _Reals, tolerance: float, stop: Stop, /) -> Relaxed: ...

class ColumnTiles:
    order: _Indices
    start: _Indices
    rows: NDArray[np.uint16]
    side_start: _Indices
    side_rows: _Indices
    side_values: NDArray[np.float32]
    costs: NDArray[np.float32]
    row_scales: _Reals
    row_arrays: NDArray[np.float32]

def tile_columns(model: Model, unit: float, /) -> ColumnTiles: ...
def scaled_duals(
    model: Model, tiles: ColumnTiles, unit: float, duals: _Reals, /
) -> NDArray[np.float32]: ...
def odd_row_sets(model: Model, primal: _Reals, most: int, /) -> list[list[int]]: ...
def fitting_columns(model: Model, order: _Indices, /) -> _Indices: ...
def left_after(
    model: Model, columns: _Ints, taken: _Ints, duals: _Reals, stop: Stop, /
) -> Model: ...

class Pseudocosts: ...

class TreeStatus:
    exhausted: bool
    cuts_failed: bool
    bound: float
    progress: float
    work: int
    nodes: int
    pauses: int
    solution: list[int] | None

class Tree:
    def __init__(
        self, model: Model, cutoff: float, step: float, pseudocosts: Pseudocosts, may_cut: bool, /
    ) -> None: ...
    def run(self, work: int, seconds: float, stop: Stop, /) -> None: ...
    def lower_cutoff(self, cutoff: float, /) -> None: ...
    def status(self) -> TreeStatus: ...

class RecordCosts:
    factor: float
    def __init__(self, model: Model, bits: int, /) -> None: ...
    def of(self, costs: _Reals, /) -> NDArray[np.int64]: ...

class WholeRows:
    values: _Indices
    lower: NDArray[np.int64]
    upper: NDArray[np.int64]
    factors: _Reals
    prices: _Floats
    def __init__(self, model: Model, records: RecordCosts, /) -> None: ...

class FocusedLayout:
    """See gpusa/native/anneal/focused_layout.h. It also has the arrays and numbers of the job."""

    model: Model
    is_general: bool
    move_work: int
    column_count: int
    def __init__(self, model: Model, scale: float, is_strict: bool, /) -> None: ...
    def ids(self, chosen: _Ints, /) -> _Ints: ...

def fits_focused(model: Model, /) -> bool: ...
def suits_focused(model: Model, /) -> bool: ...
def choose_working_set(
    model: Model, duals: _Reals, scores: _Reals, width: float, ids: _Ints, /
) -> Model: ...
def cheap_or_short(model: Model, scores: _Reals, count: int, /) -> NDArray[np.uint8]: ...
def energy_scale(model: Model, reduced: _Reals, gap: float, /) -> float: ...
def smallest(scores: _Reals, count: int, /) -> NDArray[np.uint8]: ...
def positions_in(sorted_ids: _Ints, wanted: _Ints, /) -> _Indices: ...
def careful_sum_at(values: _Reals, places: _Ints, /) -> float: ...
def count_common(ascending: _Ints, others: _Ints, /) -> int: ...
def thread_seconds() -> float: ...
def pack_job(
    fields: tuple[tuple[str, int, int, int], ...],
    size: int,
    values: dict[str, Any],
    on_gpu: bool,
    /,
) -> bytes: ...
def usable_builds() -> list[str]: ...
def tile_width(build: str, /) -> int: ...
def group_nodes(build: str, /) -> int: ...

class UnitQueue:
    def __init__(
        self, build: str, kernel: str, job: bytes, chains: int, slices: int, /
    ) -> None: ...
    def run(self, stop: Stop, /) -> float: ...

class Drawn:
    warm: NDArray[np.uint8]
    rows: _Indices

class Settings:
    """See gpusa/native/anneal/settings.h."""

    def draw(self, chains: int, layout: FocusedLayout, warm: float, seed: int, /) -> Drawn: ...
    def learn(self, drawn: Drawn, records: NDArray[np.int64], /) -> None: ...

class Packet:
    """See gpusa/native/core/packet.h."""

    kernel: str
    units: int
    shared_words: int
    work: float
    spent: float
    done: float
    goes_on: bool
    is_divisible: bool
    def run(self, build: str, seconds: float, /) -> float: ...
    def rewind(self) -> bool: ...

class Shipment:
    """See gpusa/native/core/shipment.h."""

    inputs_end: int
    results_end: int
    device_bytes: int
    def __init__(self, packets: list[Packet], /) -> None: ...
    def gather(self, target: NDArray[np.uint8], /) -> None: ...
    def scatter(self, results: NDArray[np.uint8], /) -> None: ...
    def launches(self, address: int, most_work: float, /) -> list[tuple[bytes, int]]: ...

class AttemptRules:
    def __init__(
        self,
        lp_orders: bytes,
        room_per_row: int,
        extra_room: int,
        most_columns: int,
        most_entries: int,
        moves_per_row: float,
        extra_moves: float,
        warm_share: float,
        coolings: list[int],
        noise: _Indices,
        /,
    ) -> None: ...

class Attempt:
    """See gpusa/native/lns/attempt.h."""

    is_on_whole: bool
    needs_large_lp: bool
    seed: int
    chains: int
    step_share: float
    dive: tuple[float, float, float, float, float]  # DiveSettings' fields from `noise` on.
    cutoff: float
    model: Model
    solutions: list[list[int]]
    records: list[int]
    def begin_with(self, model: Model, /) -> None: ...
    def next_packet(self) -> Packet | None: ...
    def take_duals(self, model: Model, duals: _Reals, /) -> None: ...
    def take_rest(self, rest: Model, /) -> None: ...
    def give_up(self) -> None: ...

class AttemptChooser:
    """See gpusa/native/lns/chooser.h."""

    def __init__(
        self,
        model: Model,
        operators: Sequence[tuple[float, bool, bool]],
        rules: AttemptRules,
        is_elastic: bool,
        effort: float,
        /,
    ) -> None: ...
    def set_searchers(self, count: int, chains: int, is_wide: bool, claim: bool, /) -> None: ...
    def set_scene(
        self,
        parts: PartMaker | None,
        parents: Sequence[tuple[float, _Ints]],
        widths: list[float],
        best_cost: float,
        margin: float,
        cuts_off_dives: bool,
        /,
    ) -> None: ...
    def choose(self, searcher: int, seed: int, tile_width: int, stop: Stop, /) -> Attempt: ...
    def take_up(
        self,
        model: Model,
        best: tuple[float, _Ints],
        margin: float,
        bound: float,
        ended: list[tuple[Attempt, float]],
        most: int,
        /,
    ) -> tuple[list[tuple[_Indices, str]], int]:
        """The solutions to offer with their sources, and the attempts since the last gain."""

def suits_beam(model: Model, /) -> bool: ...

class BeamProblem:
    bound: float
    def __init__(self, model: Model, duals: _Reals, /) -> None: ...

class Evaluation(Packet):
    scores: _Floats

class Beam:
    """See gpusa/native/beam/beam.h."""

    outlook: float
    progress: float
    evaluated: int
    def __init__(self, problem: BeamProblem, /, *settings_and_grouping: float) -> None: ...
    def advance(self, cutoff: float, stop: Stop, /) -> Evaluation | None: ...
    def set_width(self, width: int, /) -> None: ...
    def take_host_work(self) -> int: ...
    def solutions(self) -> list[_Ints]: ...

class PartMaker:
    def __init__(
        self, whole: Model, pricing: Pricing, pool: _Ints, live: _Ints, all_link: bool, /
    ) -> None: ...
    def around(self, ids: _Ints, size: float, seed: int, stop: Stop, /) -> Model: ...

def graft(model: Model, base: _Ints, donor: _Ints, least_gain: float, /) -> _Indices | None: ...
def depths_of(start: _Indices, /) -> tuple[int, int]:
    """The sum of the tiles' depths, and the greatest of them."""

def marked_positions(words: NDArray[np.uint32], /) -> _Indices: ...
def plan_compaction(positions: _Ints, start: _Indices, side_start: _Indices, /) -> _Indices: ...
def focused_state_words(rows: int, exclusive: int, sides: int, depth: int, tile: int, /) -> int: ...
def flip_state_words(rows: int, columns: int, /) -> int: ...
def duty_words(airports: int, most_legs: int, widest_band: int, tile: int, /) -> int: ...
def pairing_words(padded_legs: int, ending_bits: int, most_duties: int, /) -> int: ...
def sift_spans(rows: int, tiles: int, capacity: int, /) -> dict[str, tuple[int, int]]: ...
def address_of(array: NDArray[Any], /) -> int: ...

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

class ColumnSet:
    """See gpusa/native/colgen/column_set.h. It never changes."""

    costs: _Reals
    keys: NDArray[np.uint64]
    start: NDArray[np.int64]
    rows: _Indices
    values: _Reals
    path_start: NDArray[np.int64]
    paths: _Indices
    @overload
    def __init__(self) -> None: ...
    @overload
    def __init__(
        self, costs: _Reals, start: _Ints, rows: _Ints, values: _Reals, keys: NDArray[np.uint64], /
    ) -> None: ...
    def __len__(self) -> int: ...
    def take(self, places: _Ints, /) -> ColumnSet: ...
    def joined(self, others: ColumnSet, /, most: int = ...) -> ColumnSet:
        """Each of these once, and then those of the others that are new."""
    def places_of(self, others: ColumnSet, /) -> _Indices:
        """The places of its columns that are among the others."""
    def activity(self, row_count: int, /) -> _Reals: ...
    def in_model(self, rows: Model, /) -> Model: ...

class OwnGenerator:
    """See gpusa/native/colgen/own_part.h."""

    host_seconds: float
    kernel_seconds: float

class Master:
    """See gpusa/native/colgen/master.h."""

    open_rows: int
    taken_cost: float
    def __init__(
        self,
        rows: Model,
        artificials: ColumnSet,
        unit: float,
        duals: _Reals,
        radius: float,
        kept_per_row: float,
        /,
    ) -> None: ...
    def add(self, offered: ColumnSet, /) -> None: ...
    def favour(self, favoured: ColumnSet, /) -> None: ...
    def take(self, chosen: ColumnSet, /) -> None: ...
    def model(self) -> Model: ...
    def resume(self, tiles: ColumnTiles, primal: _Floats, radii: _Floats, /) -> None: ...
    def end_round(
        self,
        tiles: ColumnTiles,
        duals: _Floats,
        positions: _Indices,
        primal: _Floats,
        fixed: _Indices,
        remembers: bool,
        /,
    ) -> None: ...
    def own_round(
        self, build: str, orders: bytes, last: bytes, unit: float, /
    ) -> tuple[bytes, float]:
        """The progress, and the kernel's seconds."""
    def own_part(
        self,
        build: str,
        settling: bytes,
        diving: bytes,
        rounds: int,
        unit: float,
        cutoff: float,
        generator: OwnGenerator,
        stop: Stop,
        /,
    ) -> float:
        """The seconds of the LP's kernel."""
    def prices(self) -> _Reals: ...
    def duals(self) -> _Reals: ...
    def columns(self) -> ColumnSet: ...
    def taken(self) -> ColumnSet: ...
    def used(self) -> ColumnSet: ...

class Priced:
    pairings: ColumnSet
    least: float
    is_complete: bool

class HeuristicJobs:
    """See gpusa/native/crew/heuristic_pricing.h. In each group, the duties' job comes first."""

    kernel_seconds: float
    def __init__(
        self, network: Network, build: str, groups: list[list[bytes]], credit_weight: float, /
    ) -> None: ...
    def price(
        self, duals: _Reals, margin: float, limit: float, ignores_vetoes: bool, /
    ) -> ColumnSet: ...

class PricingTurns:
    """See gpusa/native/crew/mixed_pricing.h."""

    def __init__(self, alarms: _Reals, period: int, first_exact: int, /) -> None: ...
    def is_exact(self, duals: _Reals, /) -> bool: ...

class MixedPricing(OwnGenerator):
    def __init__(
        self,
        heuristics: list[HeuristicJobs],
        turns: PricingTurns,
        unflyable: list[int],
        margin: float,
        limit: float,
        /,
    ) -> None: ...

class Network:
    """See gpusa/native/crew/network.h and pricing.h."""

    def __init__(self, compiled: object, /) -> None: ...
    def unvetoed(self, pairings: ColumnSet, /) -> _Indices: ...
    def window(self, duals: _Reals, margin: float, /) -> tuple[int, int]: ...
    def flown_values(
        self, duals: _Reals, per_minute: float, most: float, /
    ) -> NDArray[np.float32]: ...
    def spare(self, paths: list[list[int]], /) -> None: ...
    def describe(self, paths: list[list[int]], /) -> ColumnSet: ...
    def below_limit(
        self, paths: _Indices, width: int, duals: _Reals, limit: float, ignores_vetoes: bool, /
    ) -> ColumnSet: ...
    def price(
        self,
        duals: _Reals,
        lists_all: bool,
        ignores_vetoes: bool,
        limit: float,
        margin: float,
        threads: int,
        stop: Stop,
        odd_sets: Sequence[tuple[list[int], float]],
        /,
    ) -> Priced: ...

# Rosters. `job` is a packed RosterJob: see kernels/roster/job.cuh and gpusa/native/roster/.

class RosterListing:
    people: _Indices
    worths: NDArray[np.int64]
    start: _Indices
    seats: _Indices

class RosterBound:
    value: float
    has_settled: bool
    iterations: int
    fans: NDArray[np.uint16]
    def __init__(self, job: bytes, unit: float, /) -> None: ...
    def advance(self, work: float, known: float, stop: Stop, /) -> None: ...

def roster_state_words(job: bytes, /) -> int: ...
def bar_illegal(job: bytes, tastes: NDArray[np.uint16], /) -> None: ...
def make_legal(job: bytes, holders: _Indices, /) -> int: ...
def list_rosters(job: bytes, most: int, stop: Stop, /) -> RosterListing: ...
