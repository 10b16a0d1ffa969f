"""The real `cuda` backend and the unchanged .cu source, on emulated warps under ASan and UBSan."""

import math
import re
import sys
import threading
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner
from emulator.card import Misuse
from support import (
    chains_of,
    dive_early,
    gpu_device,
    lp_trace,
    mixed,
    planted,
    soft,
    unprovable,
    vary,
)

import gpusa
from gpusa._native import FocusedLayout, Stop
from gpusa.api import run_search
from gpusa.backends.base import Step
from gpusa.backends.cpu import Cpu
from gpusa.backends.cuda import backend as cuda
from gpusa.backends.cuda.device import GpuDevice
from gpusa.backends.cuda.occupancy import place_chains
from gpusa.backends.jobs import KERNELS, cuda_source
from gpusa.backends.reference.backend import NumpyBackend, NumpyDevice
from gpusa.backends.resident import ResidentPopulation
from gpusa.batch import dask_link
from gpusa.cli import main
from gpusa.cli.doctor import speed
from gpusa.cli.doctor.checks import backend_on, fingerprint
from gpusa.cli.doctor.speed import batch_race, race, scaling
from gpusa.core.phases import Phases
from gpusa.engine.watcher import Watcher
from gpusa.model.prepare.binary_form import BinaryForm, all_free
from gpusa.options import Options
from gpusa.solver.anneal.flip_layout import FlipLayout
from gpusa.solver.anneal.focused_layout import Focused
from gpusa.solver.lns import search as lns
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


def on_gpu(case, **more):
    make, options = CASES[case]
    return chains_of(make(), backend="cuda", **options, **more)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("order", ["forward", "reversed"])
@pytest.mark.parametrize("shared", [101_376, 64])
def test_whole_solves_equal_numpy(emulate, case, order, shared):
    cards = emulate(order=order, shared=shared)
    assert on_gpu(case) == expected(case)
    assert expected(case)[1], "no chain ran"
    assert {launch.shared_bytes > 0 for launch in cards[0].launches_of("_step")} == {shared > 64}


@pytest.mark.parametrize("case", ["soft", "cover", "pruning", "long columns", "paper, 65 rows"])
def test_no_threads_race(emulate, case):
    emulate(races=True)
    assert on_gpu(case) == expected(case)


@pytest.mark.parametrize("make", [planted, mixed])
@pytest.mark.parametrize(
    "device", [{}, {"order": "reversed"}, {"shared": 64}, {"races": True}], ids=str
)
@pytest.mark.parametrize("kernel", ["sift_and_dive", "pdhg_round", "pdhg_together"])
def test_the_lp_kernels_equal_numpy(emulate, make, device, kernel):
    cards = emulate(multiprocessors=4 if kernel == "pdhg_together" else 1, **device)
    spread_from = math.inf if kernel == "sift_and_dive" else 0
    assert lp_trace(make(65, 900), gpu_device(1, spread_from)) == expected_trace(make)
    launched = {launch.build.kernel for launch in cards[0].launches}
    assert kernel in launched and (kernel != "sift_and_dive" or "pdhg_round" not in launched)


def test_a_dive_that_steps_back_equals_numpy(emulate, monkeypatch):
    emulate(races=True)
    vary(monkeypatch, "solver.lp.dive", JUMP=-1e3)  # Every step counts as a jump.
    trace = lp_trace(soft(40, 300), gpu_device(), 2, steps_back=True)
    assert trace == lp_trace(soft(40, 300), NumpyDevice(Phases()), 2, steps_back=True)
    assert trace[-1][0].is_diving and trace[-1][0].retreats == 0


def test_a_single_block_takes_over_if_the_cooperative_launch_is_refused(emulate):
    device = emulate(multiprocessors=4)[0]
    device.cooperates = False
    assert lp_trace(planted(65, 900), gpu_device(1, 0)) == expected_trace(planted)
    notices = gpusa.solve(planted(20, 150), backend="cuda", steps=1).notices
    assert "single blocks" in notices[-1] and "COOPERATIVE_LAUNCH_TOO_LARGE" in notices[-1]
    assert {each.blocks for each in device.launches if each.build.kernel.startswith("pdhg")} == {1}


