"""gpusa's commands through the real CuPy and NVRTC, on the mock driver. .ci/cupy runs these."""

import ctypes
import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, planted, run_command, wait_until, write_spp

import gpusa
from gpusa.backends.cuda.compiler import BUILDS, OPTIONS
from gpusa.backends.jobs import KERNELS, TOGETHER, cuda_source
from gpusa.cli.doctor.checks import fingerprint

REPEATABLE = {"chains": 4, "steps": 5, "finish": "none"}
FLAGS = [f"--{name}={value}" for name, value in REPEATABLE.items()]


class Mock:
    """Runs commands with settings of the mock, and reads what that has logged."""

    def __init__(self, folder):
        self._log = folder / "mock.log"

    def environment(self, cache=None, **settings):
        own = {f"GPUSA_MOCK_{name.upper()}": str(value) for name, value in settings.items()}
        own |= {"CUPY_CACHE_DIR": str(cache)} if cache else {}
        return os.environ | own | {"GPUSA_MOCK_LOG": str(self._log)}

    def run(self, *arguments, status=0, umask=-1, **settings):
        done = run_command(*arguments, env=self.environment(**settings), umask=umask)
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr and "Exception ignored" not in done.stderr
        return done

    def solve(self, *arguments, **settings):
        stored = json.loads(self.run("solve", *arguments, "--json", **settings).stdout)
        return gpusa.Result.from_dict(stored)

    def python(self, code, **settings):
        command = [sys.executable, "-P", "-c", code]
        env = self.environment(**settings) | {"PYTHONPATH": str(ROOT / "tests")}
        return subprocess.run(command, env=env, capture_output=True, text=True)

    def logged(self, kind):
        """Each line of that kind, as the process and the other words."""
        lines = map(str.split, self._log.read_text().splitlines() if self._log.exists() else ())
        return [(process, *words) for process, own, *words in lines if own == kind]


@pytest.fixture
def mock(tmp_path):
    return Mock(tmp_path)


@pytest.fixture
def problem_file(tmp_path):
    return write_spp(tmp_path / "problem.txt", planted(60, 400))


def on_the_cpu(path, **options):
    return fingerprint(gpusa.solve(gpusa.read(path), backend="cpu", **REPEATABLE | options))


def test_doctor_checks_every_kernel_at_its_real_block_size(mock):
    assert f"{len(KERNELS)} of {len(KERNELS)} compile and equal" in mock.run("doctor").stdout
    threads = {kernel: int(count) for _, kernel, _, count in mock.logged("launch")}
    assert threads.keys() == KERNELS.keys()
    assert (threads["pdhg_together"], threads["sift_and_dive"]) == (1024, 512)
    streams = mock.logged("stream")
    assert len(streams) <= int(streams[0][1]), "streams would share hardware queues"


def test_a_solve_on_two_gpus_equals_the_cpu(mock, problem_file):
    result = mock.solve(problem_file, "--devices=all", *FLAGS, devices=2)
    assert fingerprint(result) == on_the_cpu(problem_file) and result.gpu_share > 0.5
    assert {number for _, number in mock.logged("uses")} == {"0", "1"}


def test_using_one_gpu_leaves_the_others_closed(mock, problem_file):
    assert mock.solve(problem_file, "--devices=1", *FLAGS, devices=2).gpu_share
    assert {number for _, number in mock.logged("uses")} == {"1"}


def test_parts_and_dives_equal_the_cpu_under_the_callers_own_stream(mock):
    done = mock.python("""
import cupy, pytest, support
support.dive_early(patch := pytest.MonkeyPatch())
support.vary(patch, "solver.lns.attempt", DIVE_ITERATIONS=10)
support.vary(patch, "solver.lns.attempt", MOVES_PER_ROW=2)
problem, options = support.mixed(40, 250), {"steps": 2, "chains": 8}
cupy.cuda.Device(0).use()
with cupy.cuda.Stream(non_blocking=True):
    found = support.chains_of(problem, backend="cuda", **options)
assert found == support.chains_of(problem, backend="cpu", **options) and found[1]
""")
    assert (done.returncode, done.stderr) == (0, "")


