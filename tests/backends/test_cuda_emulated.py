"""The real `cuda` backend and the unchanged .cu source, on emulated warps under ASan and UBSan."""

import itertools
import math
import re
import sys
import threading
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner
from emulator.stand_in import Misuse
from support import chains_of, dive_early, lp_trace, mixed, planted, soft, unprovable, vary

import gpusa
from gpusa._native import FocusedLayout, Stop
from gpusa.api import run_search
from gpusa.backends.base import Step
from gpusa.backends.cpu import Cpu
from gpusa.backends.cuda import backend as cuda
from gpusa.backends.cuda import device as gpu
from gpusa.backends.cuda import launcher
from gpusa.backends.cuda.occupancy import place_chains
from gpusa.backends.jobs import cuda_source, empty_job
from gpusa.backends.reference.backend import NumpyBackend, NumpyDevice
from gpusa.backends.resident import ResidentPopulation
from gpusa.batch import dask_link, local
from gpusa.batch.local import worker_shares
from gpusa.cli import main
from gpusa.cli.doctor import speed
from gpusa.cli.doctor.checks import fingerprint
from gpusa.cli.doctor.speed import race, scaling
from gpusa.core.phases import Phases
from gpusa.engine.context import GPU_FAILED
from gpusa.engine.watcher import Watcher
from gpusa.model.prepare.binary_form import BinaryForm, all_free
from gpusa.options import Options
from gpusa.solver.anneal.flip_layout import FlipLayout
from gpusa.solver.anneal.focused_layout import Focused
from gpusa.solver.lns import search as lns
from gpusa.solver.lp.tiled_model import TiledModel
from gpusa.solver.search import ProblemSearch

PAPER = {"method": "paper", "chain_length": 120, "steps": 6}
CASES = {
    **{
        f"{rows} rows": (lambda rows=rows: planted(rows, 5 * rows), {"steps": 4})
        for rows in (63, 64, 65)
    },
    **{
        f"paper, {rows} rows": (lambda rows=rows: planted(rows, 5 * rows), PAPER)
        for rows in (63, 64, 65)
    },
    "1 row": (
        lambda: gpusa.Problem(np.arange(3, 9), [[2, 3, 5, 7, 8, 11]], row_lower=13, row_upper=13),
        {"steps": 3, "chain_length": 150},
    ),
    "1,030 rows": (lambda: planted(1030, 3000), {"steps": 2, "chains": 2}),
    "paper, 1,030 rows": (lambda: planted(1030, 3000), PAPER | {"steps": 2}),
    "long columns": (lambda: planted(90, 700, length=50), {"steps": 3}),
    "cover": (lambda: planted(40, 200, row_upper=np.inf), {"steps": 4}),
    "mixed": (lambda: mixed(65, 300), {"steps": 6}),
    "soft": (lambda: soft(40, 200), {"steps": 6}),
    "paper, soft": (lambda: soft(24, 100), PAPER),
    "paper, pruning": (lambda: gpusa.generate(16, 100, 1), PAPER | {"steps": 30, "chains": 2}),
    "pruning": (lambda: planted(24, 150, 3), {"steps": 40, "chains": 2, "prune": "lp"}),
}


@pytest.fixture(autouse=True)
def whole_epochs_first(monkeypatch):
    """Also on 1,030 rows, whose LP an emulated block would take long over."""
    vary(monkeypatch, "solver.heuristics", DIVE_FIRST_ROWS=2000)
    vary(monkeypatch, "solver.lp.relaxation", MOST_ROUGH_ROUNDS=3)


@cache
def expected(case):
    make, options = CASES[case]
    return chains_of(make(), backend="numpy", **options)


@cache
def expected_trace(make):
    return lp_trace(make(65, 900), NumpyDevice(Phases()))


def chain_launches(device):
    return [launch for launch in device.launches if launch.kernel.endswith("_step")]


def on_gpu(case, **more):
    make, options = CASES[case]
    return chains_of(make(), backend="cuda", **options, **more)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("order", ["forward", "reversed"])
@pytest.mark.parametrize("shared", [101_376, 64])
def test_whole_solves_equal_numpy(emulate, case, order, shared):
    cupy = emulate(order=order, shared=shared)
    assert on_gpu(case) == expected(case)
    assert expected(case)[1], "no chain ran"
    assert {launch.shared > 0 for launch in chain_launches(cupy.gpus[0])} == {shared > 64}


@pytest.mark.parametrize("case", ["soft", "cover", "pruning", "long columns", "paper, 65 rows"])
def test_no_threads_race(emulate, case):
    emulate(races=True)
    assert on_gpu(case) == expected(case)


