"""A real Dask cluster of separate processes, on this machine."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import pytest
from distributed import Client, LocalCluster
from support import COMMAND, ROOT, planted, unprovable, wait_until, write_spp

import gpusa
from gpusa.batch import dask_link
from gpusa.cli.doctor.checks import fingerprint

OPTIONS = {"steps": 15, "chains": 2, "backend": "cpu"}


@pytest.fixture(scope="module")
def client():
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    # Without a dashboard the scheduler still serves HTTP, by default on every interface.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(**settings, scheduler_kwargs=scheduler) as workers,
        Client(workers, set_as_default=False) as client,
    ):
        yield client


def busy_workers(client):
    states = client.run(lambda: (os.getpid(), dask_link.WORKER_BUSY.locked()))
    return [pid for pid, busy in states.values() if busy]


def kill_a_busy_worker(client):
    os.kill(wait_until(lambda: busy_workers(client))[0], signal.SIGKILL)


def started(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes)


def test_a_batch_needs_no_shared_files_and_equals_serial_solves(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # The workers stay behind, where these paths mean nothing.
    names = [write_spp(tmp_path / f"p{k}", planted(60, 400, k)).name for k in range(3)]
    (tmp_path / "bad").write_text("1 1\n")
    *entries, bad = gpusa.solve_batch(
        [*names, "bad"], "out", scheduler=client.scheduler.address, **OPTIONS
    )
    assert "bad: line 1: the file is cut off" in bad.error
    for name, entry in zip(names, entries, strict=True):
        assert fingerprint(entry.result) == fingerprint(gpusa.solve(gpusa.read(name), **OPTIONS))


def test_a_best_of_n_equals_the_local_one(client):
    problem = planted(100, 1500)
    there, here = (
        gpusa.solve(problem, runs=5, scheduler=address, **OPTIONS)
        for address in (client.scheduler.address, None)
    )
    assert [(run.seed, run.objective) for run in there.runs] == [
        (run.seed, run.objective) for run in here.runs
    ]
    assert (there.indices, there.bound, there.spread, there.alternatives) == (
        here.indices,
        here.bound,
        here.spread,
        here.alternatives,
    )


def test_the_time_limit_and_the_callback_reach_the_cluster(client):
    seen = []
    result = gpusa.solve(
        unprovable(),
        runs=2,
        time_limit=4,
        backend="cpu",
        scheduler=client.scheduler.address,
        callback=seen.append,
    )
    assert (result.status, result.stopped_by) == ("feasible", "time_limit") and seen


def test_a_worker_killed_in_mid_solve_loses_nothing(client, tmp_path):
    path, options = write_spp(tmp_path / "p", unprovable()), OPTIONS | {"steps": 150}
    with ThreadPoolExecutor() as pool:
        batch = pool.submit(
            gpusa.solve_batch, path, tmp_path / "out", scheduler=client.scheduler.address, **options
        )
        kill_a_busy_worker(client)
        assert fingerprint(batch.result()[0].result) == fingerprint(
            gpusa.solve(gpusa.read(path), **options)
        )


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(dask_link, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(gpusa.BackendError, match="no Dask scheduler answers at tcp://127"):
            gpusa.solve(planted(9, 20), scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_a_busy_worker_is_waited_for_outside_the_time_limit(client, tmp_path):
    client.wait_for_workers(2)
    client.run(lambda: dask_link.WORKER_BUSY.acquire())
    path, address = write_spp(tmp_path / "p", planted(30, 200)), client.scheduler.address
    with started("solve", path, "--scheduler", address, "--time-limit", 0.9, "--json") as process:
        try:
            assert any("Waiting for a free Dask worker" in line for line in process.stderr)
        finally:
            client.run(lambda: dask_link.WORKER_BUSY.release())
        assert json.loads(process.communicate()[0])["objective"] is not None


def test_the_runs_of_a_killed_worker_are_redone(client):
    client.wait_for_workers(2)
    with ThreadPoolExecutor() as pool:
        address = client.scheduler.address
        solving = pool.submit(gpusa.solve, unprovable(), runs=2, time_limit=2, scheduler=address)
        kill_a_busy_worker(client)
        assert len(solving.result().runs) == 2


def test_ctrl_c_ends_the_remote_tasks_and_keeps_their_solutions(client, tmp_path):
    client.wait_for_workers(2)
    path, address = write_spp(tmp_path / "p", unprovable()), client.scheduler.address
    with started("batch", path, "--out", tmp_path / "out", "--scheduler", address) as process:
        assert any("Running: p" in line for line in process.stderr)
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    assert json.loads((tmp_path / "out" / "p.json").read_text())["stopped_by"] == "interrupt"
    assert not busy_workers(client)


def test_a_lost_scheduler_is_one_line(tmp_path):
    listing, path = tmp_path / "scheduler.json", write_spp(tmp_path / "p", planted(9, 20))
    flags = "--host 127.0.0.1 --port 0 --no-dashboard --dashboard-address 127.0.0.1:0"
    command = [
        sys.executable,
        "-m",
        "dask",
        "scheduler",
        *flags.split(),
        "--scheduler-file",
        listing,
    ]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as scheduler:
        try:
            wait_until(lambda: listing.exists() and listing.read_text().endswith("}"))
            address = json.loads(listing.read_text())["address"]
            process = started("solve", path, "--scheduler", address)
            assert any("Waiting" in line for line in process.stderr)
        finally:
            scheduler.kill()
    assert process.communicate()[1] == f"Error: the Dask scheduler at {address} was lost\n"


def test_plans_on_the_cluster_equal_local_ones(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "in")
    week, address = (
        {"rules": "in/rules.toml", "local_times": True, "steps": 0},
        client.scheduler.address,
    )
    seen = []
    there = gpusa.plan("in/week.csv", runs=3, scheduler=address, callback=seen.append, **week)
    here = gpusa.plan("in/week.csv", runs=3, **week)
    assert there.pairings == here.pairings and seen
    assert [run.seed for run in there.runs] == [run.seed for run in here.runs]
    (entry,) = gpusa.solve_batch("in/week.csv", "out", scheduler=address, **week)
    assert entry.result.pairings == gpusa.plan("in/week.csv", **week).pairings


def test_rosters_on_the_cluster_equal_local_ones(client, tmp_path):
    folder, address = ROOT / "tests/stored/roster-format-1", client.scheduler.address
    timetable, plan, crew = (folder / f"{name}.csv" for name in ("timetable", "plan", "crew"))
    keywords = {"requests": folder / "requests.csv", "steps": 5, "runs": 2}
    here = gpusa.roster(timetable, plan, crew, **keywords)
    assert (
        gpusa.roster(timetable, plan, crew, scheduler=address, **keywords).rosters == here.rosters
    )
    (entry,) = gpusa.solve_batch(
        plan, tmp_path, timetable=timetable, crew=crew, scheduler=address, **keywords
    )
    assert entry.result.rosters == here.rosters


def test_a_problem_without_a_file_travels_to_the_cluster(client, tmp_path):
    problem = planted(30, 200)
    (entry,) = gpusa.solve_batch(problem, tmp_path, scheduler=client.scheduler.address, **OPTIONS)
    assert fingerprint(entry.result) == fingerprint(gpusa.solve(problem, **OPTIONS))


def test_the_scheduler_keeps_no_plan_afterwards(client):
    timetable = ROOT / "examples" / "timetable.csv"
    gpusa.plan(timetable, bases="HUB", runs=2, steps=0, scheduler=client.scheduler.address)
    assert "pairings" not in repr(client.get_events())
    queues = client.cluster.scheduler.extensions["queues"].queues
    assert not any(queue.qsize() for queue in queues.values())


def test_with_many_workers_no_task_waits_behind_a_busy_one():
    """From 20 workers on, Dask's own choice is round robin."""
    settings = {
        "processes": False,
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": None,
    }
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.scheduler.work-stealing": False}),
        LocalCluster(
            n_workers=21, threads_per_worker=1, scheduler_kwargs=scheduler, **settings
        ) as workers,
        dask_link.linked(workers.scheduler_address, print) as link,
        dask_link.WORKER_BUSY,  # These workers share this process, so none can end its task.
    ):
        others = list(workers.scheduler.workers)[::2]
        held = [link._client.submit(wait_for_the_lock, workers=[w], pure=False) for w in others]
        wait_until(lambda: sum(map(len, link._client.processing().values())) == len(held))
        for number in range(21 - len(held)):
            link.submit(number, dask_link.alone, print)
        wait_until(lambda: sum(map(len, link._client.processing().values())) == 21)
        assert set(map(len, link._client.processing().values())) == {1}


def wait_for_the_lock():
    with dask_link.WORKER_BUSY:
        pass
