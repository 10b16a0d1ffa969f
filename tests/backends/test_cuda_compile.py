"""What can be checked of the real CUDA tools without a GPU, and what needs one."""

import re

import pytest
from kernel_resources import ARCHITECTURES, compile_for
from support import chains_of, mixed, needed, planted

import gpusa
from gpusa.backends.cuda import driver
from gpusa.backends.cuda.errors import GpuLost, explanation
from gpusa.backends.jobs import KERNELS
from gpusa.cli.doctor.checks import examine

VARIANTS = [(kernel, True) for kernel in KERNELS]
IN_SHARED = [name for name, kernel in KERNELS.items() if kernel.uses_shared]
# With more, fewer chains would be resident, or a block would not fit at all.
MOST_REGISTERS = {
    "roster_step": 255,
    "general_step": 168,
    "flip_step": 168,
    "pdhg_round": 64,
    "pdhg_together": 64,
}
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
    assert ("ld.global.nc" in ptx) == (kernel != "sift_and_dive")
    # The beam's source asks for its fused operations, and the CPU makes the same.
    assert ("fma." in ptx) == (kernel == "beam_nodes")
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


def test_without_cupy_auto_says_why_and_cuda_names_the_remedy(without_cupy):
    result = gpusa.solve(planted(10, 30))
    assert result.backend == "cpu" and "CuPy is not installed" in result.notices[0]
    assert (result.gpu_share, result.no_gpu_reason) == (0, "CuPy is not installed")
    with pytest.raises(gpusa.BackendError, match=r"pip install '\.\[cuda13\]'"):
        gpusa.solve(planted(10, 30), backend="cuda")


@pytest.mark.parametrize(
    ("status", "is_fatal", "remedy"),
    [
        (700, True, "bug"),
        (714, True, "bug"),
        (718, True, "bug"),
        (702, True, "display"),
        (214, True, "nvidia-smi"),
        (720, False, "doctor"),
    ],
)
def test_each_kind_of_fault_has_its_remedy(status, is_fatal, remedy):
    error = explanation("a launch", "its cause", status)
    assert isinstance(error, GpuLost) == is_fatal and remedy in str(error).splitlines()[1]


class OldDriver(int):
    name = "CUDA_ERROR_INSUFFICIENT_DRIVER"


def test_with_too_old_a_driver_doctor_fails_with_the_remedy(emulate, monkeypatch):
    emulate()
    monkeypatch.setattr(driver, "survey", lambda: driver.answer("looking", (OldDriver(35),)))
    *_, last = examine()
    assert last.state == "FAIL" and "Install an NVIDIA driver" in last.text


@pytest.fixture
def real_gpu():
    try:
        driver.survey()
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
