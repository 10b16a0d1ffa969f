import os
import platform
import shutil
import signal
import sys

# Test processes fill the cores already, and NumPy reads this when it is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from emulator.stand_in import make_cupy

from gpusa.backends.cuda import backend, device

# A shell's background job ignores Ctrl-C, and so would every process that the tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def emulate(monkeypatch):
    """Call it to put emulated GPUs in CuPy's place."""
    if platform.machine() != "x86_64" or sys.platform != "linux" or not shutil.which("g++"):
        pytest.skip("the warp emulator needs g++ on x86-64 Linux")
    made = []

    def install(**keywords):
        made.append(make_cupy(**keywords))
        monkeypatch.setitem(sys.modules, "cupy", made[-1])
        monkeypatch.setattr(device, "load_driver", lambda: made[-1].driver)
        backend._opened.cache_clear()
        return made[-1]

    yield install
    backend._opened.cache_clear()
    for gpu in (gpu for cupy in made for gpu in cupy.gpus):
        gpu.close()


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="problem"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file
