"""Picks the backend that the options ask for, and lets GPUs join when they are ready."""

import threading
import time
from concurrent.futures import Executor, Future, wait
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gpusa._native import Stop
from gpusa.backends.base import Backend
from gpusa.backends.cpu import CpuBackend
from gpusa.backends.cuda import driver
from gpusa.backends.cuda.errors import GpuLost, first_line
from gpusa.core.interrupts import OPENING_THREAD
from gpusa.core.phases import Phases
from gpusa.errors import BackendError, InputError
from gpusa.options import Options

if TYPE_CHECKING:
    from gpusa.backends.cuda.device import GpuDevice
    from gpusa.backends.cuda.opening import Opening

GPU_FAILED = "The GPU failed, and the CPU took over"
# Importing CuPy holds up the interpreter for longer than most solves take, so it begins this late.
_HEAD_START_SECONDS = 1.0
_TOO_SHORT = "the search ended before a GPU could have helped"
_POLL_SECONDS = 0.02


@dataclass(frozen=True)
class Seat:
    """Where a batch has put an instance. It takes the place of `devices`."""

    gpu: int | None
    company: int = 1  # How many instances will share that GPU.
    reason: str = ""  # Why it has no GPU.
    is_tight: bool = False  # Whether it is only for a problem that asks little of the host.


class SeatLost(BackendError):
    """An instance's GPU has failed. The batch will solve it again on a core."""


def host_backend(options: Options, pool: Executor, phases: Phases) -> Backend:
    """What a solve begins on."""
    if options.backend in ("cpu", "numpy") and not isinstance(options.devices, Seat | None):
        raise InputError(f"devices applies to the cuda backend, not to {options.backend}")
    if options.backend == "numpy":
        from gpusa.backends.reference.backend import NumpyBackend

        return NumpyBackend(phases)
    return CpuBackend(options.thread_count, pool, phases)


def insists_on_gpu(options: Options) -> bool:
    return options.backend == "cuda" or not isinstance(options.devices, Seat | None)


def gpu_obstacle(options: Options) -> str | None:
    """What plainly rules out a GPU, found without a slow import."""
    if isinstance(options.devices, Seat) and options.devices.gpu is None:
        return options.devices.reason
    if options.backend in ("cpu", "numpy"):
        return f"the backend is {options.backend}"
    missing = None if insists_on_gpu(options) else driver.missing_part()
    return first_line(missing) if missing else None


class GpuAccess:
    """A search's GPUs, which all searches nested in it share. A thread opens them meanwhile."""

    def __init__(self, options: Options, stop: Stop) -> None:
        self._options, self._stop, self._started = options, stop, time.monotonic()
        self._seat = options.devices if isinstance(options.devices, Seat) else None
        self._lock, self._chain_kernel = threading.RLock(), ""
        self._opening: Opening | None = None
        self._opened: Future[list[GpuDevice]] | None = None
        self._devices: list[GpuDevice] = []
        self._notices: dict[str, str] = {}  # The first of each kind.
        self.obstacle = gpu_obstacle(options)  # Why no GPU will join, once that is known.

    def begin(self, kernels: list[str], entries: int) -> None:
        """The first of the kernels is the chains'. A run that is to repeat waits for its GPUs. One
        that has asked for them waits too, but not for the compiler."""
        with self._lock:
            if self.obstacle is None and self._opened is None:
                self._opened, self._chain_kernel = Future(), kernels[0]
                work = kernels, entries
                threading.Thread(target=self._open, args=work, name=OPENING_THREAD).start()
        while self._opened and not (self._opened.done() or self._stop.requested) and self._waits:
            wait([self._opened], _POLL_SECONDS)
        with self._lock:
            self._take_opened("")

    def backend_beside(self, host: Backend) -> Backend | None:
        """None unless the GPUs are ready."""
        with self._lock:
            self._take_opened(f"After {time.monotonic() - self._started:.1f} s the GPU joined")
        if not self._devices or self.obstacle:
            return None
        from gpusa.backends.cuda.backend import CudaBackend

        assert isinstance(host, CpuBackend)
        return CudaBackend(self._devices, host.device, self._chain_kernel, bool(self._seat))

    def give_up(self, error: Exception) -> None:
        for device in self._devices:
            device.gpu.is_lost |= isinstance(error, GpuLost)
        if self._seat:
            raise SeatLost(str(error) or first_line(error)) from error
        self.obstacle = f"the GPU failed: {first_line(error)}"
        self._notices.setdefault("failed", " ".join(f"{GPU_FAILED}: {error}".split()))

    def close(self) -> None:
        for device in self._devices:
            device.settle()
        if self._opening:
            self._opening.close()

    @property
    def notices(self) -> list[str]:
        refusals = {device.gpu.launcher.refusal for device in self._devices} - {""}
        return [
            *self._notices.values(),
            *(f"Large LPs run on single blocks of the GPU, as {each}." for each in refusals),
        ]

    def share_beside(self, cpu_seconds: float) -> float:
        """The GPUs' share of the kernels' work, if the CPU's took so long."""
        seconds = 1e-9 * sum(device.work for device in self._devices)
        return seconds and seconds / (seconds + cpu_seconds)

    @property
    def reason_for_no_work(self) -> str:
        if self.obstacle:
            return self.obstacle
        return self._opening.obstacle if self._opening and not self._devices else _TOO_SHORT

    @property
    def is_late(self) -> bool:
        """Whether GPUs are on their way, and have not joined."""
        return bool(self._opening and not (self._devices or self.obstacle))

    @property
    def _waits(self) -> bool:
        is_slow = self._opening is not None and self._opening.will_take_long
        return self._options.repeatable or (insists_on_gpu(self._options) and not is_slow)

    def _open(self, kernels: list[str], entries: int) -> None:
        assert self._opened is not None
        options, seat = self._options, self._seat
        due = time.monotonic() + (0 if self._waits or seat else _HEAD_START_SECONDS)
        try:
            while time.monotonic() < due:
                if self._stop.reached:
                    return
                time.sleep(_POLL_SECONDS / 2)
            from gpusa.backends.cuda.opening import Opening

            devices, company = ([seat.gpu], seat.company) if seat else (options.devices, 1)
            self._opening = Opening(devices, company, options.repeatable, self._stop)
            self._opened.set_result(self._opening.run(kernels, entries))
        except BaseException as error:  # It is raised on the search's own thread.
            self._opened.set_exception(error)

    def _take_opened(self, news: str) -> None:
        if self._devices or self.obstacle or not (self._opened and self._opened.done()):
            return
        try:
            self._devices = self._opened.result()
        except BackendError as error:
            if insists_on_gpu(self._options) and not news:
                raise
            if self._seat:
                raise SeatLost(str(error)) from error
            self.obstacle = first_line(error)
            if news:
                self._notices["absent"] = " ".join(f"No GPU joined, as {error}".split())
        if self._devices and news:
            names = ", ".join(str(device.gpu) for device in self._devices)
            self._notices["joined"] = f"{news}: {names}."
