import os
import platform
import shutil
import signal
import sys

# Test processes fill the cores already, and NumPy reads this when it is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from emulator.card import EmulatedCard

from gpusa.backends.cuda import driver, gpu

# These need the environment that .ci/cupy makes.
collect_ignore = [] if os.environ.get("GPUSA_MOCK") else ["real_cupy"]

# A shell's background job ignores Ctrl-C, and so would every process that the tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def emulate(monkeypatch):
    """Call it to get emulated GPUs. It returns their cards."""
    if platform.machine() != "x86_64" or sys.platform != "linux" or not shutil.which("g++"):
        pytest.skip("the warp emulator needs g++ on x86-64 Linux")
    made = []

    def install(devices=1, **keywords):
        cards = [EmulatedCard(number, **keywords) for number in range(devices)]
        made.extend(cards)
        monkeypatch.setattr(driver, "missing_part", lambda: None)
        monkeypatch.setattr(driver, "driver_version", lambda: "emulated")
        monkeypatch.setattr(driver, "survey", lambda: [card.facts for card in cards])
        monkeypatch.setattr(gpu, "_opened", {k: gpu.Gpu(card) for k, card in enumerate(cards)})
        return cards

    yield install
    for card in made:
        card.close()


@pytest.fixture
def without_cupy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setattr(driver, "missing_part", driver.missing_part.__wrapped__)
    monkeypatch.setattr(driver, "survey", driver.survey.__wrapped__)


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="problem"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file
