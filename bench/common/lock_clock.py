"""Measures the processor time that a thread spends without Python's lock."""

import ctypes
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import click

from gpusa import _native

_LIBRARY = "GPUSA_LOCK_CLOCK"


def unlocked_clock() -> Callable[[], float]:
    """The clock must be loaded first of all, so this runs the whole command again with it."""
    if _LIBRARY not in os.environ:
        with tempfile.TemporaryDirectory() as folder:
            library, source = f"{folder}/lock_clock.so", Path(__file__).with_suffix(".c")
            subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", library], check=True)
            loading = os.environ | {_LIBRARY: library, "LD_PRELOAD": library}
            sys.exit(
                subprocess.run(sys.orig_argv, executable=sys.executable, env=loading).returncode
            )
    clock = ctypes.PyDLL(os.environ[_LIBRARY]).unlocked_seconds
    clock.restype = ctypes.c_double
    before = clock()
    _native.thread_seconds()  # It releases the lock.
    if clock() == before:
        raise click.ClickException("this needs a Python that was built with --enable-shared")
    return clock
