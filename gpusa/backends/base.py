"""What the solver asks of a backend, and the plain data that it hands over."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from gpusa import _native
from gpusa._native import Packet, Stop
from gpusa.core.arrays import Ints, Mask
from gpusa.options import Options

Array = NDArray[Any]
_T = TypeVar("_T")
# As in kernels/common/chain.cuh.
NO_SOLUTION = np.iinfo(np.int64).max
CHAIN_BITS = 20
NOTHING_RECORDED = 1 << 40
# As in kernels/focused/sides.cuh.
SPARE_PLACES = 32
HARD = np.float32(1e30)
# From this many chains, any device counts as wide.
WIDE_FROM = 256


@dataclass(frozen=True, eq=False)
class Layout:
    """A working set in the kernels' integers. The keys are fields of the job struct."""

    kernel: str
    column_count: int
    arrays: dict[str, Array]
    numbers: dict[str, int]
    move_work: float  # About how many nanoseconds of a CPU core one move takes.

    @property
    def is_flip(self) -> bool:
        return self.kernel == "flip_step"

    @property
    def solution_words(self) -> int:
        if self.is_flip:
            return words_for(self.column_count)
        return self.numbers["rows"] + (SPARE_PLACES if self.numbers["sides"] else 0)

    def state_words(self, tile_width: int) -> int:
        """The size of one chain's memory."""
        if self.is_flip:
            words = _native.flip_state_words(self.numbers["rows"], self.column_count)
        else:
            shape = (self.numbers[name] for name in ("rows", "exclusive_rows", "sides", "depth"))
            rows, exclusive_rows, sides, depth = shape
            words = _native.focused_state_words(rows, exclusive_rows, sides, depth, tile_width)
        return -(-words // 16) * 16  # Whole cache lines, so that threads never share one.


@dataclass(frozen=True)
class Step:
    """One temperature step of one population: the moves numbered `move_from` to `move_to`.

    Focused chains count them by their work, so they all end together after unequal numbers.
    """

    population: "Population"
    move_from: int
    move_to: int
    numbers: dict[str, int] = field(default_factory=dict)

    @property
    def chain_work(self) -> float:
        return (self.move_to - self.move_from) * self.population.layout.move_work


class Job(NamedTuple):
    """What one launch is to do for one task."""

    kernel: str
    values: dict[str, Any]  # The fields of the kernel's job struct: numbers and device arrays.
    units: int  # Blocks, or chains.
    work: float  # About how many nanoseconds of a CPU core one unit takes.


class Spent(NamedTuple):
    """The work of a task's last jobs. Unlike those, it is the same on every backend."""

    work: float


# Host code that yields wherever it needs kernels run. The jobs of one yield are independent.
# That lets a few threads take turns among many tasks, and put all their jobs into one launch.
Task = Generator[list[Job] | Spent, None, _T]


class Searcher:
    """A long task, which stays on the device where it began."""

    def __init__(self, begin: Callable[["Device"], Task[None]]) -> None:
        self._begin = begin
        self.device: Device | None = None
        self.counted = self.allowed = 0.0

    def batches(self, time_slice: "TimeSlice", stop: Stop) -> Iterator[list[Job]]:
        """Its jobs for one time slice. Each batch must have ended before the next is asked for."""
        # The clock runs from now, however long the first batch is not asked for.
        deadline = time.monotonic() + 1e-9 * time_slice.chain_work
        return self._batches(time_slice, deadline, stop)

    def _batches(self, time_slice: "TimeSlice", deadline: float, stop: Stop) -> Iterator[list[Job]]:
        while not (stop.reached or time_slice.is_cut_short) and (
            time.monotonic() < deadline if time_slice.is_timed else self.counted < self.allowed
        ):
            if (asked := next(self._task, None)) is None:
                return
            if isinstance(asked, Spent):
                self.counted += asked.work
            else:
                yield asked

    def settle_on(self, device: "Device") -> None:
        self.device, self._task = device, self._begin(device)


@dataclass
class TimeSlice:
    """A stretch of work for each searcher: by the clock or, to be repeatable, by its count."""

    searchers: list[Searcher]
    chain_work: float
    is_timed: bool
    end_together: bool = False  # Whether the searchers wait for each other, and so for a slow one.
    is_cut_short: bool = False  # A searcher of a timed slice may set this, to end it for all.


class Population(ABC):
    """Chains on one working set, which stays on the device."""

    def __init__(self, layout: Layout, chains: int) -> None:
        self.layout = layout
        self.chains = chains
        self.devices: Sequence[Device] = ()  # Where each of its jobs runs.

    @abstractmethod
    def restart(self, settings: Array, start_columns: Ints, seed: int) -> None:
        """Prepares a fresh start, which the next step from move zero makes."""

    @abstractmethod
    def set_live(self, live: Mask) -> None:
        """Only these columns may be inserted from now on. A mask never grows."""

    @abstractmethod
    def jobs(self, step: Step) -> list[Job]:
        """One for each device that holds some of the chains."""

    @abstractmethod
    def best_key(self) -> int:
        """The least cost of any chain's solution, above CHAIN_BITS of its number."""

    @abstractmethod
    def records(self) -> Array:
        """For each chain's best state: its number of broken rows and its cost."""

    @abstractmethod
    def solution(self, chain: int) -> Ints:
        """The columns of the chain's best state."""


class Device(ABC):
    """Memory and processors for kernels. Arrays are one-dimensional."""

    tile_width = 1
    group_nodes = 1  # How many of a beam's nodes it evaluates at once.
    beam_blocks = 0  # How many such groups need memory at once. A CPU's threads have their own.
    block_warps = 1  # The warps in a block of the kernel that prices duties.
    # The blocks of the kernel that prices duties. More would not keep their memory in the cache.
    most_blocks = 16
    # An LP whose pricing takes so much work has its passes spread over the device.
    spread_from = math.inf
    # An LP whose round may take more work has its passes in launches of their own.
    most_launch_work = math.inf
    # Whether so many solves share it that the host's turns are scarcer than its blocks. They then
    # do more in each turn.
    is_crowded = False

    def upload(self, array: Array) -> Any:
        """An array that cannot change is shared, and not copied."""
        return array.copy() if array.flags.writeable else array

    def adopt(self, array: Array) -> Any:
        """As `upload`, of an array that the caller has no more use for."""
        return array

    def allocate(self, count: int, dtype: np.dtype[Any]) -> Any:
        """An array whose content is undefined."""
        return np.empty(count, dtype)

    def download(self, array: Any, first: int, count: int) -> Array:
        values: Array = array[first : first + count].copy()
        return values

    def free_bytes(self) -> float:
        return math.inf

    @abstractmethod
    def load(self, layout: Layout, chains: int) -> Population: ...

    @abstractmethod
    def execute(self, jobs: list[Job], stop: Stop) -> None:
        """Returns when they are done. Only chains heed `stop`: other jobs are short."""

    @abstractmethod
    def run_packet(self, packet: Packet) -> Task[None]:
        """Launches it until it has ended, and says what that has spent."""

    def count_work(self, work: float) -> None:  # noqa: B027 - a CPU's work is timed instead.
        """Hears of work that the jobs could not state beforehand."""

    def perform(self, task: Task[_T], stop: Stop) -> _T:
        try:
            while True:
                if not isinstance(asked := next(task), Spent):
                    self.execute(asked, stop)
        except StopIteration as end:
            value: _T = end.value
            return value

    def work_through(self, searcher: Searcher, time_slice: TimeSlice, stop: Stop) -> None:
        for jobs in searcher.batches(time_slice, stop):
            self.execute(jobs, stop)


class Backend(ABC):
    name: str
    reason: str = ""
    device: Device  # The first, if there are several.
    # Whether chains run on the host's cores, and so compete with the LP and the finish.
    shares_host = True
    # Scales the time that the finish gets on the host's cores.
    finish_share = 1.0

    def __init__(self) -> None:
        self.notices: list[str] = []

    def default_chains(self, layout: Layout | None, options: Options) -> int:
        """The number of chains for that working set, or without one for small parts."""
        # A run that is to repeat must not depend on the number of threads.
        return 8 if options.repeatable else max(4, 2 * options.thread_count)

    def is_wide(self, chains: int, options: Options) -> bool:
        """Whether chains are many and slow, so that short ones gain more. In a run that is to
        repeat, only their number may decide that."""
        return chains >= WIDE_FROM or not (self.shares_host or options.repeatable)

    def load(self, layout: Layout, chains: int) -> Population:
        """The population may be smaller than asked if memory is short."""
        return self.device.load(layout, chains)

    @abstractmethod
    def run(self, steps: Sequence[Step | TimeSlice], stop: Stop) -> None:
        """Returns when all steps are done, or soon after `stop`. Releases the GIL meanwhile."""


def words_for(bits: int) -> int:
    return (bits + 31) // 32


def packed(mask: Mask) -> Array:
    """A bit set, with at least one zero bit past the end."""
    padded = np.zeros(32 * words_for(len(mask) + 1), bool)
    padded[: len(mask)] = mask
    return np.packbits(padded, bitorder="little").view(np.uint32)