@pytest.mark.parametrize("make", [planted, mixed])
@pytest.mark.parametrize(
    "device", [{}, {"order": "reversed"}, {"shared": 64}, {"races": True}], ids=str
)
@pytest.mark.parametrize("kernel", ["sift_and_dive", "pdhg_round", "pdhg_together"])
def test_the_lp_kernels_equal_numpy(emulate, monkeypatch, make, device, kernel):
    cupy = emulate(multiprocessors=4 if kernel == "pdhg_together" else 1, **device)
    monkeypatch.setattr(gpu.Gpu, "spread_from", math.inf if kernel == "sift_and_dive" else 0)
    assert lp_trace(make(65, 900), cuda.open_gpu(0)) == expected_trace(make)
    launched = {launch.kernel for launch in cupy.gpus[0].launches}
    assert kernel in launched and (kernel != "sift_and_dive" or "pdhg_round" not in launched)


def test_a_dive_that_steps_back_equals_numpy(emulate, monkeypatch):
    emulate(races=True)
    vary(monkeypatch, "solver.lp.dive", JUMP=-1e3)  # Every step counts as a jump.
    trace = lp_trace(soft(40, 300), cuda.open_gpu(0), 2, steps_back=True)
    assert trace == lp_trace(soft(40, 300), NumpyDevice(Phases()), 2, steps_back=True)
    assert trace[-1][0].is_diving and trace[-1][0].retreats == 0


def test_a_single_block_takes_over_if_the_cooperative_launch_is_refused(emulate, monkeypatch):
    device = emulate(multiprocessors=4).gpus[0]
    device.cooperates = False
    monkeypatch.setattr(gpu.Gpu, "spread_from", 0)
    assert lp_trace(planted(65, 900), cuda.open_gpu(0)) == expected_trace(planted)
    assert "pdhg_together" in device.compiled
    assert {each.blocks for each in device.launches if each.kernel.startswith("pdhg")} == {1}


GRID_BUGS = {
    "no fence before arriving": ("__threadfence();\n      atomicAdd", "atomicAdd", "races"),
    "no fence after waiting": ("(20);\n      __threadfence();", "(20);", "races"),
    "no waiting": ("< expected)", "< 0)", "other results"),
    "a block too many": ("expected += gridDim.x", "expected += gridDim.x + 1", "waits for one"),
}


@pytest.mark.parametrize("bug", GRID_BUGS)
def test_the_emulator_catches_a_broken_barrier_between_blocks(emulate, monkeypatch, bug):
    right, wrong, message = GRID_BUGS[bug]
    assert right in cuda_source("pdhg_together", False)
    monkeypatch.setattr(gpu, "cuda_source", lambda *of: cuda_source(*of).replace(right, wrong))
    monkeypatch.setattr(gpu.Gpu, "spread_from", 0)
    emulate(multiprocessors=4, races=True)
    try:
        is_equal = lp_trace(planted(65, 900), cuda.open_gpu(0)) == expected_trace(planted)
        outcome = "" if is_equal else "other results"
    except Misuse as error:
        outcome = str(error)
    assert message in outcome


def test_columns_that_do_not_fit_are_streamed(emulate, monkeypatch):
    vary(monkeypatch, "solver.lp.first_order", ROOM_PER_ROW=4, EXTRA_ROOM=256)
    vary(monkeypatch, "solver.lp.column_store", RESIDENT_SHARE=0.25)
    cupy, problem = emulate(memory=400_000), planted(100, 12_000, length=8)
    assert lp_trace(problem, cuda.open_gpu(0), 2) == lp_trace(problem, NumpyDevice(Phases()), 2)
    assert sum(launch.kernel == "price_columns" for launch in cupy.gpus[0].launches) > 3 * 4


def test_several_threads_build_the_attempts(emulate, monkeypatch):
    emulate(multiprocessors=12)
    dive_early(monkeypatch)
    vary(monkeypatch, "solver.lns.search", DIVE_ITERATIONS=20)
    vary(monkeypatch, "solver.lns.attempt", MOVES_PER_ROW=2)
    builders, attempt = set(), lns.attempt
    monkeypatch.setattr(
        lns, "attempt", lambda *a: builders.add(threading.get_ident()) or attempt(*a)
    )
    options = {"steps": 2, "chains": 16, "threads": 2}
    outcome = chains_of(mixed(40, 250), backend="cuda", **options)
    assert builders and threading.get_ident() not in builders
    assert outcome == chains_of(mixed(40, 250), backend="cpu", **options)


