"""What a neighbourhood search works on: a model, and solutions of it to improve."""

import random
from abc import ABC, abstractmethod

from gpusa.core.arrays import Ints
from gpusa.solver.lns.parts import Parts
from gpusa.solver.lp.first_order import FirstOrderLp
from gpusa.solver.lp.pruning import LiveColumns
from gpusa.solver.state.incumbent import Incumbent
from gpusa.solver.state.run_state import RunState
from gpusa.solver.state.solution_pool import Found


class Track(ABC):
    """It changes only between time slices. During one, any thread may read it."""

    live: LiveColumns
    parts: Parts | None = None
    solved_lp: FirstOrderLp | None = None
    # Whether attempts may leave out the chains, and dive to the end.
    dives_alone = False
    # Where rows may stay open, a dive holds nothing back, and one on the whole is enough.
    is_elastic = False
    effort = 1.0  # Scales the length of the chains.

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent

    @property
    @abstractmethod
    def best(self) -> Found | None: ...

    @abstractmethod
    def refresh(self) -> None:
        """Before a time slice."""

    @abstractmethod
    def draw(self, rng: random.Random) -> Found | None:
        """A solution to improve."""

    @abstractmethod
    def offer(self, ids: Ints, source: str) -> Found | None:
        """Returns the solution with its cost, unless it is refused."""

    def count_attempts(self, count: int, since_gain: int) -> None:  # noqa: B027 - few tracks count.
        """After their solutions were offered. So many of them came after the last that gained."""


class EliteTrack(Track):
    """The problem itself, and the run's elite solutions."""

    def __init__(self, state: RunState) -> None:
        super().__init__(state.incumbent)
        self._shared, self.live, self._current_parts = state.shared, state.live, state.parts
        self.dives_alone = state.shared.options.finish == "auto"

    @property
    def best(self) -> Found | None:
        return self.incumbent.elite.best

    def refresh(self) -> None:
        if self.incumbent.elite:
            self.parts = self._current_parts.get()
        self.solved_lp = self._shared.relaxation.snapshot

    def draw(self, rng: random.Random) -> Found | None:
        return self.incumbent.draw_parent(rng) if self.incumbent.elite and self.parts else None

    def offer(self, ids: Ints, source: str) -> Found | None:
        return self.incumbent.offer(ids, source)