GRID_BUGS = {
    "no fence before arriving": ("__threadfence();\n      atomicAdd", "atomicAdd", "races"),
    "no fence after waiting": ("__trap();\n      __threadfence();", "__trap();", "races"),
    "no waiting": ("< expected;", "< 0;", "other results"),
    "too little patience": ("kMostLooks = 1 << 24", "kMostLooks = 0", "trapped"),
    "a block too many": ("expected += gridDim.x", "expected += gridDim.x + 1", "waits for one"),
}


@pytest.mark.parametrize("bug", GRID_BUGS)
def test_the_emulator_catches_a_broken_barrier_between_blocks(emulate, bug):
    right, wrong, message = GRID_BUGS[bug]
    assert right in cuda_source("pdhg_together", False)
    (card,) = emulate(multiprocessors=4, races=True)
    card.source_of = lambda *of: cuda_source(*of).replace(right, wrong)
    try:
        is_equal = lp_trace(planted(65, 900), gpu_device(1, 0)) == expected_trace(planted)
        outcome = "" if is_equal else "other results"
    except Misuse as error:
        outcome = str(error)
    assert message in outcome


@pytest.mark.parametrize("shared", [101_376, 64])
def test_cutting_a_round_of_the_lp_into_short_launches_changes_nothing(emulate, shared):
    (card,), device = emulate(shared=shared, races=True), gpu_device()
    device.most_launch_work = 2e4
    assert lp_trace(planted(65, 900), device) == expected_trace(planted)
    assert len(card.launches_of("pdhg_round")) > 2 * len(card.launches_of("price_columns"))


def test_columns_that_do_not_fit_are_streamed(emulate, monkeypatch):
    vary(monkeypatch, "solver.lp.first_order", ROOM_PER_ROW=4, EXTRA_ROOM=256)
    vary(monkeypatch, "solver.lp.column_store", RESIDENT_SHARE=0.25)
    cards, problem = emulate(memory=400_000), planted(100, 12_000, length=8)
    assert lp_trace(problem, gpu_device(), 2) == lp_trace(problem, NumpyDevice(Phases()), 2)
    assert sum(launch.build.kernel == "price_columns" for launch in cards[0].launches) > 3 * 4


def test_several_threads_build_the_attempts(emulate, monkeypatch):
    emulate(multiprocessors=12)
    dive_early(monkeypatch)
    vary(monkeypatch, "solver.lns.attempt", DIVE_ITERATIONS=20)
    vary(monkeypatch, "solver.lns.attempt", MOVES_PER_ROW=2)
    builders, carry_out = set(), lns.carry_out
    monkeypatch.setattr(
        lns, "carry_out", lambda *a: builders.add(threading.get_ident()) or carry_out(*a)
    )
    options = {"steps": 2, "chains": 16, "threads": 2}
    outcome = chains_of(mixed(40, 250), backend="cuda", **options)
    assert len(builders) > 1
    assert outcome == chains_of(mixed(40, 250), backend="cpu", **options)


