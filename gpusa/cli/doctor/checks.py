"""The checks behind `gpusa doctor`."""

import platform
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from typing import Any, NamedTuple

from gpusa import __version__
from gpusa.api import plan, solve
from gpusa.backends.choice import GPU_FAILED
from gpusa.backends.cpu import Cpu, CpuBackend
from gpusa.backends.cuda import driver
from gpusa.backends.cuda.backend import CudaBackend
from gpusa.backends.cuda.card import CardFacts
from gpusa.backends.cuda.compiler import BUILDS
from gpusa.backends.cuda.device import GpuDevice
from gpusa.backends.cuda.gpu import Gpu, open_gpu
from gpusa.backends.jobs import KERNELS, TOGETHER
from gpusa.cli.doctor.kernels import TRIALS, WITH_TEAMS, shuttles
from gpusa.cli.doctor.speed import moves_per_second
from gpusa.core.phases import Phases
from gpusa.errors import BackendError, listing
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
        yield Finding("note", "driver", driver.driver_version())
        cards = driver.survey()
    except BackendError as error:
        yield Finding("note" if "not installed" in str(error) else "FAIL", "GPU", str(error))
        return
    for facts in cards:
        try:
            yield from _examine_gpu(facts)
        except (BackendError, MemoryError) as error:
            yield Finding("FAIL", f"GPU {facts.number}", str(error))


def _examine_gpu(facts: CardFacts) -> Iterator[Finding]:
    gpu, subject = open_gpu(facts), f"GPU {facts.number}"
    gpu.card.compile_ahead(BUILDS[::-1])  # This process begins at the other end.
    size = f"{facts.multiprocessors} multiprocessors, {gpu.card.free_bytes() / 2**30:.1f} GiB free"
    yield Finding("ok", subject, f"{facts.name} (sm_{facts.architecture}), {size}")
    yield from _check_kernels(gpu, f"{subject}'s kernels")
    yield _comparison(f"{subject} against cpu", backend="cuda", devices=[facts.number])
    yield Finding("ok", subject, f"{moves_per_second(backend_on(GpuDevice(gpu))):,.0f} moves/s")


def backend_on(device: GpuDevice) -> CudaBackend:
    return CudaBackend([device], Cpu(Phases()), "partition_step")


def _check_kernels(gpu: Gpu, subject: str) -> Iterator[Finding]:
    """Each trial runs with shared memory and without, and on a team if one could take it."""
    devices = [GpuDevice(gpu, company=2), GpuDevice(gpu, company=2), GpuDevice(gpu)]
    devices[0].uses_shared_memory = False
    with ThreadPoolExecutor(1) as pool:
        for name, trial in TRIALS.items():
            expected = trial(CpuBackend(1, pool))
            own = devices if name in WITH_TEAMS else devices[:2]
            if any(trial(backend_on(device)) != expected for device in own):
                yield Finding("FAIL", subject, f"{name} differs from the CPU.\n{_MISMATCH}")
                return
    unchecked = {build.kernel for build in BUILDS if build not in gpu.launcher.launched}
    if unchecked - set(TOGETHER.values()):
        yield Finding("FAIL", subject, f"{listing(sorted(unchecked))} did not run.\n{_MISMATCH}")
        return
    count = len(KERNELS) - len(unchecked)
    yield Finding("ok", subject, f"{count} of {len(KERNELS)} compile and equal the CPU bit for bit")
    if unchecked:
        cause = gpu.launcher.refusal or "it has too few multiprocessors"
        yield Finding("note", subject, f"large LPs will run on single blocks, as {cause}")


def fingerprint(result: Result) -> tuple[Any, ...]:
    """All of a result that must not depend on the backend or the clock."""
    history = [(step.objective, step.bound, step.source) for step in result.history]
    runs = [(run.seed, run.objective, run.steps) for run in result.runs]
    found = result.objective, result.indices, result.alternatives, result.nearest
    return result.status, result.bound, result.live_columns, found, history, runs


def _comparison(subject: str, **backend: Any) -> Finding:
    """Whole searches, which must match the CPU's bit for bit."""
    crew = generate(70, 1800, 1)
    cases: dict[str, tuple[Problem, dict[str, Any]]] = {
        "partition": (crew, {}),
        "side row": (crew.with_row(1, upper=30), {}),
        "paper": (crew, {"method": "paper", "chain_length": 300}),
    }
    for name, (problem, extra) in cases.items():
        options: dict[str, Any] = {"chains": 3, "steps": 4, "finish": "none", **extra}
        result = solve(problem, **options, **backend)
        expected = solve(problem, **options, backend="cpu")
        if result.backend != backend["backend"]:
            return Finding("FAIL", subject, f"{result.notices[-1]}\n{_MISMATCH}")
        if fingerprint(result) != fingerprint(expected) or not result.runs[0].steps:
            return Finding("FAIL", subject, f"the {name} solves differ.\n{_MISMATCH}")
    plans = [
        plan(shuttles(3), bases="HUB", steps=0, **each) for each in (backend, {"backend": "cpu"})
    ]
    if plans[0].pairings != plans[1].pairings or any(GPU_FAILED in n for n in plans[0].notices):
        return Finding("FAIL", subject, f"the plans differ.\n{_MISMATCH}")
    return Finding("ok", subject, f"{len(cases)} short solves and a plan agree bit for bit")
