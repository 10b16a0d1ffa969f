"""What one run's methods have in common."""

from typing import TYPE_CHECKING, NamedTuple

from gpusa.solver.lp.pruning import LiveColumns
from gpusa.solver.state.incumbent import Incumbent
from gpusa.solver.state.shared import Shared

if TYPE_CHECKING:
    from gpusa.solver.lns.parts import CurrentParts


class RunState(NamedTuple):
    shared: Shared
    incumbent: Incumbent
    live: LiveColumns
    parts: "CurrentParts"
    seed: int
