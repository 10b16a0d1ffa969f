"""One GPU. Every call of CuPy and of the driver is in this file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from gpusa.backends.base import Array, Job, Layout, Population
from gpusa.backends.cuda import launcher
from gpusa.backends.cuda.errors import INSTALL, explained, is_sticky
from gpusa.backends.cuda.occupancy import (
    WARP,
    Placement,
    place_block,
    place_chains,
    shared_words,
    team_size,
)
from gpusa.backends.jobs import KERNELS, TOGETHER, cuda_source, empty_job, job_struct
from gpusa.backends.resident import ResidentPopulation
from gpusa.errors import BackendError

# A fused multiply-add would round differently from the CPU.
COMPILE_OPTIONS = ("--std=c++17", "--fmad=false")
# Placements are looked up by a size rounded up to this many words.
_WORDS_STEP = 128
_NOT_READY = 600  # cudaErrorNotReady


def load_cupy() -> Any:
    with explained("importing CuPy"):
        try:
            import cupy
        except ModuleNotFoundError as error:
            if error.name != "cupy":
                raise
            raise BackendError(f"CuPy is not installed.\nTo use a GPU: {INSTALL}.") from None
    return cupy


def load_driver() -> Any:
    try:
        from cuda.bindings import driver
    except ImportError:
        raise BackendError(f"cuda-bindings is not installed.\nTo use a GPU: {INSTALL}.") from None
    return driver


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


class Launch(NamedTuple):
    event: Any
    stream: Any
    # What the kernel reads must not be freed before it ends.
    jobs: list[Job]
    packed: Any


class Gpu(launcher.LaunchingDevice):
    """Any thread may use it. Transfers go by the default stream, and never wait for a kernel."""

    tile_width = WARP
    spread_from = 3e5

    def __init__(self, number: int) -> None:
        """Compiles and launches at once: CuPy is lazy, and only a launch shows that all works."""
        self.number, self._cupy, self._driver = number, load_cupy(), load_driver()
        self.is_dead, self.pace = False, launcher.Pace()
        self._function, self._placement = cache(self._compiled), cache(self._placed)
        self._idle_streams: list[Any] = []
        self._cooperates = True
        with self._current("starting"):
            found = self._cupy.cuda.runtime.getDeviceProperties(number)
        self.name = f"{found['name'].decode()} (sm_{found['major']}{found['minor']})"
        self.multiprocessors: int = found["multiProcessorCount"]
        self._most_shared: int = found["sharedMemPerBlockOptin"]
        self._block_threads: int = found["maxThreadsPerBlock"]
        self.block_warps = self._threads_of("price_duties") // WARP
        self.most_blocks = 8 * self.multiprocessors
        self.wait(self.launch([empty_job()]))

    def placement(self, kernel: str, words: int) -> Placement:
        """For a unit that wants so much shared memory. It compiles what that needs."""
        return self._placement(kernel, -(-words // _WORDS_STEP) * _WORDS_STEP)

    def free_bytes(self) -> int:
        with self._current("measuring memory"):
            cached = self._cupy.get_default_memory_pool().free_bytes()
            return int(self._cupy.cuda.runtime.memGetInfo()[0] + cached)

    def upload(self, array: Array) -> Any:
        copy = self.allocate(array.size, array.dtype)
        with self._current("uploading"):
            if array.size:
                copy.set(array)  # It has read pageable memory by the time it returns.
        return copy

    adopt = upload

    def allocate(self, count: int, dtype: np.dtype[Any]) -> Any:
        with self._current("allocating"):
            return self._cupy.empty(max(count, 1), dtype)

    def download(self, array: Any, first: int, count: int) -> Array:
        with self._current("reading"):
            values: Array = array[first : first + count].get()
            return values

    def load(self, layout: Layout, chains: int) -> Population:
        return ResidentPopulation(layout, chains, [self])

    def placement_of(self, jobs: list[Job]) -> Placement:
        return self.placement(jobs[0].kernel, max(map(shared_words, jobs)))

    def launch(self, jobs: list[Job]) -> Launch:
        """Returns at once. The jobs are of one kernel, and have a stream to themselves."""
        kernel, threads = jobs[0].kernel, self._threads_of(jobs[0].kernel)
        structs = [job_struct(kernel).pack(job.values, _address) for job in jobs]
        packed = self.upload(np.frombuffer(b"".join(structs), np.uint8))
        if self._cooperates and (team := team_size(jobs, threads, self.multiprocessors)) > 1:
            together = self._function(TOGETHER[kernel], False).kernel
            shape, arguments = ((team, len(jobs)), (threads,)), (packed, np.int32(0))
            try:
                call = partial(together, *shape, arguments, enable_cooperative_groups=True)
                return Launch(*self._start(call), jobs, packed)
            except BackendError:
                if self.is_dead:
                    raise
                self._cooperates = False  # It was refused, so single blocks take over.
        placement = self.placement_of(jobs)
        function = self._function(kernel, placement.shared_words > 0)
        blocks = -(-max(job.units for job in jobs) // placement.units)
        shape = (blocks, len(jobs)), (placement.threads,)
        arguments = packed, np.int32(placement.shared_words)
        call = partial(function, *shape, arguments, shared_mem=placement.shared_bytes)
        return Launch(*self._start(call), jobs, packed)

    def _start(self, call: Callable[[], object]) -> tuple[Any, Any]:
        """Returns the event of its end, and its stream."""
        with self._current("launching"):
            cuda = self._cupy.cuda
            try:
                stream = self._idle_streams.pop()
            except IndexError:
                stream = cuda.Stream(non_blocking=True)
            cuda.Stream.null.synchronize()  # An upload may still be on its way.
            with stream:
                call()
            # Waiting on a blocking event sleeps, where any other wait would spin a core.
            event = cuda.Event(block=True, disable_timing=True)
            event.record(stream)
        return event, stream

    def has_ended(self, launch: Launch) -> bool:
        """Also if it failed, which `wait` then reports."""
        with self._current("running a kernel"):
            return bool(self._cupy.cuda.runtime.eventQuery(launch.event.ptr) != _NOT_READY)

    def wait(self, launch: Launch) -> None:
        with self._current("running a kernel"):
            launch.event.synchronize()
        self._idle_streams.append(launch.stream)

    def _compiled(self, kernel: str, in_shared: bool) -> Any:
        with self._current("compiling"):
            code = cuda_source(kernel, in_shared)
            function = self._cupy.RawModule(code=code, options=COMPILE_OPTIONS).get_function(kernel)
            if in_shared:
                function.max_dynamic_shared_size_bytes = self._most_shared
            return function

    def _threads_of(self, kernel: str) -> int:
        return min(self._block_threads, KERNELS[kernel].threads)

    def _placed(self, kernel: str, words: int) -> Placement:
        fits = partial(self._resident_blocks, kernel)
        if "chains" in job_struct(kernel).names:
            return place_chains(fits, words)
        return place_block(fits, self._threads_of(kernel), words)

    def _resident_blocks(self, kernel: str, threads: int, shared_bytes: int) -> int:
        if shared_bytes > self._most_shared:
            return 0
        function = self._function(kernel, shared_bytes > 0)
        with self._current("asking for occupancy"):
            handle = self._driver.CUfunction(function.kernel.ptr)
            ask = self._driver.cuOccupancyMaxActiveBlocksPerMultiprocessor
            status, blocks = ask(handle, threads, shared_bytes)
            if status:
                raise RuntimeError(repr(status))
            return int(blocks)

    @contextmanager
    def _current(self, what: str) -> Iterator[None]:
        try:
            with explained(f"{what} on GPU {self.number}"):
                # Leaving `with Device` would switch back to GPU 0, and so open it.
                self._cupy.cuda.Device(self.number).use()
                yield
        except BackendError as error:
            self.is_dead |= is_sticky(error)
            raise


def _address(array: Any) -> int:
    return int(array.data.ptr)
