"""Several solves on one emulated GPU."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import chains_of, dive_early, gpu_device, mixed, planted, vary

import gpusa
from gpusa._native import Stop
from gpusa.api import run_search
from gpusa.backends.choice import Seat, SeatLost
from gpusa.backends.cuda import gpu, launcher
from gpusa.backends.cuda.device import GpuDevice
from gpusa.cli.doctor.checks import fingerprint
from gpusa.engine import search
from gpusa.engine.watcher import Watcher
from gpusa.options import Options
from gpusa.solver.search import ProblemSearch
from gpusa.solver.state.shared import Shared


def test_solves_share_launches_and_give_what_each_gives_alone(emulate, monkeypatch):
    (card,) = emulate()
    card.lingers_on = "sift_and_dive"
    dive_early(monkeypatch)
    vary(monkeypatch, "solver.lns.attempt", DIVE_ITERATIONS=20)
    vary(monkeypatch, "solver.lns.attempt", MOVES_PER_ROW=2)
    vary(monkeypatch, "backends.cuda.launcher", STREAMS=1)
    cases = [(mixed(40, 250), 0), (mixed(40, 250), 1), (planted(40, 200), 2), (planted(30, 300), 3)]

    def solved(case, **where):  # With one searcher, a solve has only one job at a time.
        options = {"steps": 2, "chains": 2, "finish": "none", "threads": 1}
        return gpusa.solve(case[0], seed=case[1], **options, **where)

    with ThreadPoolExecutor(len(cases)) as pool:
        together = list(pool.map(lambda case: solved(case, backend="cuda"), cases))
    assert all(result.gpu_share > 0.5 for result in together)
    alone = [solved(case, backend="cpu") for case in cases]
    assert list(map(fingerprint, together)) == list(map(fingerprint, alone))
    assert max(launch.jobs for launch in card.launches) > 1
    assert gpu._opened[0].solves == 0


@pytest.mark.parametrize("jump", [0.2, -1e3])
def test_parts_that_travel_together_give_what_they_give_on_the_cpu(emulate, monkeypatch, jump):
    """Their dives pause after each round. With a negative jump, each steps back from all steps."""
    (card,) = emulate()
    card.lingers_on = "_step"
    dive_early(monkeypatch)
    vary(monkeypatch, "solver.lp.first_order", SHRINK_FROM_COLUMNS=10**6, _SEGMENT_WORK=1)
    vary(monkeypatch, "solver.lp.dive", JUMP=jump)
    vary(monkeypatch, "solver.lns.attempt", DIVE_ITERATIONS=8, MOVES_PER_ROW=1)
    vary(monkeypatch, "solver.heuristics", LONGEST_SLICE=4e6)
    vary(monkeypatch, "backends.cuda.launcher", STREAMS=1)
    problem, shipped, ship = mixed(40, 250), [], launcher.Shipment
    monkeypatch.setattr(launcher, "Shipment", lambda some: shipped.append(some) or ship(some))
    options = {"steps": 2, "chains": 16, "start": gpusa.solve(problem, steps=1, finish="none")}
    assert chains_of(problem, backend="cuda", **options) == chains_of(
        problem, backend="cpu", **options
    )
    assert len([some for some in shipped if len(some) > 1]) > 2


@pytest.mark.parametrize("has_watchdog", [False, True])
def test_on_a_crowded_gpu_the_lp_takes_few_launches_unless_they_must_be_short(
    emulate, monkeypatch, has_watchdog
):
    (card,), problem = emulate(), planted(65, 900)
    card.facts = gpu._opened[0].facts = card.facts._replace(has_watchdog=has_watchdog)
    dive_early(monkeypatch)
    monkeypatch.setattr(GpuDevice, "most_launch_work", 1e5)
    shared = Shared(problem, Options(), Stop(math.inf), 0)
    shared.relaxation.improve(gpu_device(company=gpu.CROWD), shared.stop)
    rounds = shared.relaxation.snapshot.progress.rounds
    assert rounds > 4 and (
        len(card.launches) > 4 * rounds if has_watchdog else len(card.launches) == 1
    )


def test_on_a_crowded_gpu_a_time_slice_ends_with_its_attempts(emulate, monkeypatch):
    emulate()
    dive_early(monkeypatch)
    vary(monkeypatch, "solver.lns.attempt", DIVE_ITERATIONS=8, MOVES_PER_ROW=1)
    vary(monkeypatch, "solver.heuristics", _CROWDED_SLICE=1e12, FIRST_CREDIT_PER_ROW=1e15)
    result = gpusa.solve(
        planted(40, 200),
        gap=0.9,
        time_limit=100,
        finish="none",
        chains=8,
        devices=Seat(0, gpu.CROWD),
    )
    assert result.history[0].source in ("dive", "presolve") and result.history[0].seconds < 100


def test_an_instance_of_a_batch_repeats_wherever_it_is_seated(emulate):
    emulate()
    results = [
        gpusa.solve(planted(30, 200), steps=3, finish="none", devices=seat)
        for seat in (Seat(0, 1), Seat(0, 50), Seat(None, reason="no room"))
    ]
    assert [each.no_gpu_reason for each in results] == [None, None, "no room"]
    assert fingerprint(results[0]) == fingerprint(results[1]) == fingerprint(results[2])


def test_memory_decides_how_many_solves_are_admitted(emulate):
    emulate(memory=3 * gpu.BYTES_PER_SOLVE)
    shared = gpu._opened[0]
    promises = [shared.admit(1000) for _ in range(3)]
    assert list(map(bool, promises)) == [True, True, False]
    turned_away = gpusa.solve(planted(20, 150), backend="cuda")
    assert turned_away.status == "optimal" and "memory" in turned_away.no_gpu_reason
    shared.dismiss(promises[0])
    assert gpusa.solve(planted(20, 150), backend="cuda", steps=1, finish="none").gpu_share


def test_a_fault_gives_a_seated_instance_back_to_the_batch(emulate):
    emulate()[0].fail_at_launch = 3
    with pytest.raises(SeatLost, match="error 719"):
        gpusa.solve(planted(30, 200), steps=9, finish="none", devices=Seat(0))


def test_ctrl_c_ends_a_solve_whose_kernel_never_does(emulate, monkeypatch):
    (card,), released, stops = emulate(), threading.Event(), []
    vary(monkeypatch, "backends.cuda.device", PATIENCE_SECONDS=0.2)
    on_interrupt = search.on_interrupt
    monkeypatch.setattr(
        search, "on_interrupt", lambda stop: stops.append(stop) or on_interrupt(stop)
    )

    def hang(result):
        card.run = lambda *launches: (stops[0](), released.wait())

    options = Options(backend="cuda", chains=2, finish="none", steps=10**6)
    try:
        result = run_search(
            ProblemSearch(planted(50, 400)), options, Watcher(on_improvement=hang), None
        )
    finally:
        released.set()
    assert result.stopped_by == "interrupt" and "did not end" in result.notices[-1]
    assert result.objective
