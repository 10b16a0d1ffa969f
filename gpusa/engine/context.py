"""What a search works with: its options, stop signal, threads, device, notices and timings."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Self, TypeVar

from gpusa._native import Stop
from gpusa.backends.base import Device, Task
from gpusa.backends.choice import GpuAccess, host_backend
from gpusa.core.phases import Phases
from gpusa.errors import BackendError
from gpusa.options import Options

_T = TypeVar("_T")


class Context:
    def __init__(self, options: Options, seconds: float, outer: "Context | None" = None) -> None:
        """A nested context has threads of its own, as it runs on a thread of the outer one. It
        stops when that one does, and shares its GPUs, notices and timings."""
        self.options, self.started = options, time.monotonic()
        self.stop: Stop = Stop(seconds, outer.stop) if outer else Stop(seconds)
        self.phases: Phases = outer.phases if outer else Phases()
        self.pool = ThreadPoolExecutor(options.thread_count, "gpusa")
        self.gpus: GpuAccess = outer.gpus if outer else GpuAccess(options, self.stop)
        self._host = self.backend = host_backend(options, self.pool, self.phases)
        self._is_outermost = outer is None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Stops all work that is still under way, and waits for it."""
        self.stop.request()
        self.pool.shutdown()
        if self._is_outermost:
            self.gpus.close()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def notices(self) -> list[str]:
        return [*self.gpus.notices, *self.backend.notices]

    def open_gpus(self, kernels: list[str], entries: int) -> str:
        """For these kernels, on a problem of so many entries. Returns where the chains begin."""
        self.gpus.begin(kernels, entries)
        self.admit_gpus()
        obstacle, outlook = self.gpus.obstacle, ""
        if self.backend is self._host and self.options.backend not in ("cpu", "numpy"):
            outlook = f"; no GPU, as {obstacle}" if obstacle else "; a GPU joins when it is ready"
        return f"Chains run on {self.backend.name}: {self.backend.reason}{outlook}."

    def admit_gpus(self) -> None:
        """Moves to the GPUs if they have become ready since the last call."""
        if self.backend is self._host:
            self.backend = self.gpus.backend_beside(self._host) or self._host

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
            self.backend = self._host
            self.gpus.give_up(error)
            if clean_up:
                clean_up()