@pytest.mark.parametrize("devices", [1, 2])
def test_many_attempts_share_launches(emulate, monkeypatch, devices):
    cards, options = emulate(devices=devices), {"steps": 2, "chains": 16 * devices}
    dive_early(monkeypatch)
    vary(monkeypatch, "solver.lns.attempt", DIVE_ITERATIONS=20)
    vary(monkeypatch, "solver.lns.attempt", MOVES_PER_ROW=2)
    vary(monkeypatch, "backends.cuda.launcher", STREAMS=1)
    for each in cards:
        each.lingers_on = "sift_and_dive"
    outcome = chains_of(mixed(40, 250), backend="cuda", devices="all", **options)
    assert outcome == chains_of(mixed(40, 250), backend="cpu", **options) and outcome[1]
    for each in cards:
        assert max(launch.jobs for launch in each.launches) > 1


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
        backend = NumpyBackend(Phases()) if name == "numpy" else backend_on(gpu_device())
        population = backend.load(layout, 1)
        population.restart(settings, all_free(model)[:0], 1)
        step = Step(population, 0, 60, {"cooling": 65536, "reheat_temperature": 0})
        backend.run([step], Stop(60))
        outcomes.append((population.records().tolist(), population.solution(0).tolist()))
    assert model.row_count == 1 and outcomes[0] == outcomes[1] and outcomes[0][0][0][0] == 0


@pytest.mark.parametrize("case", ["mixed", "pruning", "paper, 65 rows"])
def test_two_devices_share_one_bound_and_one_mask(emulate, case):
    cards = emulate(devices=2)
    assert on_gpu(case, devices="all") == expected(case)
    assert all(len(each.launches) > 4 for each in cards)


def test_cutting_steps_into_short_launches_changes_nothing(emulate, monkeypatch):
    cards = emulate()
    vary(monkeypatch, "backends.cuda.launcher", LAUNCH_SECONDS=2e-4)
    assert on_gpu("mixed") == expected("mixed")
    assert len(cards[0].launches) > 5 * len(expected("mixed")[1])


def test_runs_share_launches_and_the_working_set_is_uploaded_once(emulate, monkeypatch):
    vary(monkeypatch, "backends.cuda.launcher", STREAMS=1)
    cards, options = (
        emulate(),
        {"runs": 3, "chains": 2, "steps": 5, "finish": "none", "prune": "none"},
    )
    problem, cards[0].lingers_on = planted(40, 200), "_step"
    result = gpusa.solve(problem, backend="cuda", **options)
    assert fingerprint(result) == fingerprint(gpusa.solve(problem, backend="cpu", **options))
    device = cards[0]
    assert max(launch.jobs for launch in device.launches_of("_step")) > 1
    assert device.uploads.count(max(device.uploads)) == 3


def test_auto_takes_the_gpu_and_fills_it(emulate):
    emulate(devices=2)
    _, steps = chains_of(planted(20, 150), backend="cuda", chains=None, steps=1)
    assert len(steps[0][1]) == 12  # The emulated multiprocessor holds 384 threads.
    result = gpusa.solve(planted(20, 150), steps=1, chains=1)
    assert result.backend == "cuda" and "GPU 0 is Emulated" in result.notices[0]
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
    device, before = emulate()[0], []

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
    assert "error 719" in result.notices[-1] and "as a bug" in result.notices[-1]
    assert "failed earlier" in gpusa.solve(planted(20, 150), steps=1).no_gpu_reason


def test_doctor_compares_and_times_the_gpu(emulate):
    emulate(multiprocessors=4)
    outcome = CliRunner().invoke(main, ["doctor"])
    assert outcome.exit_code == 0, outcome.output
    assert "GPU 0 against cpu: 3 short solves and a plan agree bit for bit" in outcome.output
    assert f"{len(KERNELS)} of {len(KERNELS)} compile and equal the CPU" in outcome.output
    assert outcome.output.count("moves/s") == 2


def test_doctor_finds_a_kernel_that_computes_wrongly(emulate):
    (card,) = emulate()
    card.source_of = lambda *of: cuda_source(*of).replace("0x7feb352du", "0x7feb352fu")
    outcome = CliRunner().invoke(main, ["doctor"])
    assert outcome.exit_code == 1 and "annealing a partition differs" in outcome.output


