"""CuPy's errors, which have no common base class, as BackendErrors that name a remedy."""

from collections.abc import Iterator
from contextlib import contextmanager

from gpusa.errors import BackendError

INSTALL = "pip install '.[cuda13]' in gpusa's folder ('.[cuda12]' for drivers before 580)"
_A_BUG = "Use --backend cpu, and report the output of gpusa doctor as a bug."
# After these the process can never use that GPU again.
_STICKY = ("illegal", "misaligned", "launchfailure", "launch_failed", "timeout", "ecc")
# The first remedy whose cue appears in an error's text applies.
_REMEDIES = {
    "insufficientdriver": "Install an NVIDIA driver: 525 or newer for cuda12, 580 or newer for "
    "cuda13. In Docker, run with --gpus all.",
    "nodevice": "Check nvidia-smi and CUDA_VISIBLE_DEVICES. In Docker, run with --gpus all.",
    "read-only": "Set CUPY_CACHE_DIR to a folder that you can write to.",
    "permission denied": "Set CUPY_CACHE_DIR to a folder that you can write to.",
    "gpu-architecture": "CUDA 13 needs a GPU of sm_75 or newer; else use the cuda12 extra.",
    "nvrtc": f"Install the matching compiler: {INSTALL}.",
    **dict.fromkeys(_STICKY, _A_BUG),
    "memory": "Free the GPU's memory, or pick another GPU with --devices.",
    "": "Run gpusa doctor, or use --backend cpu.",
}


def is_sticky(error: BaseException) -> bool:
    return any(cue in str(error).lower() for cue in _STICKY)


@contextmanager
def explained(what: str) -> Iterator[None]:
    """Running out of memory is left to the caller."""
    try:
        yield
    except (BackendError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        remedy = next(text for cue, text in _REMEDIES.items() if cue in str(error).lower())
        raise BackendError(f"{what} failed ({cause}).\n{remedy}") from error
