"""The interface of the exact methods, which run on the host beside the chains."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from gpusa.solver.state.run_state import RunState

# The native searches count work in units of about a nanosecond.
WORK_PER_SECOND = 1e9
Work = Callable[[], Any]


class ExactMethod(ABC):
    """`plan` and `collect` run on the solver's thread. Tasks run on others, and change nothing."""

    most_tasks = 1

    def __init__(self, state: RunState) -> None:
        self.shared, self.incumbent, self.live, self.parts, self.seed = state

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
