"""The real `cuda` backend and the unchanged .cu source, on emulated warps under ASan and UBSan."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner
from emulator.stand_in import Misuse
from support import chains_of, mixed, planted

import gpusa
from gpusa._native import Stop
from gpusa.anneal.flip_layout import FlipLayout
from gpusa.anneal.focused_layout import FocusedLayout
from gpusa.backends.base import Step
from gpusa.backends.choice import choose_backend
from gpusa.backends.cuda import backend as cuda
from gpusa.backends.cuda import device as gpu
from gpusa.backends.jobs import cuda_source
from gpusa.backends.resident import ResidentPopulation
from gpusa.batch.local import worker_shares
from gpusa.cli import main
from gpusa.doctor.checks import fingerprint
from gpusa.options import Options
from gpusa.prepare.binary_form import BinaryForm, all_free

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
    "paper, pruning": (lambda: gpusa.generate(16, 100, 1), PAPER | {"steps": 30, "chains": 2}),
    "pruning": (lambda: planted(24, 150, 3), {"steps": 12, "chains": 2, "prune": "lp"}),
}


@cache
def expected(case):
    make, options = CASES[case]
    return chains_of(make(), backend="numpy", **options)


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
    assert {launch.shared > 0 for launch in cupy.gpus[0].launches[1:]} == {shared > 64}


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
    layout = FlipLayout(model, Options()).layout if flip else FocusedLayout(model, 1.0).layout
    settings = np.array([256] if flip else [[500, 100, 10, 5, 900, 0]], np.int32)
    outcomes = []
    for name in ("numpy", "cuda"):
        backend = choose_backend(Options(backend=name))
        population = backend.load(layout, 1)
        population.restart(settings, all_free(model)[:0], 1)
        step = Step(population, 0, 60, {"cooling": 65536, "reheat_temperature": 0})
        backend.run([step], ThreadPoolExecutor(1), Stop(60))
        outcomes.append((population.records().tolist(), population.solution(0).tolist()))
    assert model.row_count == 1 and outcomes[0] == outcomes[1] and outcomes[0][0][0][0] == 0


@pytest.mark.parametrize("case", ["mixed", "pruning", "paper, 65 rows"])
def test_two_devices_share_one_bound_and_one_mask(emulate, case):
    cupy = emulate(devices=2)
    assert on_gpu(case, devices="all") == expected(case)
    assert all(len(each.launches) > 4 for each in cupy.gpus)


def test_cutting_steps_into_short_launches_changes_nothing(emulate, monkeypatch):
    cupy = emulate()
    monkeypatch.setattr(cuda, "_LAUNCH_SECONDS", 1e-3)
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
    assert {launch.jobs for launch in device.launches[1:]} == {3}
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
    result = gpusa.solve(planted(30, 100), backend="cuda", chains=512, steps=1)
    assert result.backend == "cuda" and "memory ran short" in result.notices[-1]


def test_no_memory_at_all_moves_the_run_to_the_cpu(emulate):
    emulate(memory=2000)
    result = gpusa.solve(planted(30, 100), backend="cuda")
    assert (result.backend, result.status) == ("cpu", "optimal")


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
    assert "GPU 0 against cpu: 3 short solves agree bit for bit" in outcome.output
    assert outcome.output.count("moves/s") == 2


PLANTED_BUGS = {
    "a missing sync": ("int column, int sign) {\n    sync_lanes();", "int column, int sign) {"),
    "an overrun": ("word < words; word += kLanes", "word <= words; word += kLanes"),
    "a divergent intrinsic": (
        "return choice_column(lane_max(best));",
        "return choice_column(best == kNoChoice ? best : lane_max(best));",
    ),
    "state left unset": ("side += kLanes) activity[side] = 0;", "side += kLanes);"),
}


@pytest.mark.parametrize("bug", PLANTED_BUGS)
def test_the_emulator_catches(emulate, monkeypatch, bug):
    right, wrong = PLANTED_BUGS[bug]
    assert right in cuda_source()
    monkeypatch.setattr(gpu, "cuda_source", lambda: cuda_source().replace(right, wrong))
    emulate()
    try:
        caught = on_gpu("mixed") != expected("mixed")
    except (Misuse, IndexError, ValueError):
        caught = True
    assert caught
