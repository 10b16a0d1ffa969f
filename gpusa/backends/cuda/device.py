"""One GPU through CuPy. Every CuPy call of gpusa is in this file."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gpusa.backends.base import Array
from gpusa.backends.cuda.occupancy import WARP, Limits, Placement, place
from gpusa.backends.jobs import KERNELS, cuda_source
from gpusa.errors import BackendError

COMPILE_OPTIONS = ("--std=c++17",)
_INSTALL = "pip install '.[cuda13]' in gpusa's folder ('.[cuda12]' for drivers before 580)"
# The first remedy whose cue appears in an error's text applies.
_REMEDIES = {
    "insufficientdriver": "Install an NVIDIA driver: 525 or newer for cuda12, 580 or newer for "
    "cuda13. In Docker, run with --gpus all.",
    "nodevice": "Check nvidia-smi and CUDA_VISIBLE_DEVICES. In Docker, run with --gpus all.",
    "read-only": "Set CUPY_CACHE_DIR to a folder that you can write to.",
    "permission denied": "Set CUPY_CACHE_DIR to a folder that you can write to.",
    "gpu-architecture": "CUDA 13 needs a GPU of sm_75 or newer; else use the cuda12 extra.",
    "nvrtc": f"Install the matching compiler: {_INSTALL}.",
    "memory": "Free the GPU's memory, or pick another GPU with --devices.",
    "": "Run gpusa doctor, or use --backend cpu.",
}


@contextmanager
def explained(what: str) -> Iterator[None]:
    """CuPy's errors have no common base class. Running out of memory is left to the caller."""
    try:
        yield
    except (BackendError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        remedy = next(text for cue, text in _REMEDIES.items() if cue in str(error).lower())
        raise BackendError(f"{what} failed ({cause}).\n{remedy}") from error


def load_cupy() -> Any:
    with explained("importing CuPy"):
        try:
            import cupy
        except ModuleNotFoundError as error:
            if error.name != "cupy":
                raise
            raise BackendError(f"CuPy is not installed.\nTo use a GPU: {_INSTALL}.") from None
    return cupy


def device_count() -> int:
    runtime = load_cupy().cuda.runtime
    with explained("looking for a GPU"):
        if not (count := int(runtime.getDeviceCount())):
            raise RuntimeError("cudaErrorNoDevice")
    return count


def driver_version() -> str:
    with explained("asking for the driver"):
        version = int(load_cupy().cuda.runtime.driverGetVersion())
    return f"CUDA {version // 1000}.{version % 1000 // 10}" if version else "none"


class Gpu:
    tile_width = WARP

    def __init__(self, number: int) -> None:
        """Compiles and launches at once: CuPy is lazy, and only a launch shows that all works."""
        self.number, self._cupy = number, load_cupy()
        with self._current("starting"):
            found = self._cupy.cuda.runtime.getDeviceProperties(number)
            self.name = f"{found['name'].decode()} (sm_{found['major']}{found['minor']})"
            self.limits = Limits(
                found["multiProcessorCount"],
                found["maxThreadsPerMultiProcessor"],
                found["regsPerMultiprocessor"],
                found["sharedMemPerMultiprocessor"],
                found["sharedMemPerBlockOptin"],
            )
            self._module = self._cupy.RawModule(code=cuda_source(), options=COMPILE_OPTIONS)
            self._kernels = {name: self._module.get_function(name) for name in KERNELS}
            self._registers = {name: kernel.num_regs for name, kernel in self._kernels.items()}
            for kernel in self._kernels.values():
                kernel.max_dynamic_shared_size_bytes = self.limits.shared_per_block
        no_chains = self.upload(np.zeros(1024, np.uint8))
        self.launch("partition_step", no_chains, 1, 1, self.placement("partition_step", 16))
        self.wait()

    def placement(self, kernel: str, state_words: int) -> Placement:
        return place(self.limits, self._registers[kernel], state_words)

    def free_bytes(self) -> int:
        with self._current("measuring memory"):
            cached = self._cupy.get_default_memory_pool().free_bytes()
            return int(self._cupy.cuda.runtime.memGetInfo()[0] + cached)

    def upload(self, array: Array) -> Any:
        with self._current("uploading"):
            # `set` has copied pageable memory by the time it returns, so the array may change.
            copy = self._cupy.empty(array.size, array.dtype)
            copy.set(array)
            return copy

    def allocate(self, count: int, dtype: np.dtype[Any]) -> Any:
        with self._current("allocating"):
            return self._cupy.zeros(count, dtype)

    def download(self, array: Any, first: int, count: int) -> Array:
        with self._current("reading"):
            values: Array = array[first : first + count].get()
            return values

    def address(self, array: Any) -> int:
        return int(array.data.ptr)

    def launch(self, kernel: str, jobs: Any, count: int, chains: int, placement: Placement) -> None:
        """Returns at once. `jobs` holds `count` job structs, and must be kept until `wait`."""
        warps = placement.warps_per_block
        with self._current("launching"):
            self._kernels[kernel](
                (-(-chains // warps), count),
                (warps * WARP,),
                (jobs, np.int32(placement.shared_words)),
                shared_mem=placement.shared_bytes,
            )

    def wait(self) -> None:
        with self._current("running a kernel") as device:
            device.synchronize()

    @contextmanager
    def _current(self, what: str) -> Iterator[Any]:
        with (
            explained(f"{what} on GPU {self.number}"),
            self._cupy.cuda.Device(self.number) as device,
        ):
            yield device
