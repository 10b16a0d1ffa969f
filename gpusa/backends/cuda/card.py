"""What gpusa needs of a GPU's driver: memory, kernels and launches."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from gpusa.backends.base import Array


class Build(NamedTuple):
    """A kernel as it is compiled. Some have a second build, which works in shared memory."""

    kernel: str
    in_shared: bool = False


class CardFacts(NamedTuple):
    number: int
    name: str
    architecture: int  # 86 for sm_86.
    multiprocessors: int
    memory_bytes: int
    most_shared_bytes: int  # Of one block.
    most_threads: int  # Of one block.
    has_watchdog: bool = False  # Whether the system ends long kernels, as it does for a display.


class Launch(NamedTuple):
    build: Build
    structs: bytes  # The jobs, end to end.
    jobs: int
    blocks: int  # For each job.
    threads: int
    shared_words: int = 0  # For each chain or block.
    shared_bytes: int = 0
    is_cooperative: bool = False


class Memory(NamedTuple):
    address: int
    owner: object  # The memory is free again once this is gone.


class Card(ABC):
    """Any thread may use it. It raises BackendError, or MemoryError if the card is full."""

    facts: CardFacts

    @abstractmethod
    def allocate(self, size: int) -> Memory: ...

    @abstractmethod
    def free_bytes(self) -> int: ...

    @abstractmethod
    def write(self, address: int, values: Array) -> None:
        """Returns once they have arrived. Like `read`, it never waits for a kernel."""

    @abstractmethod
    def read(self, address: int, values: Array) -> None: ...

    @abstractmethod
    def resident_blocks(self, build: Build, threads: int, shared_bytes: int) -> int:
        """How many such blocks fit one multiprocessor. It waits for the compiler if it must."""

    @abstractmethod
    def run(self, *launches: Launch) -> None:
        """Launches one build, once or several times in a row, and sleeps until the last has ended.
        Launches of different threads overlap."""

    def is_compiled(self, build: Build) -> bool:
        """Whether the build can be used without a wait."""
        return True

    def compile_ahead(self, builds: list[Build]) -> None:  # noqa: B027 - only NVRTC is slow.
        """Has these compiled in the background, and then all others."""
