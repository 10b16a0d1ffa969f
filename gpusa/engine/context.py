"""What a search works with: its options, stop signal, threads, device, notices and timings."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Self, TypeVar

from gpusa._native import Stop
from gpusa.backends.base import Device, Task
from gpusa.backends.choice import GpuOpening, host_backend
from gpusa.core.phases import Phases
from gpusa.errors import BackendError
from gpusa.options import Options

GPU_FAILED = "The GPU failed, and the CPU took over"
_T = TypeVar("_T")


@dataclass
class _GpuHistory:
    """A context shares this with all that are nested in it, so a fault in one warns the others."""

    has_joined: bool = False
    has_failed: bool = False
    notices: dict[str, str] = field(default_factory=dict)  # The first of each kind.


class Context:
    def __init__(self, options: Options, seconds: float, outer: "Context | None" = None) -> None:
        """A nested context has threads of its own, as it runs on a thread of the outer one. It
        stops when that one does, and adds to its notices and timings."""
        self.options, self.started = options, time.monotonic()
        self.stop: Stop = Stop(seconds, outer.stop) if outer else Stop(seconds)
        self.phases: Phases = outer.phases if outer else Phases()
        self.pool = ThreadPoolExecutor(options.thread_count, "gpusa")
        self._gpus: _GpuHistory = outer._gpus if outer else _GpuHistory()
        self._host = self.backend = host_backend(options, self.pool, self.phases)
        self._opening = GpuOpening(options, self._host, self.stop)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Stops all work that is still under way, and waits for it."""
        self.stop.request()
        self.pool.shutdown()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def notices(self) -> list[str]:
        return [*self._gpus.notices.values(), *self.backend.notices]

    def open_gpus(self, kernels: list[str], rows: int) -> str:
        """Has these kernels compiled for so many rows. Returns a notice of where chains begin."""
        opening = self._opening
        if not self._gpus.has_failed:
            opening.begin(kernels, rows)
            self._take_opened_gpus()
        outlook = f"; no GPU, as {opening.obstacle}" if opening.obstacle else ""
        if opening.obstacle is None and self.backend is self._host:
            outlook = "; a GPU joins when it is ready"
        return f"Chains run on {self.backend.name}: {self.backend.reason}{outlook}."

    def admit_gpus(self) -> None:
        """Moves to the GPUs if they have become ready since the last call."""
        known, notices = self._opening.obstacle, self._gpus.notices
        if self._take_opened_gpus():
            joined = f"After {self.seconds:.1f} s the GPU joined: {self.backend.reason}."
            notices.setdefault("joined", joined)
        elif self._opening.obstacle != known:
            notices.setdefault("absent", f"No GPU joined, as {self._opening.obstacle}.")

    def perform(self, task_on: Callable[[Device], Task[_T]]) -> _T:
        """Runs a task on the best device at hand. If that fails, it begins again on the CPU."""
        while True:
            self.admit_gpus()
            with self.surviving_device_errors():
                return self.backend.device.perform(task_on(self.backend.device), self.stop)

    @contextmanager
    def surviving_device_errors(self, clean_up: Callable[[], None] | None = None) -> Iterator[None]:
        """If a GPU fails in the block, the block is left and the CPU takes over."""
        try:
            yield
        except (BackendError, MemoryError) as error:
            if self.backend.shares_host:
                raise
            self._give_up_gpus(error)
            if clean_up:
                clean_up()

    def _take_opened_gpus(self) -> bool:
        try:
            opened = self._opening.joined()
        except BackendError as error:
            if not self._gpus.has_joined:
                raise
            self._give_up_gpus(error)
            return False
        if opened:
            self.backend, self._gpus.has_joined = opened, True
        return opened is not None

    def _give_up_gpus(self, error: Exception) -> None:
        cause = str(error).split("\n")[0] or "out of memory"
        self._gpus.notices.setdefault("failed", f"{GPU_FAILED}: {cause}")
        self.backend, self._gpus.has_failed = self._host, True