def test_a_plan_equals_the_cpu(mock):
    command = "plan", ROOT / "examples/timetable.csv", "--bases=HUB", "--steps=0", "--json"
    there, here = (json.loads(mock.run(*command, f"--backend={b}").stdout) for b in ("cuda", "cpu"))
    assert there["pairings"] == here["pairings"] and there["gpu_share"] and not here["gpu_share"]


def test_a_roster_equals_the_cpu(mock):
    folder = ROOT / "tests/stored/roster-format-1"
    command = ["roster", folder / "timetable.csv", folder / "plan.csv", "--steps=2", "--json"]
    command += [f"--{name}={folder / name}.csv" for name in ("crew", "requests")]
    there, here = (json.loads(mock.run(*command, f"--backend={b}").stdout) for b in ("cuda", "cpu"))
    assert there["rosters"] == here["rosters"] and there["gpu_share"] and not here["gpu_share"]


@pytest.fixture
def inputs(tmp_path):
    return [write_spp(tmp_path / f"p{seed}.txt", planted(50, 300, seed)) for seed in range(5)]


def stored_results(paths, out):
    texts = ((out / f"{path.name}.json").read_text() for path in paths)
    return [gpusa.Result.from_dict(json.loads(text)) for text in texts]


def test_one_process_owns_the_gpu_for_a_batch(mock, inputs, tmp_path):
    mock.run("batch", *inputs, "--out", tmp_path / "out", "--backend=cuda", *FLAGS)
    results = stored_results(inputs, tmp_path / "out")
    assert list(map(fingerprint, results)) == list(map(on_the_cpu, inputs))
    assert all(result.gpu_share for result in results)
    assert len({process for process, *_ in mock.logged("launch")}) == 1


def test_a_batch_of_small_files_never_starts_the_driver(mock, inputs, tmp_path):
    mock.run("batch", *inputs, "--out", tmp_path / "out", *FLAGS)
    reasons = {result.no_gpu_reason for result in stored_results(inputs, tmp_path / "out")}
    assert reasons == {"the instance is small"} and not mock.logged("init")


def test_problems_that_need_a_core_leave_a_crowded_gpu(mock, inputs, tmp_path):
    done = mock.python(f"""
import gpusa
from gpusa.batch import local, seating
seating._LONG_MODEL_BYTES, seating._MULTIPROCESSORS_PER_LANE, local.usable_cores = 0, 0.5, lambda: 4
handed, hand_back = [], seating.Seating.hand_back
seating.Seating.hand_back = lambda *given: handed.append(hand_back(*given))
gpusa.solve_batch({list(map(str, inputs))}, "{tmp_path}/out", **{REPEATABLE})
assert len(handed) == 5, handed
""")
    assert done.returncode == 0, done.stderr
    results = stored_results(inputs, tmp_path / "out")
    assert list(map(fingerprint, results)) == list(map(on_the_cpu, inputs))
    assert any(result.gpu_share for result in results)


def test_a_fault_in_a_batch_has_its_instances_done_again_on_the_cpu(mock, inputs, tmp_path):
    mock.run("batch", *inputs, "--out", tmp_path / "out", "--backend=cuda", *FLAGS, fail_at=4)
    results = stored_results(inputs, tmp_path / "out")
    assert list(map(fingerprint, results)) == list(map(on_the_cpu, inputs))
    assert all("cudaErrorIllegalAddress" in result.no_gpu_reason for result in results)