@pytest.mark.parametrize("devices", [1, 2])
def test_many_attempts_share_launches_and_are_built_meanwhile(emulate, monkeypatch, devices):
    cupy, options = emulate(devices=devices), {"steps": 2, "chains": 16 * devices}
    dive_early(monkeypatch)
    vary(monkeypatch, "solver.lns.search", DIVE_ITERATIONS=20)
    vary(monkeypatch, "solver.lns.attempt", MOVES_PER_ROW=2)
    # On any machine, the host advances three tasks before it sees to the launches.
    ticks = itertools.count(step=launcher._HOST_SECONDS / 3.5)
    monkeypatch.setattr(launcher, "time", SimpleNamespace(monotonic=ticks.__next__, sleep=id))
    outcome = chains_of(mixed(40, 250), backend="cuda", devices="all", **options)
    assert outcome == chains_of(mixed(40, 250), backend="cpu", **options) and outcome[1]
    for each in cupy.gpus:
        assert max(launch.jobs for launch in each.launches) > 1 and each.overlapped_uploads


def test_a_host_that_cannot_keep_up_serves_the_first_tasks_first(emulate, monkeypatch):
    emulate()
    gpu, served = cuda.open_gpu(0), []

    def batches(number):
        for _ in range(3):
            served.append(number)
            yield [empty_job()]

    ticks = itertools.count(step=launcher._HOST_SECONDS / 1.5)
    monkeypatch.setattr(launcher, "time", SimpleNamespace(monotonic=ticks.__next__, sleep=id))
    launcher.run([launcher.Feed(gpu, batches(number)) for number in range(20)], Stop(math.inf))
    assert sorted(served) == sorted(3 * list(range(20)))
    assert served[: served.index(19)].count(0) == 3


@pytest.mark.parametrize("case", ["pruning", "paper, pruning"])
def test_masks_change_under_running_chains(emulate, monkeypatch, case):
    emulate()
    masks, set_live = [], ResidentPopulation.set_live
    monkeypatch.setattr(
        ResidentPopulation,
        "set_live",
        lambda self, live: (masks.append(live.mean()), set_live(self, live)),
    )
    assert on_gpu(case) == expected(case)
    assert min(masks) < 0.7, "the columns never thinned enough to be compacted"


@pytest.mark.parametrize("flip", [False, True])
def test_a_single_set_row_which_presolve_would_never_pass_on(emulate, flip):
    emulate()
    model = (
        BinaryForm(gpusa.Problem([5, 3, 4], [[1, 1, 1]]))
        .model()
        .simplify(np.ones(3, np.int8), Stop(0))
    )
    layout = (
        FlipLayout(model, Options()).layout
        if flip
        else Focused(FocusedLayout(model, 1.0, True)).layout
    )
    settings = np.array([256] if flip else [[500, 100, 10, 5, 900, 0, 0, 0, 0]], np.int32)
    outcomes = []
    for name in ("numpy", "cuda"):
        backend = (
            NumpyBackend(Phases()) if name == "numpy" else cuda.CudaBackend(None, Cpu(Phases()))
        )
        population = backend.load(layout, 1)
        population.restart(settings, all_free(model)[:0], 1)
        step = Step(population, 0, 60, {"cooling": 65536, "reheat_temperature": 0})
        backend.run([step], Stop(60))
        outcomes.append((population.records().tolist(), population.solution(0).tolist()))
    assert model.row_count == 1 and outcomes[0] == outcomes[1] and outcomes[0][0][0][0] == 0


@pytest.mark.parametrize("case", ["mixed", "pruning", "paper, 65 rows"])
def test_two_devices_share_one_bound_and_one_mask(emulate, case):
    cupy = emulate(devices=2)
    assert on_gpu(case, devices="all") == expected(case)
    assert all(len(each.launches) > 4 for each in cupy.gpus)


def test_cutting_steps_into_short_launches_changes_nothing(emulate, monkeypatch):
    cupy = emulate()
    vary(monkeypatch, "backends.cuda.launcher", LAUNCH_SECONDS=1e-3)
    assert on_gpu("mixed") == expected("mixed")
    assert len(cupy.gpus[0].launches) > 5 * len(expected("mixed")[1])


def test_runs_share_launches_and_the_working_set_is_uploaded_once(emulate):
    cupy, options = (
        emulate(),
        {"runs": 3, "chains": 2, "steps": 5, "finish": "none", "prune": "none"},
    )
    problem = planted(40, 200)
    result = gpusa.solve(problem, backend="cuda", **options)
    assert fingerprint(result) == fingerprint(gpusa.solve(problem, backend="cpu", **options))
    device = cupy.gpus[0]
    assert {launch.jobs for launch in chain_launches(device)} == {3}
    assert device.uploads.count(max(device.uploads)) == 3


