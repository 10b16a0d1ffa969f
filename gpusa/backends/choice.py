"""Picks the backend that the options ask for, and lets a GPU join when it is ready."""

import ctypes
import sys
import threading
import time
from concurrent.futures import Executor, Future, wait
from functools import cache
from importlib.util import find_spec

from gpusa._native import Stop
from gpusa.backends.base import Backend
from gpusa.backends.cpu import CpuBackend
from gpusa.backends.cuda.errors import INSTALL
from gpusa.core.interrupts import OPENING_THREAD
from gpusa.core.phases import Phases
from gpusa.errors import BackendError, InputError
from gpusa.options import Options

# Importing CuPy holds up the interpreter for longer than most solves take, so it begins this late.
_HEAD_START_SECONDS = 1.0


class Preferred(list[int]):
    """GPUs that a batch gives its worker. Unlike a user's `devices`, they need not work."""


def host_backend(options: Options, pool: Executor, phases: Phases) -> Backend:
    """What a solve begins on."""
    if options.devices is not None and options.backend in ("cpu", "numpy"):
        raise InputError(f"devices applies to the cuda backend, not to {options.backend}")
    if options.backend == "numpy":
        from gpusa.backends.reference.backend import NumpyBackend

        return NumpyBackend(phases)
    return CpuBackend(options.thread_count, pool, phases)


class GpuOpening:
    """Opens the GPUs and compiles their kernels on a thread, while the CPU goes on."""

    def __init__(self, options: Options, host: Backend, stop: Stop) -> None:
        self._options, self._host, self._stop = options, host, stop
        self._opened: Future[Backend] | None = None
        # Why no GPU will join, once that is known.
        self.obstacle = _obstacle(options)

    def begin(self, kernels: list[str], rows: int) -> None:
        """Returns at once, unless a GPU was asked for or the run is to repeat."""
        if self.obstacle is not None:
            return
        waits = _insists(self._options) or self._options.repeatable
        opened = self._opened = Future()
        arguments = opened, kernels, rows, 0 if waits else _HEAD_START_SECONDS
        threading.Thread(target=self._open, args=arguments, name=OPENING_THREAD).start()
        while waits and not opened.done() and not self._stop.requested:
            wait([opened], 0.05)

    def joined(self) -> Backend | None:
        """The GPUs' backend, once, when it is ready."""
        if not (self._opened and self._opened.done()):
            return None
        opened, self._opened = self._opened, None
        try:
            return opened.result()
        except BackendError as error:
            if _insists(self._options):
                raise
            self.obstacle = str(error).splitlines()[0].rstrip(".")
            return None

    def _open(self, opened: Future[Backend], kernels: list[str], rows: int, delay: float) -> None:
        due = time.monotonic() + delay
        while time.monotonic() < due:
            if self._stop.reached:
                return
            time.sleep(0.01)
        try:
            from gpusa.backends.cuda.backend import CudaBackend

            assert isinstance(self._host, CpuBackend)
            backend = CudaBackend(self._options.devices, self._host.device)
            backend.compile_for(kernels, rows, self._stop)
            opened.set_result(backend)
        except BaseException as error:  # It is raised on the solve's thread.
            opened.set_exception(error)


def usable_gpus(options: Options) -> list[int]:
    """The GPUs that a batch may spread its workers over: all, unless `devices` names some."""
    if _obstacle(options) is not None:
        return []
    from gpusa.backends.cuda.backend import device_numbers

    try:
        return device_numbers("all" if options.devices is None else options.devices)
    except BackendError:
        if _insists(options):
            raise
        return []


def _insists(options: Options) -> bool:
    return options.backend == "cuda" or not isinstance(options.devices, Preferred | None)


@cache
def _has_driver() -> bool:
    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        return False
    return True


def _obstacle(options: Options) -> str | None:
    """What plainly rules out a GPU, found without the import of CuPy. Empty if none is wanted."""
    if options.backend in ("cpu", "numpy"):
        return ""
    if _insists(options) or sys.modules.get("cupy"):
        return None
    if "cupy" not in sys.modules:
        if not _has_driver():
            return "there is no NVIDIA driver"
        if find_spec("cupy"):
            return None
    return f"CuPy is not installed ({INSTALL})"
