"""The cpu builds against the numpy reference, chain by chain and step by step."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import chains_of, dive_early, lp_trace, mixed, planted, soft, vary

import gpusa
from gpusa import _native
from gpusa.backends.cpu import Cpu
from gpusa.backends.cuda.device import DeviceArray
from gpusa.backends.jobs import job_struct
from gpusa.backends.reference.backend import NumpyDevice
from gpusa.cli.doctor.checks import fingerprint
from gpusa.core.phases import Phases

PAPER = {"method": "paper", "chain_length": 200, "steps": 80}
CASES = {
    "partition": (lambda: planted(40, 300), {"steps": 85, "chains": 2}),
    "screened": (lambda: planted(100, 1500, length=24), {"steps": 20, "chains": 2}),
    "cover": (lambda: planted(40, 200, row_upper=np.inf), {"steps": 30}),
    "packing": (lambda: planted(33, 200, row_lower=0, maximize=True), {"steps": 25}),
    "mixed": (lambda: mixed(40, 250), {"steps": 45}),
    "soft": (lambda: soft(40, 250), {"steps": 45}),
    "screened, with a side row": (
        lambda: planted(100, 1500, length=24).with_row(1, lower=28, under_cost=50),
        {"steps": 17, "chains": 2},
    ),
    "paper, soft": (lambda: soft(24, 100), PAPER),
    "with the finish": (lambda: planted(120, 900), {"steps": 22, "finish": "auto"}),
    "paper": (lambda: planted(20, 150), PAPER),
    "paper, mixed": (lambda: mixed(36, 150), PAPER),
    "paper, artificial bound": (lambda: planted(20, 150), PAPER | {"artificial_bound": 0.01}),
}


@pytest.mark.parametrize("case", CASES)
def test_every_cpu_build_equals_numpy_at_any_thread_count(case, monkeypatch):
    make, options = CASES[case]
    expected = chains_of(make(), backend="numpy", seed=5, **options)
    assert len(expected[1]) > 15 and expected[1][0] != expected[1][-1]
    for build in _native.usable_builds():
        monkeypatch.setattr(_native, "usable_builds", lambda build=build: [build])
        for threads in (1, 3):
            assert chains_of(make(), backend="cpu", seed=5, threads=threads, **options) == expected


@pytest.mark.parametrize("make", [planted, mixed, soft])
@pytest.mark.parametrize("finish", ["none", "auto"])
def test_dives_and_parts_equal_numpy(make, finish, monkeypatch):
    dive_early(monkeypatch)
    vary(monkeypatch, "solver.lns.attempt", MOVES_PER_ROW=2)
    vary(monkeypatch, "solver.lns.attempt", DIVE_ITERATIONS=30)
    vary(monkeypatch, "solver.exact.tree_search", MOST_ROWS=0)
    options = {"steps": 6, "chains": 8, "finish": finish}
    expected = chains_of(make(50, 400, 1), backend="numpy", **options)
    assert sum(key is None and bool(solutions) for key, _, solutions in expected[1]) > 1
    for threads in (1, 3):
        assert chains_of(make(50, 400, 1), backend="cpu", threads=threads, **options) == expected


LP_CASES = {
    "partition": lambda: planted(64, 900),
    "cover": lambda: planted(63, 700, row_upper=np.inf),
    "mixed": lambda: mixed(65, 800),
    "several blocks": lambda: gpusa.generate(200, 20_000),
    "too many rows for 16 bits": lambda: gpusa.generate(90_000, 160_000, days=300),
}


@pytest.mark.parametrize("case", LP_CASES)
def test_the_lp_kernels_of_every_cpu_build_equal_numpy(case):
    problem = LP_CASES[case]()
    expected = lp_trace(problem, NumpyDevice(Phases()))
    assert expected[0] != expected[-1] and max(expected[-1][3]) > 0
    with ThreadPoolExecutor(2) as pool:
        for build in _native.usable_builds():
            assert lp_trace(problem, Cpu(Phases(), 3, pool, build)) == expected


def test_seeds_and_chains_differ():
    first, second = (
        chains_of(planted(60, 400), backend="cpu", steps=1, seed=s)[1][0] for s in (1, 2)
    )
    assert first != second
    assert len({tuple(solution) for solution in first[2]}) == 3


def test_a_long_run_with_every_part_repeats_exactly():
    problem = planted(150, 1500, length=6)
    first, second = (gpusa.solve(problem, steps=90, threads=n, backend="cpu") for n in (1, 4))
    assert fingerprint(first) == fingerprint(second)
    assert first.stopped_by == "steps"


@pytest.mark.parametrize("on_gpu", [False, True])
def test_an_array_of_the_wrong_type_never_reaches_a_kernel(on_gpu):
    def packed(kind):
        array = DeviceArray(128, 3, np.dtype(kind), None) if on_gpu else np.zeros(3, kind)
        return struct.pack(struct.blank | {"energies": array}, on_gpu)

    struct = job_struct("partition_step")
    assert any(packed(np.int32))
    for kind in (np.int64, np.float32):
        with pytest.raises(TypeError, match="energies has another type"):
            packed(kind)
