"""What the solver asks of a backend, and the plain data that it hands over."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpusa._native import Stop
from gpusa.core.arrays import Ints, Mask
from gpusa.options import Options

Array = NDArray[Any]
# As in kernels/common/chain.cuh.
NO_SOLUTION = np.iinfo(np.int64).max
CHAIN_BITS = 20
NOTHING_RECORDED = 1 << 40


@dataclass(frozen=True, eq=False)
class Layout:
    """A working set in the kernels' integers. The keys are fields of kernels/jobs.cuh."""

    kernel: str
    column_count: int
    arrays: dict[str, Array]
    numbers: dict[str, int]
    move_work: float  # Of one move, in about nanoseconds of a CPU core.

    @property
    def is_flip(self) -> bool:
        return self.kernel == "flip_step"

    @property
    def solution_words(self) -> int:
        return words_for(self.column_count) if self.is_flip else self.numbers["rows"]

    def state_words(self, tile_width: int) -> int:
        """One chain's memory, as focused/state.cuh and flip/state.cuh divide it."""
        rows = self.numbers["rows"]
        if self.is_flip:
            words = 16 + 2 * rows + words_for(self.column_count) + words_for(rows)
        else:
            sides, depth = self.numbers["sides"], self.numbers["depth"]
            scratch = depth * tile_width * (2 if self.numbers["exclusive_rows"] < rows else 1)
            words = 8 + 4 * (rows + 1 + sides) + 2 * sides + words_for(rows) + depth + 1 + scratch
        return -(-words // 16) * 16  # Whole cache lines, so that threads never share one.


@dataclass(frozen=True)
class Step:
    """One temperature step of one population: the moves numbered `move_from` to `move_to`."""

    population: "Population"
    move_from: int
    move_to: int
    numbers: dict[str, int] = field(default_factory=dict)

    @property
    def chain_work(self) -> float:
        return (self.move_to - self.move_from) * self.population.layout.move_work


class Population(ABC):
    """The chains of one run on one working set, which stays on the device."""

    def __init__(self, layout: Layout, chains: int) -> None:
        self.layout = layout
        self.chains = chains

    @abstractmethod
    def restart(self, settings: Array, start_columns: Ints, seed: int) -> None:
        """Prepares a fresh start, which the next step from move zero makes."""

    @abstractmethod
    def set_live(self, live: Mask) -> None:
        """Only these columns may be inserted from now on. A mask never grows."""

    @abstractmethod
    def best_key(self) -> int:
        """The least cost of any chain's solution, above CHAIN_BITS of its number."""

    @abstractmethod
    def records(self) -> Array:
        """For each chain's best state: its number of broken rows and its cost."""

    @abstractmethod
    def solution(self, chain: int) -> Ints:
        """The columns of the chain's best state."""


class Backend(ABC):
    name: str
    reason: str = ""
    # Whether chains run on the host's cores, and so compete with the LP and the finish.
    shares_host = True

    def __init__(self) -> None:
        self.notices: list[str] = []

    def default_chains(self, layout: Layout, options: Options) -> int:
        # A run that is to repeat must not depend on the number of threads.
        return 8 if options.repeatable else max(4, 2 * options.thread_count)

    @abstractmethod
    def load(self, layout: Layout, chains: int) -> Population:
        """The population may be smaller than asked if memory is short."""

    @abstractmethod
    def run(self, steps: Sequence[Step], pool: Executor, stop: Stop) -> None:
        """Returns when all steps are done, or soon after `stop`. Releases the GIL meanwhile."""


def words_for(bits: int) -> int:
    return (bits + 31) // 32


def packed(mask: Mask) -> Array:
    """A bit set, with at least one zero bit past the end."""
    padded = np.zeros(32 * words_for(len(mask) + 1), bool)
    padded[: len(mask)] = mask
    return np.packbits(padded, bitorder="little").view(np.uint32)
