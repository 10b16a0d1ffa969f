"""What can be checked of the real CUDA tools without a GPU, and what needs one."""

import inspect
import re
import sys
from importlib import import_module
from pathlib import Path

import pytest
from emulator.stand_in import NOT_READY, make_cupy
from kernel_resources import ARCHITECTURES, CUPY_OPTIONS, compile_for
from support import chains_of, mixed, needed, planted

import gpusa
from gpusa.backends.cpu import Cpu
from gpusa.backends.cuda import device as gpu
from gpusa.backends.cuda.backend import CudaBackend
from gpusa.backends.jobs import KERNELS
from gpusa.cli.doctor.checks import examine
from gpusa.core.phases import Phases

VARIANTS = [(kernel, True) for kernel in KERNELS]
IN_SHARED = ["partition_step", "general_step", "flip_step", "pdhg_round", "sift_and_dive"]
# With more, fewer chains would be resident, or a block would not fit at all.
MOST_REGISTERS = {"general_step": 168, "flip_step": 168, "pdhg_round": 64, "pdhg_together": 64}
VARIANTS += [(kernel, False) for kernel in IN_SHARED]


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_nvrtc_compiles_every_kernel_without_spills(architecture):
    needed("cuda.bindings.nvrtc")
    for variant in VARIANTS if architecture in (80, 120) else VARIANTS[: len(KERNELS)]:
        kernel = compile_for(architecture, *variant)
        assert kernel.spilled_bytes == kernel.stack_bytes == 0, variant
        most = MOST_REGISTERS.get(variant[0], 128)
        most = 168 if variant[0] == "partition_step" and architecture >= 100 else most
        assert kernel.registers <= (255 if variant == ("general_step", False) else most), variant
        assert kernel.parameters == ["u64", "u32"]  # As the emulator takes them.


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_ptx_names_its_address_spaces_and_never_fuses(kernel):
    needed("cuda.bindings.nvrtc")
    ptx = compile_for(80, kernel, True).ptx
    # Sifting writes what its passes read, so it must keep off the read-only path.
    assert ("ld.global.nc" in ptx) == (kernel != "sift_and_dive") and "fma." not in ptx
    assert "ld.shared" in ptx or kernel not in IN_SHARED
    assert ("ld.global.cg" in ptx) == (kernel == "pdhg_together")


@pytest.mark.parametrize(
    "kernel", ["partition_step", "general_step", "pdhg_round", "price_columns"]
)
def test_the_inner_loops_keep_four_loads_in_flight(kernel):
    """Four loads of row numbers, with no label, store or barrier between them."""
    needed("cuda.bindings.nvrtc")
    stretches = re.split(r"\n\$L\w+:|\bst\.|\bbar\.", compile_for(80, kernel, True).ptx)
    assert max(each.count("ld.global.nc.u16") for each in stretches) >= 4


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
        *("empty", "get_default_memory_pool", "ndarray.set", "ndarray.get"),
        *(f"cuda.Device{call}" for call in ("", ".use")),
        *(f"cuda.Stream{call}" for call in ("", ".synchronize")),
        *(f"cuda.Event{call}" for call in ("", ".record", ".synchronize")),
        *("RawModule", "RawModule.get_function", "RawKernel.__call__"),
    ]
    for call in calls:
        real, fake = cupy, stand_in
        for part in call.split("."):
            real, fake = getattr(real, part), getattr(fake, part)
        ours = [name for name in inspect.signature(fake).parameters if name != "self"]
        theirs = real_parameters(real)
        assert [name for name in dict.fromkeys(theirs) if name in ours] == ours, call
    for owner, names in {
        cupy.RawKernel: ("kernel", "max_dynamic_shared_size_bytes"),
        cupy.cuda.Stream: ("__enter__", "__exit__", "null"),
        cupy.cuda.Function: ("ptr",),
        cupy.cuda.MemoryPool: ("free_bytes",),
        cupy.cuda.MemoryPointer: ("ptr",),
        cupy.ndarray: ("data", "__getitem__"),
    }.items():
        assert all(hasattr(owner, name) for name in names)
    assert "enable_cooperative_groups" in cupy.cuda.Function.linear_launch.__doc__
    driver = needed("cuda.bindings.driver")
    ask = "cuOccupancyMaxActiveBlocksPerMultiprocessor"
    ours = list(inspect.signature(getattr(stand_in.driver, ask)).parameters)
    assert ours == real_parameters(getattr(driver, ask))[:3] and int(driver.CUfunction(8)) == 8
    assert needed("cuda.bindings.runtime").cudaError_t.cudaErrorNotReady == NOT_READY
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)
    binary = Path(import_module("cupy_backends.cuda.api.runtime").__file__).read_bytes()
    assert all(key.encode() in binary for key in stand_in.cuda.runtime.getDeviceProperties(0))


def test_without_cupy_auto_says_why_and_cuda_names_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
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
        CudaBackend(None, Cpu(Phases()))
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
