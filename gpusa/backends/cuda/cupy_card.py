"""A real GPU. Every call of CuPy is in this file."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gpusa._native import address_of
from gpusa.backends.base import Array
from gpusa.backends.cuda import driver
from gpusa.backends.cuda.card import Build, Card, CardFacts, Launch, Memory
from gpusa.backends.cuda.compiler import Compiler
from gpusa.backends.cuda.errors import explained

_T = TypeVar("_T")


def _kept_for_good(thing: _T) -> _T:
    """After a fault, each destructor of CuPy would fail and print a traceback. So none runs."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(thing))
    return thing


def _made_for_good(kind: Any, **keywords: bool) -> Any:
    """It is kept before it is set up, since after a fault that fails too."""
    thing = _kept_for_good(kind.__new__(kind))
    thing.__init__(**keywords)
    return thing


class CupyCard(Card):
    """It is opened at its first use. It leaves the caller's own streams and pools of CuPy alone."""

    def __init__(self, facts: CardFacts) -> None:
        self.facts, self._compiler = facts, Compiler(facts.architecture)
        self._functions: dict[Build, Any] = {}
        self._thread = threading.local()

    def is_compiled(self, build: Build) -> bool:
        return not self._compiler.is_under_way(build)

    def compile_ahead(self, builds: list[Build]) -> None:
        self._compiler.begin(builds)

    def allocate(self, size: int) -> Memory:
        with self._current("allocating"):
            block = self._pool.malloc(size)
        return Memory(block.ptr, block)

    def free_bytes(self) -> int:
        with self._current("measuring memory"):
            return int(self._cuda.runtime.memGetInfo()[0] + self._pool.free_bytes())

    def write(self, address: int, values: Array) -> None:
        kind = self._cuda.runtime.memcpyHostToDevice
        self._copy("uploading", address, address_of(values), values.nbytes, kind)

    def read(self, address: int, values: Array) -> None:
        kind = self._cuda.runtime.memcpyDeviceToHost
        self._copy("reading", address_of(values), address, values.nbytes, kind)

    def resident_blocks(self, build: Build, threads: int, shared_bytes: int) -> int:
        function, bindings = self._function(build), driver.bindings()
        with self._current(what := "asking for occupancy"):
            ask = bindings.cuOccupancyMaxActiveBlocksPerMultiprocessor
            reply = ask(bindings.CUfunction(function.ptr), threads, shared_bytes)
            return int(driver.answer(what, reply))

    def run(self, *launches: Launch) -> None:
        function = self._function(launches[0].build)
        structs = np.frombuffer(b"".join([launch.structs for launch in launches]), np.uint8)
        with self._current("running a kernel"):
            runtime, (stream, event) = self._cuda.runtime, self._own_stream()
            jobs = self._pool.malloc(structs.nbytes)
            kind, address = runtime.memcpyHostToDevice, jobs.ptr
            runtime.memcpyAsync(address, address_of(structs), structs.nbytes, kind, stream.ptr)
            for launch in launches:
                function(
                    (launch.blocks, launch.jobs),
                    (launch.threads,),
                    (np.uint64(address), np.int32(launch.shared_words)),
                    shared_mem=launch.shared_bytes,
                    stream=stream,
                    enable_cooperative_groups=launch.is_cooperative,
                )
                address += len(launch.structs)
            event.record(stream)
            event.synchronize()

    @cached_property
    def _cupy(self) -> Any:
        with explained("importing CuPy"):
            import cupy
        return cupy

    @cached_property
    def _cuda(self) -> Any:
        return self._cupy.cuda

    @cached_property
    def _pool(self) -> Any:
        return _kept_for_good(self._cuda.MemoryPool())

    @cached_property
    def _transfers(self) -> Any:
        return _made_for_good(self._cuda.Stream, non_blocking=True)

    def _own_stream(self) -> tuple[Any, Any]:
        """This thread's stream, and an event. Waiting on a stream would spin a core."""
        if not hasattr(self._thread, "own"):
            stream = _made_for_good(self._cuda.Stream, non_blocking=True)
            event = _made_for_good(self._cuda.Event, block=True, disable_timing=True)
            self._thread.own = stream, event
        own: tuple[Any, Any] = self._thread.own
        return own

    def _copy(self, what: str, target: int, source: int, size: int, kind: int) -> None:
        with self._current(what):
            # A thread that launches has a stream of its own, where its large copies hold up nobody.
            stream = self._thread.own[0] if hasattr(self._thread, "own") else self._transfers
            self._cuda.runtime.memcpyAsync(target, source, size, kind, stream.ptr)
            stream.synchronize()

    def _function(self, build: Build) -> Any:
        if build not in self._functions:
            path = self._compiler.wait_for(build)
            with self._current("loading a kernel"):
                module = _kept_for_good(self._cupy.RawModule(path=str(path)))
                kernel = _kept_for_good(module.get_function(build.kernel))
                if build.in_shared:
                    kernel.max_dynamic_shared_size_bytes = self.facts.most_shared_bytes
                self._functions[build] = _kept_for_good(kernel.kernel)
        return self._functions[build]

    @contextmanager
    def _current(self, what: str) -> Iterator[None]:
        with explained(f"{what} on GPU {self.facts.number}"):
            # Leaving `with Device` would switch back to GPU 0, and so open it.
            self._cuda.runtime.setDevice(self.facts.number)
            yield