def test_a_dask_worker_shares_its_gpu(mock, inputs, tmp_path):
    done = mock.python(f"""
import gpusa
from distributed import LocalCluster
local = dict(host="127.0.0.1", dashboard_address=None, protocol="tcp://", processes=False)
scheduler = dict(dashboard=False, dashboard_address="127.0.0.1:0")
with LocalCluster(n_workers=1, threads_per_worker=1, scheduler_kwargs=scheduler, **local) as dask:
    paths, out = {list(map(str, inputs))}, "{tmp_path}/out"
    gpusa.solve_batch(paths, out, scheduler=dask.scheduler_address, backend="cuda", **{REPEATABLE})
""")
    assert done.returncode == 0, done.stderr
    results = stored_results(inputs, tmp_path / "out")
    assert list(map(fingerprint, results)) == list(map(on_the_cpu, inputs))
    assert len({process for process, *_ in mock.logged("launch")}) < len(inputs)
    assert all(result.gpu_share for result in results)


@pytest.mark.parametrize(
    ("fault", "remedy"), [(700, "as a bug"), (714, "as a bug"), (702, "display")]
)
def test_a_fault_leaves_a_result_with_its_remedy_and_no_traceback(
    mock, problem_file, fault, remedy
):
    result = mock.solve(problem_file, "--backend=cuda", *FLAGS, fail_at=4, fault=fault)
    assert result.objective and result.backend == "cpu" and remedy in result.notices[-1]


def test_a_refused_cooperative_launch_is_named(mock):
    report = mock.run("doctor", refuses_teams=1).stdout
    assert f"{len(KERNELS) - len(TOGETHER)} of {len(KERNELS)}" in report and "TooLarge" in report


def test_without_a_device_the_remedy_is_named(mock, problem_file):
    done = mock.run("solve", problem_file, "--backend=cuda", status=2, devices=0)
    assert "CUDA_VISIBLE_DEVICES" in done.stderr


def test_the_cpu_searches_during_a_cold_compile_which_outlives_the_command(
    mock, problem_file, tmp_path
):
    cache = tmp_path / "cold"
    result = mock.solve(problem_file, "--backend=cuda", "--gap=0.5", cache=cache, umask=0o077)
    assert result.objective and "still being compiled" in result.no_gpu_reason
    assert len(list(cache.glob("*.cubin"))) < len(BUILDS)
    wait_until(lambda: len(list(cache.glob("*.cubin"))) == len(BUILDS), 390)
    assert all(path.stat().st_mode & stat.S_IROTH for path in cache.iterdir())
    assert mock.solve(problem_file, "--backend=cuda", "--gap=0.5", cache=cache).backend == "cuda"


@pytest.mark.parametrize("wait", ["event.synchronize()", "stream.synchronize()"])
def test_the_mock_catches_a_host_that_does_not_wait(mock, wait):
    done = mock.python(f"""
import inspect, gpusa, support
from gpusa.backends.cuda import cupy_card
source = inspect.getsource(cupy_card)
assert "{wait}" in source
exec(source.replace("{wait}", "pass"), vars(cupy_card))
from gpusa.backends.cuda import gpu
gpu.CupyCard = cupy_card.CupyCard
print("began", flush=True)
problem = support.planted(60, 400)
assert len({{str(support.chains_of(problem, backend=b, steps=3)) for b in ("cpu", "cuda")}}) == 1
""")
    assert done.stdout == "began\n" and done.returncode


@pytest.mark.parametrize("kernel", TOGETHER.values())
def test_cuda_12_compiles_the_barrier_for_gpus_that_cannot_sleep(kernel):
    (path,) = Path(os.environ["GPUSA_MOCK"], "cuda12").rglob("libnvrtc.so.12")
    for builtins in path.parent.glob("libnvrtc-builtins.so.*"):
        ctypes.CDLL(str(builtins))
    nvrtc, program = ctypes.CDLL(str(path)), ctypes.c_void_p()
    source = cuda_source(kernel, False).encode()
    assert nvrtc.nvrtcCreateProgram(ctypes.byref(program), source, b"entry.cu", 0, None, None) == 0
    flags = [flag.encode() for flag in (*OPTIONS, "-arch=sm_60")]
    assert (
        nvrtc.nvrtcCompileProgram(program, len(flags), (ctypes.c_char_p * len(flags))(*flags)) == 0
    )