@pytest.mark.parametrize("backend", ["auto", "cuda"])
def test_the_cpu_searches_while_kernels_compile_and_the_gpu_joins(emulate, monkeypatch, backend):
    cards, found = emulate(), threading.Event()
    monkeypatch.setattr("gpusa.backends.choice._HEAD_START_SECONDS", 0)
    cards[0].is_compiled = lambda build: found.is_set()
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
    options = Options(threads=2, finish="none", time_limit=300, backend=backend)
    result = run_search(ProblemSearch(unprovable()), options, watcher, None)
    assert "a GPU joins when" in result.notices[0] and "the GPU joined" in result.notices[-1]
    assert result.backend == "cuda" and set(hosted) == {Cpu, GpuDevice}
    assert not {"flip_step", "general_step"} & {each.kernel for each in cards[0].libraries}


def test_a_solve_that_ends_during_the_compile_says_so(emulate):
    emulate()[0].is_compiled = lambda build: False
    result = gpusa.solve(planted(20, 150), backend="cuda")
    assert result.status == "optimal" and "still being compiled" in result.no_gpu_reason
    assert result.notices[-1].startswith("No GPU joined, as its kernels")


def test_the_result_says_how_much_the_gpu_did(emulate):
    emulate()
    result = gpusa.solve(planted(40, 200), backend="cuda", steps=4, chains=3, finish="none")
    assert result.gpu_share > 0.9 and result.no_gpu_reason is None
    assert gpusa.Result.from_dict(result.to_dict()) == result


def test_a_quick_solve_never_opens_the_gpu(emulate):
    cards = emulate()
    result = gpusa.solve(planted(12, 40))
    assert result.backend == "cpu" and cards[0].process is None
    assert "ended before" in result.no_gpu_reason


def test_using_one_gpu_leaves_the_others_closed(emulate):
    cards = emulate(devices=2)
    assert gpusa.solve(planted(20, 150), devices=[1], steps=1, finish="none").backend == "cuda"
    assert cards[0].process is None


def test_no_share_of_runs_begins_a_second_wave(emulate):
    emulate(multiprocessors=7)
    backend = backend_on(gpu_device())
    model = BinaryForm(planted(20, 150)).model().presolve(Stop(9))
    chains = backend.default_chains(
        Focused(FocusedLayout(model, 1.0, True)).layout, Options(runs=5)
    )
    assert chains == 16  # Of 7 x 12, in blocks of four.
    assert place_chains(lambda threads, size: 2 if size else 3, 100).resident_units == 8


def test_a_full_gpu_is_named(emulate):
    emulate(memory=1)
    result = gpusa.solve(planted(20, 150), steps=1)
    assert result.backend == "cpu" and "GPU 0 is full" in result.notices[0]
    with pytest.raises(gpusa.BackendError, match="GPU 0 is full"):
        gpusa.solve(planted(20, 150), steps=1, devices="0")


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


def test_doctor_times_a_batch(monkeypatch):
    monkeypatch.setattr(speed, "RACES", [(30, 400, 1)])
    monkeypatch.setattr(speed, "BATCH_PER_CORE", 1)
    pattern = r"[\d.]+ s on the cores alone, [\d.]+ s with the GPU: [\d.]+ times as fast$"
    assert re.search(pattern, batch_race(has_gpu=True))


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
def test_the_emulator_catches(emulate, bug):
    right, wrong, races = PLANTED_BUGS[bug]
    assert right in cuda_source("general_step", True)
    emulate(races=races)[0].source_of = lambda *of: cuda_source(*of).replace(right, wrong)
    try:
        caught = on_gpu("mixed") != expected("mixed")
    except (Misuse, IndexError, ValueError):
        caught = True
    assert caught


def test_the_race_detector_counts_atomics(emulate):
    right = "if (key[k] <= key_of(-kFar) ||"  # Other threads set bits in these words meanwhile.
    assert right in cuda_source("sift_and_dive", True)
    (card,) = emulate(races=True)
    card.source_of = lambda *of: cuda_source(*of).replace(right, f"{right} !~marked[0] ||")
    with pytest.raises(Misuse, match="races with another"):
        lp_trace(planted(20, 150), gpu_device(1, math.inf), 3, steps_back=True)