def test_auto_takes_the_gpu_and_fills_it(emulate):
    emulate(devices=2)
    _, steps = chains_of(planted(20, 150), backend="cuda", chains=None, steps=1)
    assert len(steps[0][1]) == 12  # The emulated multiprocessor holds 384 threads.
    result = gpusa.solve(planted(20, 150), steps=1, chains=1)
    assert result.backend == "cuda" and "GPU 0 is Emulated" in result.notices[0]
    assert [share["devices"] for share in worker_shares(Options(), None, 5)] == [[0], [1]]
    with pytest.raises(gpusa.BackendError, match="there is no GPU 2"):
        gpusa.solve(planted(20, 150), devices="0,2")


def test_short_memory_shrinks_the_run(emulate):
    emulate(memory=90_000)
    result = gpusa.solve(planted(30, 100), backend="cuda", chains=512, steps=1, finish="none")
    assert result.backend == "cuda" and "memory ran short" in result.notices[-1]


def test_no_memory_at_all_moves_the_run_to_the_cpu(emulate):
    emulate(memory=2000)
    result = gpusa.solve(planted(30, 100), backend="cuda", finish="none", steps=9)
    assert (
        result.backend == "cpu" and result.objective and "the CPU took over" in result.notices[-1]
    )


def test_a_device_error_keeps_the_incumbent(emulate):
    device, before = emulate().gpus[0], []

    def break_the_device(result):
        if not before:
            before.append(result)
            device.fail_at_launch = len(device.launches) + 1

    result = gpusa.solve(
        planted(50, 400),
        backend="cuda",
        chains=2,
        steps=40,
        finish="none",
        callback=break_the_device,
    )
    assert (before[0].backend, result.backend) == ("cuda", "cpu")
    assert result.history[0] == before[0].history[0] and result.objective <= before[0].objective
    assert "cudaErrorLaunchFailure" in result.notices[-1]


def test_doctor_compares_and_times_the_gpu(emulate):
    emulate()
    outcome = CliRunner().invoke(main, ["doctor"])
    assert outcome.exit_code == 0, outcome.output
    assert "GPU 0 against cpu: 3 short solves and a plan agree bit for bit" in outcome.output
    assert outcome.output.count("moves/s") == 2


def test_auto_starts_on_the_cpu_and_the_gpu_joins(emulate, monkeypatch):
    cupy, found = emulate(), threading.Event()
    monkeypatch.setattr("gpusa.backends.choice._HEAD_START_SECONDS", 0)
    compile_for = cuda.CudaBackend.compile_for
    monkeypatch.setattr(cuda.CudaBackend, "compile_for", lambda *a: (found.wait(), compile_for(*a)))
    hosted, run = [], cuda.CudaBackend.run

    def spy(backend, steps, stop):
        run(backend, steps, stop)
        hosted.extend(type(each.device) for each in getattr(steps[0], "searchers", ()))
        if hosted:
            stop.request()

    monkeypatch.setattr(cuda.CudaBackend, "run", spy)
    monkeypatch.setattr(cuda.CudaBackend, "default_chains", lambda *a: 12)
    dive_early(monkeypatch)
    watcher = Watcher(on_improvement=lambda result: result.backend == "cpu" and found.set())
    options = Options(threads=2, finish="none", time_limit=300)
    result = run_search(ProblemSearch(unprovable()), options, watcher, None)
    assert "a GPU joins when" in result.notices[0] and "the GPU joined" in result.notices[-1]
    assert result.backend == "cuda" and set(hosted) == {Cpu, gpu.Gpu}
    assert not {"flip_step", "general_step"} & set(cupy.gpus[0].compiled)


def test_a_quick_solve_never_opens_the_gpu(emulate):
    cupy = emulate()
    assert gpusa.solve(planted(12, 40)).backend == "cpu" and cupy.gpus[0].process is None


def test_using_one_gpu_leaves_the_others_closed(emulate):
    cupy = emulate(devices=2)
    assert gpusa.solve(planted(20, 150), devices=[1], steps=1, finish="none").backend == "cuda"
    assert cupy.gpus[0].process is None


def test_no_share_of_runs_begins_a_second_wave(emulate):
    emulate()
    backend = cuda.CudaBackend(None, Cpu(Phases()))
    backend.gpus[0].multiprocessors = 7
    model = BinaryForm(planted(20, 150)).model().presolve(Stop(9))
    chains = backend.default_chains(
        Focused(FocusedLayout(model, 1.0, True)).layout, Options(runs=5)
    )
    assert chains == 16  # Of 7 x 12, in blocks of four.
    assert place_chains(lambda threads, size: 2 if size else 3, 100).resident_units == 8


