"""What can be checked of the real CUDA tools without a GPU, and what needs one."""

import inspect
import re
import sys
from importlib import import_module
from pathlib import Path

import pytest
from emulator.stand_in import compiled, make_cupy
from kernel_resources import ARCHITECTURES, CUPY_OPTIONS, compile_for
from support import chains_of, mixed, needed, planted

import gpusa
from gpusa.backends.cuda import device as gpu
from gpusa.backends.cuda.backend import CudaBackend, open_gpu
from gpusa.backends.jobs import KERNELS, cuda_source, job_struct
from gpusa.doctor.checks import examine


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_nvrtc_compiles_every_kernel_without_spills(architecture):
    needed("cuda.bindings.nvrtc")
    kernels = compile_for(architecture)
    assert kernels.keys() == KERNELS.keys()
    assert all(kernel.spilled_bytes == kernel.stack_bytes == 0 for kernel in kernels.values()), (
        kernels
    )


def test_the_emulator_has_the_parameters_of_the_ptx_and_the_sizes_of_the_jobs(emulate):
    needed("cuda.bindings.nvrtc")
    as_ptx = {"pointer64": "u64", "int32": "u32"}
    for name, kernel in compiled(cuda_source())[1].items():
        assert [as_ptx[each] for each in kernel.parameters] == compile_for(80)[name].parameters
        assert kernel.job_size == job_struct(name).format.size


def test_the_options_are_those_that_cupy_passes_to_nvrtc(monkeypatch):
    compiler, seen = needed("cupy.cuda.compiler"), []

    def record(program, options=(), log_stream=None):
        seen.extend(options)
        raise InterruptedError

    monkeypatch.setattr(compiler._NVRTCProgram, "compile", record)
    monkeypatch.setattr(compiler, "_get_arch_for_options_for_nvrtc", lambda arch: ("-arch", ""))
    monkeypatch.setattr(compiler, "_preprocess", lambda *arguments: "")
    with pytest.raises(InterruptedError):
        compiler._compile_with_cache_cuda(
            "// new", gpu.COMPILE_OPTIONS, "80", None, cache_in_memory=True
        )
    flags = {flag for flag in seen if not flag.startswith(("-arch", "-I"))}
    assert flags == {*gpu.COMPILE_OPTIONS, *CUPY_OPTIONS}


def real_parameters(function):
    """Compiled functions state their signature only at the top of their docstring."""
    try:
        names = list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        names = ["kwargs"]
    if "kwargs" in names:
        names = re.findall(r"\w+", function.__doc__) + names
    return [name for name in names if name != "self"]


def test_the_stand_in_mimics_only_what_cupy_has():
    cupy, stand_in = needed("cupy"), make_cupy(devices=0)
    calls = [
        *(f"cuda.runtime.{name}" for name in vars(stand_in.cuda.runtime)),
        *("empty", "zeros", "get_default_memory_pool", "cuda.Device", "cuda.Device.synchronize"),
        *(
            "ndarray.set",
            "ndarray.get",
            "RawModule",
            "RawModule.get_function",
            "RawKernel.__call__",
        ),
    ]
    for call in calls:
        real, fake = cupy, stand_in
        for part in call.split("."):
            real, fake = getattr(real, part), getattr(fake, part)
        ours = [name for name in inspect.signature(fake).parameters if name != "self"]
        theirs = real_parameters(real)
        assert [name for name in dict.fromkeys(theirs) if name in ours] == ours, call
    for owner, names in {
        cupy.RawKernel: ("num_regs", "max_dynamic_shared_size_bytes"),
        cupy.cuda.Device: ("__enter__", "__exit__"),
        cupy.cuda.MemoryPool: ("free_bytes",),
        cupy.cuda.MemoryPointer: ("ptr",),
        cupy.ndarray: ("data", "__getitem__"),
    }.items():
        assert all(hasattr(owner, name) for name in names)
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)
    binary = Path(import_module("cupy_backends.cuda.api.runtime").__file__).read_bytes()
    assert all(key.encode() in binary for key in stand_in.cuda.runtime.getDeviceProperties(0))


def test_without_cupy_auto_says_why_and_cuda_names_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    open_gpu.cache_clear()
    result = gpusa.solve(planted(10, 30))
    assert result.backend == "cpu" and "CuPy is not installed" in result.notices[0]
    with pytest.raises(gpusa.BackendError, match=r"pip install '\.\[cuda13\]'"):
        gpusa.solve(planted(10, 30), backend="cuda")


def test_without_a_driver_doctor_fails_with_the_remedy(emulate):
    def no_driver():
        raise RuntimeError("cudaErrorInsufficientDriver: CUDA driver version is insufficient")

    emulate().cuda.runtime.getDeviceCount = no_driver
    *_, last = examine()
    assert last.state == "FAIL" and "Install an NVIDIA driver" in last.text


@pytest.fixture
def real_gpu():
    try:
        CudaBackend(None)
    except gpusa.BackendError as error:
        pytest.skip(f"no working GPU: {str(error).splitlines()[0]}")


@pytest.mark.gpu
@pytest.mark.parametrize("method", ["focused", "paper"])
@pytest.mark.parametrize("make", [planted, mixed])
@pytest.mark.parametrize("rows", [63, 64, 65, 1030, 4000])
def test_a_real_gpu_equals_the_cpu(real_gpu, method, make, rows):
    options = {"method": method, "chains": 67, "steps": 5, "chain_length": 500}
    problem = make(rows, 4 * rows)
    assert chains_of(problem, backend="cuda", **options) == chains_of(
        problem, backend="cpu", **options
    )


@pytest.mark.gpu
def test_doctor_passes_on_a_real_gpu(real_gpu):
    assert [finding for finding in examine() if finding.state == "FAIL"] == []
