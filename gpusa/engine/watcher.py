"""What a solve tells its watchers while it runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gpusa.core.arrays import Reals


class Progress(NamedTuple):
    seconds: float
    objective: float | None
    bound: float | None
    live_columns: int
    source: str  # The method that found the solution.
    unavoidable: float = 0.0  # The part of the objective that the gap leaves out.


@dataclass
class Watcher:
    """Hooks for the command line, the report and the benchmarks. All run on the caller's thread."""

    on_notice: Callable[[str], None] = lambda notice: None
    on_progress: Callable[[Progress], None] = lambda progress: None
    on_improvement: Callable[[Any], object] | None = None  # Gets a Result or a Plan.
    absolute_gap: float | None = None  # The solve ends within this of its bound.
    # Filled in by the solve, in the problem's units.
    trace: list[Progress] = field(default_factory=list)
    lp_bound: float | None = None
    reduced_costs: Reals | None = None  # In multiples of `cost_unit`.
    cost_unit: float = 1.0
