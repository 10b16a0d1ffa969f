"""A strict stand-in for the CuPy calls that gpusa makes, on emulated devices.

Where CuPy would let a mistake pass, this raises Misuse, which gpusa cannot catch.
"""

import struct
import subprocess
import tempfile
import threading
from types import SimpleNamespace

import numpy as np
from emulator import build

ALLOCATE, FREE, WRITE, READ, LAUNCH, LOAD, JOB_SIZE, LAUNCH_TOGETHER = range(8)
PARAMETERS = ["pointer64", "int32"]
NOT_READY = 600


class Misuse(BaseException):
    pass


class CUDARuntimeError(RuntimeError):
    pass


class CUDADriverError(RuntimeError):
    pass


class OutOfMemoryError(MemoryError):
    pass


def require(condition, message):
    if not condition:
        raise Misuse(message)


class EmulatedGpu:
    def __init__(self, order, memory, races):
        self.order, self.free, self.races, self.process = order, memory, races, None
        self.launches, self.uploads, self.compiled = [], [], []
        self.fail_at_launch, self.broken, self.cooperates = None, False, True
        self.fault = "cudaErrorLaunchFailure: unspecified launch failure"
        self.in_flight = self.overlapped_uploads = 0
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the device.
        self._freed, self._lock = [], threading.RLock()

    def open(self):
        with self._lock:
            self.process = self.process or subprocess.Popen(
                [build.program(self.races), self.order],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                env={"ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0"},
            )

    def release(self, pointer, size):
        self.free += size
        self._freed.append(pointer)  # The collector may run in the middle of a command.

    def command(self, *words, data=b"", reply=0):
        with self._lock:
            self.check()
            while self._freed and words[0] != FREE:
                self.command(FREE, self._freed.pop())
            self.process.stdin.write(struct.pack("8Q", *words, *[0] * (8 - len(words))) + data)
            self.process.stdin.flush()
            answer = self.process.stdout.read(reply + 8)
            if len(answer) < reply + 8:
                self.process.kill()
                self._errors.seek(0)
                self.broken = Misuse(self._errors.read().decode()[:2000])
                raise self.broken
            return answer[:reply] if reply else struct.unpack("Q", answer)[0]

    def check(self):
        if self.broken:  # As on a real GPU, the error sticks.
            raise self.broken

    def close(self):
        if self.process:
            self.process.kill()
            self.process.communicate()
        self._errors.close()


