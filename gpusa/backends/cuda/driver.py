"""What NVIDIA's driver says of the GPUs. That needs neither CuPy's slow import nor a context."""

import ctypes
import os
from functools import cache
from importlib.util import find_spec
from typing import Any

from gpusa.backends.cuda.card import CardFacts
from gpusa.backends.cuda.errors import INSTALL, explained, explanation
from gpusa.errors import BackendError

# CUDA's most. With its default of eight, launches on further streams would wait for each other.
HARDWARE_QUEUES = 32


@cache
def missing_part() -> BackendError | None:
    """What plainly rules out a GPU on this machine."""
    for module, name in (("cupy", "CuPy"), ("cuda", "cuda-bindings")):
        if not find_spec(module):
            return BackendError(f"{name} is not installed.\nTo use a GPU: {INSTALL}.")
    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        remedy = str(explanation("", "driver")).partition("\n")[2]
        return BackendError(f"there is no NVIDIA driver.\n{remedy}")
    return None


def bindings() -> Any:
    if missing := missing_part():
        raise BackendError(str(missing))
    with explained("importing cuda-bindings"):
        from cuda.bindings import driver
    return driver


def answer(what: str, reply: tuple[Any, ...]) -> Any:
    """The value of a driver's reply, which begins with its status."""
    status, *values = reply
    if status:
        raise explanation(what, getattr(status, "name", str(status)), int(status))
    return values[0] if values else None


def driver_version() -> str:
    version = answer("asking for the driver", bindings().cuDriverGetVersion())
    return f"CUDA {version // 1000}.{version % 1000 // 10}"


@cache
def survey() -> list[CardFacts]:
    """All GPUs, of which there is at least one."""
    driver, what = bindings(), "looking for a GPU"
    os.environ.setdefault("CUDA_DEVICE_MAX_CONNECTIONS", str(HARDWARE_QUEUES))
    with explained(what):
        answer(what, driver.cuInit(0))
        if not (count := answer(what, driver.cuDeviceGetCount())):
            raise explanation(what, "CUDA_ERROR_NO_DEVICE")
        return [_facts(driver, number) for number in range(count)]


def _facts(driver: Any, number: int) -> CardFacts:
    what = f"looking at GPU {number}"
    device = answer(what, driver.cuDeviceGet(number))

    def attribute(name: str) -> int:
        which = getattr(driver.CUdevice_attribute, f"CU_DEVICE_ATTRIBUTE_{name}")
        return int(answer(what, driver.cuDeviceGetAttribute(which, device)))

    return CardFacts(
        number,
        answer(what, driver.cuDeviceGetName(256, device)).partition(b"\0")[0].decode(),
        10 * attribute("COMPUTE_CAPABILITY_MAJOR") + attribute("COMPUTE_CAPABILITY_MINOR"),
        attribute("MULTIPROCESSOR_COUNT"),
        answer(what, driver.cuDeviceTotalMem(device)),
        attribute("MAX_SHARED_MEMORY_PER_BLOCK_OPTIN"),
        attribute("MAX_THREADS_PER_BLOCK"),
        bool(attribute("KERNEL_EXEC_TIMEOUT")),
    )
