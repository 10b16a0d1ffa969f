"""Compiles the kernels with NVRTC, into a cache that processes and users share.

A process of its own does that, so a solve can end at any time and the work is not lost.
"""

import fcntl
import hashlib
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from gpusa.backends.cuda.card import Build
from gpusa.backends.cuda.errors import explained, explanation
from gpusa.backends.jobs import KERNELS, cuda_source
from gpusa.errors import BackendError

# A fused multiply-add would round differently from the CPU.
OPTIONS = ("--std=c++17", "--fmad=false", "-ftz=true", "--device-as-default-execution-space")
BUILDS = [Build(name, True) for name, kernel in KERNELS.items() if kernel.uses_shared]
BUILDS += [Build(name) for name in KERNELS]


class Compiled(NamedTuple):
    cubin: bytes  # Empty for a virtual architecture.
    ptx: bytes
    log: str


def _nvrtc() -> Any:
    from cuda.bindings import nvrtc

    return nvrtc


def compile_source(source: str, target: str, *flags: str) -> Compiled:
    nvrtc = _nvrtc()
    options = [flag.encode() for flag in (*OPTIONS, f"-arch={target}", *flags)]
    _, program = nvrtc.nvrtcCreateProgram(source.encode(), b"entry.cu", 0, [], [])

    def output(name: str) -> bytes:
        buffer = bytearray(getattr(nvrtc, f"nvrtcGet{name}Size")(program)[1])
        if buffer:
            getattr(nvrtc, f"nvrtcGet{name}")(program, buffer)
        return bytes(buffer)

    try:
        (status,) = nvrtc.nvrtcCompileProgram(program, len(options), options)
        log = output("ProgramLog").rstrip(b"\0").decode(errors="replace")
        if status:
            raise explanation("compiling", log or f"NVRTC's status {status}")
        return Compiled(output("CUBIN"), output("PTX").rstrip(b"\0"), log)
    finally:
        nvrtc.nvrtcDestroyProgram(program)


@cache
def cache_folder() -> Path:
    """CuPy's own, or a temporary one if that cannot be written."""
    with suppress(OSError, RuntimeError):
        folder = Path(os.environ.get("CUPY_CACHE_DIR") or Path.home() / ".cupy" / "kernel_cache")
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    folder = Path(tempfile.gettempdir()) / f"gpusa-kernels-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():  # Another user could plant kernels there.
        raise PermissionError(f"Permission denied: {folder}")
    return folder


class Compiler:
    """For one architecture. Any thread may use it."""

    def __init__(self, architecture: int) -> None:
        self._architecture, self._lock = architecture, threading.Lock()
        self._helper: subprocess.Popen[bytes] | None = None
        self.path_of = cache(self._path_of)
        with explained("loading NVRTC"):
            self._folder, self._version = cache_folder(), _nvrtc().nvrtcVersion()[1:]
            known = _nvrtc().nvrtcGetSupportedArchs()[1]
        # For a GPU that is newer than NVRTC, the driver translates the PTX of an older one.
        older = max((each for each in known if each < architecture), default=0)
        is_newer = older and architecture not in known
        self._target = f"compute_{older}" if is_newer else f"sm_{architecture}"

    def begin(self, first: Sequence[Build]) -> None:
        """Starts the process that compiles what the cache lacks, unless it is at work."""
        with self._lock:
            if self._is_helped or all(self.path_of(build).exists() for build in BUILDS):
                return
            wanted = [str(BUILDS.index(build)) for build in first]
            with suppress(OSError):  # Then `wait_for` compiles.
                self._helper = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__, str(self._architecture), *wanted],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                )
                threading.Thread(target=self._helper.wait, daemon=True).start()

    def is_under_way(self, build: Build) -> bool:
        return self._is_helped and not self.path_of(build).exists()

    def wait_for(self, build: Build) -> Path:
        """If the other process is at a different kernel or has failed, this one compiles."""
        path = self.path_of(build)
        if not path.exists():
            with explained("compiling"), _locked(path):
                if not path.exists():
                    self._compile(build, path)
        return path

    @property
    def _is_helped(self) -> bool:
        return self._helper is not None and self._helper.returncode is None

    def _path_of(self, build: Build) -> Path:
        inputs = cuda_source(*build), OPTIONS, self._target, self._version
        digest = hashlib.sha256(repr(inputs).encode()).hexdigest()[:20]
        kind = "cubin" if self._target.startswith("sm_") else "ptx"
        memory = "shared" if build.in_shared else "global"
        return self._folder / f"gpusa-{build.kernel}-{memory}-{digest}.{kind}"

    def _compile(self, build: Build, path: Path) -> None:
        compiled = compile_source(cuda_source(*build), self._target)
        unfinished = path.with_suffix(f".{os.getuid()}.part")
        unfinished.write_bytes(compiled.cubin or compiled.ptx)
        unfinished.chmod(0o644)  # Whatever the umask, as other users may share the cache.
        unfinished.replace(path)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """So that no two processes compile the same kernel. Reading is enough to take the lock."""
    name = path.with_suffix(".lock")
    try:
        descriptor = os.open(name, os.O_RDONLY | os.O_CREAT | os.O_EXCL)
        os.fchmod(descriptor, 0o644)
    except FileExistsError:
        descriptor = os.open(name, os.O_RDONLY)
    try:
        with suppress(OSError):  # Without locks, a kernel is at worst compiled twice.
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _fill_cache(architecture: int, first: list[Build]) -> None:
    compiler = Compiler(architecture)
    for build in first:
        compiler.wait_for(build)
    os.nice(19)  # No solve waits for the others.
    for build in BUILDS:
        compiler.wait_for(build)


if __name__ == "__main__":
    with suppress(BackendError):  # The process that needs the kernel will meet the same error.
        _fill_cache(int(sys.argv[1]), [BUILDS[int(word)] for word in sys.argv[2:]])
