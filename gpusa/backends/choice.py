"""Picks the backend that the options ask for."""

import ctypes
import sys
from concurrent.futures import Executor

from gpusa.backends.base import Backend
from gpusa.backends.cpu import CpuBackend
from gpusa.core.phases import Phases
from gpusa.errors import BackendError, InputError
from gpusa.options import Options


def choose_backend(options: Options, pool: Executor, phases: Phases) -> Backend:
    """`auto` takes a GPU that passes a real launch, and else the CPU."""
    if options.devices is not None and options.backend in ("cpu", "numpy"):
        raise InputError(f"devices applies to the cuda backend, not to {options.backend}")
    if options.backend == "numpy":
        from gpusa.backends.reference.backend import NumpyBackend

        return NumpyBackend(phases)
    cpu = CpuBackend(options.thread_count, pool, phases)
    if options.backend == "cpu":
        return cpu
    if _plainly_no_gpu(options):
        cpu.reason += "; no GPU, as there is no NVIDIA driver"
        return cpu
    try:
        from gpusa.backends.cuda.backend import CudaBackend

        return CudaBackend(options.devices)
    except BackendError as error:
        if options.backend == "cuda" or options.devices is not None:
            raise
        cpu.reason += f"; no GPU, as {str(error).splitlines()[0].rstrip('.')}"
        return cpu


def usable_gpus(options: Options) -> list[int]:
    """The GPUs that a batch may spread its workers over: all, unless `devices` names some."""
    if options.backend in ("cpu", "numpy") or _plainly_no_gpu(options):
        return []
    from gpusa.backends.cuda.backend import device_numbers

    try:
        return device_numbers("all" if options.devices is None else options.devices)
    except BackendError:
        if options.backend == "cuda" or options.devices is not None:
            raise
        return []


def _plainly_no_gpu(options: Options) -> bool:
    """Spares `auto` the import of CuPy, which takes longer than a small solve."""
    if options.backend != "auto" or options.devices is not None or "cupy" in sys.modules:
        return False
    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        return True
    return False
