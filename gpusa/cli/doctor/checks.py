"""The checks behind `gpusa doctor`."""

import io
import platform
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from itertools import product
from typing import Any, NamedTuple

from gpusa import __version__
from gpusa.api import plan, solve
from gpusa.backends.cpu import Cpu, CpuBackend
from gpusa.backends.cuda import device as gpu
from gpusa.backends.cuda.backend import CudaBackend, open_gpu
from gpusa.cli.doctor.speed import moves_per_second
from gpusa.core.phases import Phases
from gpusa.errors import BackendError
from gpusa.options import usable_cores
from gpusa.problem import Problem
from gpusa.result import Result
from gpusa.synthetic import generate

_PACKAGES = ("numpy", "scipy", "highspy", "cupy", "cuda-bindings", "nvidia-cuda-", "distributed")
_MISMATCH = "Use --backend cpu, and report this output as a bug."


class Finding(NamedTuple):
    state: str  # "ok", "note" or "FAIL"
    subject: str
    text: str


def examine() -> Iterator[Finding]:
    system = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    yield Finding("ok", "gpusa", f"{__version__}, {system}")
    found = {each.name: each.version for each in metadata.distributions() if each.name}
    packages = sorted(name for name in found if name.lower().startswith(_PACKAGES))
    yield Finding("ok", "packages", ", ".join(f"{name} {found[name]}" for name in packages))
    if len(builds := [name for name in packages if name.startswith("cupy")]) > 1:
        yield Finding(
            "FAIL", "CuPy", f"{' and '.join(builds)} clash.\nUninstall both, then install one."
        )
    with ThreadPoolExecutor(usable_cores()) as pool:
        cpu = CpuBackend(usable_cores(), pool)
        yield Finding("ok", "cpu", f"{cpu.reason}, {moves_per_second(cpu):,.0f} moves/s")
    yield _comparison("cpu against numpy", backend="numpy")
    try:
        yield Finding("note", "driver", gpu.driver_version())
        count = gpu.device_count()
    except BackendError as error:
        yield Finding("note" if "not installed" in str(error) else "FAIL", "GPU", str(error))
        return
    for number in range(count):
        try:
            yield from _examine_gpu(number)
        except (BackendError, MemoryError) as error:
            yield Finding("FAIL", f"GPU {number}", str(error))


def _examine_gpu(number: int) -> Iterator[Finding]:
    device, subject = open_gpu(number), f"GPU {number}"
    free = device.free_bytes() / 2**30
    size = f"{device.multiprocessors} multiprocessors, {free:.1f} GiB free"
    yield Finding("ok", subject, f"{device.name}, {size}; the kernels compile and launch")
    yield _comparison(f"{subject} against cpu", backend="cuda", devices=[number])
    backend = CudaBackend([number], Cpu(Phases()))
    yield Finding("ok", subject, f"{moves_per_second(backend):,.0f} moves/s")


def fingerprint(result: Result) -> tuple[Any, ...]:
    """All of a result that must not depend on the backend or the clock."""
    history = [(step.objective, step.bound, step.source) for step in result.history]
    runs = [(run.seed, run.objective, run.steps) for run in result.runs]
    found = result.objective, result.indices, result.alternatives, result.nearest
    return result.status, result.bound, result.live_columns, found, history, runs


def _comparison(subject: str, **backend: Any) -> Finding:
    """Short solves on all kernels, which must match the CPU's bit for bit."""
    crew = generate(70, 1800, 1)
    cases: dict[str, tuple[Problem, dict[str, Any]]] = {
        "partition": (crew, {}),
        "side row": (crew.with_row(1, upper=16), {}),
        "paper": (crew, {"method": "paper", "chain_length": 300}),
    }
    for name, (problem, extra) in cases.items():
        options: dict[str, Any] = {"chains": 3, "steps": 4, "finish": "none", **extra}
        result = solve(problem, **options, **backend)
        expected = solve(problem, **options, backend="cpu")
        if result.backend != backend["backend"]:
            return Finding("FAIL", subject, f"{result.notices[-1]}\n{_MISMATCH}")
        if fingerprint(result) != fingerprint(expected):
            return Finding("FAIL", subject, f"the {name} solves differ.\n{_MISMATCH}")
    plans = [
        plan(io.StringIO(_shuttles()), bases="HUB", steps=0, **each)
        for each in (backend, {"backend": "cpu"})
    ]
    if (plans[0].pairings, plans[0].notices) != (plans[1].pairings, plans[1].notices):
        return Finding("FAIL", subject, f"the plans differ.\n{_MISMATCH}")
    return Finding("ok", subject, f"{len(cases)} short solves and a plan agree bit for bit")


def _shuttles() -> str:
    """Three days of flights out of a hub and back."""
    lines = ["day,from,to,departs,arrives"]
    for day, hour in product(range(1, 4), range(6, 20, 2)):
        place = "ABC"[(day + hour) % 3]
        lines += [
            f"{day},HUB,{place},{hour}:00,{hour + 1}:10",
            f"{day},{place},HUB,{hour + 2}:05,{hour + 3}:20",
        ]
    return "\n".join(lines)