def test_a_batch_on_auto_falls_back_from_a_full_gpu_as_a_solve_does(emulate):
    emulate(memory=1)
    (share,) = worker_shares(Options(), None, 1)
    result = gpusa.solve(planted(20, 150), steps=1, **share)
    assert result.backend == "cpu" and "GPU 0 is full" in result.notices[0]
    with pytest.raises(gpusa.BackendError, match="GPU 0 is full"):
        gpusa.solve(planted(20, 150), steps=1, **worker_shares(Options(devices="0"), None, 1)[0])


def test_a_sticky_error_is_called_a_bug_and_costs_a_batch_its_worker(emulate, monkeypatch):
    device = emulate().gpus[0]
    device.fail_at_launch, device.fault = 2, "cudaErrorIllegalAddress: an illegal memory access"
    with pytest.raises(gpusa.BackendError, match="as a bug"):
        lp_trace(planted(20, 150), cuda.open_gpu(0))
    assert "failed earlier" in gpusa.solve(planted(20, 150), steps=1).notices[0]
    worker = local._Worker()
    monkeypatch.setattr(local.pickle, "load", lambda stream: {"notices": [GPU_FAILED]})
    worker.receive()
    assert worker.process.poll() is not None


def test_a_dask_cuda_worker_shares_the_cores_and_not_its_one_thread(monkeypatch):
    worker = SimpleNamespace(state=SimpleNamespace(nthreads=1))
    monkeypatch.setattr("distributed.get_worker", lambda: worker)
    monkeypatch.setattr(dask_link, "usable_cores", lambda: 32)
    monkeypatch.setattr("distributed.Event", lambda name: None)
    assert dask_link.Remote("channel", 0).threads(None) == 1
    monkeypatch.setitem(sys.modules, "dask_cuda", worker)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "2,3,0,1")
    assert dask_link.Remote("channel", 0).threads(None) == 8


def test_doctor_times_one_thread_against_all(monkeypatch):
    monkeypatch.setattr(speed, "RACES", [(30, 800, 1)])
    monkeypatch.setattr(speed, "usable_cores", lambda: 3)
    assert re.search(r"takes [\d.]+ s on one thread, [\d.]+ s on 3: [\d.]+ times", scaling())


def test_doctor_races_the_gpu_against_the_cpu(emulate, monkeypatch):
    emulate()
    monkeypatch.setattr(speed, "RACES", [(30, 200, 1)])
    (line,) = race(has_gpu=True)
    assert "s on the CPU" in line and "times as fast" in line


# The text to replace, its replacement, and whether it takes the race detector.
PLANTED_BUGS = {
    "a missing sync": (
        "int column, int sign) {\n    sync_lanes();",
        "int column, int sign) {",
        False,
    ),
    "an overrun": ("word < words; word += kLanes", "word <= words; word += kLanes", False),
    "a divergent intrinsic": (
        "return lane_max(best);",
        "return best == kNoChoice ? best : lane_max(best);",
        False,
    ),
    "state left unset": ("side += kLanes) activities[side] = 0;", "side += kLanes);", False),
    "a broken invariant": ("cell.count += sign;", "cell.count += 2 * sign;", False),
    "a ballot taken for a barrier": (
        ".gain = gain;\n    sync_lanes();\n    return",
        ".gain = gain;\n    first_lane(true);\n    return",
        True,
    ),
}


@pytest.mark.parametrize("bug", PLANTED_BUGS)
def test_the_emulator_catches(emulate, monkeypatch, bug):
    right, wrong, races = PLANTED_BUGS[bug]
    assert right in cuda_source("general_step", True)
    monkeypatch.setattr(gpu, "cuda_source", lambda *of: cuda_source(*of).replace(right, wrong))
    emulate(races=races)
    try:
        caught = on_gpu("mixed") != expected("mixed")
    except (Misuse, IndexError, ValueError):
        caught = True
    assert caught


def test_the_emulator_catches_a_dropped_wait(emulate, monkeypatch):
    emulate()
    monkeypatch.setattr(gpu.Gpu, "wait", lambda self, launch: None)
    device = cuda.open_gpu(0)
    model = BinaryForm(planted(20, 150)).model().presolve(Stop(9))
    task = TiledModel(model).store(device).open_positions(np.zeros(32, bool), np.uint32(0))
    assert len(device.perform(task, Stop(9))) != model.column_count
