"""The errors of CuPy and the driver, as BackendErrors that name a remedy."""

from collections.abc import Iterator
from contextlib import contextmanager

from gpusa.errors import BackendError

INSTALL = "pip install '.[cuda13]' in gpusa's folder ('.[cuda12]' for drivers before 580)"
_A_BUG = "Use --backend cpu, and report the output of gpusa doctor as a bug."
_HARDWARE = "The GPU or its link is faulty. Check nvidia-smi, and pick another with --devices."
_WATCHDOG = (
    "The system ended a kernel that took too long, as it does on a GPU that drives a display. "
    "Pick another GPU with --devices, or switch the display's watchdog off."
)
# After an error with one of these codes, the process can never use that GPU again. The runtime
# and the driver number them alike.
_FATAL = {
    702: _WATCHDOG,
    **dict.fromkeys((700, 710, 714, 715, 716, 717, 718, 719), _A_BUG),
    **dict.fromkeys((214, 220, 226, 999), _HARDWARE),
}
# For other errors, the first remedy whose cue appears in the text applies.
_REMEDIES = {
    "driver": "Install an NVIDIA driver: 525 or newer for cuda12, 580 or newer for cuda13. In "
    "Docker, run with --gpus all.",
    "nodevice": "Check nvidia-smi and CUDA_VISIBLE_DEVICES. In Docker, run with --gpus all.",
    "read-only": "Set CUPY_CACHE_DIR to a folder that you can write to.",
    "permission denied": "Set CUPY_CACHE_DIR to a folder that you can write to.",
    "gpu-architecture": "CUDA 13 needs a GPU of sm_75 or newer; else use the cuda12 extra.",
    "nvrtc": f"Install the matching compiler: {INSTALL}.",
    "memory": "Free the GPU's memory, or pick another GPU with --devices.",
    "": "Run gpusa doctor, or use --backend cpu.",
}


class GpuLost(BackendError):
    """The GPU is of no more use to this process."""


def explanation(what: str, cause: str, status: int | None = None) -> BackendError:
    start = f"{what} failed ({' '.join(cause.split())[:300]}).\n"
    if status in _FATAL:
        return GpuLost(start + _FATAL[status])
    text = cause.lower().replace("_", "")
    return BackendError(start + next(remedy for cue, remedy in _REMEDIES.items() if cue in text))


def first_line(error: BaseException) -> str:
    """The cause without its remedy."""
    return str(error).partition("\n")[0].rstrip(".") or "out of memory"


@contextmanager
def explained(what: str) -> Iterator[None]:
    """Running out of memory is left to the caller."""
    try:
        yield
    except (BackendError, MemoryError):
        raise
    except Exception as error:
        cause = str(error) or type(error).__name__
        raise explanation(what, cause, getattr(error, "status", None)) from error
