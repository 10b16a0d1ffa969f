"""Several solves on one emulated GPU."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import dive_early, mixed, planted, vary

import gpusa
from gpusa.api import run_search
from gpusa.backends.choice import Seat, SeatLost
from gpusa.backends.cuda import gpu
from gpusa.cli.doctor.checks import fingerprint
from gpusa.engine import search
from gpusa.engine.watcher import Watcher
from gpusa.options import Options
from gpusa.solver.search import ProblemSearch


def test_solves_share_launches_and_give_what_each_gives_alone(emulate, monkeypatch):
    (card,) = emulate()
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


def test_an_instance_of_a_batch_repeats_wherever_it_is_seated(emulate):
    emulate()
    results = [
        gpusa.solve(planted(30, 200), steps=3, finish="none", devices=seat)
        for seat in (Seat(0, 1), Seat(0, 5), Seat(None, reason="no room"))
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
        card.run = lambda launch: (stops[0](), released.wait())

    options = Options(backend="cuda", chains=2, finish="none", steps=10**6)
    try:
        result = run_search(
            ProblemSearch(planted(50, 400)), options, Watcher(on_improvement=hang), None
        )
    finally:
        released.set()
    assert result.stopped_by == "interrupt" and "did not end" in result.notices[-1]
    assert result.objective
