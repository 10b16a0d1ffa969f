"""A card whose kernels run on emulated warps, under ASan and UBSan or under the race detector."""

import struct
import subprocess
import tempfile
import threading
import time
import weakref

import numpy as np
from emulator import build

from gpusa.backends.cuda.card import Card, CardFacts, Memory
from gpusa.backends.cuda.errors import explanation
from gpusa.backends.jobs import cuda_source

ALLOCATE, FREE, WRITE, READ, LAUNCH, LOAD, JOB_SIZE = range(7)
RESIDENT_THREADS = 384


class Misuse(BaseException):
    """The emulator has caught a bug. No handler of gpusa hides it."""


class Owner:
    pass


class EmulatedCard(Card):
    def __init__(
        self,
        number=0,
        order="forward",
        shared=101_376,
        memory=1 << 33,
        races=False,
        multiprocessors=1,
    ):
        self.facts = CardFacts(number, "Emulated", 86, multiprocessors, memory, shared, 64)
        self.order, self.free, self.races, self.process = order, memory, races, None
        self.launches, self.uploads, self.libraries = [], [], {}
        self.source_of = cuda_source
        # Kernels with this ending are slow until one is shared, so that jobs are sure to gather.
        self.lingers_on = None
        self.fail_at_launch, self.fault, self.broken, self.cooperates = None, 719, None, True
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the card.
        self._freed, self._lock = [], threading.RLock()

    def allocate(self, size):
        with self._lock:
            if size > self.free_bytes():
                raise MemoryError(f"Out of memory allocating {size} bytes")
            self.free -= size
            memory = Memory(self._command(ALLOCATE, 0, size), Owner())
        # The collector may run in the middle of a command.
        weakref.finalize(memory.owner, self._freed.append, (memory.address, size))
        return memory

    def free_bytes(self):
        return self.free + sum(size for _, size in list(self._freed))

    def write(self, address, values):
        self.uploads.append(values.nbytes)
        self._command(WRITE, address, values.nbytes, data=values.tobytes())

    def read(self, address, values):
        data = self._command(READ, address, values.nbytes, reply=values.nbytes)
        values[:] = np.frombuffer(data, values.dtype)

    def resident_blocks(self, build, threads, shared_bytes):
        self._library(build)
        by_memory = (self.facts.most_shared_bytes + 1024) // (shared_bytes + 1024)
        return min(RESIDENT_THREADS // threads, by_memory if shared_bytes else RESIDENT_THREADS)

    def run(self, *launches):
        if self.lingers_on is not None and launches[0].build.kernel.endswith(self.lingers_on):
            time.sleep(0.05)
            self.lingers_on = self.lingers_on if launches[0].jobs == 1 else None
        for launch in launches:
            self._run(launch)

    def _run(self, launch):
        fits = self.cooperates and launch.blocks * launch.jobs <= self.facts.multiprocessors
        if launch.is_cooperative and not fits:
            raise explanation("running a kernel", "CUDA_ERROR_COOPERATIVE_LAUNCH_TOO_LARGE", 720)
        library = self._library(launch.build)
        if len(launch.structs) != launch.jobs * self._command(JOB_SIZE, library):
            raise Misuse("the jobs have another size")
        with self._lock:
            size = len(launch.structs)
            structs = self._command(ALLOCATE, 0, size)
            self._command(WRITE, structs, size, data=launch.structs)
            self.launches.append(launch)
            shape = launch.blocks, launch.jobs, launch.threads, launch.shared_bytes
            self._command(
                LAUNCH, library, *shape, structs, launch.shared_words, launch.is_cooperative
            )
            if len(self.launches) == self.fail_at_launch:
                self.broken = explanation("running a kernel", f"error {self.fault}", self.fault)
            self._command(FREE, structs)

    def launches_of(self, ending):
        return [launch for launch in self.launches if launch.build.kernel.endswith(ending)]

    def close(self):
        self.broken = self.broken or explanation("a call", "the test has ended", 719)
        if self.process:
            self.process.kill()
        with self._lock:
            if self.process:
                self.process.communicate()
            self._errors.close()

    def _library(self, wanted):
        with self._lock:
            if wanted not in self.libraries:
                path = bytes(build.library(self.source_of(*wanted), wanted.kernel, self.races))
                self.libraries[wanted] = self._command(LOAD, 0, len(path), data=path)
            return self.libraries[wanted]

    def _command(self, *words, data=b"", reply=0):
        with self._lock:
            if self.broken:  # As on a real GPU, the error sticks.
                raise self.broken
            self.process = self.process or subprocess.Popen(
                [build.program(self.races), self.order],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                env={"ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0"},
            )
            while self._freed and words[0] != FREE:
                address, size = self._freed.pop()
                self.free += size
                self._command(FREE, address)
            self.process.stdin.write(struct.pack("9Q", *words, *[0] * (9 - len(words))) + data)
            self.process.stdin.flush()
            answer = self.process.stdout.read(reply + 8)
            if len(answer) < reply + 8:
                self.process.kill()
                self._errors.seek(0)
                self.broken = self.broken or Misuse(self._errors.read().decode()[:2000])
                raise self.broken
            return answer[:reply] if reply else struct.unpack("Q", answer)[0]