def make_cupy(
    devices=1, order="forward", shared=101_376, memory=1 << 30, races=False, multiprocessors=1
):
    """A module to put in place of CuPy. `gpus` shows what each device was asked to do, and `driver`
    stands in for cuda-python's. With `races`, kernels run under the race detector and not ASan.

    A launch runs only once its event is waited for, so reading without that gives stale data.
    """
    gpus, local = [EmulatedGpu(order, memory, races) for _ in range(devices)], threading.local()

    def current():
        require(hasattr(local, "gpu"), "a thread made a call before it chose its device")
        return local.gpu

    class Device:
        def __init__(self, device=None):
            self.id = device

        def use(self):
            local.gpu = gpus[self.id]
            local.gpu.open()

    class Stream:
        def __init__(self, null=False, non_blocking=False):
            require(null or non_blocking, "transfers would wait for this stream's kernels")
            self.is_null, self.queued = null, []

        def __enter__(self):
            local.stream = self

        def __exit__(self, *args):
            del local.stream

        def synchronize(self):
            require(self.is_null, "waiting on a stream spins a core")
            local.unsynchronized = False

    Stream.null = Stream(null=True)

    class Event:
        def __init__(self, block=False, disable_timing=False):
            require(block, "waiting on this event would spin a core")
            self.ptr, self.queries = self, 0

        def record(self, stream=None):
            self._gpu, self._queued, stream.queued = current(), stream.queued, []

        def synchronize(self):
            gpu = self._gpu
            while self._queued:
                number, words = self._queued.pop(0)
                gpu.in_flight -= 1
                gpu.command(*words)
                if number == gpu.fail_at_launch:
                    gpu.broken = CUDARuntimeError(gpu.fault)
            gpu.check()

    def eventQuery(event):
        event.queries += 1
        return NOT_READY if event.queries < 2 else 0

    class ndarray:  # It has no __array__: device memory never passes for host memory.
        def __init__(self, gpu, pointer, size, dtype, base=None):
            self._gpu, self._base, self.size, self.dtype = gpu, base, size, np.dtype(dtype)
            self.data, self.nbytes = SimpleNamespace(ptr=pointer), size * self.dtype.itemsize

        def __del__(self):
            if self._base is None:
                self._gpu.release(self.data.ptr, self.nbytes)

        def __getitem__(self, part):
            require(0 <= part.start < part.stop <= self.size, "a slice leaves its array")
            pointer = self.data.ptr + int(part.start) * self.dtype.itemsize
            return ndarray(self._gpu, pointer, int(part.stop - part.start), self.dtype, self)

        def set(self, arr):
            require(current() is self._gpu, "an array of another device was written")
            require(
                arr.dtype == self.dtype and arr.shape == (self.size,), "set() got another array"
            )
            self._gpu.uploads.append(self.nbytes)
            self._gpu.overlapped_uploads += self._gpu.in_flight > 0
            self._gpu.command(WRITE, self.data.ptr, self.nbytes, data=arr.tobytes())
            local.unsynchronized = True

        def get(self):
            require(current() is self._gpu, "an array of another device was read")
            data = self._gpu.command(READ, self.data.ptr, self.nbytes, reply=self.nbytes)
            return np.frombuffer(data, self.dtype).copy()

    def empty(shape, dtype=float):
        gpu, size = current(), shape * np.dtype(dtype).itemsize
        require(size > 0, "an empty array has a null pointer")
        if size > gpu.free:
            raise OutOfMemoryError(f"Out of memory allocating {size} bytes")
        gpu.free -= size
        return ndarray(gpu, gpu.command(ALLOCATE, 0, size), shape, dtype)

    class Function:
        def __init__(self, owner):
            self.ptr, self._owner = owner.name, owner

        def __call__(self, grid, block, args, shared_mem=0, enable_cooperative_groups=False):
            is_refused = not current().cooperates or grid[0] * grid[1] > multiprocessors
            if enable_cooperative_groups and is_refused:
                raise CUDADriverError("CUDA_ERROR_COOPERATIVE_LAUNCH_TOO_LARGE: too many blocks")
            self._owner.launch(grid, block, args, shared_mem, enable_cooperative_groups)

    class RawKernel:
        def __init__(self, code, name):
            self._gpu, self.name = current(), name
            self.kernel = Function(self)
            path = bytes(build.library(code, name, races))
            self._library = self._gpu.command(LOAD, 0, len(path), data=path)
            self.job_size = self._gpu.command(JOB_SIZE, self._library)
            self.max_dynamic_shared_size_bytes = 48 * 1024
            self._gpu.compiled.append(name)

        def __call__(self, grid, block, args, *, shared_mem=0):
            self.kernel(grid, block, args, shared_mem)

        def launch(self, grid, block, args, shared_mem, is_cooperative):
            gpu = current()
            gpu.check()
            kinds = ["pointer64" if isinstance(a, ndarray) else type(a).__name__ for a in args]
            require(kinds == PARAMETERS, f"{kinds} were passed for {PARAMETERS}")
            require(gpu is self._gpu is args[0]._gpu, "kernel or argument is of another device")
            require(all(type(n) is int and n > 0 for n in (*grid, *block)), "an empty launch")
            require(block[0] <= 128 and block[0] % 32 == 0 and grid[1] < 65536, "a bad block")
            require(args[0].nbytes == grid[1] * self.job_size, "the jobs have another size")
            allowed = min(self.max_dynamic_shared_size_bytes, shared)
            require(shared_mem <= allowed, "more shared memory than was allowed")
            require(not local.unsynchronized, "the kernel may overtake an upload")
            gpu.launches.append(
                SimpleNamespace(kernel=self.name, blocks=grid[0], jobs=grid[1], shared=shared_mem)
            )
            gpu.in_flight += 1
            command = LAUNCH_TOGETHER if is_cooperative else LAUNCH
            words = command, self._library, *grid, *block, shared_mem, args[0].data.ptr, args[1]
            local.stream.queued.append((len(gpu.launches), words))

    class RawModule:
        def __init__(self, *, code=None, options=()):
            require("#include" not in code, "CuPy's cache would miss an edited header")
            self._code = code

        def get_function(self, name):
            return RawKernel(self._code, name)

    def getDeviceProperties(device):
        return {
            "name": b"Emulated",
            "major": 8,
            "minor": 6,
            "multiProcessorCount": multiprocessors,
            "maxThreadsPerBlock": 64,
            "sharedMemPerBlockOptin": shared,
        }

    def cuOccupancyMaxActiveBlocksPerMultiprocessor(func, blockSize, dynamicSMemSize):
        return 0, min(
            384 // blockSize,
            (shared + 1024) // (dynamicSMemSize + 1024 * bool(dynamicSMemSize) or 1),
        )

    runtime = SimpleNamespace(
        getDeviceCount=lambda: devices,
        driverGetVersion=lambda: 13_000,
        getDeviceProperties=getDeviceProperties,
        memGetInfo=lambda: (current().free, memory),
        eventQuery=eventQuery,
    )
    return SimpleNamespace(
        cuda=SimpleNamespace(runtime=runtime, Device=Device, Stream=Stream, Event=Event),
        get_default_memory_pool=lambda: SimpleNamespace(free_bytes=lambda: 0),
        ndarray=ndarray,
        empty=empty,
        RawKernel=RawKernel,
        RawModule=RawModule,
        gpus=gpus,
        driver=SimpleNamespace(
            CUfunction=str,
            cuOccupancyMaxActiveBlocksPerMultiprocessor=cuOccupancyMaxActiveBlocksPerMultiprocessor,
        ),
    )
