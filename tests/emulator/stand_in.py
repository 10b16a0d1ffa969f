"""A strict stand-in for the CuPy calls that gpusa makes, on emulated devices.

Where CuPy would let a mistake pass, this raises Misuse, which gpusa cannot catch.
"""

import atexit
import shutil
import struct
import subprocess
import tempfile
import threading
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

ALLOCATE, FREE, WRITE, READ, LAUNCH = range(5)
SANITIZERS = "address,undefined"


class Misuse(BaseException):
    pass


class CUDARuntimeError(RuntimeError):
    pass


class OutOfMemoryError(MemoryError):
    pass


def require(condition, message):
    if not condition:
        raise Misuse(message)


@cache
def compiled(code):
    """The emulator's program, and for each kernel its number, job size and parameter types."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (folder / "kernels.cu").write_text(code)
    # -Og neither merges nor duplicates calls, so a return address names one intrinsic.
    flags = ["-std=c++17", "-Og", "-fno-strict-aliasing"]
    flags += [f"-fsanitize={SANITIZERS}", "-fno-sanitize-recover=all"]
    source, program = Path(__file__).with_name("device.cpp"), folder / "device"
    include = f'-DKERNEL_SOURCE="{folder / "kernels.cu"}"'
    subprocess.run(["g++", *flags, include, source, "-o", program], check=True)
    lines = subprocess.check_output([program, "describe"], text=True).splitlines()
    kernels = {
        name: SimpleNamespace(number=number, job_size=int(size), parameters=parameters)
        for number, (name, size, *parameters) in enumerate(map(str.split, lines))
    }
    return program, kernels


class EmulatedGpu:
    def __init__(self, order, memory):
        self.order, self.free, self.process = order, memory, None
        self.launches, self.uploads = [], []
        self.fail_at_launch, self.broken = None, False
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the device.
        self._freed = []

    def load(self, program):
        self.process = self.process or subprocess.Popen(
            [program, self.order],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env={"ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0"},
        )

    def release(self, pointer, size):
        self.free += size
        self._freed.append(pointer)  # The collector may run in the middle of a command.

    def command(self, *words, data=b"", reply=0):
        self.check()
        while self._freed and words[0] != FREE:
            self.command(FREE, self._freed.pop())
        self.process.stdin.write(struct.pack("8Q", *words, *[0] * (8 - len(words))) + data)
        self.process.stdin.flush()
        answer = self.process.stdout.read(reply + 8)
        if len(answer) < reply + 8:
            self.process.wait()
            self._errors.seek(0)
            raise Misuse(self._errors.read().decode()[:2000])
        return answer[:reply] if reply else struct.unpack("Q", answer)[0]

    def check(self):
        if self.broken:  # As on a real GPU, the error sticks.
            raise CUDARuntimeError("cudaErrorLaunchFailure: unspecified launch failure")

    def close(self):
        if self.process:
            self.process.kill()
            self.process.communicate()
        self._errors.close()


def make_cupy(devices=1, order="forward", shared=101_376, memory=1 << 30):
    """A module to put in place of CuPy. `gpus` shows what each device was asked to do."""
    gpus, local = [EmulatedGpu(order, memory) for _ in range(devices)], threading.local()

    def current():
        require(getattr(local, "entered", None), "a call was made outside `with Device(...)`")
        return gpus[local.entered[-1]]

    class Device:
        def __init__(self, device=None):
            self.id = device

        def __enter__(self):
            local.entered = [*getattr(local, "entered", []), self.id]
            return self

        def __exit__(self, *args):
            local.entered.pop()

        def synchronize(self):
            gpus[self.id].check()

    class ndarray:  # It has no __array__: device memory never passes for host memory.
        def __init__(self, gpu, pointer, size, dtype, base=None):
            self._gpu, self._base, self.size, self.dtype = gpu, base, size, np.dtype(dtype)
            self.data, self.nbytes = SimpleNamespace(ptr=pointer), size * self.dtype.itemsize

        def __del__(self):
            if self._base is None:
                self._gpu.release(self.data.ptr, self.nbytes)

        def __getitem__(self, part):
            require(0 <= part.start < part.stop <= self.size, "a slice leaves its array")
            pointer = self.data.ptr + part.start * self.dtype.itemsize
            return ndarray(self._gpu, pointer, part.stop - part.start, self.dtype, self)

        def set(self, arr):
            require(current() is self._gpu, "an array of another device was written")
            require(
                arr.dtype == self.dtype and arr.shape == (self.size,), "set() got another array"
            )
            self._gpu.uploads.append(self.nbytes)
            self._gpu.command(WRITE, self.data.ptr, self.nbytes, data=arr.tobytes())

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

    def zeros(shape, dtype=float):
        return empty(shape, dtype)  # Junk is stricter: the kernels must set up their own state.

    class RawKernel:
        num_regs = 96

        def __init__(self, compiled_kernel):
            self._compiled, self._gpu = compiled_kernel, current()
            self.max_dynamic_shared_size_bytes = 48 * 1024

        def __call__(self, grid, block, args, *, shared_mem=0):
            gpu, kernel = current(), self._compiled
            kinds = ["pointer64" if isinstance(a, ndarray) else type(a).__name__ for a in args]
            require(kinds == kernel.parameters, f"{kinds} were passed for {kernel.parameters}")
            require(gpu is self._gpu is args[0]._gpu, "kernel or argument is of another device")
            require(all(type(n) is int and n > 0 for n in (*grid, *block)), "an empty launch")
            require(block[0] <= 128 and block[0] % 32 == 0 and grid[1] < 65536, "a bad block")
            require(args[0].nbytes >= grid[1] * kernel.job_size, "too few jobs were uploaded")
            allowed = min(self.max_dynamic_shared_size_bytes, shared)
            require(shared_mem <= allowed, "more shared memory than was allowed")
            gpu.launches.append(SimpleNamespace(jobs=grid[1], shared=shared_mem))
            gpu.command(LAUNCH, kernel.number, *grid, *block, shared_mem, args[0].data.ptr, args[1])
            gpu.broken = len(gpu.launches) == gpu.fail_at_launch

    class RawModule:
        def __init__(self, *, code=None, options=()):
            require("#include" not in code, "CuPy's cache would miss an edited header")
            self._program, self._kernels = compiled(code)

        def get_function(self, name):
            current().load(self._program)
            return RawKernel(self._kernels[name])

    def getDeviceProperties(device):
        return {
            "name": b"Emulated",
            "major": 8,
            "minor": 6,
            "multiProcessorCount": 1,
            "maxThreadsPerMultiProcessor": 384,
            "regsPerMultiprocessor": 65_536,
            "sharedMemPerMultiprocessor": shared + 1024,
            "sharedMemPerBlockOptin": shared,
        }

    runtime = SimpleNamespace(
        getDeviceCount=lambda: devices,
        driverGetVersion=lambda: 13_000,
        getDeviceProperties=getDeviceProperties,
        memGetInfo=lambda: (current().free, memory),
    )
    return SimpleNamespace(
        cuda=SimpleNamespace(runtime=runtime, Device=Device),
        get_default_memory_pool=lambda: SimpleNamespace(free_bytes=lambda: 0),
        ndarray=ndarray,
        empty=empty,
        zeros=zeros,
        RawKernel=RawKernel,
        RawModule=RawModule,
        gpus=gpus,
    )
