"""The interface of the exact methods, which run on the host beside the chains."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from gpusa.solver.lns.parts import CurrentParts
from gpusa.solver.lp.pruning import LiveColumns
from gpusa.solver.state.incumbent import Incumbent
from gpusa.solver.state.shared import Shared

# The native searches count work in units of about a nanosecond.
WORK_PER_SECOND = 1e9
Work = Callable[[], Any]


class ExactMethod(ABC):
    """`plan` and `collect` run on the solver's thread. Tasks run on others, and change nothing."""

    most_tasks = 1

    def __init__(
        self,
        shared: Shared,
        incumbent: Incumbent,
        live: LiveColumns,
        parts: CurrentParts,
        seed: int,
    ) -> None:
        self.shared, self.incumbent, self.live, self.seed = shared, incumbent, live, seed
        self.parts = parts

    @property
    def merit(self) -> float:
        """How much of its share of the threads it deserves now."""
        return 1.0

    @abstractmethod
    def plan(self, seconds: float) -> Work | None:
        """A task of about this length, or None if there is nothing to do now."""

    @abstractmethod
    def collect(self, outcome: Any) -> float:
        """Takes a task's return value. Returns its work in seconds, counted and not timed."""

    def close(self) -> None:  # noqa: B027 - most methods hold nothing.
        """Ends whatever still runs."""
